"""`trace=` shows each frame once, and never a key."""

from cardwire import CardError, CardwireError, Classic, Key
from cardwire.zsn603.keys import AesKey
from cardwire.zsn603.plus import Plus
from cardwire_sim import ClassicCard
from rig import UID, only
from scenarios.native import ZSN603_FAMILY, Calls

KEY_A = b"\xa1\xa2\xa3\xa4\xa5\xa6"
KEY_B = b"\xb4\xb5\xb6\xb7\xb8\xb9"
ACCESS = b"\xff\x07\x80"
AES = KEY_A + KEY_B + b"\xc1\xc2\xc3\xc4"
# The ZLG600's rate detection, and the PN532's ACK
NOT_FRAMES = (b"\x20", b"\x06", b"\x00\x00\xff\x00\xff\x00")
WAKE_UP = b"\x55\x55" + bytes(14)


def spaced(data):
    return " ".join("%02X" % byte for byte in data)


def traced(rig):
    lines = []
    rig.connect(trace=lambda direction, text: lines.append((direction, text)))
    return lines


def assert_hidden(lines, *secrets):
    for _, text in lines:
        for secret in secrets:
            for at in range(len(secret) - 1):
                assert spaced(secret[at : at + 2]) not in text, text


@only("-handshake", "rp2|soft|circuitpython")
def check_each_frame_is_shown_once(rig):
    lines = traced(rig)
    assert rig.poll() is None
    rig.tap()
    rig.do(rig.reader.info())
    frames = [(by, frame.replace(WAKE_UP, b"")) for by, frame in rig.sim.frames]
    frames = [(by, frame) for by, frame in frames if frame not in NOT_FRAMES]
    assert lines == [(">" if by == "host" else "<", spaced(frame)) for by, frame in frames]


@only("rp2")
def check_keys_and_their_checksums_are_hidden(rig):
    lines = traced(rig)
    plastic, card = rig.tap()
    plastic.set_block(6, b"sixteen bytes...")
    rig.do(Classic(card).write_trailer(1, KEY_A, KEY_B))
    tag = Classic(card, Key(KEY_A))
    assert rig.do(tag.read(4, 4))[-6:] == KEY_B
    rig.do(tag.set_value(5, 1))
    rig.do(tag.increment(5, 1))
    if rig.name not in ("zlg600a-dcp", "pn532"):
        rig.do(rig.reader.store_key(1, Key(KEY_B)))
    assert_hidden(lines, KEY_A, KEY_B)
    trailer = "** " * 6 + "FF 07 80 69" + " **" * 7
    for direction in "><":
        assert any(trailer in text for way, text in lines if way == direction)
    assert any(spaced(b"sixteen bytes...") in text for _, text in lines)
    for _, text in lines:
        if "**" in text:
            is_unmarked = rig.name in ("zsn603", "jmy602a") or "long_frames" in rig.words
            marker = "" if is_unmarked else " 00" if rig.name == "pn532" else " 03"
            assert text.endswith("**" + marker)


@only("rp2", "blocking")
def check_a_damaged_or_late_trailer_is_hidden(rig):
    reads = ("read", "read_blocks")
    for fault, args in (
        ("flip", (-1,)),
        ("drop", (1,)),
        ("insert", (3,)),
        ("truncate", (19,)),
        ("noise", (b"\x55\x55",)),
        ("delay", (1200,)),
        ("delay", (2500,)),
    ):
        rig.rewire()
        lines = traced(rig)
        plastic, card = rig.tap()
        plastic.set_trailer(1, KEY_A, ACCESS, KEY_B)
        getattr(rig.faults, fault)(*args, when=reads)
        try:
            Classic(card, Key(KEY_A)).read(7)
        except CardwireError:
            rig.poll()
        assert rig.faults.injected == 1
        assert_hidden(lines, KEY_A, KEY_B)


@only("rp2", "uart", "-handshake")
def check_noise_gets_a_line_of_its_own(rig):
    lines = traced(rig)
    rig.poll()
    del lines[:]
    rig.faults.noise(b"\x55\xaa")
    raw = rig.do(rig.reader.info()).raw
    assert [direction for direction, _ in lines] == [">", "<", "<"]
    assert lines[1][1] == "55 AA"
    assert spaced(raw) in lines[2][1]


def secret_calls(name):
    """Return the native calls that carry a secret, each as (method, arguments, keywords)."""
    key, sure = Key(KEY_A), {"permanent": True}
    trailer = KEY_A + ACCESS + b"\x69" + KEY_B
    verify = b"\x00\x20\x00\x00\x06" + KEY_A
    write_key = b"\x80\xd4\x01\x00\x0c" + KEY_A + KEY_B
    apdus = [
        (method, (apdu,), {}) for method in ("apdu", "sam_apdu") for apdu in (verify, write_key)
    ]
    pages = [("write_page", (page, KEY_A[:4]), sure) for page in (0x2B, 0x2C, 0x85, 0xE5)]
    stored = [("store_key", (1, key), {})]
    blocks = [
        ("write_blocks", (6, bytes(16) + trailer, key), sure),
        ("read_blocks", (5, 3, key), {}),
    ]
    zlg = [("authenticate", (UID, 4, key), {}), ("read", (7,), {}), ("write", (7, trailer), sure)]
    if name == "zlg600a-dcp":
        return zlg + apdus
    if name == "mifare522":
        return zlg + blocks + pages + stored
    if name == "zlg500b":
        own = [
            ("authenticate", (1, key), {}),
            ("read_blocks", (4, 4), {}),
            ("check_write", (UID, 7, trailer), {}),
            ("write_eeprom", (0x7E, bytes(2) + KEY_B), {}),
            ("read_eeprom", (0x70, 32), {}),
        ]
        return own[:2] + zlg[1:] + own[2:] + pages + stored
    if name == "jmy602a":
        own = [(method, (5, 1, key), {}) for method in ("set_value", "increment", "decrement")]
        own += [("get_value", (5, key), {}), ("copy_value", (5, 6, key), {})]
        own += [("read_sector", (1, key), {}), ("write", (7, trailer, key), sure)]
        return own + blocks + pages + apdus + stored
    own = [
        ("authenticate", (UID, 4, AesKey(AES)), {}),
        ("store_key", (1, AesKey(AES)), {}),
        ("transmit", (b"\x1b" + KEY_A[:4],), {}),
        ("transmit", (b"\xa2\x2b" + KEY_A[:4],), {}),
        ("transmit", (AES,), {}),
        ("exchange", (b"\x02" + verify,), {}),
        ("apdu", (b"\xa8\x00\x90" + AES,), {}),
        ("write_perso", (0x9000, AES), {}),
        ("first_authenticate", (0x4000, AesKey(AES)), {}),
        ("next_authenticate", (0x4000, AesKey(AES)), {}),
        ("auto_detect", (7, AesKey(AES)), {}),
        ("auto_detect", (7, key), {}),
        ("wait_detected", (1000,), {}),
    ]
    return zlg + pages + apdus + stored + own


@only("rp2", "blocking", "-pn532")  # scenarios/pn532.py has its counterpart
def check_every_command_with_a_secret_is_hidden_however_it_is_sent(rig):
    lines = traced(rig)
    plastic = ClassicCard(UID)
    plastic.set_trailer(1, KEY_A, ACCESS, KEY_B)
    rig.tap(plastic)
    native = Calls(rig)
    calls = [(native.lazy(name), args, words) for name, args, words in secret_calls(rig.name)]
    if rig.name in ZSN603_FAMILY:
        calls.append((Plus(rig.reader).write, (0x4000, AES), {"permanent": True}))

    def show(method, args, keywords):
        frames, shown = len(rig.sim.frames), len(lines)
        try:
            method(*args, **keywords)
        except CardError:
            pass
        on_the_wire = b"".join(frame for _, frame in rig.sim.frames[frames:])
        assert KEY_A[:4] in on_the_wire or KEY_B in on_the_wire
        assert any("**" in text for _, text in lines[shown:])

    for call in calls:
        show(*call)
    for command in list(rig.sim.commands):
        if KEY_A[:4] in command.data and command.name != "auto_detect":
            show(rig.reader.command, (command.code, command.data), {})
    assert_hidden(lines, KEY_A, KEY_B, AES)
