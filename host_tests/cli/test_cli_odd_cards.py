"""Tags that only resemble an NTAG, and cards that answer in ways of their own."""

import copy
from pathlib import Path

import pytest
from sample_cards import WITH_APDUS, readers

import cardwire as driver
from cardwire_cli.dumps import load
from cardwire_sim import READERS, Application, ClassicCard, CpuCard, PlusCard, UltralightCard
from cardwire_sim.cards.ultralight_models import MODELS
from flash import Flash
from rig import Rig

with_pages = readers("zsn603", "mifare522", among=READERS[1:])
OTHER_MAKER = "0053040201000f03"


@pytest.fixture
def blank_tag(monkeypatch):
    def make(like, version=None, pages=None):
        model = copy.copy(MODELS[like])
        model.start, model.pages = b"", pages or model.pages
        if version is not None:
            model.version = bytes.fromhex(version)
        monkeypatch.setitem(MODELS, "odd", model)
        return UltralightCard(model="odd")

    return make


@with_pages
@pytest.mark.parametrize(
    ("like", "version", "pages", "size"),
    [
        ("ntag212", None, 41, 0x10),
        ("ultralight-ev1-48", "0004040101000b03", 20, 0x06),  # an NTAG210
        ("ntag213", "", 45, 0x12),
        ("ntag213", OTHER_MAKER, 45, 0x12),
        ("ntag215", "0053040201001103", 135, 0x3E),
        ("ntag216", "", 231, 0x6D),
    ],
)
def test_a_lookalike_gets_its_size(cardwire, bench, blank_tag, reader, like, version, pages, size):
    bench(reader, tag := blank_tag(like, version))
    words = "x" * (8 * size - 24)
    assert cardwire("ndef", "--format", "--permanent", "--text", words).status == 0
    assert tag.page(3) == bytes((0xE1, 0x10, size, 0))
    assert cardwire("dump", "tag.bin").status == 0
    assert Path("tag.bin").stat().st_size == 4 * pages


@with_pages
@pytest.mark.parametrize("pages", [38, 60, 76])
def test_a_tag_of_no_known_size_is_dumped_whole_and_not_formatted(
    cardwire, bench, blank_tag, reader, pages
):
    bench(reader, tag := blank_tag("ultralight", pages=pages))
    tag.set_page(pages - 1, b"last")
    before = bytes(tag.memory)
    assert "no known size" in cardwire("ndef", "--format", "--permanent").error
    saved = cardwire("dump", "tag.bin", "--json").json["file"]
    assert b"".join(map(bytes, load(Path(saved)).blocks)) == before
    tag.set_page(4, b"oops")
    assert cardwire("restore", saved).status == 0
    assert tag.memory == before


def hide_pages(tag, first):
    """Have the factory's password guard the reading of this page and those behind it."""
    pages = len(tag.memory) // 4
    tag.set_page(pages - 4, bytes((4, 0, 0, first)))
    tag.set_page(pages - 3, b"\x80\5\0\0")


@pytest.mark.parametrize("first_hidden", [16, 41])  # where two smaller models end
def test_a_lookalike_that_hides_its_end_is_not_taken_for_a_small_tag(
    cardwire, bench, blank_tag, first_hidden
):
    hide_pages(tag := blank_tag("ntag213", OTHER_MAKER), first_hidden)
    bench("zsn603", tag)
    assert "no known size" in cardwire("ndef", "--format", "--permanent").error
    assert "give --password" in cardwire("dump", "tag.nfc").last_words
    assert cardwire("dump", "whole.nfc", "--password", "FFFFFFFF").status == 0
    assert len(load(Path("whole.nfc")).blocks) == 45


@pytest.mark.parametrize("reader", ["jmy602a", "mifare522"])
@pytest.mark.parametrize(
    ("model", "first_hidden", "pages"), [("ntag215", 131, 135), ("ntag216", 140, 231)]
)
def test_a_dump_shows_the_pages_that_a_password_hides(
    cardwire, bench, reader, model, first_hidden, pages
):
    hide_pages(tag := UltralightCard(model=model), first_hidden)
    bench(reader, tag)
    assert "--password" in cardwire("dump", "tag.nfc").last_words
    assert len(load(Path("tag.nfc")).blocks) == pages


@pytest.mark.parametrize(("pages", "first_hidden"), [(60, 255), (45, 41)])
def test_no_password_is_written_into_a_tag_of_no_known_size(blank_tag, pages, first_hidden):
    with Rig("zsn603/uart/rp2/blocking") as rig:
        hide_pages(tag := blank_tag("ntag213", OTHER_MAKER, pages), first_hidden)
        card, before = rig.tap(tag)[1], bytes(tag.memory)
        rig.raises(driver.CardError, driver.Ultralight(card).protect, b"open")
        assert tag.memory == before


def test_a_clone_whose_pages_go_round_stays_small():
    with Rig("zsn603/uart/rp2/blocking") as rig:
        tag, card = rig.tap(UltralightCard())
        tag.read = lambda page: UltralightCard.read(tag, page % 16)
        assert driver.Ultralight(card).model().pages == 16


@pytest.mark.parametrize("reader", WITH_APDUS)
def test_a_plus_card_is_no_bad_line(cardwire, bench, reader):
    bench(reader, PlusCard(level=3))
    assert cardwire("scan", "--json").json["name"] is None
    for words in (("ndef",), ("apdu", "9060000000")):
        assert "it may be a MIFARE Plus" in cardwire(*words).error


@pytest.mark.parametrize("reader", WITH_APDUS)
def test_one_byte_from_a_card_that_has_obeyed_leaves_the_outcome_unknown(reader):
    replies = [b"\x6a\x82", b"\x0b", b"\x90\x00", b"\x0b"]
    with Rig(reader + "/uart/rp2/blocking") as rig:
        card = rig.tap(CpuCard(application=Application(lambda apdu: replies.pop(0))))[1]
        session = driver.Iso7816(card)
        for error in (driver.CardError, driver.OutcomeUnknown):
            session.exchange(b"\0\xa4\0\0")
            rig.raises(error, session.exchange, b"\x80\x54\1\0")


@pytest.mark.parametrize("reader", WITH_APDUS)
def test_apdu_goes_on_after_a_desfires_successes_only(cardwire, reader):
    port = ("--port", f"sim:{reader}:desfire")
    assert cardwire("apdu", "9060000000", "90AF000000", "90AF000000", *port).status == 0
    outcome = cardwire("apdu", "905A00000301020300", "906A000000", *port)
    assert "APDU 1 of 2 was answered with 91A0" in outcome.last_words


@pytest.mark.parametrize("sak", [0x28, 0x38])
@pytest.mark.parametrize(
    "line",
    ["read 4", "write 4 --text x", "value 5", "dump x.nfc", "restore d.nfc", "ndef --format"],
)
def test_a_dcp_does_not_blame_the_key_for_a_card_with_two_sides(cardwire, bench, line, sak):
    bench("zsn603", ClassicCard())
    cardwire("dump", "d.nfc")
    bench("zlg600a-dcp", ClassicCard(sak=sak))
    error = cardwire(*line.split(), "--treat-as", "classic-1k").error
    assert "cannot reach a Classic side" in error and "--key" not in error
    assert "--treat-as" not in cardwire(*line.split()).error


def test_nor_does_the_library_blame_the_key_on_a_dcp():
    with Rig("zlg600a-dcp/uart/rp2/blocking") as rig, Flash():
        card = rig.tap(ClassicCard(sak=0x28))[1].treat_as("classic-1k")
        for call, *arguments in (
            (driver.Classic(card).read, 4),
            (driver.Classic(card).write, 4, bytes(16)),
            (driver.Wallet(1, "journal").balance, card),
            (driver.ndef.read, card),
            (driver.ndef.format, card),
        ):
            error = rig.raises(driver.AuthError, call, *arguments)
            assert "cannot reach a Classic side" in str(error) and error.status == 0x3007
        rig.field.clear()
        tag = driver.Classic(rig.tap(ClassicCard())[1], driver.Key(b"wrong!"))
        assert "key A does not open" in str(rig.raises(driver.AuthError, tag.read, 4))


@pytest.mark.parametrize(
    ("uri", "is_warned"),
    [
        *[(uri, True) for uri in ("example.com", "www.example.com/a:b", "//example.com", "")],
        *[(uri, True) for uri in ("example.com:8080/menu", "10.0.0.1:80", " https://example.com")],
        *[(uri, False) for uri in ("HTTPS://example.com:8080", "tel:12345", "mailto:a@b.c")],
        *[(uri, False) for uri in ("geo:1,2", "com.example.app://open", "weixin://dl/x")],
    ],
)
def test_a_link_without_a_scheme_is_written_with_a_warning(cardwire, uri, is_warned):
    outcome = cardwire("ndef", "--uri", uri, "--port", "sim:zsn603:ntag213")
    assert (outcome.status, "phones will not open it" in outcome.err) == (0, is_warned)
