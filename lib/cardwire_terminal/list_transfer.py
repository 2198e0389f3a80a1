"""Fetches a new list of cards from the broker, a piece at a time.

The sender leaves the pieces on the broker as retained messages, and then a heading that describes
them. A terminal subscribes to one piece after another, so it never holds more than one.
"""

import asyncio
from binascii import crc32

from cardwire.journal import Journal

from .log import fault, report
from .replacement import Replacement

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .fleet import Fleet

PIECE_BYTES = 1024
PATIENCE_S = 20
RETRY_S = 60

_LOOK_S = 0.05
_IDLE_S = 0.5


def list_topic(root: str, kind: str, name: str) -> str:
    """Return the topic of a list's heading. Its pieces are below it, numbered from 0."""
    return "%s/lists/%s/%s" % (root, kind, name)


class ListTransfer:
    """Replaces the terminal's list whenever the broker has a whole one of a higher version."""

    def __init__(self, fleet: "Fleet") -> None:
        self._fleet = fleet
        self._topic = list_topic(fleet.root, fleet.terminal.kind, fleet.settings.remote_list)
        self._journal = Journal("list-version")
        # After a cut these may differ: the list of the higher version may or may not be in place.
        self._version, self._least_version = map(
            int, (self._journal.data.decode() or "0 0").split()
        )
        self._offer = (0, 0, 0)  # a version, its length and its CRC
        self._piece = b""
        self._problem = ""
        fleet.handlers[self._topic] = self._note_offer

    def describe(self, status: "dict[str, Any]") -> None:
        """Add the list's name and version to a status, and any trouble in fetching a newer one."""
        status.update(list=self._fleet.settings.remote_list, list_version=self._version)
        if self._problem:
            status.update(fetch_problem=self._problem)

    async def run(self) -> None:
        """Fetch each list that is offered."""
        while True:
            offer, pause_s = self._offer, _IDLE_S
            if offer[0] > self._version and offer[0] >= self._least_version:
                try:
                    await self._fetch(*offer)
                    self._problem = ""
                except (OSError, ValueError) as error:
                    problem = "list %d was not fetched: %s" % (offer[0], error)
                    if problem != self._problem:
                        fault(problem)
                    self._problem, pause_s = problem, RETRY_S
            while pause_s > 0 and offer is self._offer:
                await asyncio.sleep(_IDLE_S)
                pause_s -= _IDLE_S

    def _note_offer(self, message: bytes, is_retained: bool) -> None:
        words = message.split()
        if len(words) != 3 or not b"".join(words).isdigit() or not int(words[1].decode()):
            raise ValueError("it must be a list's version, length and CRC")
        version, length, checksum = (int(word.decode()) for word in words)
        if version < self._least_version:
            raise ValueError("list %d is older than one that came before" % version)
        self._offer = version, length, checksum

    def _note_piece(self, message: bytes, is_retained: bool) -> None:
        self._piece = message

    async def _fetch(self, version: int, length: int, checksum: int) -> None:
        replacement = Replacement(self._fleet.terminal.list_path, length)
        try:
            received = received_checksum = 0
            for number in range((length + PIECE_BYTES - 1) // PIECE_BYTES):
                data = await self._fetch_piece(version, number)
                replacement.write(data)
                received, received_checksum = received + len(data), crc32(data, received_checksum)
                del data  # It would stay in the heap beside the next piece.
            if (received, received_checksum) != (length, checksum):
                raise ValueError("its pieces do not add up")
            self._save(self._version, version)
            replacement.commit()
        finally:
            replacement.abandon()
        self._fleet.terminal.note_new_list()
        self._save(version, version)
        report("fetched", "fetched list %d" % version, version=version)

    async def _fetch_piece(self, version: int, number: int) -> bytes:
        topic, self._piece = "%s/%d" % (self._topic, number), b""
        await self._fleet.listen(topic, self._note_piece)
        for _ in range(int(PATIENCE_S / _LOOK_S)):
            if self._piece:
                break
            await asyncio.sleep(_LOOK_S)
        await self._fleet.listen(topic, None)
        label, _, data = self._piece.partition(b"\n")
        self._piece = b""
        if label != str(version).encode():
            raise ValueError("the broker lacks piece %d" % number)
        return data

    def _save(self, version: int, least_version: int) -> None:
        self._journal.save(("%d %d" % (version, least_version)).encode())
        self._version, self._least_version = version, least_version
