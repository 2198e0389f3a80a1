"""MIFARE Ultralight and NTAG213, 215 and 216."""

from . import _checks, _load, const
from ._refusals import refused, wrong_card
from ._selection import select
from .errors import CardError, NoReply, OutcomeUnknown, Unsupported

_TYPING = const(0)
if _TYPING:
    from ._reader import Card, Reader
    from ._types import Request, Result, Steps, T

_PAGE = const(4)
_MOST_PAGES = const(256)
_READ_SIZE = const(16)
_LOCK_PAGE = const(2)
_FIRST_USER_PAGE = const(4)
_COMMON_PAGES = const(16)  # every tag of the family has these, laid out alike
_NTAG_TAIL = const(5)  # dynamic locks, two pages of configuration, password, its acknowledgement

_GET_VERSION = b"\x60"
_VERSION_SIZE = const(8)
_NXP_NTAG = b"\x04\x04"
# Name, pages, and the storage size in GET_VERSION. Smallest first.
_NTAGS = (("ntag213", 45, 0x0F), ("ntag215", 135, 0x11), ("ntag216", 231, 0x13))


class Model:
    """A kind of tag: its `name`, its count of `pages`, and the range of its `user_pages`."""

    def __init__(self, name: str, pages: int) -> None:
        self.name = name
        self.pages = pages
        self.user_pages = range(_FIRST_USER_PAGE, max(pages - _NTAG_TAIL, _COMMON_PAGES))

    def __repr__(self) -> str:
        return "<Model %s>" % self.name


class Ultralight:
    """The four-byte pages of an Ultralight or an NTAG."""

    def __init__(self, card: "Card") -> None:
        self._reader: Reader = card._owner._reader
        if self._reader._PACKAGE == "zlg600dcp":
            raise Unsupported("this module has no Ultralight commands; the other four do")
        if card.kind != "ultralight":
            raise wrong_card(card, "Ultralight")
        self.card = card
        self._commands = _load(self._reader._PACKAGE + "._pages")
        self._model: Model | None = None
        self._password: bytes | None = None

    def model(self) -> "Result[Model]":
        """Find out which tag this is. Any but the three NTAGs counts as a plain Ultralight."""
        return self.card._owner._run(self._identify())

    def read(self, page: int, count: int = 1) -> "Result[bytes]":
        """Return `count` pages."""
        _checks.number("page", page, 0, _MOST_PAGES - 1)
        _checks.number("count", count, 1, _MOST_PAGES - page)
        return self.card._owner._run(self._explained(self._read(page, count), page + count - 1))

    def write(self, page: int, data: bytes, *, permanent: bool = False) -> "Result[None]":
        """Write whole pages. Lock, OTP and configuration pages need `permanent=True`."""
        if _checks.number("page", page, 0, _MOST_PAGES - 1) < _LOCK_PAGE:
            raise ValueError("pages 0 and 1 hold the UID")
        data = _checks.data("data", data, _PAGE, (_MOST_PAGES - page) * _PAGE)
        if len(data) % _PAGE:
            raise ValueError("data must be whole pages of 4 bytes")
        if page < _FIRST_USER_PAGE and permanent is not True:
            raise ValueError("bits set in page %d can never be cleared; say permanent=True" % page)
        return self.card._owner._run(self._guarded_write(page, data, permanent is True))

    def authenticate(self, password: bytes) -> "Result[bytes]":
        """Present an NTAG's password, and return its two-byte acknowledgement (PACK).

        The password is presented again whenever the tag has to be selected again.
        """
        self._check_raw_exchange()
        steps = _load("_passwords").present(self, _checks.data("a password", password, 4))
        return self.card._owner._run(steps)

    def protect(
        self, password: bytes, first_page: int = 4, *, reads: bool = False, pack: bytes = b"\0\0"
    ) -> "Result[None]":
        """Have an NTAG ask for a password before writes, or `reads` too, from `first_page` on."""
        self._check_raw_exchange()
        steps = _load("_passwords").protect(
            self,
            _checks.data("a password", password, 4),
            _checks.data("pack", pack, 2),
            _checks.number("first_page", first_page, 0, _MOST_PAGES - 1),
            reads,
        )
        return self.card._owner._run(steps)

    def unprotect(self) -> "Result[None]":
        """Go back to the factory's password and no protection. Call `authenticate` first."""
        return self.protect(b"\xff\xff\xff\xff", _MOST_PAGES - 1)

    def _check_raw_exchange(self) -> None:
        if not self._commands.transmit:
            raise Unsupported("this module cannot send an NTAG's password; the ZSN603 can")

    def _identify(self) -> "Steps[Model]":
        if not self._model:
            found = "ultralight", _COMMON_PAGES
            transmit = self._commands.transmit
            version = transmit and (yield from self._probe(transmit(_GET_VERSION, _VERSION_SIZE)))
            for name, pages, storage in _NTAGS:
                if transmit:
                    if version and version[1:3] == _NXP_NTAG and version[6] == storage:
                        found = name, pages
                # Not the capability container: anyone can raise the size in it, and data would
                # then land on the lock pages.
                elif (yield from self._probe((self._commands.READ, _READ_SIZE, pages - 1))):
                    found = name, pages
                else:
                    break
            self._model = Model(*found)
        return self._model

    def _probe(self, request: "Request") -> "Steps[bytes | None]":
        """Return the reply, or None if the tag is there and refuses."""
        try:
            reply = yield from self._ask(request, "")
        except CardError as error:
            if type(error) is not CardError:
                raise
            return None
        yield from self._confirm()
        return reply

    def _read(self, page: int, count: int) -> "Steps[bytes]":
        data = b""
        while len(data) < count * _PAGE:
            at = page + len(data) // _PAGE
            reply = yield from self._ask(
                (self._commands.READ, _READ_SIZE, at),
                "the tag refused page %d, which is missing or needs a password" % at,
            )
            # At the end of what may be read, a tag goes on with page 0. Whatever looks like that
            # page is asked for again, by its own number.
            size = _PAGE
            while size < _READ_SIZE and reply[size : size + 3] != self.card.uid[:3]:
                size += _PAGE
            data += reply[:size]
        yield from self._confirm()
        return data[: count * _PAGE]

    def _guarded_write(self, page: int, data: bytes, permanent: bool) -> "Steps[None]":
        last = page + len(data) // _PAGE - 1
        if last >= _COMMON_PAGES:
            model = yield from self._identify()
            if last >= model.pages:
                raise ValueError("this %s has no page %d" % (model.name, last))
            if last not in model.user_pages and not permanent:
                raise ValueError(
                    "page %d of an %s can lock it for good; say permanent=True" % (last, model.name)
                )
        yield from self._explained(self._write(page, data), last)

    def _write(self, page: int, data: bytes) -> "Steps[None]":
        for offset in range(0, len(data), _PAGE):
            at = page + offset // _PAGE
            for _ in range(self._reader._retries + 1):
                try:
                    yield from self._confirm()
                    yield from self._ask(
                        (self._commands.WRITE, 0, at, data[offset : offset + _PAGE]),
                        "the tag refused page %d, which is locked or needs a password" % at,
                    )
                    break
                except OutcomeUnknown:
                    pass  # the same data may be written twice, once it is known to be the same tag
            else:
                raise NoReply("no good reply to a write; check the wiring, and write again")

    def _explained(self, steps: "Steps[T]", last_page: int) -> "Steps[T]":
        """Run the steps, and turn a refusal into an AuthError where a password is the cause."""
        try:
            return (yield from steps)
        except CardError as error:
            if type(error) is CardError and self._commands.transmit and not self._password:
                yield from _load("_passwords").check_open(self, last_page)
            raise error

    def _ask(self, request: "Request", refusal: str) -> "Steps[bytes]":
        """Return a request's reply. One refusal proves nothing: the tag may have been lifted."""
        reader = self._reader
        for _ in range(2):
            if self._password and reader._session is not self:
                yield from _load("_passwords").present(self, self._password)
            elif reader._selected != self.card.uid:
                yield from select(reader, self.card)
            if not (yield request):
                return bytes(reader._reply())
            reader._selected = reader._session = None  # a tag that refused is silent
        error = refused(reader, refusal)
        yield from select(reader, self.card)
        raise error

    def _confirm(self) -> "Steps[None]":
        """Make sure which tag is listening, on a module that may select one by itself."""
        if not self._reader._authenticate:
            yield from select(self._reader, self.card)
