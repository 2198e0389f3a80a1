"""The wallet when its journal is shared, damaged or lost, and when its card goes elsewhere."""

from cardwire import CardError, OutcomeUnknown, Wallet, ndef
from cardwire_sim import ClassicCard, UltralightCard
from flash import Flash
from rig import UID, only
from scenarios.wallet import cut_short, issued, refusal

ONCE_EACH = ("rp2", "uart", "blocking", "-handshake")


@only(*ONCE_EACH)
def check_wallets_in_two_sectors_share_a_journal(rig):
    with Flash():
        plastic, card, first = issued(rig)
        second = Wallet(7, "pile", sector=2)
        second.issue(card, 500, 2)
        cut_short(rig, plastic, 16, first.debit, card, 100, 3)
        assert second.balance(card) == 500
        assert first.transactions()[-1].outcome == "pending"
        rig.raises(ValueError, second.debit, card, 100, 3)
        assert first.debit(card, 100, 3) == first.balance(card) == 400


@only("zsn603", *ONCE_EACH)
def check_one_bad_bit_hides_no_debit_however_far_the_card_has_gone(rig):
    for name in ("pile.0", "pile.1"):
        with Flash() as flash:
            rig.field.clear()
            plastic, card, wallet = issued(rig)
            number = wallet.new_transaction()
            cut_short(rig, plastic, 16, wallet.debit, card, 100, number)
            flash.files[name] = b"B" + flash.files[name][1:]
            for other in (1, 2):
                Wallet(8, "other").debit(card, 1, other)
            rig.raises(OutcomeUnknown, wallet.debit, card, 100, number)
            assert wallet.balance(card) == 398


@only("zsn603", *ONCE_EACH)
def check_the_card_remembers_what_a_lost_journal_does_not(rig):
    with Flash() as flash:
        card, wallet = issued(rig)[1:]
        assert wallet.debit(card, 100, wallet.new_transaction()) == 400
        flash.files.clear()
        assert wallet.debit(card, 100, 2) == wallet.balance(card) == 400
        flash.files.clear()
        assert wallet.debit(card, 30, 2) == 370  # another amount, so another sale
        flash.files.clear()
        assert [wallet.new_transaction(), wallet.new_transaction()] == [1, 2]
        assert wallet.debit(card, 30, 2) == 340  # the numbers have started again
        Wallet(8, "other").debit(card, 1, 1)
        flash.files.clear()
        rig.raises(OutcomeUnknown, wallet.debit, card, 30, 2)  # its amount no longer shows
        assert wallet.balance(card) == 339


@only(*ONCE_EACH)
def check_a_debit_next_door_is_not_erased_by_a_repeated_write(rig):
    with Flash():
        plastic, card, wallet = issued(rig)
        before = bytes(plastic.memory)
        Wallet(8, "other").debit(card, 100, 1)
        paid, plastic.memory[:] = bytes(plastic.memory), before

        def pay_next_door():
            plastic.lose_power()
            plastic.memory[:] = paid

        rig.faults.lose_request(when="write")
        rig.clock.after(700, pay_next_door)
        assert wallet.debit(card, 30, 2) == wallet.balance(card) == 370


@only("-zlg600a-dcp", *ONCE_EACH)
def check_a_message_is_not_mixed_with_one_written_meanwhile(rig):
    plastic, card = rig.tap(UltralightCard(model="ntag213"))
    ours, theirs = [ndef.text("a" * 20)], [ndef.text("b" * 30)]
    before = bytes(plastic.memory)
    ndef.write(card, theirs)
    written, plastic.memory[:] = bytes(plastic.memory), before

    def write_next_door():
        plastic.lose_power()
        plastic.memory[:] = written

    rig.faults.lose_request(4, when="write_page")
    rig.clock.after(900, write_next_door)
    assert "changed elsewhere" in str(rig.raises(CardError, ndef.write, card, ours))
    assert ndef.read(card) == theirs


@only("-zlg600a-dcp", *ONCE_EACH)
def check_a_long_message_outlasts_many_lost_replies(rig):
    card = rig.tap(UltralightCard(model="ntag215"))[1]
    message = [ndef.text("a" * 150)]
    for nth in range(1, 40, 3):
        rig.faults.lose_reply(nth, when="write_page")
    ndef.write(card, message)
    assert (ndef.read(card), rig.faults.pending) == (message, 0)


@only("zsn603", *ONCE_EACH)
def check_a_settlement_is_not_taken_for_applied_after_a_rescue(rig):
    for later, outcome in ((0, "not applied"), (3, "unknown")):
        with Flash():
            rig.field.clear()
            plastic, card, wallet = issued(rig)
            wallet.lock(card, 2)
            cut_short(rig, plastic, 0, wallet.settle, card, 97, 3)
            Wallet(7, "rescue").settle(card, 0, 3)
            for number in range(later):
                Wallet(8, "other").debit(card, 1, 1 + number)
            assert wallet.balance(card) == 500 - later
            assert wallet.transactions()[-1].outcome == outcome


@only("zsn603", *ONCE_EACH)
def check_a_long_session_is_still_known_as_this_terminals_own(rig):
    with Flash():
        plastic, card, wallet = issued(rig)
        wallet.lock(card, 2)
        busy = Wallet(7, "pile", sector=2)
        busy.issue(card, 50, 3)
        for number in range(4, 14):
            busy.debit(card, 1, number)
        cut_short(rig, plastic, 16, wallet.settle, card, 97, 14)
        for number in (1, 2):
            Wallet(8, "other").debit(card, 1, number)
        assert wallet.settle(card, 97, 14) == 403


@only("zsn603", *ONCE_EACH)
def check_a_torn_issue_is_finished_at_another_terminal(rig):
    for written in (1, 4, 8, 13, 15):
        with Flash():
            rig.field.clear()
            plastic, card = rig.tap(ClassicCard(UID))
            first, second = Wallet(7, "pile"), Wallet(8, "other")
            cut_short(rig, plastic, written, first.issue, card, 500, 1)
            assert second.issue(card, 300, 1) == first.balance(card) == 300
            assert first.transactions()[0].outcome == "not applied"
            plastic.set_value(8, 16)  # which begins as a wallet does
            assert refusal(rig, Wallet(8, "other", sector=2).issue, card, 1, 2) == "in use"
