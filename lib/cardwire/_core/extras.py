"""The contract for the rest of a dialect: the requests that polls and Classic cards do without."""

from . import const

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from ..classic import Key
    from .secrets import Secrets
    from .types import Request, Step


class Extras:
    """One module's further requests. They are loaded with the first feature that needs them.

    Every module supplies HIGHEST_CODE and `secrets`. `Dialect.ABILITIES` says which of the other
    members without a value or a body it supplies.
    """

    HIGHEST_CODE = 0xFFFF  # that its frames can carry
    MOST_SENT = 0  # the most data in a request, if that is less than the dialect's MOST_DATA

    # Ultralights and NTAGs
    SURE_PAGES: "range | None" = None  # if `write_page` may refuse others, which need `transmit`

    # CPU cards
    NOT_SENT: "tuple[int, ...]" = ()  # statuses which prove that an APDU did not reach the card
    RATS: "Request | None" = None  # None if FIND opens the ISO 14443-4 session
    FIND_PLAIN: "Request | None" = None  # if FIND may send RATS: a request that surely does not
    DESELECT: "Request | None" = None  # None if only restarting the field ends a session
    TYPE_B: "tuple[Step, ...]" = ()  # if FIND sees no Type B card: steps that activate one
    PUPI_AT = 0  # in the reply to the last of those steps

    # SAMs
    SAM_SLOTS: int
    ATR_AT = 0  # in the reply to `reset_sam`
    sam_setting: "Request | None" = None  # to send again if a SAM is silent, as after a restart

    def __init__(self) -> None:
        self.sams: dict[int, object] = {}  # the session that is open in each slot

    def note_sam(self, slot: "int | None", session: object = None) -> None:
        """Note what is open in a SAM's slot. With no slot, note that nothing is open in any."""
        if slot is None:
            self.sams.clear()
        else:
            self.sams[slot] = session

    if TYPE_CHECKING:

        def secrets(self, code: int, data: bytes) -> Secrets:
            """Find the keys in a command's data and in its reply's, for a trace to hide."""

        def store_key(self, slot: int, key: Key) -> Request:
            """Keep a key in the module."""

        def beep(self, ms: int, count: int) -> Request:
            """Check the arguments, and sound the buzzer."""

        def led(self, on: int, colour: str) -> Request:
            """Switch an LED."""

        def read_pages(self, page: int) -> Request:
            """Read four pages."""

        def write_page(self, page: int, data: bytes) -> Request:
            """Write one page. The caller adds ONCE."""

        def transmit(self, frame: bytes, size: int) -> Request:
            """Send the selected card any frame, and expect an answer of this size."""

        def apdu(self, slot: int | None, data: bytes) -> Request:
            """Send an APDU to a SAM, or with no slot to the selected card. The caller adds ONCE."""

        def reset_sam(self, slot: int) -> Request:
            """Power a SAM up."""
