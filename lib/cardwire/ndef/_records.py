"""NDEF records, and the bytes of a message."""

from .._core import check_bytes, check_int, const

_BEGINS = const(0x80)
_ENDS = const(0x40)
_CHUNKED = const(0x20)
_SHORT = const(0x10)
_HAS_ID = const(0x08)
_TNF = const(0x07)

_EMPTY = const(0)
_WELL_KNOWN = const(1)
_MIME = const(2)
_UNKNOWN = const(5)
_UNCHANGED = const(6)

_UTF16 = const(0x80)
_LANGUAGE_SIZE = const(0x3F)
_MOST_DATA = const(0xFFFFFF)

# A URI's first byte is its place in this list. One string takes less RAM than 36.
_PREFIXES = (
    " http://www. https://www. http:// https:// tel: mailto: ftp://anonymous:anonymous@ ftp://ftp."
    " ftps:// sftp:// smb:// nfs:// ftp:// dav:// news: telnet:// imap: rtsp:// urn: pop: sip:"
    " sips: tftp: btspp:// btl2cap:// btgoep:// tcpobex:// irdaobex:// file:// urn:epc:id:"
    " urn:epc:tag: urn:epc:pat: urn:epc:raw: urn:epc: urn:nfc:"
)


class Record:
    """One record: its type name format `tnf` (0 to 5), and its `type`, `payload` and `id` as bytes.

    `uri`, `text`, `language` and `mime` are None unless it is a sound record of that kind.
    """

    def __init__(self, tnf: int, type: bytes = b"", payload: bytes = b"", id: bytes = b"") -> None:
        self.tnf = check_int("a record's tnf", tnf, _EMPTY, _UNKNOWN)
        self.type = check_bytes("a record's type", type, 0, 255)
        self.payload = check_bytes("a record's payload", payload, 0, _MOST_DATA)
        self.id = check_bytes("a record's id", id, 0, 255)
        if bool(type) == (tnf in (_EMPTY, _UNKNOWN)) or (tnf == _EMPTY and (payload or id)):
            raise ValueError(
                "a record has a type just if its tnf is 1 to 4, and nothing if it is 0"
            )

    @property
    def uri(self) -> "str | None":
        """The address in a URI record."""
        if (self.tnf, self.type) != (_WELL_KNOWN, b"U") or not self.payload:
            return None
        prefixes = _PREFIXES.split(" ")
        rest = _from_utf8(self.payload[1:])
        if rest is None or self.payload[0] >= len(prefixes):
            return None
        return prefixes[self.payload[0]] + rest

    @property
    def language(self) -> "str | None":
        """The language of a text record, such as "en"."""
        start = self._text_start()
        return _from_utf8(self.payload[1:start]) if start else None

    @property
    def text(self) -> "str | None":
        """The words of a text record."""
        start = self._text_start()
        if not start:
            return None
        return (_from_utf16 if self.payload[0] & _UTF16 else _from_utf8)(self.payload[start:])

    @property
    def mime(self) -> "str | None":
        """The media type of a MIME record, whose content is `payload`."""
        return _from_utf8(self.type) if self.tnf == _MIME else None

    def _text_start(self) -> int:
        if (self.tnf, self.type) != (_WELL_KNOWN, b"T") or not self.payload:
            return 0
        start = 1 + (self.payload[0] & _LANGUAGE_SIZE)
        return start if start <= len(self.payload) else 0

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Record) and _fields(self) == _fields(other)

    def __repr__(self) -> str:
        return "Record(%d, %r, %r, %r)" % _fields(self)


def _fields(record: Record) -> "tuple[int, bytes, bytes, bytes]":
    return record.tnf, record.type, record.payload, record.id


def uri(address: str) -> Record:
    """Return a URI record, with the longest prefix abbreviated."""
    encoded = _to_utf8("address", address)
    code = size = 0
    for index, prefix in enumerate(_PREFIXES.split(" ")):
        if len(prefix) > size and address.startswith(prefix):
            code, size = index, len(prefix)
    return Record(_WELL_KNOWN, b"U", bytes((code,)) + encoded[size:])


def text(words: str, language: str = "en") -> Record:
    """Return a text record."""
    code = _ascii("language", language, _LANGUAGE_SIZE)
    return Record(_WELL_KNOWN, b"T", bytes((len(code),)) + code + _to_utf8("text", words))


def mime(media_type: str, content: bytes) -> Record:
    """Return a MIME record."""
    return Record(_MIME, _ascii("media_type", media_type, 255), content)


def encode(records: "list[Record]") -> bytes:
    """Return the message that holds these records."""
    if not (isinstance(records, (list, tuple)) and all(isinstance(r, Record) for r in records)):
        raise ValueError('records must be a list of records, such as [ndef.text("hello")]')
    parts = []
    for index, record in enumerate(records):
        short = len(record.payload) < 256
        flags = record.tnf | _SHORT * short | _HAS_ID * bool(record.id)
        flags |= _BEGINS * (index == 0) | _ENDS * (index == len(records) - 1)
        parts += [
            bytes((flags, len(record.type))),
            len(record.payload).to_bytes(1 if short else 4, "big"),
            bytes((len(record.id),)) if record.id else b"",
            record.type,
            record.id,
            record.payload,
        ]
    return b"".join(parts)


def decode(message: bytes) -> "list[Record]":
    """Return a message's records, with chunks joined. A damaged message is a ValueError."""
    message = check_bytes("message", message, 0, _MOST_DATA)
    records: list[Record] = []
    at = 0
    chunked = False
    while message:
        flags, type, payload, id, end = _split(message, at)
        if bool(flags & _BEGINS) != (at == 0) or (flags & _ENDS and flags & _CHUNKED):
            raise ValueError("the record at byte %d has flags that do not fit its place" % at)
        if not chunked:
            records.append(Record(flags & _TNF, type, payload, id))
        elif flags & _TNF != _UNCHANGED or type or id or records[-1].tnf == _EMPTY:
            raise ValueError("the record at byte %d does not continue the one before it" % at)
        else:
            records[-1].payload += payload
        if flags & _ENDS:
            break
        chunked = bool(flags & _CHUNKED)
        at = end
    return records


def _split(message: bytes, at: int) -> "tuple[int, bytes, bytes, bytes, int]":
    """Return the flags, type, payload and id of the record at `at`, and where it ends."""
    flags = message[at] if at < len(message) else 0
    id_size_at = at + (3 if flags & _SHORT else 6)
    type_at = id_size_at + bool(flags & _HAS_ID)
    if type_at <= len(message):
        id_at = type_at + message[at + 1]
        payload_at = id_at + (message[id_size_at] if flags & _HAS_ID else 0)
        end = payload_at + int.from_bytes(message[at + 2 : id_size_at], "big")
        if end <= len(message):
            type, id = message[type_at:id_at], message[id_at:payload_at]
            return flags, type, message[payload_at:end], id, end
    raise ValueError("the record at byte %d runs past the end of the message" % at)


def _to_utf8(name: str, value: object) -> bytes:
    if not isinstance(value, str):
        raise ValueError("%s must be a str" % name)
    return value.encode()


def _ascii(name: str, value: object, longest: int) -> bytes:
    encoded = _to_utf8(name, value)
    if not (0 < len(encoded) <= longest and max(encoded) < 0x80):
        raise ValueError("%s must be 1 to %d ASCII characters" % (name, longest))
    return encoded


def _from_utf8(data: bytes) -> "str | None":
    try:
        return str(data, "utf-8")
    except UnicodeError:
        return None


def _from_utf16(data: bytes) -> "str | None":
    """Decode by hand, since MicroPython has no such codec. With no mark, high bytes come first."""
    if len(data) % 2:
        return None
    high = int(data[:2] == b"\xff\xfe")
    characters = []
    leading = 0  # the first half of a surrogate pair
    for at in range(2 if high or data[:2] == b"\xfe\xff" else 0, len(data), 2):
        unit = data[at + high] << 8 | data[at + 1 - high]
        if bool(leading) != (0xDC00 <= unit < 0xE000):
            return None
        if 0xD800 <= unit < 0xDC00:
            leading = unit
            continue
        if leading:
            unit = 0x10000 + ((leading & 0x3FF) << 10 | unit & 0x3FF)
        characters.append(chr(unit))
        leading = 0
    return None if leading else "".join(characters)
