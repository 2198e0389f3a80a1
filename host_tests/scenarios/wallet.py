"""The wallet's rules. host_tests/wallet/ enumerates its cut points."""

from cardwire import CardError, Key, OutcomeUnknown, Wallet, WalletError
from cardwire_sim import ClassicCard
from flash import Flash
from rig import OTHER_UID, UID, only


def issued(rig, balance=500):
    plastic, card = rig.tap()
    wallet = Wallet(7, "pile")
    assert rig.do(wallet.issue(card, balance, wallet.new_transaction())) == balance
    return plastic, card, wallet


def refusal(rig, method, *args):
    return rig.raises(WalletError, method, *args).reason


def cut_short(rig, plastic, written, method, *args):
    rig.faults.pull_card(written)
    rig.raises(OutcomeUnknown, method, *args)
    rig.field.add(plastic)


@only("rp2")
def check_a_day(rig):
    with Flash():
        _, card, wallet = issued(rig)
        assert rig.do(wallet.top_up(card, 100, 2)) == 600
        assert rig.do(wallet.debit(card, 50, 3)) == 550
        assert rig.do(wallet.lock(card, 4)) == 550
        assert rig.do(wallet.status(card)) == (550, 7)
        assert rig.do(wallet.settle(card, 550, 5)) == 0
        restarted = Wallet(7, "pile")
        assert rig.do(restarted.debit(card, 50, 3)) == 550
        assert rig.do(restarted.balance(card)) == 0
        assert restarted.new_transaction() == 6


@only("rp2", "uart")
def check_refusals_leave_the_card_alone(rig):
    with Flash():
        plastic, card, wallet = issued(rig)
        other = Wallet(8, "other")
        before = bytes(plastic.memory)
        assert refusal(rig, wallet.debit, card, 501, 2) == "too low"
        assert refusal(rig, wallet.top_up, card, 999999500, 2) == "too high"
        assert refusal(rig, wallet.settle, card, 1, 2) == "not locked"
        assert refusal(rig, wallet.issue, card, 1, 2) == "in use"
        assert refusal(rig, Wallet(7, "x", sector=2).balance, card) == "not issued"
        for amount, number in ((-1, 2), (1.5, 2), (True, 2), (1, 0), (1, 1 << 24), (1, 1)):
            rig.raises(ValueError, wallet.debit, card, amount, number)
        assert bytes(plastic.memory) == before

        rig.do(wallet.lock(card, 2))
        assert refusal(rig, wallet.settle, card, 501, 3) == "too low"
        assert refusal(rig, wallet.debit, card, 1, 3) == "locked"
        assert refusal(rig, other.settle, card, 0, 1) == "locked"
        assert refusal(rig, other.lock, card, 1) == "locked"
        plastic.set_block(9, b"someone's data..")
        assert refusal(rig, Wallet(7, "x", sector=2).issue, card, 1, 1) == "in use"


@only("rp2", "uart")
def check_write_that_the_card_denies_is_not_applied(rig):
    with Flash():
        plastic, card, wallet = issued(rig)
        plastic.set_trailer(1, b"\xff" * 6, b"\x78\x77\x88", b"secret")
        rig.raises(CardError, wallet.debit, card, 1, 2)
        assert wallet.transactions()[-1].outcome == "not applied"
        assert rig.do(Wallet(7, "pile", key=Key(b"secret", "B")).debit(card, 1, 2)) == 499


@only("rp2", "uart", "blocking")
def check_old_number_is_refused_not_applied_again(rig):
    with Flash() as flash:
        _, card, wallet = issued(rig)
        for number in range(2, 14):
            wallet.debit(card, 1, number)
        assert "too old" in str(rig.raises(ValueError, wallet.debit, card, 1, 2))
        assert wallet.balance(card) == 488
        assert max(len(file) for file in flash.files.values()) < 300


@only("rp2", "uart", "blocking")
def check_card_used_elsewhere_in_between(rig):
    for written, elsewhere, outcome in (
        (16, 1, "applied"),
        (8, 1, "not applied"),
        (8, 2, "not applied"),
        (16, 2, "unknown"),
        (8, 3, "unknown"),
    ):
        with Flash():
            rig.field.clear()
            plastic, card, wallet = issued(rig)
            cut_short(rig, plastic, written, wallet.debit, card, 100, 2)
            other = Wallet(8, "other")
            for number in range(2, 2 + elsewhere):
                other.debit(card, 1, number)
            balance = 500 - elsewhere - 100 * (written == 16)
            assert wallet.balance(card) == balance
            assert wallet.transactions()[-1].outcome == outcome
            if outcome == "unknown":
                rig.raises(OutcomeUnknown, wallet.debit, card, 100, 2)
                assert wallet.balance(card) == balance


@only("rp2", "uart", "blocking")
def check_session_outcomes_are_known_after_any_use_elsewhere(rig):
    with Flash():
        plastic, card, wallet = issued(rig)
        other = Wallet(8, "other")
        cut_short(rig, plastic, 8, wallet.lock, card, 2)
        for _ in range(3):
            other.debit(card, 1, other.new_transaction())
        assert wallet.lock(card, 2) == 497
        cut_short(rig, plastic, 16, wallet.settle, card, 97, 3)
        for _ in range(3):
            other.debit(card, 1, other.new_transaction())
        assert (wallet.settle(card, 97, 3), wallet.balance(card)) == (400, 397)


@only("zsn603", "rp2", "uart", "blocking")
def check_open_transactions_are_never_dropped(rig):
    with Flash():
        wallet = Wallet(7, "pile")
        for number in range(1, 25):
            card = rig.tap(ClassicCard(bytes([1, 2, 3, number])))[1]
            rig.faults.pull_card(8)
            rig.raises(OutcomeUnknown, wallet.issue, card, 1, number)
        card = rig.tap()[1]
        assert refusal(rig, wallet.issue, card, 1, 25) == "full"
        assert [entry.outcome for entry in Wallet(7, "pile").transactions()] == ["pending"] * 24
        wallet.forget(3)
        assert wallet.issue(card, 1, 25) == 1


@only("rp2", "uart", "blocking")
def check_full_flash(rig):
    with Flash() as flash:
        _, card, wallet = issued(rig)
        flash.is_full = True
        rig.raises(OSError, wallet.debit, card, 1, 2)
        flash.is_full = False
        assert wallet.balance(card) == 500
        rig.faults.after(lambda: setattr(flash, "is_full", True), when="write")
        assert wallet.debit(card, 1, 2) == 499
        flash.is_full = False
        assert Wallet(7, "pile").debit(card, 1, 2) == wallet.balance(card) == 499


@only("rp2", "uart", "blocking", "-zsn603")
def check_damage_that_passes_the_checksum(rig):
    with Flash():
        _, card, wallet = issued(rig)
        wallet.debit(card, 100, 2)
        reads = ("read", "read_blocks")
        for nth in (1, 2):
            # The same bit flipped twice, in the newer record, leaves an XOR as it was.
            rig.faults.flip(-6, 0x04, nth=nth, when=reads)
            rig.faults.flip(-7, 0x04, nth=nth, when=reads)
            assert wallet.balance(card) == 400
            rig.faults.clear()


@only("rp2", "uart", "blocking")
def check_blocks_copied_to_another_card_are_no_wallet(rig):
    with Flash():
        plastic, card, wallet = issued(rig)
        assert card.uid == UID
        rig.field.clear()
        copy, card = rig.tap(ClassicCard(OTHER_UID))
        copy.set_block(4, plastic.block(4))
        assert refusal(rig, wallet.balance, card) == "not issued"


@only("zsn603", "rp2", "uart", "blocking")
def check_two_wallets_on_one_journal_apply_a_number_once(rig):
    with Flash():
        _, card, first = issued(rig)
        second = Wallet(7, "pile")
        assert [wallet.debit(card, 10, 2) for wallet in (first, second)] == [490, 490]
        assert (first.new_transaction(), second.new_transaction()) == (3, 4)
        assert first.balance(card) == 490


@only("zsn603", "rp2", "uart", "blocking")
def check_no_memory_after_the_write_is_not_a_refusal(rig):
    def no_memory():
        raise MemoryError

    with Flash():
        _, card, wallet = issued(rig)
        rig.faults.after(no_memory, when="write")
        try:
            assert wallet.debit(card, 30, 2) == 470
        except OutcomeUnknown:
            pass
        assert wallet.debit(card, 30, 2) == wallet.balance(card) == 470
