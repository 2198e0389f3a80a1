"""What real modules may do where their manuals can be read in two ways, and steady line faults."""

import asyncio

from cardwire import AuthError, BadFrame, CardError, Classic, Iso7816, Key, NoReply, Ultralight
from cardwire_sim import Application, ClassicCard, CpuCard, Sam, UltralightCard
from cardwire_sim.refusal import BAD_ARGUMENT, Refused
from rig import OTHER_UID, UID, only
from scenarios.classic import DATA, tap
from scenarios.events import TAP, collect, hold
from scenarios.native import CHALLENGE, Calls
from scenarios.native_lines import RATES

ONCE_EACH = ("uart", "rp2", "blocking", "-handshake")


def idle(rig, seconds):
    events = rig.reader.events()
    end_ms = rig.now_ms + 1000 * seconds
    while rig.now_ms < end_ms:
        events.step()
        rig.clock.advance(5000)


@only("zlg500b", *ONCE_EACH)
def check_a_module_without_readnb_is_asked_for_it_no_more(rig):
    for silent in (False, True):
        rig.rewire(readnb=False, ignores_unknown=silent)
        plastic, tag = tap(rig)
        plastic.set_block(5, DATA)
        assert tag.read(4, 3) == bytes(16) + DATA + bytes(16)
        del rig.sim.frames[:]
        assert tag.read(4, 2) == bytes(16) + DATA
        assert [frame[2] for sender, frame in rig.sim.frames if sender == "host"] == [0x46, 0x46]


@only("zsn603|zlg600", *ONCE_EACH)
def check_a_phone_is_reached_after_the_poll_has_sent_rats(rig):
    rig.rewire(activation_sends_rats=True)
    card = rig.tap(CpuCard(b"\x08\x01\x02\x03", Application()))[1]
    assert Iso7816(card).exchange(CHALLENGE)[1] == 0x9000


@only("zsn603|zlg600", *ONCE_EACH)
def check_pages_beyond_the_manuals_range(rig):
    rig.rewire(page_range=True)
    plastic, card = rig.tap(UltralightCard(model="ntag213"))
    Ultralight(card).write(15, b"fourfivesixx")
    assert bytes(plastic.memory[60:72]) == b"fourfivesixx"
    assert rig.ran("write_page") == 2  # the chip's refusal is remembered


@only("zsn603|jmy602a", *ONCE_EACH)
def check_a_setting_that_may_be_saved_is_not_sent_while_idle(rig):
    for irq in (False, True):
        rig.rewire(saves_settings=True)
        rig.connect(irq=rig.sim.irq if irq else None)
        if rig.name == "zsn603":
            Calls(rig).set_antenna_mode(1)
        else:
            Calls(rig).set_sam_reset_rate(38400)
        idle(rig, 30)
        for _ in range(5):
            rig.raises(AuthError, tap(rig)[1].read, 4, key=Key(b"wrong!"))
            rig.field.clear()
            rig.poll()
        assert rig.sim.flash_writes <= 2


@only("zsn603|zlg600", *ONCE_EACH)
def check_the_antenna_mode_is_sent_again_after_each_restart(rig):
    Calls(rig).set_antenna_mode(1)
    for _ in range(2):
        idle(rig, 6)
        rig.sim.power_cycle()
        assert rig.sim.module.antenna_mode == 3
        rig.reader.poll()
        idle(rig, 6)
        assert rig.sim.module.antenna_mode == 1


@only("jmy602a", *ONCE_EACH)
def check_the_sams_rate_is_sent_again_when_it_is_lost(rig):
    rig.sim.sams[0] = Sam(baud=38400)
    Calls(rig).set_sam_reset_rate(38400)
    for restarts in (False, True):
        if restarts:
            rig.sim.power_cycle()
            rig.clock.advance(100_000)
        assert Iso7816.sam(rig.reader).open() == rig.sim.sams[0].atr
        assert rig.ran("set_sam_reset_rate") == 1 + restarts


@only("zlg600a-dcp|zlg500b|zsn603", *ONCE_EACH)
def check_a_reset_of_the_other_polarity_or_a_slow_start(rig):
    other = {"reset_level": 1} if rig.name == "zlg600a-dcp" else {}
    for switches in (other, {"boot_ms": 550}):
        rig.rewire(**switches)
        rig.connect(reset=rig.sim.reset)
        assert rig.poll() is None
        rig.sim.hang()
        rig.raises(NoReply, rig.reader.poll)
        assert rig.tap()[1].uid == UID


@only("zlg600a-dcp", "uart", "rp2|esp32", "blocking")
def check_an_inserted_byte_at_a_low_rate(rig):
    """The byte that is left over comes six times later than at the factory's rate."""
    rig.clock.jump_ms = 0
    rig.rewire(baud=9600)
    plastic, tag = tap(rig)
    data = bytes(range(0x40, 0x4E)) + b"\x01\x03"  # its XOR is 03, as is the end marker
    plastic.set_block(4, data)
    rig.faults.insert(6, 0x03, when="read")
    assert tag.read(4) == data


@only("zsn603|jmy602a", *ONCE_EACH)
def check_stray_bytes_that_vary_are_named(rig):
    tag = tap(rig)[1]
    tag.read(4)
    send, count = rig.sim.wires.deliver, [0]

    def deliver(data, *rest):
        count[0] += 1
        return send(data + bytes(count), *rest)

    rig.sim.wires.deliver = deliver
    assert "stray bytes" in str(rig.raises(BadFrame, tag.read, 4))


@only("uart", "rp2|rp2-old", "blocking", "-pn532")  # which is not used on RS-485
def check_a_line_that_echoes(rig):
    rig.rewire(echo=True)
    plastic, tag = tap(rig)
    tag.write(4, b" " * 16)  # the ZLG500B's start byte
    assert tag.read(4) == plastic.block(4) == b" " * 16
    rig.sim.hang()
    assert "echoes" in str(rig.raises(NoReply, rig.reader.poll))


@only("rp2", "uart", "blocking", "-handshake")
def check_a_passing_card_does_not_disturb_a_resting_one(rig):
    kinds = (ClassicCard, lambda uid: CpuCard(uid, Application()))
    for resting in kinds:
        for passing in kinds:
            rig.rewire()
            hold(rig, resting(UID), 100, 2000)
            hold(rig, passing(OTHER_UID), 600, 1400)
            assert collect(rig, 2800) == TAP


@only("zlg600a-dcp|zlg500b|zsn603|pn532", "async", "rp2", "-handshake", "-irq")
def check_a_hung_reader_under_wait_for(rig):
    async def under(seconds, operation, is_wanted):
        started = rig.now_ms
        while rig.now_ms - started < 20_000:
            try:
                if is_wanted(await asyncio.wait_for(operation(), seconds)):
                    return
            except asyncio.TimeoutError:
                pass
            except NoReply as error:
                if is_wanted(error):
                    return
        raise AssertionError("nothing for 20 s")

    async def main(seconds):
        events = rig.reader.events()
        await rig.reader.poll()
        rig.sim.hang()
        for kind in ("lost", "back"):
            await under(seconds, events.__anext__, lambda event, kind=kind: event.kind == kind)
        rig.sim.hang()
        await under(seconds, rig.reader.poll, lambda result: isinstance(result, NoReply))
        await under(seconds, rig.reader.poll, lambda result: result is None)

    for seconds in (1, 0.25):
        rig.connect(reset=rig.sim.reset)
        rig.do(main(seconds))


@only("zlg600a-dcp|zsn603|jmy602a", "async", "rp2", "-irq")
def check_a_cancelled_change_of_rate_or_address_is_finished(rig):
    async def cancel(change, ms):
        task = asyncio.create_task(change)
        await asyncio.sleep(ms / 1000)
        task.cancel()
        return await rig.reader.poll()

    for ms in (1, 4, 9, 20, 35, 600):
        rig.rewire()
        rig.tap()
        if ms == 600:
            rig.faults.lose_reply()
        if rig.bus == "uart":
            rate = RATES[rig.name][0]
            assert rig.do(cancel(Calls(rig).lazy("set_baudrate")(rate), ms)).uid == UID
            assert rig.sim.module.baud == rate
        else:
            assert rig.do(cancel(Calls(rig).lazy("set_address")(0x21), ms)).uid == UID
            assert rig.sim.module.address == 0x21


@only(*ONCE_EACH)
def check_slips_name_their_cause(rig):
    tag = tap(rig)[1]
    assert "must be bytes, not str" in str(rig.raises(ValueError, tag.write, 4, "sixteen letters."))
    for into in (bytes(16), "x" * 16, memoryview(bytes(16))):
        assert "bytearray" in str(rig.raises(ValueError, tag.read, 4, into=into))
    for kind in (Classic, Ultralight, Iso7816):
        assert "there was no card" in str(rig.raises(ValueError, kind, None))


@only("async", "rp2", "uart", "-handshake")
def check_a_poll_that_was_left_long_ago_reports_no_arrival(rig):
    async def main(ms):
        events = rig.reader.events()
        await rig.reader.poll()
        rig.field.add(ClassicCard(UID))
        task = asyncio.create_task(events.__anext__())
        await asyncio.sleep(ms / 1000)
        was_done = task.done()
        task.cancel()
        await asyncio.sleep(0.1)
        rig.field.clear()
        await asyncio.sleep(2)
        rig.clock.after(600, lambda: rig.field.add(ClassicCard(OTHER_UID)))
        assert was_done or (await events.__anext__()).card.uid == OTHER_UID

    for ms in (2, 8, 30):
        rig.rewire()
        rig.do(main(ms))


@only(*ONCE_EACH)
def check_an_interrupted_idle_poll_does_not_hide_a_card(rig):
    def interrupt():
        del rig.sim.bus.readinto
        raise KeyboardInterrupt

    assert rig.poll() is None
    rig.field.add(CpuCard(UID, Application()))
    rig.sim.bus.readinto = lambda buffer: interrupt()
    try:
        rig.poll()
        raise AssertionError("not interrupted")
    except KeyboardInterrupt:
        assert rig.poll().uid == UID


@only("zsn603|zlg600", *ONCE_EACH)
def check_a_refused_configure_is_not_an_empty_field(rig):
    def refuse(data):
        raise Refused(BAD_ARGUMENT)

    assert rig.poll() is None
    rig.sim.module.do_configure = refuse
    rig.clock.advance(6_000_000)
    for _ in range(2):
        assert "cannot look for cards" in str(rig.raises(CardError, rig.reader.poll))


@only("mifare522|zlg500b", *ONCE_EACH)
def check_a_command_that_has_worked_is_not_called_unknown(rig):
    tag = Ultralight(rig.tap(UltralightCard())[1])
    tag.write(4, b"good")
    for nth in range(1, 9):
        rig.faults.lose_request(nth, when="write_page")
    rig.raises(NoReply, tag.write, 4, b"lost")


@only("mifare522", "rp2")
def check_a_clone_without_sequence_numbers_never_passes_a_late_reply_off(rig):
    rig.rewire(echoes_sequence=False)
    plastic, tag = tap(rig)
    plastic.set_block(4, DATA)
    plastic.set_block(5, DATA.upper())
    for late_ms in range(900, 2500, 150):
        rig.faults.delay(late_ms, when="read")
        assert rig.do(tag.read(4)) + rig.do(tag.read(5)) == DATA + DATA.upper()


@only("jmy602a", "rp2", "-irq")
def check_a_card_that_answers_every_request_arrives_once(rig):
    rig.rewire(answers_every_request=True)
    hold(rig, ClassicCard(UID), 100, 2500)
    assert collect(rig, 3200) == TAP


@only(*ONCE_EACH)
def check_a_set_up_that_is_not_understood_points_to_detect(rig):
    module, configure = rig.sim.module, rig.blocking.dialect.CONFIGURE[0] & 0xFFFF
    module.COMMANDS = {code: row for code, row in module.COMMANDS.items() if code != configure}
    message = str(rig.raises(CardError, rig.reader.poll))
    assert "cardwire detect" in message and "antenna" not in message
