"""UIDs as numbers, and beside other numbers."""

import pytest

from cardwire import uids


@pytest.mark.parametrize(
    ("arguments", "uid"),
    [
        (("0012345678", "big"), "00BC614E"),
        ((12345678, "little"), "4E61BC00"),
        ((2**32 - 1, "big"), "FFFFFFFF"),
        ((2**32, "big"), "00000100000000"),
        ((" 1144738493519206 ", "big"), "04112233445566"),
        ((2**56, "little"), "00000000000000010000"),
        ((4, "little", 7), "04000000000000"),
    ],
)
def test_from_decimal(arguments, uid):
    assert uids.from_decimal(*arguments) == bytes.fromhex(uid)


@pytest.mark.parametrize(
    "arguments",
    [
        *((number, "big") for number in ("", "4.11E+12", "1_0", "0x10", -1, 1.0, True, 2**80)),
        (1, "middle"),
        (1, "big", 5),
        (2**32, "big", 4),
    ],
)
def test_what_is_no_decimal_uid(arguments):
    with pytest.raises(ValueError):
        uids.from_decimal(*arguments)


@pytest.mark.parametrize("text", ["04A10B3C 101204", "101204 04A10B3C", "04:A1:0B:3C 101204"])
def test_a_uid_and_a_staff_number_are_not_one_uid(text):
    with pytest.raises(ValueError, match="beside a number"):
        uids.from_text(text)


@pytest.mark.parametrize("text", ["0411 2233 4455 66", "04A1 0B 3C", "0411 2233445566"])
def test_gaps_that_set_off_no_uid(text):
    assert uids.from_text(text) == bytes.fromhex(text)
