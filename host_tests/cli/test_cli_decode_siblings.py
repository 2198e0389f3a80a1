"""`cardwire decode` for the ZLG600 and the PN532. The bytes follow other people's drivers."""

from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from test_cli_decode import KEY, QUICK, TRAILER, framed, meanings

from cardwire_cli.decode.explain import explain
from cardwire_cli.decode.protocol import FrameError
from cardwire_cli.decode.readers import PROTOCOLS

ACK = "00 00 FF 00 FF 00"


def pn532(body):
    body = bytes.fromhex(body)
    length = len(body).to_bytes(1 + (len(body) > 255), "big")
    head = b"\0\0\xff" + b"\xff\xff" * (len(length) - 1) + length + bytes([-sum(length) % 256])
    return (head + body + bytes([-sum(body) % 256, 0])).hex()


@pytest.fixture
def read(cardwire):
    def run(reader, *more):
        return cardwire("decode", "--json", "--reader", reader, *more).json["readings"]

    return run


@pytest.mark.parametrize(
    ("reader", "frame", "command", "fields"),
    [
        ("zlg600", "06 01 41 00 B9 03", "device_info", {}),
        ("zlg600", "08 06 4D 02 00 52 EC 03", "activate", {"mode": "all cards"}),
        ("zlg600", "0E 06 00 08 04 00 08 04 12 34 56 78 FF 03", "activate", {"UID": "12345678"}),
        (
            "zlg600",
            "12 02 46 0C 60 12 34 56 78 FF FF FF FF FF FF 04 C9 03",
            "authenticate",
            {"key": "hidden", "block": "4"},
        ),
        ("zlg600", "07 12 47 01 04 A8 03", "read", {"sequence, class": "1, 2", "block": "4"}),
        (
            "zlg600",
            "0D 02 4A 07 C0 05 01 00 00 00 05 7C 03",
            "change_value",
            {"operation": "decrement", "amount": "1"},
        ),
        ("zlg600", "07 02 4C 01 00 B7 03", "reset_field", {"off for": "until a request"}),
        ("pn532", "00 00 FF 03 FD D4 14 01 17 00", "set_mode", {"mode": "normal"}),
        ("pn532", "5555" + "00" * 14 + "00 00 FF 03 FD D4 14 01 17 00", "set_mode", {}),
        ("pn532", "00 00 FF 02 FE D4 02 2A 00", "version", {}),
        ("pn532", "00 00 FF 06 FA D5 03 32 01 06 07 E8 00", "version", {"chip": "PN532"}),
        ("pn532", "00 00 FF 04 FC D4 4A 01 00 E1 00", "activate", {"card type": "Type A"}),
        ("pn532", "00 00 FF 03 FD D5 4B 00 E0 00", "activate", {"cards": "no card"}),
        (
            "pn532",
            "00 00 FF 0C F4 D5 4B 01 01 00 04 08 04 12 34 56 78 BA 00",
            "activate",
            {"ATQA": "0004", "SAK": "Classic 1K", "UID": "12345678"},
        ),
        ("pn532", "00 00 FF 05 FB D4 40 01 30 04 B7 00", "read", {"block": "4"}),
        (
            "pn532",
            "00 00 FF 03 FD D5 41 14 D6 00",
            "authenticate",
            {"status": "authentication failed"},
        ),
        ("pn532", pn532("D44001C00501000000"), "prepare_value", {"operation": "decrement"}),
        ("pn532", pn532("D44001B005"), "transfer", {"block": "5"}),
        ("pn532", pn532("D440010084000004"), "apdu", {"INS": "GET CHALLENGE"}),
        ("pn532", pn532("D43205FFFFFF"), "set_retries", {"of a search": "for ever"}),
        ("pn532", pn532("D43202000B0A"), "set_timeouts", {"for a card": "51200 us"}),
        ("pn532", pn532("D4400100D60000FF" + "11" * 255), "apdu", {"length": "263"}),
        ("pn532", pn532("D54100" + "11" * 256 + "9000"), "apdu", {"SW1 SW2": "success"}),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_frame_is_explained(read, reader, frame, command, fields):
    (reading,) = [one for one in read(reader, frame) if command in one["commands"]]
    assert fields.items() <= meanings(reading).items()


@pytest.mark.parametrize("frame_of", ["mifare522", "zsn603"])
@pytest.mark.parametrize(
    ("group", "letter", "data", "command", "words"),
    [
        (1, "K", "01", "set_frame_format", "long"),
        (1, "H", "02", "set_baud_rate", "28800 bit/s"),
        (1, "U", "02B2", "set_mode", "UART"),
        (5, "A", "13", "sam_reset_with_pps", "38400 bit/s"),
        (5, "C", "11", "sam_cold_reset", "9600 bit/s"),
        *((1, letter, "01", None, "not documented") for letter in "LMN"),
    ],
)
def test_the_zlg600s_own_letters(read, frame_of, group, letter, data, command, words):
    (reading,) = read("zlg600", "--from", "host", framed(frame_of, ord(letter), data, group))
    assert reading["commands"] == ([command] if command else [])
    assert words in meanings(reading).values()


def test_k_still_chooses_the_antenna_of_a_zsn603(read):
    (reading,) = read("zsn603", framed("zsn603", ord("K"), "01", 1))
    assert reading["commands"] == ["set_antenna_channel"]


@pytest.mark.parametrize(
    ("reader", "words", "title"),
    [
        ("pn532", ("--from", "reader", ACK), "reader to host: ACK: the command has arrived"),
        ("pn532", ("--from", "host", ACK), "host to reader: ACK: abort"),
        ("pn532", ("00 00 FF FF 00 00",), "host to reader: NACK"),
        ("pn532", ("00 00 FF 01 FF 7F 81 00",), "reader to host: error frame"),
        ("zlg600", ("20 20",), "host to reader: a call"),
        ("zlg600", ("06",), "reader to host: the module has detected"),
    ],
)
def test_bytes_that_carry_no_command(cardwire, reader, words, title):
    (line,) = cardwire("decode", "--reader", reader, *words).out.splitlines()
    assert line.startswith(title)


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        ("00 00 FF 02 FD D4 02 2A 00", "wrong length checksum: found FD, expected FE"),
        ("00 00 FF 02 FE D4 02 2B 00", "wrong checksum: found 2B, expected 2A"),
        ("00 00 FF 02 FE D6 02 28 00", "wrong direction"),
        ("00 00 FF 05 FB D4 40 01 30 B7 00", "cut short"),
        ("00 00 FF FF FF 01", "too short"),
    ],
)
def test_a_broken_pn532_frame(cardwire, frame, words):
    assert words in cardwire("decode", "--reader", "pn532", frame).error


@pytest.mark.parametrize(
    ("reader", "frame"),
    [
        ("zlg600", framed("mifare522", 0x45, f"6000{KEY}", 1)),
        ("zlg600", framed("zsn603", 0x48, f"07{TRAILER}")),
        ("zlg600", framed("mifare522", 0, TRAILER)),
        ("pn532", pn532(f"D440016004{KEY}12345678")),
        ("pn532", pn532(f"D440016104{KEY}04112233445566")),  # with a whole long UID
        ("pn532", pn532(f"D440016004{KEY}")),  # with no UID
        ("pn532", pn532(f"D44001A007{TRAILER}")),
        ("pn532", pn532(f"D44001A007{TRAILER[:-2]}")),
        ("pn532", pn532(f"D54100{TRAILER}")),
        ("pn532", pn532(f"D44001A22B{KEY[:8]}")),
        ("pn532", pn532(f"D440011B{KEY[:8]}")),
        ("pn532", pn532(f"D4421B{KEY[:8]}")),
        ("pn532", pn532(f"D440010020000006{KEY}")),
        ("pn532", pn532(f"D4400190C40000FF{KEY}" + "00" * 250)),
    ],
    ids=lambda value: value[:24],
)
def test_keys_are_hidden(cardwire, reader, frame):
    shown = cardwire("decode", "--reader", reader, frame).out.replace(" ", "")
    assert "**" in shown
    assert KEY[:6] not in shown


@settings(QUICK, max_examples=25)
@given(st.binary(max_size=40))
def test_any_data_in_any_pn532_frame_is_accounted_for_or_refused(data):
    for code in (*PROTOCOLS["pn532"].commands, 0x8C, 0xFF):
        for body in (f"D4{code:02X}", f"D5{(code + 1) % 256:02X}", f"D5{(code + 1) % 256:02X}00"):
            sent = bytes.fromhex(pn532(body + data.hex()))
            with suppress(FrameError):
                for reading in explain(PROTOCOLS["pn532"], tuple(sent)):
                    cells = [cell for row in reading.rows for cell in row.cells]
                    assert all(a in (None, b) for a, b in zip(cells, sent, strict=True))
