"""Conversions that need no reader."""

from cardwire import uids
from cardwire.access import decode_access, encode_access
from cardwire.values import decode_value, encode_value
from rig import only

once = only("zsn603", "uart", "rp2", "blocking")


@once
def check_access_bits(rig):
    for text, data, trailer in (
        ("FF0780", 0b000, 0b001),
        ("787788", 0b100, 0b011),
        ("7F0788", 0b000, 0b011),
        ("08778F", 0b110, 0b011),
        ("0870FF", 0b111, 0b011),
    ):
        access = bytes.fromhex(text)
        assert encode_access((data, data, data, trailer)) == access
        assert decode_access(access) == (data, data, data, trailer)
        for bit in range(24):
            damaged = (int(text, 16) ^ 1 << bit).to_bytes(3, "big")
            rig.raises(ValueError, decode_access, damaged)
    # C1 of group 0, C2 of group 1, C3 of group 2
    assert encode_access((0b100, 0b010, 0b001, 0)) == b"\xde\x1b\x42"


@once
def check_value_blocks(rig):
    block = bytes.fromhex("FFFFFFFF00000000FFFFFFFF11EE11EE")
    assert (encode_value(-1, 17), decode_value(block)) == (block, -1)
    for index in range(16):
        assert decode_value(block[:index] + b"\x55" + block[index + 1 :]) is None


@once
def check_uid_forms(rig):
    uid = b"\x04\xa1\x0b\x00"
    assert uids.to_text(uid) == "04A10B00"
    for text in ("04a10b00", " 04:A1:0B:00\r\n", "04-a1-0b-00", "4 A1 B 0", "0x04 0xA1 0x0B 0x00"):
        assert uids.from_text(text) == uid
    for text in ("", "4A1B0", "4A10B00", "04A10B0G", "04 A1 0B", "04A 10B00", "77663000 0"):
        rig.raises(ValueError, uids.from_text, text)
    assert uids.reverse(uid) == b"\x00\x0b\xa1\x04"
    assert (uids.to_decimal(uid, "big"), uids.to_decimal(uid, "little")) == (0x04A10B00, 0x0BA104)
