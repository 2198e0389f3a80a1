"""Made-up cards, written out in each format without the code under test."""

import json

KEY_A, KEY_B = "A1B2C3D4E5F6", "5A6B7C8D9EAF"
TRAILER = KEY_A + "78778869" + KEY_B
VALUE_100 = "640000009BFFFFFF6400000005FA05FA"
PASSWORD = "C0FFEE42"


def classic(blocks=64):
    """Give the blocks of a card with UID 11223344, in hex."""
    sak_atqa = {20: "090400", 64: "080400", 256: "180200"}[blocks]
    trailers = [*range(3, 128, 4), *range(143, 256, 16)]
    rows = [TRAILER if block in trailers else "00" * 16 for block in range(blocks)]
    rows[0] = "1122334444" + sak_atqa + "6263646566676869"
    rows[4] = b"hello, card text".hex().upper()
    rows[5] = VALUE_100
    return rows


def ntag213():
    """Give the pages of a tag with UID 04112233445566, in hex."""
    first = ["041122BF", "33445566", "44480000", "E1101200", "0300FE00"]
    return first + ["00000000"] * 35 + ["000000BD", "040000FF", "00050000", PASSWORD, "BEEF0000"]


def raw(rows):
    return bytes.fromhex("".join(rows))


def eml(rows):
    return "\n".join(rows) + "\n"


def mct(rows):
    starts = [*range(0, 128, 4), *range(128, 256, 16)]
    return "\n".join(
        f"+Sector: {starts.index(block)}\n{row}" if block in starts else row
        for block, row in enumerate(rows)
    )


def proxmark(rows, **members):
    file_type = "mfcard" if len(rows[0]) == 32 else "mfu"
    return json.dumps({"FileType": file_type, "blocks": dict(enumerate(rows)), **members}, indent=1)


def flipper(rows, extra=None, version=4):
    if len(rows[0]) == 32:
        size = {20: "MINI", 64: "1K", 256: "4K"}[len(rows)]
        unit = "Block"
        head = f"Device type: Mifare Classic\nUID: 11 22 33 44\nMifare Classic type: {size}\n"
        head += extra or "Data format version: 2\n"
    else:
        unit = "Page"
        head = f"Device type: NTAG213\nUID: 04 11 22 33 44 55 66\nPages total: {len(rows)}\n"
        head += extra or ""
    body = "".join(
        f"{unit} {block}: {' '.join(row[at : at + 2] for at in range(0, len(row), 2))}\n"
        for block, row in enumerate(rows)
    )
    return f"Filetype: Flipper NFC device\nVersion: {version}\n# A comment\n{head}{body}"


def write(folder, content, name="card"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path
