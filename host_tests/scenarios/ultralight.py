"""Ultralight and NTAG pages, guards and passwords."""

from cardwire import AuthError, CardError, CardGone, Ultralight, Unsupported
from cardwire_sim import UltralightCard
from rig import only

UID = b"\x04\x51\x0c\x7a\x3b\x62\x80"
OTHER = b"\x04\x11\x22\x33\x44\x55\x66"
PASSWORD = b"\x12\x34\x56\x78"
# From NXP's data sheets: the pages, and the last user page.
MODELS = (
    ("ultralight", 16, 0x0F),
    ("ntag213", 45, 0x27),
    ("ntag215", 135, 0x81),
    ("ntag216", 231, 0xE1),
)
CAN = ("-zlg600a-dcp", "rp2")


def tap(rig, model="ntag213"):
    rig.field.clear()
    plastic, card = rig.tap(UltralightCard(UID, model))
    return plastic, Ultralight(card)


@only("zlg600a-dcp", "rp2")
def check_the_dcp_says_which_can(rig):
    card = rig.tap(UltralightCard())[1]
    assert "every other reader" in str(rig.raises(Unsupported, Ultralight, card))


@only("-zlg600a-dcp")
def check_write_and_read(rig):
    plastic, tag = tap(rig)
    rig.do(tag.write(14, b"twenty bytes of data"))
    assert bytes(plastic.memory[56:76]) == b"twenty bytes of data"
    assert rig.do(tag.read(15)) == b"ty b"
    assert rig.do(tag.read(0, 19)) == bytes(plastic.memory[:76])


@only(*CAN)
def check_models_and_their_guards(rig):
    for name, pages, last in MODELS:
        plastic, tag = tap(rig, name)
        plastic.set_page(3, b"\xe1\x10\xff\x00")  # a container that lies
        model = rig.do(tag.model())
        assert (model.name, model.pages, model.user_pages[-1]) == (name, pages, last)
        before = bytes(plastic.memory)
        for page in [0, 1, 2, 3] + list(range(last + 1, pages + 1)) + [260, -1, True, 4.0]:
            rig.raises(ValueError, tag.write, page, b"\xff" * 4)
        rig.raises(ValueError, tag.write, last, b"\xff" * 8)
        rig.raises(ValueError, tag.write, 3, b"\xff" * 4, permanent=1)
        for page in (0, pages):
            rig.raises(ValueError, tag.write, page, b"\xff" * 4, permanent=True)
        for data in (b"", b"abc", b"abcde", "abcd"):
            rig.raises(ValueError, tag.write, 4, data)
        assert bytes(plastic.memory) == before
        rig.do(tag.write(last, b"last"))
        assert plastic.page(last) == b"last"


@only(*CAN)
def check_a_read_never_wraps_round(rig):
    plastic, tag = tap(rig, "ultralight")
    rig.raises(CardError, tag.read, 14, 3)
    plastic.set_page(13, plastic.page(0))
    assert rig.do(tag.read(12, 4)) == bytes(plastic.memory[48:])
    rig.raises(ValueError, tag.read, 255, 2)


@only(*CAN)
def check_a_locked_page_is_refused_and_the_next_works(rig):
    plastic, tag = tap(rig)
    rig.do(tag.write(2, b"\0\0\x20\0", permanent=True))
    rig.raises(CardError, tag.write, 5, b"nope")
    rig.do(tag.write(6, b"fine"))
    assert plastic.page(5) + plastic.page(6) == b"\0\0\0\0fine"


@only(*CAN)
def check_a_tag_that_left_or_was_swapped(rig):
    for swap in (False, True):
        if rig.name == "jmy602a":
            rig.rewire(reselects=True)
        for name, arguments in (("read", (4,)), ("write", (4, b"data")), ("model", ())):
            plastic, tag = tap(rig)
            other = UltralightCard(OTHER, "ntag216")
            before = bytes(other.memory)
            rig.field.clear()
            if swap:
                rig.field.add(other)
            rig.raises(CardGone, getattr(tag, name), *arguments)
            assert bytes(other.memory) == before
            rig.field.add(plastic)
            assert rig.do(tag.model()).name == "ntag213"


@only(*CAN)
def check_a_lost_reply_to_a_write(rig):
    if rig.name == "jmy602a":
        rig.rewire(reselects=True)
    plastic, tag = tap(rig)
    rig.faults.lose_reply(when="write_page")
    rig.do(tag.write(4, b"datamore"))
    assert bytes(plastic.memory[16:24]) == b"datamore"
    other = UltralightCard(OTHER)
    rig.faults.lose_reply(when="write_page")
    rig.faults.after(lambda: (rig.field.clear(), rig.field.add(other)), when="write_page")
    rig.raises(CardGone, tag.write, 4, b"data")
    assert other.page(4) == bytes(4)


@only(*CAN)
def check_another_kind_of_card(rig):
    rig.raises(CardError, Ultralight, rig.tap()[1])


@only("mifare522|zlg500b|jmy602a", "rp2")
def check_passwords_need_a_raw_exchange(rig):
    tag = tap(rig)[1]
    for method in (tag.authenticate, tag.protect):
        assert "ZSN603" in str(rig.raises(Unsupported, method, PASSWORD))


@only("zsn603|zlg600|pn532", "rp2")
def check_passwords(rig):
    plastic, tag = tap(rig)
    rig.do(tag.protect(PASSWORD, 8, reads=True, pack=b"OK"))
    assert bytes(plastic.memory[-16:]) == b"\x04\0\0\x08\x80\x05\0\0" + PASSWORD + b"OK\0\0"
    tag = Ultralight(rig.poll())
    assert len(rig.do(tag.read(4, 4))) == 16
    rig.raises(AuthError, tag.read, 6, 3)
    rig.raises(AuthError, tag.write, 8, b"data")
    rig.raises(AuthError, tag.unprotect)
    tries = rig.ran("transmit", "exchange")
    rig.raises(AuthError, tag.authenticate, b"nope")
    rig.do(tag.read(4))
    assert rig.ran("transmit", "exchange") == tries + 1  # a tag may count wrong passwords
    assert rig.do(tag.authenticate(PASSWORD)) == b"OK"
    for upset in (rig.poll, plastic.lose_power, lambda: rig.raises(CardError, tag.read, 45)):
        upset()
        rig.do(tag.write(8, b"data"))
        assert rig.do(tag.read(8)) == b"data"
    rig.do(tag.unprotect())
    assert bytes(plastic.memory[-16:]) == bytes(UltralightCard(UID, "ntag213").memory[-16:])
    rig.raises(CardError, tap(rig, "ultralight")[1].protect, PASSWORD)


@only("zsn603|zlg600|pn532", "uart", "rp2", "blocking")
def check_a_torn_password_change_locks_nobody_out(rig):
    for nth in range(1, 6):
        for written in range(5):
            plastic, tag = tap(rig)
            rig.do(tag.protect(b"old!"))
            rig.faults.pull_card(written, nth)
            rig.raises(CardGone, tag.protect, PASSWORD)
            assert plastic.page(-4)[3] == 0xFF or plastic.page(-2) in (b"old!", PASSWORD)
