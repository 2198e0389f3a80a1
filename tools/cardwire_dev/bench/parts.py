"""What each optional part adds to a program that already reads a Classic card on a ZSN603."""

from pathlib import Path

from . import memory
from .subjects import subject

# The modules that a part has loaded by the time that it is in use.
PARTS = {
    "I2C": "zsn603._i2c",
    "`irq=`, `reset=` or `address=`": "_core.wiring _core.recovery",
    "values": "values",
    "values and trailers": "access",
    "events": "_core.events",
    "AsyncReader, without asyncio": "asyncreader",
    "beep, led and the other controls": "_core.controls zsn603._extras",
    "trace": "_core.trace zsn603._extras",
    "Ultralight": "ultralight zsn603._extras",
    "Iso7816": "iso7816 zsn603._extras",
    "NDEF on Type 2": "ndef ndef._type2 zsn603._extras",
    "Wallet": "wallet._sector",
    "Purse": "purse zsn603._extras",
    "native Mifare commands": "zsn603.mifare zsn603._extras",
}
_LOADED = """print(*[
    module.__file__[len("/lib/") :]
    for name, module in sys.modules.items()
    if name.startswith(("cardwire", "adafruit"))
])"""


def cost(folder: Path, modules: str) -> tuple[int, int]:
    """The bytes of .mpy and of heap that these modules add, with all that they import."""
    base = subject("zsn603", "read")
    base = base._replace(bus="import asyncio\n" * ("asyncreader" in modules) + base.bus)
    imports = "\n".join(f"__import__('cardwire.{module}')" for module in modules.split())
    steps = memory.run_steps(folder, base, *base.steps, _LOADED, imports, _LOADED)
    before, loaded, after = steps[-3:]
    files = set(after.output.split()) - set(before.output.split())
    return sum((folder / file).stat().st_size for file in files), loaded.heap - before.heap
