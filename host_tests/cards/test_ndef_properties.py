"""NDEF against ndeflib, and the NDEF and TLV parsers on arbitrary bytes."""

import contextlib
import re
from pathlib import Path

import ndef as ndeflib
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cardwire import ndef, tlv

h = bytes.fromhex
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)
DUMPS = Path(__file__).parents[3] / "shared" / "dumps"

names = st.text("abcdefghij", min_size=1, max_size=12)
payloads = st.binary(max_size=20) | st.integers(250, 260).map(bytes)
prefixes = st.sampled_from(ndeflib.UriRecord._prefix_strings)
# ndeflib takes the first prefix that fits, so it never uses the longer "urn:" ones.
addresses = st.builds(str.__add__, prefixes.filter(lambda p: not p.startswith("urn:")), names)
pairs = st.one_of(
    addresses.map(lambda address: (ndef.uri(address), ndeflib.UriRecord(address))),
    st.builds(lambda *a: (ndef.text(*a), ndeflib.TextRecord(*a)), st.text(max_size=300), names),
    st.builds(
        lambda name, data: (ndef.mime("x/" + name, data), ndeflib.Record("x/" + name, "", data)),
        names,
        payloads,
    ),
    st.builds(
        lambda name, id, data: (
            ndef.Record(4, name.encode(), data, id.encode()),
            ndeflib.Record("urn:nfc:ext:" + name, id, data),
        ),
        names,
        names,
        payloads,
    ),
    payloads.map(lambda data: (ndef.Record(5, payload=data), ndeflib.Record("unknown", "", data))),
    st.just((ndef.Record(0), ndeflib.Record())),
)


@seeded
@given(st.lists(pairs, max_size=4))
def test_both_directions_against_ndeflib(both):
    ours, theirs = [pair[0] for pair in both], [pair[1] for pair in both]
    message = b"".join(ndeflib.message_encoder(theirs))
    assert ndef.encode(ours) == message
    assert list(ndeflib.message_decoder(ndef.encode(ours))) == theirs
    assert ndef.decode(message) == ours
    for got, wanted in zip(ndef.decode(message), theirs):
        assert got.uri == getattr(wanted, "iri", None)
        assert got.text == getattr(wanted, "text", None)
        assert got.language == getattr(wanted, "language", None)


def test_every_uri_prefix():
    for code, prefix in enumerate(ndeflib.UriRecord._prefix_strings):
        assert ndef.uri(prefix + "x").payload == bytes([code]) + b"x"
        assert ndef.Record(1, b"U", bytes([code]) + b"x").uri == prefix + "x"
    assert ndef.Record(1, b"U", bytes([code + 1]) + b"x").uri is None


@seeded
@given(st.text(max_size=30))
def test_utf16_text(words):
    message = b"".join(ndeflib.message_encoder([ndeflib.TextRecord(words, "en", "UTF-16")]))
    assert ndef.decode(message)[0].text == words


def test_chunks_are_joined():
    chunks = h("B2 03 01") + b"a/b1" + h("36 00 01") + b"2" + h("56 00 01") + b"3"
    assert ndef.decode(chunks) == [ndef.mime("a/b", b"123")]
    for bad in (chunks[:-4], h("D6 00 00"), chunks.replace(b"\x56", b"\x55")):
        with pytest.raises(ValueError, match="record"):
            ndef.decode(bad)


@st.composite
def spoiled(draw, sound):
    data = bytearray(draw(sound))
    for _ in range(draw(st.integers(0, 3)) if data else 0):
        data[draw(st.integers(0, len(data) - 1))] = draw(st.integers(0, 255))
    return bytes(data[: draw(st.none() | st.integers(0, len(data)))])


messages = st.lists(pairs, max_size=3).map(lambda both: ndef.encode([pair[0] for pair in both]))
tlv_like = st.lists(st.sampled_from(h("00 01 02 03 03 04 21 1F 80 81 FE FF")), max_size=40).map(
    bytes
)


@seeded
@given(st.binary(max_size=40) | spoiled(messages))
def test_any_bytes_are_a_message_or_a_value_error(data):
    try:
        records = ndef.decode(data)
    except ValueError:
        return
    assert ndef.decode(ndef.encode(records)) == records
    for record in records:
        for value in (record.uri, record.text, record.language, record.mime):
            assert value is None or isinstance(value, str)


@seeded
@given(tlv_like | st.binary(max_size=60), st.integers(0, 255), st.integers(0, 1100))
def test_any_image_gives_a_message_or_a_value_error(data, size, length):
    directory = bytes(16) + h("1401" + "03E1" * 15) + bytes(9) + b"\xc1" + bytes(6)
    for kind, head in (
        ("ultralight", bytes(12) + bytes([0xE1, 0x10, size, 0])),
        ("classic", directory),
    ):
        image = (head + data + bytes(1024))[:length]
        with contextlib.suppress(ValueError):
            assert len(ndef.extract(image, kind) or b"") <= len(image)


@pytest.mark.skipif(not DUMPS.is_dir(), reason="the public dumps are not here")
def test_public_dumps():
    pages = re.findall(r"Page \d+: (.*)", (DUMPS / "toolbox_Rick_Roll.nfc").read_text())
    message = ndef.extract(h("".join(pages)), "ultralight")
    link, words = ndeflib.message_decoder(message)
    assert [r.uri or r.text for r in ndef.decode(message)] == [link.iri, words.text]
    assert ndef.extract((DUMPS / "pm3_ntag216-empty.bin").read_bytes()[56:], "ultralight") == b""
    assert ndef.extract((DUMPS / "mwt_blank_tag.dump").read_bytes(), "classic") is None


def test_tlv():
    name = b"1PAY.SYS.DDF01"
    fci = h("6F 15 84 0E") + name + h("A5 03 88 01 01")  # from the ZSN603's manual
    assert tlv.parse(fci) == [(0x6F, fci[2:])]
    assert tlv.parse(fci[2:]) == [(0x84, name), (0xA5, h("88 01 01"))]
    assert [tlv.find(fci, tag) for tag in (0x84, 0x88, 0x50)] == [name, b"\x01", None]
    long = h("00 9F0C 81 80") + bytes(128) + h("FF DF8101 82 0001 07")
    assert tlv.parse(long) == [(0x9F0C, bytes(128)), (0xDF8101, b"\x07")]
    for bad in ("84", "9F", "9F81", "84 02 00", "84 80", "84 81", "84 84 FFFFFFFF", "DF818101 00"):
        with pytest.raises(ValueError, match="TLV"):
            tlv.parse(h(bad))


def test_tlv_nested_deeply():
    data = h("84 01 07")
    for _ in range(2000):
        data = h("21 82") + len(data).to_bytes(2, "big") + data
    assert tlv.find(data, 0x84) == b"\x07"


@seeded
@given(tlv_like | st.binary(max_size=40))
def test_any_bytes_are_tlv_or_a_value_error(data):
    with contextlib.suppress(ValueError):
        assert sum(2 + len(value) for _, value in tlv.parse(data)) <= len(data)
        assert (tlv.find(data, 0x04) or b"") in data
