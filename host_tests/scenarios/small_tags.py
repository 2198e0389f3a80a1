"""The Ultralight EV1, the Ultralight C and the NTAG203."""

from cardwire import AuthError, CardError, Ultralight, ndef
from cardwire_sim import UltralightCard
from rig import only

# From NXP's data sheets: the pages, the last user page, and the size in a capability container.
MODELS = (
    ("ultralight-ev1-48", 20, 0x0F, 0x06),
    ("ultralight-ev1-128", 41, 0x23, 0x10),
    ("ultralight-c", 48, 0x27, 0x12),
    ("ntag203", 42, 0x27, 0x12),
)
CAN = ("-zlg600a-dcp", "uart", "rp2", "-handshake")


def tap(rig, model):
    rig.field.clear()
    plastic, card = rig.tap(UltralightCard(model=model))
    return plastic, Ultralight(card)


@only(*CAN)
def check_each_is_recognised_and_guarded(rig):
    for name, pages, last, _ in MODELS:
        plastic, tag = tap(rig, name)
        model = rig.do(tag.model())
        assert (model.name, model.pages, model.user_pages[-1]) == (name, pages, last)
        before = bytes(plastic.memory)
        for page in range(last + 1, pages + 1):
            rig.raises(ValueError, tag.write, page, b"\xff" * 4)
        assert bytes(plastic.memory) == before
        rig.do(tag.write(last, b"last"))
        assert plastic.page(last) == b"last"


@only("blocking", *CAN)
def check_ndef_fills_the_user_pages_and_no_more(rig):
    for name, _, last, size in MODELS:
        plastic, tag = tap(rig, name)
        end = bytes(plastic.memory[4 * last + 4 :])
        rig.do(ndef.format(tag, permanent=True))
        assert plastic.page(3) == bytes((0xE1, 0x10, size, 0))
        message = [ndef.text("x" * (8 * size - 14))]
        rig.do(ndef.write(tag, message))
        assert rig.do(ndef.read(tag)) == message
        plastic.set_page(3, b"\xe1\x10\xff\x00")  # a container that lies
        rig.raises(CardError, ndef.write, tag, [ndef.text("x" * (8 * size - 8))])
        assert bytes(plastic.memory[4 * last + 4 :]) == end


@only("mifare522", "rp2", "blocking")
def check_a_password_never_makes_a_tag_seem_larger(rig):
    for first_protected in range(17, 45):
        plastic, tag = tap(rig, "ntag213")
        plastic.set_page(41, bytes((4, 0, 0, first_protected)))
        plastic.set_page(42, b"\x80\x05\0\0")
        assert rig.do(tag.model()).user_pages[-1] <= 0x27


@only("zsn603|zlg600|pn532", "uart", "rp2")
def check_only_the_ev1_takes_a_password(rig):
    for name, _, _, _ in MODELS:
        plastic, tag = tap(rig, name)
        if "ev1" in name:
            rig.do(tag.protect(b"open", 8, reads=True))
            assert bytes(plastic.memory[-16:-4]) == b"\0\0\0\x08\x80\x05\0\0open"
            rig.raises(AuthError, Ultralight(rig.poll()).read, 8)
        else:
            before = bytes(plastic.memory)
            rig.raises(CardError, tag.protect, b"open")
            assert bytes(plastic.memory) == before


@only("zsn603|zlg600|pn532", "uart", "rp2")
def check_a_protected_ultralight_c_is_known_by_its_challenge(rig):
    plastic, tag = tap(rig, "ultralight-c")
    plastic.set_page(42, b"\x14\0\0\0")
    assert rig.do(tag.model()).name == "ultralight-c"
    assert len(rig.do(tag.read(19))) == 4
    rig.raises(CardError, tag.read, 20)
