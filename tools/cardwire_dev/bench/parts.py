"""What each optional part adds to a program that already reads a Classic card on a ZSN603."""

from pathlib import Path

from . import memory
from .subjects import subject

# The modules that a part has loaded by the time that it is in use.
PARTS = {
    "error classes": "errors",
    "wait()": "_extras",
    "I2C": "zsn603._i2c",
    "after a fault on the line": "_recovery zsn603._facts",
    "after a refusal by a card": "_classic_faults zsn603._statuses",
    "write": "_classic_writes zsn603._writes",
    "write and values": "values zsn603._writes",
    "write and trailers": "access zsn603._writes",
    "events": "_extras _events",
    "AsyncReader, without asyncio": "asyncreader",
    "beep, led and the other controls": "_extras _controls zsn603._controls",
    "trace": "_trace zsn603._secrets zsn603._facts",
    "Ultralight": "ultralight zsn603._pages",
    "Iso7816": "iso7816 zsn603._apdus",
    "NDEF on Type 2": "ndef ndef._type2 zsn603._pages",
    "Wallet": "wallet zsn603._writes",
    "Purse": "purse psam zsn603._apdus",
    "native Mifare commands": "zsn603.mifare",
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


def files_for(folder: Path, reader: str, task: str) -> int:
    """The bytes of .mpy that a driver has loaded once it has done a task."""
    base = subject(reader, task)
    files = memory.run_steps(folder, base, *base.steps, _LOADED)[-1].output.split()
    return sum((folder / file).stat().st_size for file in files)
