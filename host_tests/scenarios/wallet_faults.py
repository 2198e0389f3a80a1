"""The wallet when its journal is shared, damaged or lost, and when its card goes elsewhere."""

import asyncio

from cardwire import CardError, Mifare522, OutcomeUnknown, Wallet, ndef
from cardwire_sim import ClassicCard, Simulator, UltralightCard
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
        visit = pay_next_door(plastic, card)
        rig.faults.lose_request(when="write")
        rig.clock.after(700, visit)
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

    # On the JMY602A it is the check of the card, just before a write, that is held up.
    lost = (
        {"nth": 9, "when": "activate"}
        if rig.name == "jmy602a"
        else {"nth": 4, "when": "write_page"}
    )
    rig.faults.lose_request(**lost)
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
            Wallet(7, "rescue").settle(card, 0, 1 if later else 3)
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
            for other in (b"\x10\0\0\0ROOM 1204\0\0\0", b"\x10\0\0\0\1\2\3ROOM 12\0\0"):
                plastic.set_block(8, other)  # which begins as a wallet does
                assert refusal(rig, Wallet(8, "other", sector=2).issue, card, 1, 2) == "in use"


def pay_next_door(plastic, card):
    """Return what makes it as if the card had been away and paid 100, at whatever moment."""
    before = bytes(plastic.memory)
    Wallet(8, "other").debit(card, 100, 1)
    paid, plastic.memory[:] = bytes(plastic.memory), before

    def visit():
        plastic.lose_power()
        plastic.memory[:] = paid

    return visit


@only(*ONCE_EACH)
def check_a_debit_next_door_before_any_command_is_not_erased(rig):
    for newer_first in (False, True):
        for nth in range(1, 12):
            with Flash():
                rig.rewire()
                plastic, card, wallet = issued(rig)
                for number in range(2, 3 + newer_first):
                    wallet.top_up(card, 0, number)
                visit = pay_next_door(plastic, card)
                rig.poll()
                writes, visits = rig.ran("write"), []

                def visit_unless_written(visit=visit, writes=writes, visits=visits):
                    if rig.ran("write") == writes:
                        visits.append(visit())

                rig.faults.before(visit_unless_written, nth=nth)
                wallet.debit(card, 30, 9)
                rig.faults.clear()
                assert wallet.balance(card) == 470 - 100 * len(visits)


@only("jmy602a", "rp2", "uart", "async")
def check_a_debit_next_door_while_the_host_stalls_is_not_erased(rig):
    commands_before_the_write = 5 if rig.sim.module.answers_every_request else 7
    for nth in range(1, commands_before_the_write + 1):
        with Flash():
            rig.rewire(reselects=True)
            plastic, card, wallet = issued(rig)
            visit = pay_next_door(plastic, rig.blocking.poll())
            rig.poll()
            due = len(rig.sim.commands) + nth

            async def block(visit=visit, due=due):
                while len(rig.sim.commands) < due:
                    await asyncio.sleep(0.001)
                rig.clock.sleep_us(2_000_000)
                visit()

            async def both(wallet=wallet, card=card, block=block):
                await asyncio.gather(wallet.debit(card, 30, 2), block())

            rig.do(both())
            assert rig.do(wallet.balance(card)) == 370


@only("zsn603", *ONCE_EACH)
def check_no_number_is_given_twice_whichever_file_is_spoilt(rig):
    with Flash() as flash:
        wallet = Wallet(7, "pile")
        given = [wallet.new_transaction() for _ in range(2)]
        for name in ("pile.0", "pile.1", "pile.1", "pile.0", "pile.0"):
            flash.files[name] = b"spoilt"
            given.append(wallet.new_transaction())
        assert len(set(given)) == 7


@only("zsn603", *ONCE_EACH)
def check_any_error_after_the_write_is_no_refusal(rig):
    def fail():
        raise ValueError("as from a trace function")

    with Flash():
        card, wallet = issued(rig)[1:]
        rig.faults.after(fail, when="write")
        try:
            assert wallet.debit(card, 30, 2) == 470
        except OutcomeUnknown:
            pass
        assert wallet.debit(card, 30, 2) == wallet.balance(card) == 470


@only("zsn603", *ONCE_EACH)
def check_a_second_reader_with_the_same_journal_finishes_a_debit_once(rig):
    with Flash():
        plastic, card, wallet = issued(rig)
        second = Simulator("mifare522", clock=rig.clock)

        def visit():
            rig.field.clear()
            second.field.add(plastic)
            there = Mifare522(second.bus).wait()
            wallet.debit(there, 1, 3)
            wallet.debit(there, 250, 2)
            second.field.clear()
            rig.field.add(plastic)

        rig.faults.lose_request(when="write")
        rig.clock.after(700, visit)
        assert wallet.debit(card, 250, 2) == wallet.balance(card) == 249


@only("zsn603", *ONCE_EACH)
def check_a_forgotten_lock_is_still_this_terminals_own(rig):
    with Flash():
        plastic, card, wallet = issued(rig)
        wallet.lock(card, 2)
        wallet.forget(2)
        assert [entry.number for entry in wallet.transactions()] == [1]
        rig.raises(ValueError, wallet.lock, card, 2)
        cut_short(rig, plastic, 16, wallet.settle, card, 97, 3)
        for number in (1, 2):
            Wallet(8, "other").debit(card, 1, number)
        assert wallet.settle(card, 97, 3) == 403


@only("zsn603", *ONCE_EACH)
def check_a_card_issued_anew_does_not_vouch_for_an_old_settlement(rig):
    with Flash():
        plastic, card, wallet = issued(rig)
        wallet.lock(card, 2)
        cut_short(rig, plastic, 0, wallet.settle, card, 97, 3)
        plastic.memory[64:96] = bytes(32)
        Wallet(8, "other").issue(card, 1000, 1)
        rig.raises(OutcomeUnknown, wallet.settle, card, 97, 3)
