"""A bad argument to a native command sends nothing."""

from cardwire import Key
from cardwire.zsn603.keys import AesKey
from cardwire.zsn603.plus import Plus
from rig import only
from scenarios.native import AES, CLASSES, DATA, FACTORY, KEY_A, KEY_B, TRAILER, UID, Calls

LOCKING = KEY_A + b"\xff\x07\x81\x69" + KEY_B  # an access bit that contradicts its inverse
PERMANENT = {"permanent": True}

# The JMY602A's commands, and the Mifare522's with blocks in their name, also take a key.
KEYED = (
    ("read", 259),
    ("read", -1),
    ("read", True),
    ("write", 0, DATA),
    ("write", 7, TRAILER),
    ("write", 143, TRAILER),
    ("write", 259, DATA),
    ("write", 4, DATA[:15]),
    ("write", 4, DATA * 2),
    ("write", 4, "sixteen letters."),
    ("write", 7, LOCKING, PERMANENT),
    ("write", 7, TRAILER, {"permanent": 1}),
    ("write_blocks", 6, DATA + TRAILER),
    ("write_blocks", 6, DATA + LOCKING, PERMANENT),
    ("write_blocks", 7, TRAILER + DATA, PERMANENT),
    ("write_blocks", 0, DATA * 2),
    ("write_blocks", 4, DATA + b"."),
    ("write_blocks", 128, DATA * 16),
    ("read_blocks", 6, 3),
    ("read_blocks", 128, 16),
    ("read_blocks", 4, 0),
    ("read_sector", 64),
    ("get_value", 256),
    ("set_value", 7, 1),
    ("set_value", 0, 1),
    ("set_value", 4, 2**31),
    ("increment", 4, -1),
    ("increment", 7, 1),
    ("decrement", 4, 2**31),
    ("decrement", 4, 1.0),
    ("copy_value", 4, 7),
    ("copy_value", 4, 8),
    ("copy_value", 1, 0),
)
OTHERS = (
    ("set_baudrate", 1200),
    ("set_baudrate", 9600.0),
    ("set_address", 0xB2),
    ("set_address", 0),
    ("beep", 0),
    ("led", "off"),
    ("field", "off"),
    ("store_key", 32, FACTORY),
    ("store_key", 0, Key(slot=1)),
    ("read_eeprom", 0, 0),
    ("read_eeprom", 0, 256),
    ("read_eeprom", 511, 2),
    ("write_eeprom", 512, b"."),
    ("write_eeprom", 0, b""),
    ("write_eeprom", 0, bytes(256)),
    ("request", "all"),
    ("anticollision", 0x93),
    ("anticollision", 1, 32),
    ("select", UID[:3]),
    ("select", UID, 4),
    ("activate", -1),
    ("activate", 65535),
    ("reset_field", 256),
    ("write_page", 2, b"lock"),
    ("write_page", 3, b"once"),
    ("write_page", 0x28, b"lock"),
    ("write_page", 0x83, b"conf"),
    ("write_page", 0xE2, b"lock"),
    ("write_page", 258, b"page"),
    ("write_page", 4, b"five."),
    ("read_pages", 256),
    ("apdu", b""),
    ("apdu", bytes(273)),
    ("sam_apdu", bytes(273)),
    ("sam_apdu", b"apdu", {"slow_ms": -1}),
    ("transfer", 7),
    ("restore", 0),
    ("begin_increment", 4, -1),
    ("begin_decrement", 7, 1),
    ("authenticate_own_slot", 40),
    ("check_write", UID, 4, DATA, "C"),
    ("buzzer", 256, 1, 1, 1),
    ("set_control", 2),
    ("set_mode", "on"),
    ("set_multi_card", None),
    ("set_detect_interval", 2551),
    ("set_sam_rate", 115200),
    ("set_sam_reset_rate", 3),
    ("card_present",),
    ("set_protocol", "C"),
    ("set_register", 0x40, 0),
    ("set_register", 0, 256),
    ("get_register", 0x40),
    ("set_antenna", 8),
    ("set_antenna_mode", 0),
    ("transmit", bytes(255)),
    ("exchange", bytes(271)),
    ("exchange", b"\xe0\x50", {"fwi": 16}),
    ("auto_detect", 4),
    ("auto_detect", None, FACTORY),
    ("auto_detect", {"drivers": 4}),
    ("wait_detected",),
    ("read_detected", 2),
    ("request_b", True, 0, 5),
    ("activate_b", True, 256),
    ("attrib", UID, 15),
    ("halt_b", b"..."),
)
BY_READER = {
    "zlg600a-dcp": (("sam_reset", 2), ("sam_off", 0x10), ("apdu", bytes(263))),
    "mifare522": (("read_blocks", 4, 4, FACTORY), ("read_blocks", 4, 1, Key(slot=1))),
    "zlg500b": (("authenticate", 40, FACTORY), ("anticollision", 2, {"several": True})),
    "jmy602a": (("read", 4, KEY_A), ("read", 4, AesKey(AES)), ("apdu", bytes(252))),
    "zsn603": (
        ("authenticate", UID, 4, KEY_A),
        ("authenticate", UID, 4, Key(slot=16)),
        ("decrement", 4, 1, 7),
        ("anticollision", 1, 8),
        ("rats", 15),
    ),
    "zlg600": (
        ("authenticate", UID, 4, Key(slot=8)),
        ("set_mode", "spi"),
        ("set_mode", "uart", 0xB2),
        ("set_frame_format", True),
        ("set_frame_format", "long", PERMANENT),
        ("set_baudrate", 4800),
        ("apdu", bytes(249)),
    ),
    "pn532": (("activate", UID[:3]), ("activate", bytes(5)), ("set_automatic_rats", "on")),
}
PLUS = (
    ("commit_perso",),
    ("write_perso", 0, DATA),
    ("write_perso", 3, LOCKING),
    ("write_perso", 0x10000, DATA),
    ("first_authenticate", 0x9003, AesKey(AES)),
    ("first_authenticate", 0x4000, FACTORY),
    ("next_authenticate", 0x9002, AesKey(AES)),
    ("read", 4, 4),
    ("write", 0x4002, AES),
    ("write", 0xB000, DATA),
    ("write", 7, TRAILER),
    ("write", 7, LOCKING, PERMANENT),
    ("write", 7, TRAILER + DATA, PERMANENT),
    ("write", 4, DATA * 4),
    ("increment", 4, 1, 7),
    ("decrement", 4, -1),
)


def refuse(rig, native, cases, takes_key=lambda name: False):
    count = 0
    for case in cases:
        name, args = case[0], case[1:]
        keywords = {}
        if args and isinstance(args[-1], dict):
            args, keywords = args[:-1], args[-1]
        if hasattr(native, name):
            if takes_key(name):
                args += (FACTORY,)
            rig.raises(ValueError, native.lazy(name), *args, **keywords)
            count += 1
    assert not rig.sim.frames
    return count


@only("rp2", "uart")
def check_bad_arguments(rig):
    def takes_key(name):
        return rig.name == "jmy602a" or (rig.name == "mifare522" and "blocks" in name)

    native = Calls(rig)
    if rig.name != "pn532":  # which has no such commands of its own
        assert refuse(rig, native, KEYED, takes_key) >= 16
        assert refuse(rig, native, OTHERS) >= 10
    assert refuse(rig, native, BY_READER[rig.name]) == len(BY_READER[rig.name])
    if rig.name == "zsn603":
        assert refuse(rig, Calls(rig, Plus), PLUS) == len(PLUS)


@only("rp2", "uart")
def check_another_module_is_refused(rig):
    for kinds in CLASSES.values():
        for kind in kinds:
            is_own = kind in CLASSES[rig.name]
            rig.raises(ValueError, kind, rig.sim.bus if is_own else rig.reader)
    assert "00" not in repr(AesKey(bytes(16)))
