"""The stored formats. These bytes are what docs/wallet.md describes, and must always open."""

import zlib

import pytest

from cardwire import CardError, Wallet
from cardwire.journal import Journal
from cardwire_sim import ClassicCard
from flash import Flash, PowerCut
from rig import UID, Rig


def sealed(text, covered=b""):
    body = bytes.fromhex(text)
    return body + zlib.crc32(body + covered).to_bytes(4, "little")


def record(text, block):
    return sealed(text, UID + bytes([block]))


ISSUED = record("10 0000 f4010000 0700 010000", 4)
LOCKED = record("11 0100 f4010000 0700 030201", 5)
PENDING_LOCK = sealed(
    "43574a 01 05000000"  # journal, version 1, fifth save
    "01 03020100 00000000"  # ledger, version 1, highest number, highest forgotten
    "03020100 03 00 00000000 f4010000 0100 04 14181ceb000000000000"
)


@pytest.fixture
def rig():
    with Rig("zsn603/uart/rp2/blocking") as rig:
        yield rig


def test_what_is_written(rig):
    with Flash() as flash:
        plastic, card = rig.tap()
        wallet = Wallet(7, "j")
        wallet.issue(card, 500, 1)
        wallet.lock(card, 0x010203)
    assert (plastic.block(4), plastic.block(5), plastic.block(6)) == (ISSUED, LOCKED, bytes(16))
    assert flash.files["j.1"] == sealed(
        "43574a 01 05000000 02 03020100 00000000 03020100"
        "01000000 00 01 f4010000 f4010000 0000 04 14181ceb000000000000 01 00"
        "03020100 03 00 00000000 f4010000 0100 04 14181ceb000000000000 01 00"
    )


def test_layout_1_is_read(rig):
    plastic = ClassicCard(UID)
    plastic.set_block(4, ISSUED)
    plastic.set_block(5, LOCKED)
    with Flash({"j.1": PENDING_LOCK}):
        wallet = Wallet(7, "j")
        assert wallet.status(rig.tap(plastic)[1]) == (500, 7)
        assert [(t.number, t.kind, t.outcome) for t in wallet.transactions()] == [
            (0x010203, "lock", "applied")
        ]
        assert wallet.new_transaction() == 0x010204


# Saved by release 0.1.0: 500 in sectors 1 and 2 of one card, and a cut debit of 100 in sector 2.
SHARED_JOURNAL = bytes.fromhex(
    "43574a0105000000010300000000000000010000000001f4010000f401000000000414181ceb000000000000"
    "020000000001f4010000f401000000000414181ceb000000000000"
    "030000000200640000009001000001000414181ceb000000000000e2846cd1"
)
SHARED_CARD = {4: "100000f401000007000100000683f8f2", 8: "100000f40100000700020000cec8c175"}


@pytest.mark.parametrize("was_written", [False, True])
@pytest.mark.parametrize("looks_first", [(), (1,), (2,), (1, 2)])
def test_a_released_journal_that_two_sectors_share_settles(rig, was_written, looks_first):
    plastic, card = rig.tap()
    for block, text in SHARED_CARD.items():
        plastic.set_block(block, bytes.fromhex(text))
    if was_written:
        plastic.set_block(9, bytes.fromhex("100100900100000700030000656975f5"))
    with Flash({"j.1": SHARED_JOURNAL}):
        for sector in looks_first:
            Wallet(7, "j", sector=sector).balance(card)
        wallet = Wallet(7, "j", sector=2)
        if 2 in looks_first:
            assert wallet.transactions()[-1].outcome == (
                "applied" if was_written else "not applied"
            )
        assert wallet.debit(card, 100, 3) == wallet.balance(card) == 400
        assert Wallet(7, "j").balance(card) == 500


def test_sequence_wraps(rig):
    plastic, card = rig.tap()
    plastic.set_block(4, record("10 feff 0a000000 0700 010000", 4))
    plastic.set_block(5, record("10 ffff 09000000 0700 020000", 5))
    with Flash():
        wallet = Wallet(7, "j")
        assert [wallet.debit(card, 1, number) for number in (3, 4, 5)] == [8, 7, 6]
        assert wallet.balance(card) == 6


def test_later_layouts_are_refused_and_left_alone(rig):
    plastic, card = rig.tap()
    plastic.set_block(4, record("20 0000 f4010000 0700 010000", 4))
    with Flash(), pytest.raises(CardError, match="newer cardwire"):
        Wallet(7, "j").issue(card, 1, 1)
    for file in ("43574a 02 01000000", "43574a 01 01000000 03 00000000 00000000"):
        with Flash({"j.1": sealed(file)}), pytest.raises(ValueError, match="newer cardwire"):
            Wallet(7, "j")


@pytest.mark.parametrize("earlier", [0, 1, 2])
def test_journal_cut_at_every_byte(earlier):
    for percent in range(101):
        with Flash() as flash:
            journal = Journal("j")
            for count in range(earlier):
                journal.save(b"old %d" % count)
            old = journal.data
            flash.cut = (earlier + 1, percent)
            with pytest.raises(PowerCut):
                journal.save(b"the new data")
            assert Journal("j").data == (b"the new data" if percent == 100 else old)


def test_journal_on_real_files(tmp_path):
    path = str(tmp_path / "j")
    for data in (b"one", b"two", b"three"):
        Journal(path).save(data)
        assert Journal(path).data == data
    for file in tmp_path.iterdir():
        file.write_bytes(b"x" + file.read_bytes())
    with pytest.raises(ValueError, match="damaged"):
        Journal(path)
