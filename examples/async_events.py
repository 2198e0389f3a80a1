"""Follow cards with asyncio, while another task goes on with its own work."""

import asyncio

from cardwire import AsyncReader
from cardwire_board import open_reader


async def count_seconds() -> None:
    """Stand for the rest of a program. It keeps time even while the reader is silent."""
    seconds = 0
    while True:
        await asyncio.sleep(1)
        seconds += 1
        print(seconds, "s")


async def watch_cards() -> None:
    """Print each arrival and removal, and when the reader is lost or back."""
    async for event in AsyncReader(open_reader()).events():
        print(event.kind, event.card or event.error or "")


async def main() -> None:
    """Run both."""
    await asyncio.gather(count_seconds(), watch_cards())


asyncio.run(main())
