"""Two ZSN603s, or two JMY602As, on one I2C bus.

Give each its address beforehand, while it is alone on the bus: the native `set_address` saves it.
"""

import asyncio

from cardwire import AsyncReader, uids
from cardwire_board import open_reader

ENTRANCE, EXIT = 0x59, 0x5A


async def watch(name: str, address: int) -> None:
    """Follow one reader. The other goes on if this one is lost."""
    async for event in AsyncReader(open_reader(bus="i2c", address=address)).events():
        print(name, event.kind, uids.to_text(event.card.uid) if event.card else "")


async def main() -> None:
    """Follow both."""
    await asyncio.gather(watch("entrance", ENTRANCE), watch("exit", EXIT))


asyncio.run(main())
