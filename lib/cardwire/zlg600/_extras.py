"""The rest of the ZLG600's dialect, which is the ZSN603's but for these members."""

from .._core import const
from ..zsn603._extras import Zsn603Extras

_SAM_AT_9600 = const(0x11)


class Zlg600Extras(Zsn603Extras):
    """Its dialect's ABILITIES keep the ZSN603's LED and buzzer out of reach."""

    HIGHEST_CODE = 0x0FFF
    NOT_SENT = Zsn603Extras.NOT_SENT + (0xF0, 0xF1, 0xF2, 0xEE, 0xD9, 0x9C)
    PUSHES_DETECTIONS = False  # no source shows how such a frame looks here

    sam_rate = (_SAM_AT_9600,)

    def set_sam_rate(self, code: int) -> None:
        """Set the rate that each reset of the SAM names."""
        self.sam_rate = (code,)
