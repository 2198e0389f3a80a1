"""The requests behind the Mifare522's controls."""

from .._controls import name_and_version
from .._zlg_keys import store_key  # noqa: F401

HIGHEST_CODE = 0x0FFF
MOST_SENT = 48
MOST_RECEIVED = 66

describe = name_and_version
beep = led = None
