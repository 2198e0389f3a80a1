"""Reading and writing dumps and key files."""

import json
import os
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sample_dumps import (
    KEY_A,
    KEY_B,
    TRAILER,
    classic,
    eml,
    flipper,
    mct,
    ntag213,
    proxmark,
    raw,
    write,
)

from cardwire_cli.dumps import Dump, load, save
from cardwire_cli.errors import InputError
from cardwire_cli.keyfile import load_keys

PUBLIC = Path(__file__).parents[3] / "shared" / "dumps"
SUFFIXES = (".bin", ".eml", ".mct", ".json", ".nfc")
NTAG213_PREFIX = ["00040402", "01000F03", "0000002C"] + ["5A5A5A5A"] * 8 + ["010200BD"] * 3
QUICK = settings(max_examples=60, deadline=None, derandomize=True)
AS_SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-le without a mark": lambda text: text.encode("utf-16-le"),
    "utf-16-be without a mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "lower case": str.lower,
    "upper case": str.upper,
    "comment": lambda text: "// Saved by me\n" + text,
    "blank lines": lambda text: "\n" + text.replace("\n", "\n\n"),
    "spaces": lambda text: text.replace("\n", " \t\n\u00a0 "),
    "end padding": lambda text: text + "\x1a" + "\0" * 3000,
}


@pytest.fixture
def read(tmp_path):
    return lambda content: load(write(tmp_path, content))


def rows_of(dump):
    return ["".join("??" if b is None else f"{b:02X}" for b in cells) for cells in dump.blocks]


def dump_of(rows, **details):
    pairs = ([row[at : at + 2] for at in range(0, len(row), 2)] for row in rows)
    return Dump([tuple(None if p == "??" else int(p, 16) for p in row) for row in pairs], **details)


@pytest.mark.parametrize("form", [raw, eml, mct, proxmark, flipper])
@pytest.mark.parametrize(
    ("blocks", "kind"), [(20, "Classic Mini"), (64, "Classic 1K"), (256, "Classic 4K")]
)
def test_classic(read, form, blocks, kind):
    dump = read(form(classic(blocks)))
    assert (dump.kind, dump.uid.hex(), rows_of(dump)) == (kind, "11223344", classic(blocks))
    assert dump.key(dump.sectors[-1], "B") == bytes.fromhex(KEY_B)
    assert "161" not in repr(dump)  # The first byte of key A.


@pytest.mark.parametrize("form", [raw, eml, proxmark, flipper])
def test_ntag(read, form):
    dump = read(form(ntag213()))
    assert (dump.kind, dump.uid.hex(), rows_of(dump)) == ("NTAG213", "04112233445566", ntag213())


@pytest.mark.parametrize("form", [raw, eml])
def test_proxmarks_prefix(read, tmp_path, form):
    dump = read(form(NTAG213_PREFIX + ntag213()))
    assert rows_of(dump) == ntag213()
    assert (dump.version.hex(), dump.signature) == ("0004040201000f03", b"Z" * 32)
    assert save(dump, tmp_path / "tag.eml") == save(dump, tmp_path / "tag.nfc") == []
    assert (tmp_path / "tag.eml").read_text() == eml(NTAG213_PREFIX + ntag213())
    assert "Counter 2: 513\nTearing 2: BD\n" in (tmp_path / "tag.nfc").read_text()


@pytest.mark.parametrize("change", AS_SAVED)
def test_files_as_people_save_them(read, tmp_path, change):
    for form in (eml, mct, proxmark, flipper):
        assert rows_of(read(AS_SAVED[change](form(classic(20))))) == classic(20)
    keys = AS_SAVED[change](f"# Ours\n{KEY_A}\n{KEY_B} # door\n{KEY_A}\n")
    assert load_keys(write(tmp_path, keys)) == [bytes.fromhex(KEY_A), bytes.fromhex(KEY_B)]


@pytest.mark.parametrize("padding", [bytes(3072), b"\xff" * 3072, b"\r\n"], ids=["00", "FF", "EOL"])
def test_a_padded_1k_is_a_1k(read, padding):
    assert rows_of(read(raw(classic()) + padding)) == classic()


def test_a_4k_of_which_a_quarter_was_read_is_a_4k(read):
    dump = read(raw(classic(256)[:64]) + bytes(3072))
    assert rows_of(dump) == classic(256)[:64] + ["??" * 16] * 192


@pytest.mark.parametrize("uid", ["7B0A2022", "FFFE3100", "EFBBBF23", "041122BF"])
def test_a_raw_dump_may_start_like_something_else(read, uid):
    rows = [uid + "00080400" + "0C" + "00" * 7, *classic()[1:]]
    assert rows_of(read(raw(rows))) == rows


@pytest.mark.parametrize("form", [raw, eml, proxmark])
def test_filler_zeros_are_unknown(read, form):
    rows = classic()
    rows[7] = "00" * 6 + "78778869" + KEY_B
    rows[11] = "00" * 16
    dump = read(form(rows))
    assert (dump.key(1, "A"), dump.key(1, "B")) == (None, bytes.fromhex(KEY_B))
    assert rows_of(dump)[6:12] == ["00" * 16, "??" * 6 + rows[7][12:]] + ["??" * 16] * 4


@pytest.mark.parametrize("form", [mct, flipper])
def test_a_zero_key_is_real_where_unknown_has_its_own_mark(read, form):
    rows = classic()
    rows[7] = "00" * 6 + "78778869" + "??" * 6
    dump = read(form(rows))
    assert (dump.key(1, "A"), dump.key(1, "B")) == (bytes(6), None)


@pytest.mark.parametrize("form", [raw, eml, proxmark, flipper])
def test_a_zero_password_is_unknown(read, form):
    assert rows_of(read(form(ntag213()[:43] + ["00000000"] * 2)))[43:] == ["????????"] * 2
    rows = [*ntag213()[:43], "00000000", "BEEF0000"]
    assert rows_of(read(form(rows)))[43:] == ["????????", "BEEF0000"]


def test_mct_gaps(read):
    sector = "\n".join(["0-" + "11" * 15, "22" * 16, "-" * 32, TRAILER])
    rows = rows_of(read(f"+Sector: 2\n{sector}\n+Sector: 3\n*No keys found\n"))
    known = ["??" + "11" * 15, "22" * 16, "??" * 16, TRAILER]
    assert rows == ["??" * 16] * 8 + known + ["??" * 16] * 52


def test_flipper_key_maps(read):
    maps = "Data format version: 1\nKey A map: 0000000000000003\nKey B map: 0000000000000001\n"
    rows = rows_of(read(flipper(classic(), maps)))
    assert (rows[3], rows[7], rows[8:]) == (TRAILER, TRAILER[:20] + "??" * 6, ["??" * 16] * 56)


@pytest.mark.parametrize(("version", "atqa"), [(2, "44 00"), (3, "00 44")])
def test_flipper_atqa_and_pages_read(read, version, atqa):
    dump = read(flipper(ntag213(), f"ATQA: {atqa}\nPages read: 4\n", version))
    assert (dump.atqa, rows_of(dump)) == (0x0044, ntag213()[:4] + ["????????"] * 41)


REFUSED = {
    "empty": b"",
    "too big": bytes(2 << 20),
    "1000 bytes that fit no card": raw(classic())[:1000],
    "no sector has valid access bits": bytes(range(256)) * 4,
    "size is ambiguous": raw(ntag213()).ljust(1024, b"\0"),
    "line 1 starts no": "Dear diary".ljust(1024),
    "63 lines that fit no card": eml(classic()[:-1]),
    "line 4 has 31 hex digits, not 32": eml(classic()).replace(TRAILER, TRAILER[:-1]),
    "line 4 is not hex": eml(classic()).replace(TRAILER, TRAILER[:-1] + "O"),
    "line 4 has a control character": eml(classic()).replace(TRAILER, "\x1b[0m" + TRAILER, 1),
    "sector 0 is there twice": mct(classic()) + "\n" + mct(classic()),
    "sector 15 has 3 blocks": mct(classic()[:-1]),
    "no card has a sector 40": "+Sector: 40\n",
    "not valid JSON": proxmark(classic())[:-9],
    "nested too deeply": '{"a":' + "[" * 200_000,
    "FileType": '{"FileType": "iclass"}',
    "same name twice": proxmark(classic()).replace('"5"', '"4"'),
    "1000 blocks": proxmark(classic()).replace('"5"', '"999"'),
    "key A of sector 1 is ambiguous": proxmark(classic(), SectorKeys={"1": {"KeyA": KEY_B}}),
    "contradicts": flipper(classic()) + "UID: 01 02 03 04",
    "block 64 is beyond": flipper(classic()) + "Block 64: " + TRAILER,
    "Device type": flipper(classic()).replace("type: Mifare Classic", "type: Mifare DESFire"),
    "999999999 pages": flipper(ntag213()).replace("total: 45", "total: 999999999"),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_the_cause_and_no_key(read, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read(REFUSED[cause])
    assert KEY_A[:6] not in str(refusal.value).upper()


@pytest.mark.parametrize(("suffix", "form"), [(".bin", raw), (".eml", eml), (".MCT", mct)])
def test_written_bytes(tmp_path, suffix, form):
    assert save(dump_of(classic(256)), tmp_path / f"out{suffix}") == []
    assert (tmp_path / f"out{suffix}").read_bytes() == write(
        tmp_path, form(classic(256))
    ).read_bytes()


def test_written_details(tmp_path):
    dump = dump_of(classic(), uid=bytes.fromhex("11223344"), atqa=0x0004, sak=0x08)
    assert save(dump, tmp_path / "a.json") == save(dump, tmp_path / "a.nfc") == []
    document = json.loads((tmp_path / "a.json").read_text())
    assert document["Card"] == {"UID": "11223344", "ATQA": "0400", "SAK": "08"}
    assert list(document["blocks"].values()) == classic()
    assert document["SectorKeys"]["15"]["KeyB"] == KEY_B
    assert "UID: 11 22 33 44\nATQA: 00 04\nSAK: 08\n" in (tmp_path / "a.nfc").read_text()
    assert save(dump, tmp_path / "a.bin") == [".bin has no place for the ATQA, SAK"]


def test_raw_keeps_unknown_keys_and_sectors_unknown_and_tells_its_losses(tmp_path):
    rows = classic()
    rows[7] = "??" * 6 + TRAILER[12:]
    rows[8:12] = ["??" * 16] * 4
    rows[15] = "00" * 6 + TRAILER[12:]
    assert save(dump_of(rows), tmp_path / "a.bin") == [
        "known bytes will read back as unknown in block 15",
        "other programs may take the unknown bytes for zeros",
    ]
    assert rows_of(load(tmp_path / "a.bin"))[:12] == rows[:12]


def test_raw_refuses_an_unknown_block_that_would_pass_for_zeros(tmp_path):
    rows = classic()
    rows[6] = "??" * 16
    with pytest.raises(InputError, match=r"unknown block 6 as zeros; use \.mct or \.nfc"):
        save(dump_of(rows), tmp_path / "a.bin")
    assert not list(tmp_path.iterdir())


@QUICK
@given(st.sampled_from([classic(20), ntag213()]), st.data())
def test_no_format_turns_unknown_into_known(tmp_path_factory, rows, data):
    dump = dump_of(rows, uid=bytes(range(1, 8)))
    for block in data.draw(st.sets(st.integers(0, len(rows) - 1), max_size=4)):
        dump.put(block, None, data.draw(st.sampled_from([slice(None), slice(6), slice(2, 9)])))
    folder = tmp_path_factory.mktemp("round")
    for suffix in SUFFIXES:
        lossless = dump.is_classic and suffix in (".mct", ".nfc")
        try:
            losses = save(dump, folder / f"a{suffix}")
        except InputError:
            assert not lossless and suffix != ".nfc"
            continue
        copy = load(folder / f"a{suffix}")
        for old, new in zip(dump.blocks, copy.blocks, strict=False):
            assert all(b in (None, a) for a, b in zip(old, new, strict=True))
        assert copy.blocks == dump.blocks or (losses and not lossless)


@settings(QUICK, max_examples=150)
@given(st.sampled_from([eml, mct, proxmark, flipper]), st.booleans(), st.data())
def test_a_mangled_file_is_read_or_refused(tmp_path_factory, form, is_classic, data):
    content = form(classic(20) if is_classic else ntag213()).encode()
    start = data.draw(st.integers(0, 200) | st.integers(0, len(content)))
    end = start + data.draw(st.integers(0, 40) | st.just(len(content)))
    content = content[:start] + data.draw(st.binary(max_size=3)) + content[end:]
    with suppress(InputError):
        dump = load(write(tmp_path_factory.getbasetemp(), content, "mangled"))
        assert {len(cells) for cells in dump.blocks} in ({4}, {16})


@pytest.mark.parametrize("has_links", [True, False])
def test_saving_overwrites_only_when_asked(tmp_path, monkeypatch, has_links):
    def no_links(*paths):
        raise PermissionError

    if not has_links:
        monkeypatch.setattr(os, "link", no_links)
    path = tmp_path / "a.bin"
    save(dump_of(classic(20)), path)
    with pytest.raises(InputError, match="exists already"):
        save(dump_of(classic()), path)
    assert path.read_bytes() == raw(classic(20))
    save(dump_of(classic()), path, overwrite=True)
    assert path.read_bytes() == raw(classic())
    assert list(tmp_path.iterdir()) == [path]


def test_a_file_that_appears_meanwhile_is_kept(tmp_path, monkeypatch):
    path = tmp_path / "a.bin"
    monkeypatch.setattr(os, "fsync", lambda handle: path.write_bytes(b"theirs"))
    with pytest.raises(InputError, match="exists"):
        save(dump_of(classic()), path)
    assert path.read_bytes() == b"theirs"


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def disk_full(handle):
        raise OSError(28, "No space left on device")

    path = write(tmp_path, b"old", "a.bin")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(InputError, match=r"a\.bin: No space"):
        save(dump_of(classic()), path, overwrite=True)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (b"old", [path])


@pytest.mark.parametrize(
    ("name", "cause"), [("a.txt", "must end in"), ("no/a.bin", "folder"), ("a.mct", "only Classic")]
)
def test_bad_targets(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        save(dump_of(ntag213()), tmp_path / name)


@pytest.mark.parametrize("line", ["a1 b2 c3 d4 e5 f6", "0xA1B2C3D4E5F6,", "A1:B2:C3:D4:E5:F6 // x"])
def test_key_spellings(tmp_path, line):
    content = "# 门禁\n".encode("gbk") + line.encode()
    assert load_keys(write(tmp_path, content)) == [bytes.fromhex(KEY_A)]


@pytest.mark.parametrize(
    "line", [KEY_A[:-1], KEY_A + "00", KEY_A[:-1] + "Z", "A1 B2 C3 D4 E5 F", "*" * 12, KEY_A + " x"]
)
def test_a_bad_key_is_named_by_its_line_alone(tmp_path, line):
    path = write(tmp_path, f"{KEY_B}\n\n{line}\n")
    with pytest.raises(InputError) as refusal:
        load_keys(path)
    expected = f"{path}: line 3 is not a key of 12 hex digits; start a comment with #"
    assert str(refusal.value) == expected


def test_a_key_file_without_keys(tmp_path):
    with pytest.raises(InputError, match="no keys"):
        load_keys(write(tmp_path, "# none yet\n"))


@pytest.mark.skipif(not PUBLIC.is_dir(), reason="the public sample dumps are not here")
@pytest.mark.parametrize(
    ("names", "kind", "uid"),
    [
        (["mwt_blank_tag.dump"], "Classic 1K", "9A00D612"),
        (["mct_example-dump-file.mct"], "Classic 1K", ""),
        (["toolbox_Rick_Roll.nfc"], "NTAG215", "04105601744803"),
        (
            ["pm3_s20-empty.bin", "pm3_s20-empty.eml", "pm3_s20-empty.json"],
            "Classic Mini",
            "1D357AE9",
        ),
        (["pm3_ntag216-empty.bin", "pm3_ntag216-empty.json"], "NTAG216", "045869D29C3980"),
    ],
)
def test_public_dumps(tmp_path, names, kind, uid):
    first = load(PUBLIC / names[0])
    for name in names:
        dump = load(PUBLIC / name)
        assert (dump.kind, (dump.uid or b"").hex().upper()) == (kind, uid)
        assert (dump.blocks, dump.signature, dump.counters) == (
            first.blocks,
            first.signature,
            first.counters,
        )
        losses = save(dump, tmp_path / name)
        copy = load(tmp_path / name)
        assert copy.blocks == dump.blocks
        assert copy == dump or losses == [".bin has no place for the version, signature, counters"]
