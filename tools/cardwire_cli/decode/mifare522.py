"""The Mifare522's frames."""

from cardwire import Mifare522

from . import zlg
from .card_fields import BLOCK, BLOCKS_READ, BLOCKS_WRITTEN, COUNT, KEY
from .fields import Field, number
from .protocol import CODE, Command, FrameError, Protocol, statuses_of, xor_checksum

_OVERHEAD = 6
_ONE_STEP = (BLOCK, COUNT, zlg.KEY_TYPE, KEY)


def _frame_size(frame: bytes) -> int:
    if frame[0] != frame[3] + _OVERHEAD:
        raise FrameError(
            f"the lengths disagree: a data length of {frame[3]} needs a frame length of "
            f"{frame[3] + _OVERHEAD}, not {frame[0]}"
        )
    return frame[0]


PROTOCOL = Protocol(
    header=(
        number("frame length"),
        Field("sequence, class", 1, lambda value: f"{value[0] >> 4}, {value[0] & 0x0F}"),
        Field(CODE),
        number("data length"),
    ),
    end=b"\x03",
    frame_size=_frame_size,
    checksum=lambda frame: xor_checksum(frame, invert=True),
    route=lambda frame, sender: (frame[1] & 0x0F, frame[2]),
    commands={
        1: zlg.DEVICE,
        2: {
            **zlg.MIFARE,
            0x52: Command("read_blocks", _ONE_STEP, (BLOCKS_READ,)),
            0x57: Command("write_blocks", (*_ONE_STEP, BLOCKS_WRITTEN)),
        },
    },
    # The manual lists none. These are the ZLG522S's, whose frames this module uses.
    statuses=statuses_of(Mifare522),
)
