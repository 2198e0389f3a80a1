"""`--keys`: the kinds of file, and the order in which keys are tried."""

import re
from pathlib import Path

import pytest
from sample_cards import tag
from sample_dumps import classic, eml, flipper, mct, ntag213, proxmark, raw, write

from cardwire_cli.errors import InputError
from cardwire_cli.keyfile import load_keys, load_secrets
from cardwire_sim import ClassicCard

PAIRS = [(f"{0x10 + n:02X}" * 6, f"{0xC0 + n:02X}" * 6) for n in range(5)]
ROWS = classic(20)
ROWS[3::4] = [f"{a}78778869{b}" for a, b in PAIRS]
FILES = {
    "binary": raw([a for a, _ in PAIRS] + [b for _, b in PAIRS]),
    "table": "|---|---|\n|sec|key A |res|key B |res|\n"
    + "".join(f"|{n:03}|  {a}  | 1 |  {b.lower()}  | 1 |  \n" for n, (a, b) in enumerate(PAIRS)),
    "newer table": "[+]  Sec | Blk | key A |res| key B |res\n"
    + "".join(
        f"[+]  {n:03} | {4 * n + 3:03} | \x1b[32m{a}\x1b[0m | D | {b} | N\n"
        for n, (a, b) in enumerate(PAIRS)
    ),
    "flipper's keys": "Filetype: Flipper NFC keys\nVersion: 1\n"
    + "".join(f"Key A sector {n}: {a}\nKey B sector {n}: {b}\n" for n, (a, b) in enumerate(PAIRS)),
    **{form.__name__: form(ROWS) for form in (raw, eml, mct, proxmark, flipper)},
}


def authentications(sim):
    return sum(command.name.startswith("auth") for command in sim.commands)


@pytest.mark.parametrize("kind", FILES)
def test_a_key_is_tried_first_where_it_is_known(cardwire, bench, tmp_path, kind):
    path = write(tmp_path, FILES[kind])
    assert load_secrets(path).placed == {
        (n, "AB"[i]): [bytes.fromhex(pair[i])] for n, pair in enumerate(PAIRS) for i in (0, 1)
    }
    sim = bench("zsn603", ClassicCard(bytes.fromhex("11223344"), memory=raw(ROWS)))
    assert cardwire("dump", "card.bin", "--keys", path).status == 0
    assert Path("card.bin").read_bytes() == raw(ROWS)
    assert 10 <= authentications(sim) <= 15  # Each key, and key A again for the data.


def test_a_known_key_b_needs_no_search_for_key_a(cardwire, bench, tmp_path):
    sim = bench("zsn603", ClassicCard(memory=raw(ROWS)))
    others = write(tmp_path, "".join(f"{n:012X}\n" for n in range(40)), "others")
    table = write(tmp_path, f"|001| {PAIRS[1][0]} | 0 | {PAIRS[1][1]} | 1 |")
    assert "hello" in cardwire("read", 4, "--keys", others, "--keys", table).out
    assert authentications(sim) == 1


@pytest.mark.parametrize(
    "line", ["{},--ours", "{},//ours", "{} --门禁", "{}, 16 A", "-- title\n{},", "{0},{0}"]
)
def test_comments_in_dictionaries(tmp_path, line):
    content = (line.format(PAIRS[0][0]) + f"\n{PAIRS[0][1]}").encode("gbk")
    assert load_keys(write(tmp_path, content)) == list(map(bytes.fromhex, PAIRS[0]))


@pytest.mark.parametrize(
    "content",
    [b"\xff" * 192, bytes(60), b"#secret" + b"\xff" * 53, b"123456" * 32, b"\1\2\3\4\5\6"],
)
def test_binary_keys_may_look_like_anything(tmp_path, content):
    assert load_keys(write(tmp_path, content))[0] == content[:6]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (raw(classic())[:960], "fit no card"),
        (b"\xff" * 191, "neither keys of 6 bytes nor a dump"),
        (f"{PAIRS[0][0]},{PAIRS[0][1][1:]}", "line 1 is not a key"),
        ("# 门禁\n10101010101".encode("gbk"), "line 2 is not a key"),
        (FILES["table"].replace("  1212", "  212"), "line 5 is not a sector"),
        (mct(classic()[:-1]), "sector 15 has 3 blocks"),
    ],
    ids=range(6),
)
def test_a_damaged_file_is_not_taken_for_keys(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        load_keys(write(tmp_path, content))


def test_a_restore_opens_sectors_with_the_old_keys_or_the_new(cardwire, bench, tmp_path):
    bench("zlg500b", card := ClassicCard(memory=raw(ROWS)))
    old, new = write(tmp_path, raw(ROWS), "old"), write(tmp_path, raw(classic(20)), "new")
    for sectors in (("--sector", 1), ()):
        assert cardwire("restore", new, "--keys", old, "--trailers", *sectors).status == 0
    assert card.memory == raw(classic(20))


def test_a_tags_dump_gives_its_password(cardwire, bench, tmp_path):
    bench("zsn603", tag(protected_from=4, reads=True))
    assert "0300FE00" in cardwire("read", 4, "--keys", write(tmp_path, flipper(ntag213()))).out


def test_a_long_list_tells_the_time_that_it_takes(cardwire, bench, tmp_path):
    sim = bench("zsn603", ClassicCard())
    keys = write(tmp_path, "".join(f"{n:012X}\n" for n in range(100)))
    outcome = cardwire("read", 4, "--keys", keys, "--reader", "zsn603", "--baud", 9600)
    told = re.match(r"Trying 100 keys takes up to (\d+) seconds a sector", outcome.err)
    assert int(told[1]) == pytest.approx(sim.clock.now_us / 1e6, rel=0.1)
