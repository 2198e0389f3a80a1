"""Adds a card's line to a list, in such a way that a power cut spoils nothing."""

from cardwire import uids

from .textfile import letter_pattern


def append_card(path: str, uid: bytes) -> None:
    """Add a line, in the file's own encoding. A power cut leaves at most a comment."""
    open(path, "ab").close()
    with open(path, "r+b") as file:
        pattern = letter_pattern(file.read(2))
        end = file.seek(0, 2)
        end -= end % len(pattern)  # half a character, from an earlier cut
        file.seek(max(0, end - len(pattern)))
        is_ended = file.read(len(pattern)) in (b"", _encode("\n", pattern))
        lead = _encode("" if is_ended else "\r\n", pattern)
        file.seek(end)
        file.write(lead + _encode("#%s  # enrolled\r\n" % uids.to_text(uid), pattern))
    # Now that the line is whole, changing one byte makes it count.
    with open(path, "r+b") as file:
        file.seek(end + len(lead))
        file.write(_encode(" ", pattern))


def _encode(text: str, pattern: bytes) -> bytes:
    return b"".join(pattern.replace(b"x", letter.encode()) for letter in text)
