"""The door's allow-list, as people save it and as a power cut leaves it."""

import io
from pathlib import Path

import pytest

from cardwire_dev import days

SHORT, LONG = bytes.fromhex("04A10B3C"), bytes.fromhex("04112233445566")
NEW = bytes.fromhex("04778899AABBCC")
TEXT = "# 门禁名单 上不\n\n04:a1:0B:3c # 张三\n  04 11 22 33 44 55 66\t\n#DEADBEEF"
ENCODINGS = {
    "utf-8": (b"", "utf-8"),
    "utf-8 with a mark": (b"\xef\xbb\xbf", "utf-8"),
    "gbk": (b"", "gbk"),
    "Notepad's Unicode": (b"\xff\xfe", "utf-16-le"),
    "Notepad's big endian": (b"\xfe\xff", "utf-16-be"),
    "utf-16-le": (b"", "utf-16-le"),
    "utf-16-be": (b"", "utf-16-be"),
}
FORMS = [
    mark + text.replace("\n", end).encode(codec)
    for mark, codec in ENCODINGS.values()
    for end in ("\n", "\r\n", "\r")
    for text in (TEXT, TEXT.replace(":", "：").replace("  ", "\u3000") + "\n")
]
FILE = Path("allow.txt")


@pytest.fixture
def load(example):
    def load(data=None):
        if data is not None:
            FILE.write_bytes(data)
        return example("allow_list").AllowList(FILE.name)

    return load


def test_every_form_loads_and_takes_an_enrolment_under_micropython():
    script = f"""
from allow_list import AllowList
for data in {FORMS}:
    with open("allow.txt", "wb") as file:
        file.write(data)
    AllowList("allow.txt").add({NEW})
    found = AllowList("allow.txt")._runs
    assert found == {{4: [{SHORT}], 7: [{LONG + NEW}], 10: [b""]}}, data
"""
    assert days.run(script) == ("", 0)


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_enrolment_appends_one_line_in_the_files_own_encoding(load, encoding):
    mark, codec = ENCODINGS[encoding]
    allowed = load(mark + TEXT.encode(codec))
    allowed.add(NEW)
    allowed.add(NEW)
    assert NEW in allowed
    assert FILE.read_bytes() == mark + (TEXT + "\r\n 04778899AABBCC  # enrolled\r\n").encode(codec)


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("bad", ["04A10B3", "04A10B3C Bob", "张三", "04A10B3C,", "0" * 5000, "😀"])
def test_a_bad_line_is_named(load, encoding, end, bad):
    mark, codec = ENCODINGS[encoding]
    text = f"04A10B3C\n\n# fine\n{bad}\n".replace("\n", end)
    with pytest.raises(ValueError, match=r"allow\.txt, line 4: "):
        load(mark + text.encode(codec, "replace"))


def test_a_missing_or_empty_list_admits_nobody(load):
    assert SHORT not in load()
    assert SHORT not in load(b"")


def test_only_whole_uids_match(load):
    numbers = [number.to_bytes(4, "big") for number in range(0x01020300, 0x01020500)]
    allowed = load(b"\n".join(uid.hex().encode() for uid in [*numbers, LONG]))
    assert all(uid in allowed for uid in numbers)
    strangers = [numbers[0][2:] + numbers[1][:2], LONG[:4], numbers[0] + numbers[1][:3], b""]
    assert not any(uid in allowed for uid in strangers)
    assert bytes.fromhex("BBAABBAA") in load(b"AABBAABB\nAA000000\nBBAABBAA")


class PowerCutError(Exception):
    pass


@pytest.mark.parametrize("encoding", ["gbk", "Notepad's Unicode", "Notepad's big endian"])
def test_a_cut_at_any_byte_of_an_enrolment_spoils_nothing(example, load, monkeypatch, encoding):
    class Failing(io.FileIO):
        def write(self, data):
            nonlocal left
            left -= super().write(data[:left])
            if not left:
                raise PowerCutError

    mark, codec = ENCODINGS[encoding]
    before = mark + "04112233445566\n04A10B3C".encode(codec)
    whole = len("\r\n#04778899AABBCC  # enrolled\r\n ".encode(codec))
    for cut in range(whole + 1):
        allowed, left = load(before), cut
        with monkeypatch.context() as patch, pytest.raises(PowerCutError):
            patch.setattr(example("allow_list"), "open", Failing, raising=False)
            allowed.add(NEW)
        assert NEW not in allowed
        after = load()
        assert SHORT in after and LONG in after and NEW[:4] not in after
        assert NEW not in after or cut >= whole - 1
        after.add(NEW)
        assert load()._runs == {4: [SHORT], 7: [LONG + NEW], 10: [b""]}
        FILE.read_bytes()[len(mark) :].decode(codec)
