"""`cardwire ndef`: records in words, and Classic cards under the user's own keys."""

import json

import ndef as ndeflib
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sample_cards import KEYS, changes, keyed_card, readers, tag
from sample_dumps import KEY_A, KEY_B

from cardwire import ndef
from cardwire_cli.records import describe, in_words
from cardwire_cli.sim_cards import make_card

PASSWORD = "correct horse battery staple 42"
VCARD = (
    b"BEGIN:VCARD\r\nVERSION:2.1\r\nN;CHARSET=UTF-8;ENCODING=QUOTED-PRINTABLE:=E5=BC=A0;=E4=\r\n"
    b"=B8=89\r\nORG:Front\r\n  desk\\, east\r\nTEL;CELL:+1 555\r\nEND:VCARD"
)


def wifi():
    credential = ndeflib.wifi.Credential()
    credential.set_attribute("ssid", b"Office")
    credential.set_attribute("authentication-type", "WPA2-Personal")
    credential.set_attribute("network-key", PASSWORD.encode())
    record = ndeflib.WifiSimpleConfigRecord()
    record.set_attribute("credential", credential)
    return record


RECORDS = {
    "Smart poster  https://a.org  (en) Lunch": ndeflib.SmartposterRecord("https://a.org", "Lunch"),
    "vCard  N: 张 三; ORG: Front desk, east; TEL: +1 555": ndeflib.Record(
        "text/x-vCard", "", VCARD
    ),
    "Android app  org.example": ndeflib.Record("urn:nfc:ext:android.com:pkg", "", b"org.example"),
    "Wi-Fi  Office  WPA2-Personal  password ********": wifi(),
    "Text (en)  WIFI:S:a;P:********;;": ndeflib.TextRecord(f"WIFI:S:a;P:{PASSWORD};;"),
    "MIME  image/png  0102": ndeflib.Record("image/png", "", b"\1\2"),
}


def holding(*records):
    """A Classic card whose message, as ndeflib encodes it, runs on behind the trailers."""
    card, message = make_card("classic-ndef"), b"".join(ndeflib.message_encoder(records))
    area = b"\x03\xff" + len(message).to_bytes(2, "big") + message + b"\xfe"
    for index, block in enumerate(block for block in range(4, 64) if block % 4 != 3):
        card.set_block(block, area[16 * index : 16 * index + 16].ljust(16, b"\0"))
    return card


def test_records_in_words_live_and_in_a_dump(cardwire, bench):
    bench("zlg500b", holding(*RECORDS.values()))
    assert cardwire("ndef").out.splitlines() == list(RECORDS)
    cardwire("dump", "card.nfc")
    assert cardwire("show", "card.nfc").out.splitlines()[1:7] == [f"NDEF  {r}" for r in RECORDS]


@pytest.mark.parametrize("record", [wifi(), ndeflib.TextRecord(f"WIFI:P:{PASSWORD};S:a;;")])
@pytest.mark.parametrize("command", [("ndef",), ("show", "card.nfc"), ("read", 4, 12)])
def test_a_wifi_password_shows_only_when_asked(cardwire, bench, record, command):
    bench("zlg500b", holding(record))
    cardwire("dump", "card.nfc")
    for words in (b"rec", b"hor", b"sta", b"ple 4"):
        for options in ((), ("--json",)):
            out = cardwire(*command, *options).out
            assert words.decode() not in out.replace("records", "")
            assert words.hex().upper() not in out
    shown = json.loads(cardwire(*command, "--show-keys", "--json").out)
    assert "horse" in str(shown) or "horse" in "".join(b["text"] or "" for b in shown["blocks"])


@settings(max_examples=200, deadline=None, derandomize=True)
@given(st.sampled_from(list(RECORDS.values())), st.data())
def test_a_damaged_record_is_still_shown(theirs, data):
    [record] = ndef.decode(b"".join(ndeflib.message_encoder([theirs])))
    at = data.draw(st.integers(0, len(record.payload)))
    rest = record.payload[at + data.draw(st.sampled_from([1, 2, 999])) :]
    record.payload = record.payload[:at] + data.draw(st.binary(max_size=2)) + rest
    assert in_words(describe(record))


def private(sectors=range(16)):
    card = make_card("classic-ndef")
    for sector in sectors:
        access = b"\x78\x77\x88" + (b"\x40" if sector else b"\xc1")
        card.set_trailer(sector, bytes.fromhex(KEY_A), access, bytes.fromhex(KEY_B))
    return card


@readers("zlg600a-dcp", "jmy602a", "pn532")
def test_a_message_under_private_keys(cardwire, bench, reader):
    bench(reader, card := private())
    trailers = [card.block(block) for block in range(3, 64, 4)]
    assert "--key" in cardwire("ndef").error
    assert cardwire("ndef", "--key", KEY_A).out == "URI  https://example.com\n"
    assert "needs key B" in cardwire("ndef", "--key", KEY_A, "--text", "x").error
    assert cardwire("ndef", *KEYS, "--text", "x" * 50).status == 0
    area = card.memory[64:112] + card.memory[128:144]
    assert area.startswith(b"\x03\x39\xd1\x01\x35T\x02en" + b"x" * 50 + b"\xfe")
    assert trailers == [card.block(block) for block in range(3, 64, 4)]


@pytest.mark.parametrize("writes", range(1, 7))
def test_a_cut_write_leaves_the_old_message_none_or_the_new(cardwire, bench, writes):
    sim = bench("zlg500b", card := private())
    sim.faults.after(sim.field.clear, when=lambda _: len(changes(sim)) == writes)
    cardwire("ndef", *KEYS, "--text", "x" * 50)
    bench("zlg500b", card)
    expected = f"Text (en)  {'x' * 50}\n" if writes == 6 else "The message is empty.\n"
    assert cardwire("ndef", *KEYS).out == expected


def test_a_message_that_is_too_long_changes_nothing(cardwire, bench):
    sim = bench("zlg500b", private())
    assert "this card holds 716" in cardwire("ndef", *KEYS, "--text", "x" * 720).error
    assert not changes(sim)


@readers("zlg600a-dcp", "jmy602a", "pn532")
def test_formatting_a_card_with_private_keys(cardwire, bench, reader):
    sim = bench(reader, card := keyed_card(20))
    for given_keys in ((), ("--key", KEY_A)):
        error = cardwire("ndef", *given_keys).error
        assert "--key" in error
        assert "--format" not in error
        assert "--key" in cardwire("ndef", "--format", *given_keys).error
    assert not changes(sim)
    assert "--format" in cardwire("ndef", *KEYS).error
    assert cardwire("ndef", "--format", "--uri", "tel:1", *KEYS).out == "URI  tel:1\n"
    assert card.block(7)[:10].hex() == "d3f7d3f7d3f77f078840"


def test_another_application_is_never_formatted_away(cardwire, bench):
    sim = bench("zlg500b", card := private())
    card.memory[16:48] = bytes.fromhex(  # NXP's example of a directory.
        "8901 0108 0108 0108 0000 0000 0000 0400 0310 0310 0210 0210 0000 0000 0000 1130"
    )
    assert "--format" not in cardwire("ndef", *KEYS).error
    assert "other applications" in cardwire("ndef", "--format", *KEYS).error
    assert not changes(sim)


def test_a_tag_on_the_dcp_is_not_told_to_format(cardwire, bench):
    bench("zlg600a-dcp", tag())
    error = cardwire("ndef").error
    assert "cannot read an Ultralight or NTAG" in error
    assert "--format" not in error


def test_only_the_blocks_that_change_are_written(cardwire, bench):
    sim = bench("zlg500b", private())
    cardwire("ndef", *KEYS, "--text", "x" * 50)
    before = len(changes(sim))
    assert cardwire("ndef", *KEYS, "--text", "x" * 50).status == 0
    assert len(changes(sim)) - before == 2  # hiding the message, and showing it again


def test_a_sector_behind_the_message_needs_no_key(cardwire, bench):
    bench("zlg500b", card := private())
    card.set_trailer(9, b"others", b"\x78\x77\x88\x40", b"theirs")
    assert cardwire("ndef", *KEYS, "--text", "x").out == "Text (en)  x\n"
