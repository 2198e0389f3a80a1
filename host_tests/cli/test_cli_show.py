"""`cardwire show`."""

import pytest
from sample_dumps import KEY_A, KEY_B, PASSWORD, classic, flipper, mct, ntag213, write

from cardwire_cli.terminal import printable


@pytest.fixture
def show(cardwire, tmp_path):
    return lambda content, *options: cardwire("show", write(tmp_path, content), *options)


def with_access(access, blocks=64, trailer=7):
    rows = classic(blocks)
    rows[trailer] = KEY_A + access + "69" + KEY_B
    return mct(rows)


def test_a_sector(show):
    out = show(mct(classic())).out
    assert out.startswith("Classic 1K  UID 11223344\n")
    assert out.split("\n\n")[2].splitlines() == [
        "Sector 1",
        "        4  68656C6C 6F2C2063 61726420 74657874  hello, card text",
        "        5  64000000 9BFFFFFF 64000000 05FA05FA  d.......d.......  value 100",
        "        6  00000000 00000000 00000000 00000000  ................",
        "        7  ************ 78778869 ************   key A, access, key B",
        "      4-6  key B: write; key A or B: read; never: increment, decrement",
        "        7  key B: write keys, write access bits; never: read key B",
    ]


@pytest.mark.parametrize(
    ("access", "data", "trailer"),
    [
        ("FF0780", ["A", "A", "A", "A"], ["A", "A", "A"]),  # Key B is readable, so of no use.
        ("7F0788", ["AB", "AB", "AB", "AB"], ["B", "B", ""]),
        ("08778F", ["AB", "B", "B", "AB"], ["B", "B", ""]),
        ("0870FF", ["", "", "", ""], ["B", "B", ""]),
        ("078F0F", ["AB", "", "", ""], ["", "", ""]),
    ],
)
def test_access_bits(show, access, data, trailer):
    blocks = show(with_access(access), "--json").json["blocks"]
    assert list(blocks[4]["access"].values()) == data
    assert list(blocks[7]["access"].values()) == trailer


def test_a_big_sector_has_groups_of_five_blocks(show):
    # C1 is set for the second group alone, which takes writing from key A.
    blocks = show(with_access("7D2788", 256, 143), "--json").json["blocks"][128:143]
    assert [block["access"]["write"] for block in blocks] == ["AB"] * 5 + ["B"] * 5 + ["AB"] * 5


def test_inconsistent_access_bits(show):
    assert "Warning: sector 1 has inconsistent access bits" in show(with_access("FF0781")).out


def test_what_is_unknown_shows(show):
    rows = classic()
    rows[5] = rows[5][:-2] + "??"
    rows[7] = "??" * 6 + rows[7][12:]
    rows[8:12] = ["??" * 16] * 4
    out = show(flipper(rows)).out
    assert "71 bytes unknown" in out
    assert "???????????? 78778869 ************" in out
    assert "Sector 2  not read" in out
    assert "value" not in out


@pytest.mark.parametrize("options", [(), ("--json",)])
@pytest.mark.parametrize(
    ("rows", "secrets"), [(classic(), (KEY_A, KEY_B)), (ntag213(), (PASSWORD,))]
)
def test_secrets_show_only_when_asked(show, rows, secrets, options):
    for secret in secrets:
        assert secret[:4] not in show(flipper(rows), *options).out
        assert secret in show(flipper(rows), "--show-keys", *options).out


def test_a_readable_password_is_not_given_away_as_text(show):
    rows = ntag213()
    rows[43] = b"open".hex()
    assert "open" not in show(flipper(rows)).out + show(flipper(rows), "--json").out


def test_pages(show):
    lines = show(flipper(ntag213())).out.splitlines()
    assert lines[0] == "NTAG213  UID 04112233445566"
    assert lines[1] == "NDEF  empty"
    assert lines[8:11] == [
        "        5  00000000  ....",
        "     6-39  the same",
        "       40  000000BD  ....  dynamic lock bits",
    ]
    assert lines[-2] == "       43  ********        password"


def test_colour_comes_from_the_command_and_never_from_the_card(show, monkeypatch):
    monkeypatch.delenv("NO_COLOR", raising=False)
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    rows = classic()
    rows[4] = b"\x1b[2J[/b][red]\xe2\x80\xae".hex()
    out = show(mct(rows)).out
    assert "\x1b[1mSector 1" in out
    assert ".[2J[/b][red]..." in out


def test_printable():
    assert printable("门 é\x1b\x9b\u202e\u2066\u2028\n") == r"门 é\x1b\x9b\u202e\u2066\u2028\n"
