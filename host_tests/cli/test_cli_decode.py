"""`cardwire decode` and the trace decoder. Expected values are the manuals'."""

from functools import reduce
from operator import xor

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cardwire_cli.decode.explain import explain
from cardwire_cli.decode.protocol import FrameError
from cardwire_cli.decode.readers import PROTOCOLS
from cardwire_cli.decode.trace import TraceDecoder
from cardwire_cli.errors import InputError
from cardwire_cli.hexinput import parse_hex
from manual_frames import FRAMES

READ_4 = "B2 00 00 02 47 00 01 00 04 FF FE"
KEY = "A1B2C3D4E5F6"
TRAILER = KEY + "FF078069" + KEY
QUICK = settings(max_examples=150, deadline=None, derandomize=True)


def framed(reader, code, data="", group=2, reply=False):
    """Wrap `data` as the manual says."""
    data = bytes.fromhex(data)
    if reader == "zsn603":
        body = bytes([0xB2 + reply, 0, 0, group, code, 0]) + len(data).to_bytes(2, "little") + data
        return (body + (0xFFFF - sum(body)).to_bytes(2, "little")).hex()
    if reader == "zlg600a-dcp":
        body = code.to_bytes(2, "big") + data
        return f"02{len(body):04x}{body.hex()}{reduce(xor, body):02x}03"
    if reader == "jmy602a":
        body = bytes([len(data) + 2, code]) + data
        return f"{body.hex()}{reduce(xor, body):02x}"
    start, first = ("20", [0]) if reader == "zlg500b" else ("", [len(data) + 6, group])
    body = bytes([*first, code, len(data)]) + data
    return f"{start}{body.hex()}{reduce(xor, body) ^ 0xFF:02x}03"


@pytest.fixture
def readings(cardwire):
    return lambda reader, *more: cardwire("decode", "--json", "--reader", reader, *more).json[
        "readings"
    ]


def meanings(reading):
    return {field["name"]: field["meaning"] or field["hex"] for field in reading["fields"]}


def test_every_manual_frame_is_explained_in_its_direction(readings):
    assert len(FRAMES) == 163
    for reader, sender, frame, section in FRAMES:
        found = readings(reader, frame)
        senders = {reading["from"] for reading in found}
        assert senders == {sender} or (reader == "jmy602a" and sender in senders), section
        for reading in found:
            assert reading["commands"], section
            assert "not documented" not in str(reading), section
            shown = "".join(field["hex"] for field in reading["fields"])
            pairs = zip(shown, frame.replace(" ", "").upper(), strict=True)
            assert all(mine in ("*", theirs) for mine, theirs in pairs), section


def test_every_manual_reply_fits_the_command_of_its_section():
    commands, pairs = {}, 0
    for reader, sender, frame, section in FRAMES:
        place = reader, section.split(" table")[0]
        if sender == "host":
            commands[place] = explain(PROTOCOLS[reader], parse_hex(frame), "host")[0]
            continue
        name, arguments = commands[place].commands[0], commands[place].data
        (reply,) = explain(PROTOCOLS[reader], parse_hex(frame), "reader", name, arguments)
        assert (reply.commands, reply.status) == ((name,), "success")
        assert all(row.meaning != "not documented" for row in reply.rows), section
        pairs += 1
    assert pairs == sum(sender == "reader" for _, sender, _, _ in FRAMES)


def test_damage_to_any_byte_of_a_manual_frame_is_noticed():
    for reader, _, frame, _ in FRAMES:
        good = bytes.fromhex(frame)
        for at in range(len(good)):
            for bad in (good[:at] + bytes([good[at] ^ 0x10]) + good[at + 1 :], good[:at]):
                with pytest.raises(FrameError):
                    explain(PROTOCOLS[reader], tuple(bad))


@pytest.mark.parametrize(
    ("reader", "documented", "seen_elsewhere"),
    [
        ("zlg600a-dcp", 16, 0),
        ("mifare522", 14, 2),
        ("zlg500b", 27, 3),
        ("zsn603", 65, 1),
        ("jmy602a", 30, 0),
    ],
)
def test_no_command_is_missing(reader, documented, seen_elsewhere):
    assert sum(map(len, PROTOCOLS[reader].commands.values())) == documented + seen_elsewhere


@pytest.mark.parametrize(
    ("reader", "frame", "expected"),
    [
        ("zsn603", READ_4, {"command": "read", "block": "4", "checksum": "correct"}),
        ("zsn603", "B2 00 00 01 4E 00 01 00 13 EA FE", {"pattern": "3 x 100 ms"}),
        ("zsn603", "B2 00 00 01 48 00 01 00 08 FB FE", {"baud rate": "2400 bit/s"}),
        (
            "zsn603",
            "B2 00 00 07 53 00 09 00 B7 04 00 05 00 67 45 23 01 5A FD",
            {"operation": "increment", "block": "4", "target block": "5", "amount": "19088743"},
        ),
        (
            "zsn603",
            "B3 00 00 02 00 00 08 00 04 00 08 04 14 18 1C EB FF FD",
            {"status": "success", "ATQA": "0004", "SAK": "Classic 1K", "UID": "14181CEB"},
        ),
        ("zsn603", framed("zsn603", 0x4E, "03032645610709"), {"key slot": "7", "block": "9"}),
        ("zsn603", framed("zsn603", 0x4E, "05032600"), {"on a card": "send, go on detecting"}),
        ("zsn603", framed("zsn603", 0x17, reply=True), {"status": "bad parameter"}),
        ("zlg600a-dcp", "02 00 06 00 00 04 00 00 00 04 03", {"value": "4"}),
        ("zlg600a-dcp", framed("zlg600a-dcp", 0x3113, "012C02"), {"duration": "300 ms"}),
        ("zlg600a-dcp", framed("zlg600a-dcp", 0x3001, "04"), {"baud rate": "115200 bit/s"}),
        (
            "zlg600a-dcp",
            framed("zlg600a-dcp", 0x3001),
            {"status": "contactless cards not supported"},
        ),
        ("zlg600a-dcp", framed("zlg600a-dcp", 0, "1A0447AD0E5F"), {"UID": "47AD0E5F"}),
        ("zlg600a-dcp", framed("zlg600a-dcp", 0, "1A0447AD0E5F00"), {"UID": "47AD0E5F"}),
        (
            "mifare522",
            "0D 02 4A 07 C0 14 01 00 00 00 15 7D 03",
            {"operation": "decrement", "block": "20", "amount": "1", "target block": "21"},
        ),
        ("mifare522", framed("mifare522", 0xEC, group=0x52), {"status": "authentication failed"}),
        ("zlg500b", "20 00 52 00 AD 03", {"command": "configure"}),
        ("zlg500b", framed("zlg500b", 0x44, "0409"), {"key type": "key B", "sector": "9"}),
        ("zlg500b", framed("zlg500b", 1), {"status": "no card"}),
        (
            "jmy602a",
            framed("jmy602a", 0x21, "3301" + KEY),
            {"key type": "key B, stored in slot 12"},
        ),
        ("jmy602a", framed("jmy602a", 0x24, "FEFFFFFF"), {"value": "-2"}),
        (
            "jmy602a",
            framed("jmy602a", 0x20, "04112233445566440000"),
            {"UID": "04112233445566", "ATQA": "0044", "SAK": "Ultralight or NTAG"},
        ),
        ("jmy602a", "02 DF DD", {"status": "failed; this module gives no reason"}),
    ],
)
def test_fields(readings, reader, frame, expected):
    assert expected.items() <= meanings(readings(reader, frame)[0]).items()


def test_an_ambiguous_sender_is_said_and_can_be_stated(cardwire, readings):
    assert [one["from"] for one in readings("jmy602a", "02 28 2A")] == ["host", "reader"]
    assert "--from" in cardwire("decode", "--reader", "jmy602a", "02 28 2A").out
    assert [one["from"] for one in readings("jmy602a", "--from", "reader", "02282A")] == ["reader"]


def test_an_ambiguous_reply_is_said_and_can_be_stated(cardwire, readings):
    frame = "B3 00 00 02 00 00 04 00 01 00 00 00 45 FF"
    out = cardwire("decode", "--reader", "zsn603", frame).out
    assert all(words in out for words in ("anticollision", "get_value", "--reply-to"))
    (reading,) = readings("zsn603", "--reply-to", "Get-Value", frame)
    assert meanings(reading)["value"] == "1"


@pytest.mark.parametrize(
    ("reader", "more", "words"),
    [
        ("zsn603", ["B2 00 00 01 48 00 01 00 08 FE FB"], "checksum: found FE FB, expected FB FE"),
        ("zsn603", [READ_4[:-3]], "cut short: the length field makes it 11 bytes, but it has 10"),
        ("zsn603", [READ_4, "00"], "too long"),
        ("zsn603", ["B2 00"], "at least 10 bytes"),
        ("zsn603", ["--from", "reader", READ_4], "cannot come from the reader"),
        ("zsn603", ["--reply-to", "beep", framed("zsn603", 0, reply=True)], "no reply to beep"),
        ("zsn603", [framed("zsn603", 0x47, "0405")], "read has too much data"),
        ("zlg600a-dcp", ["03 00 02 31 11 20 03"], "start byte: found 03, expected 02"),
        ("zlg600a-dcp", ["02 00 02 31 11 20 04"], "end byte: found 04, expected 03"),
        ("mifare522", ["07 01 41 00 B9 03"], "needs a frame length of 6, not 7"),
        ("mifare522", [framed("mifare522", 0x46, "10866E8E" + KEY + "04")], "too little data"),
        ("jmy602a", ["AABB03200023"], "drop the AA BB"),
        ("jmy602a", ["02 2G 2A"], "'G' at byte 2"),
        ("jmy602a", ["02282"], "odd number"),
        ("jmy602a", [r"b'\x0'"], "not valid Python"),
    ],
)
def test_a_bad_frame_is_told_what_is_wrong(cardwire, reader, more, words):
    assert words in cardwire("decode", "--reader", reader, *more).error


@pytest.mark.parametrize(
    "pasted",
    [
        "b20000024700010004fffe",
        READ_4.replace(" ", ","),
        READ_4.replace(" ", ":").lower(),
        READ_4.replace(" ", "-"),
        READ_4.replace(" ", "\r\n"),
        READ_4.replace(" ", "\u00a0"),
        "0x" + READ_4.replace(" ", ""),
        "0X" + READ_4.replace(" ", "0x"),
        "\\x" + READ_4.replace(" ", "\\x"),
        READ_4.replace(" ", "h ") + "h",
        "0B2H, 00H, 00H, 02H, 47H, 00H, 01H, 00H, 04H, 0FFH, 0FEH",
        "B2 0 0 2 47 0 1 0 4 FF FE",
        "uint8_t f[11] = {0xB2, 0, 0x0, 0x02, // head\n 0x47,0,1,0, /* a=b */ 4, 0xFF, 0xFE,};",
        r"b'\xb2\x00\x00\x02G\x00\x01\x00\x04\xff\xfe'",
        r'bytearray(b"\xb2\x00\x00\x02G\x00\x01\x00\x04\xff\xfe")',
        "b'b20000024700010004fffe'",
        "['0xb2', '0x0', '0x0', '0x2', '0x47', '0x0', '0x1', '0x0', '0x4', '0xff', '0xfe']",
        "“Ｂ２，00、00；02：47\u300000 01 00 04 FF FE。”",
        "> " + READ_4,
    ],
)
def test_hex_as_people_paste_it(pasted):
    assert bytes(parse_hex(pasted)) == bytes.fromhex(READ_4)


def test_hex_in_several_arguments_or_piped(cardwire):
    whole = cardwire("decode", "--reader", "zsn603", READ_4)
    assert whole.out.startswith("host to reader: read\n")
    assert cardwire("decode", "--reader", "ZSN603", *READ_4.split()) == whole
    assert cardwire("decode", "--reader", "zsn603", stdin=READ_4.encode("utf-16")) == whole


@pytest.mark.parametrize(
    ("reader", "code", "data", "options"),
    [
        ("zsn603", 0x46, f"6014181CEB{KEY}04", {}),
        ("zsn603", 0x46, f"6014181CEB{(KEY * 3)[:32]}04", {}),
        ("zsn603", 0x45, f"6001{KEY}", {"group": 1}),
        ("zsn603", 0x4E, f"0303264660{KEY}01", {}),
        ("zsn603", 0x48, f"8F{KEY}00000000{KEY}", {}),
        ("zsn603", 0x48, f"04{TRAILER}", {}),
        ("zsn603", 0x49, f"2B{KEY[:8]}", {}),
        ("zsn603", 0x53, f"061B{KEY[:8]}", {}),
        ("zsn603", 0x58, f"A285{KEY[:8]}0104", {}),
        ("zsn603", 0x42, f"0090{(KEY * 3)[:32]}", {"group": 7}),
        ("zsn603", 0x4A, f"0240{(KEY * 3)[:32]}", {"group": 7}),
        ("zsn603", 0x50, f"A3024001{(KEY * 3)[:32]}", {"group": 7}),
        ("zsn603", 0, TRAILER, {"reply": True}),
        ("zsn603", 0, f"030400080414181CEB{TRAILER}", {"reply": True}),
        ("zlg600a-dcp", 0x0246, f"6047AD0E5F{KEY}04", {}),
        ("zlg600a-dcp", 0x3226, f"100020000006{KEY}", {}),
        ("zlg600a-dcp", 0, TRAILER, {}),
        ("mifare522", 0x57, f"060260{KEY}{'00' * 16}{KEY}00000000{KEY}", {}),
        ("mifare522", 0, "00" * 16 + TRAILER, {}),
        ("zlg500b", 0x73, f"0001{KEY}", {}),
        ("zlg500b", 0x4C, f"0001{KEY}", {}),
        ("zlg500b", 0x53, f"112233440007{TRAILER}", {}),
        ("zlg500b", 0x62, f"8006{KEY}", {}),
        ("jmy602a", 0x2D, f"01{KEY}", {}),
        ("jmy602a", 0x22, f"0003{KEY}{TRAILER}", {}),
        ("jmy602a", 0x29, "00" * 48 + TRAILER, {}),
        ("jmy602a", 0x31, f"0020000008{KEY}9000", {}),
    ],
)
def test_secrets_and_their_checksum_are_hidden(cardwire, readings, reader, code, data, options):
    frame = framed(reader, code, data, **options)
    found = readings(reader, frame)
    shown = [
        str(found),
        cardwire("decode", "--reader", reader, frame).out.replace(" ", ""),
        TraceDecoder(reader).line(">" if found[0]["from"] == "host" else "<", frame),
    ]
    for text in shown:
        assert not any(part in text for part in ("A1B2", "C3D4", "E5F6"))
    for reading in found:
        (checksum,) = (field for field in reading["fields"] if field["name"] == "checksum")
        assert set(checksum["hex"]) == {"*"}


def test_a_trailers_access_bits_stay_visible(readings):
    (reading,) = readings("jmy602a", framed("jmy602a", 0x21, TRAILER))
    assert reading["fields"][2]["hex"] == "*" * 12 + "FF078069" + "*" * 12


def test_text_from_a_reader_is_escaped(cardwire):
    frame = framed("mifare522", 0, b"\x1b[2J[red]x\n".hex(), group=1)
    assert r'"\x1b[2J[red]x\n"' in cardwire("decode", "--reader", "mifare522", frame).out


def test_a_trace_reads_each_reply_by_its_command():
    trace = TraceDecoder("zlg600a-dcp")
    conversation = [
        (">", "02 00 0E 02 46 60 47 AD 0E 5F ** ** ** ** ** ** 04 ** 03"),
        ("<", "02 00 02 00 00 00 03"),
        (">", "02 00 03 02 51 05 56 03"),
        ("<", "15"),
        (">", "02 00 03 02 51 05 56 03"),
        ("<", "02 00 06 00 00 04 00 00 00 05 03"),
        ("<", "02 00 06 00 00 04 00 00 00 04 03"),
        (">", "02 00 04 32 24 00 00 16 03"),
        ("<", "02 00 02 30 05 35 03"),
    ]
    assert [trace.line(*call) for call in conversation] == [
        "> authenticate  key type=key A  UID=47AD0E5F  key=************  block=4",
        "< authenticate: success",
        "> get_value  block=5",
        "< NAK: the command had a bad checksum and was not run",
        "> get_value  block=5",
        "< bad frame [02 00 06 00 00 ...]: wrong checksum: found 05, expected 04",
        "< get_value: success  value=4",
        "> activate  wait=do not wait",
        "< activate: no card was activated",
    ]


def test_a_trace_explains_a_card_reported_unasked():
    line = TraceDecoder("zsn603").line("<", framed("zsn603", 0, "030400080414181CEB", reply=True))
    assert line.startswith("< out of turn:")
    assert "UID=14181CEB" in line


def test_a_trace_hides_the_answer_to_a_password():
    trace = TraceDecoder("zsn603")
    trace.line(">", "B2 00 00 02 53 00 06 00 06 1B ** ** ** ** ** **")
    assert trace.line("<", framed("zsn603", 0, "BEEF", reply=True)).endswith("from card=****")


@QUICK
@given(
    st.sampled_from(list(PROTOCOLS)), st.sampled_from("<>"), st.binary().map(bytes.hex) | st.text()
)
def test_any_input_gives_one_printable_trace_line(reader, direction, text):
    line = TraceDecoder(reader).line(direction, text)
    assert line.startswith(direction + " ")
    assert line.isprintable()


@QUICK
@given(st.text("0123456789abfxh*b'\"\\ ,{}=/\0é"))
def test_any_text_is_hex_or_refused(text):
    try:
        cells = parse_hex(text)
    except InputError:
        return
    assert all(cell is None or 0 <= cell <= 255 for cell in cells)


@settings(QUICK, max_examples=40)
@given(st.binary(max_size=40) | st.binary(min_size=16, max_size=32))
def test_any_data_in_any_command_or_reply_is_accounted_for_or_refused(data):
    for reader, protocol in PROTOCOLS.items():
        if reader == "pn532":  # test_cli_decode_siblings.py has its frames.
            continue
        for group, commands in protocol.commands.items():
            for code, command in commands.items():
                status = code if reader == "jmy602a" else 0
                for frame, reply_to in (
                    (framed(reader, code, data.hex(), group), None),
                    (framed(reader, status, data.hex(), group, reply=True), command.name),
                ):
                    sent = bytes.fromhex(frame)
                    try:
                        found = explain(protocol, tuple(sent), None, reply_to)
                    except FrameError as error:
                        assert " data" in str(error)
                        continue
                    for reading in found:
                        cells = [cell for row in reading.rows for cell in row.cells]
                        assert all(a in (None, b) for a, b in zip(cells, sent, strict=True))
