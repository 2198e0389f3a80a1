"""The cards, reached through a ZSN603, which has a command for everything."""

import pytest
from sim_host import Host, h

from cardwire_sim import (
    Application,
    ClassicCard,
    CpuCard,
    PlusCard,
    Sam,
    Type4Ndef,
    TypeBCard,
    UltralightCard,
)

FAILED = 0x18
KEY = "FF" * 6
WAKE, IDLE_ONLY, RESET = (0x024D, "00 52"), (0x024D, "00 26"), (0x024C, "01")
RATS = (0x0645, "00")
READ, WRITE, WRITE_PAGE, VALUE, RAW, APDU = 0x0247, 0x0248, 0x0249, 0x024A, 0x0253, 0x0648
DATA = "00112233445566778899AABBCCDDEEFF"


def key_step(card, block, kind="60", key=KEY):
    return 0x0246, kind + card.uid[-4:].hex() + key + "%02X" % block


def opened(card, block=4, kind="60"):
    host = Host("zsn603", card)
    host.do(WAKE, key_step(card, block, kind))
    return host


def raw(host, text):
    return host.ask(RAW, "%02X" % (len(h(text)) + 1) + text)


@pytest.mark.parametrize(
    ("card", "expected"),
    [
        (ClassicCard(size=320), "0400 09 04 14181CEB"),
        (ClassicCard(h("01020304050607"), 4096), "4200 18 07 01020304050607"),
        (ClassicCard(h("0102030405060708090A")), "8400 08 0A 0102030405060708090A"),
        (UltralightCard(h("04010203040506")), "4400 00 07 04010203040506"),
    ],
)
def test_identity(card, expected):
    assert Host("zsn603", card).do(WAKE) == h(expected)


def test_halted_cards_give_way_and_need_waking():
    host = Host("zsn603", ClassicCard(h("01000000")), ClassicCard(h("00000002")))
    assert host.do(IDLE_ONLY)[4:] == h("00000002")
    assert host.do((0x0244, ""), IDLE_ONLY)[4:] == h("01000000")
    host.do((0x0244, ""))
    assert [host.ask(*IDLE_ONLY) for _ in range(2)] == [FAILED] * 2
    assert host.do(WAKE, (0x0244, ""), RESET, IDLE_ONLY)[4:] == h("00000002")


def test_silent_after_a_wrong_key():
    card = ClassicCard(h("01020304050607"))
    host = Host("zsn603", card)
    host.do(WAKE)
    assert host.ask(*key_step(card, 4, key="00" * 6)) == FAILED
    assert host.ask(*key_step(card, 4)) == FAILED
    host.do(WAKE)
    assert host.ask(0x0246, "60 01020304" + KEY + "04") == FAILED
    assert host.do(WAKE, key_step(card, 4), (READ, "04")) == bytes(16)


@pytest.mark.parametrize(
    ("access", "kind", "allowed"),
    [
        ("FF0780", "60", "rwid"),
        ("FF0780", "61", ""),  # key B is readable, and so is no key
        ("787788", "60", "r"),
        ("787788", "61", "rw"),
        ("7F0788", "61", "rwid"),
        ("08778F", "60", "rd"),
        ("08778F", "61", "rwid"),
        ("0870FF", "61", ""),
    ],
)
def test_access_bits(access, kind, allowed):
    done = ""
    for letter, step in zip(
        "rwid",
        [(READ, "05"), (WRITE, "05" + DATA), (VALUE, "C1050100000005"), (VALUE, "C0050100000005")],
    ):
        card = ClassicCard()
        card.set_trailer(1, access=h(access))
        card.set_value(5, 100)
        done += letter if opened(card, kind=kind).ask(*step) != FAILED else ""
    assert done == allowed


def test_big_sectors_group_five_blocks():
    card = ClassicCard(size=4096)
    card.set_trailer(32, access=h("DD25A2"))  # group 1 is 111
    readable = [opened(card, 128).ask(READ, "%02X" % n) != FAILED for n in range(128, 145)]
    assert readable == [True] * 5 + [False] * 5 + [True] * 6 + [False]


def test_trailer_hides_keys_and_a_bad_one_locks_for_good():
    card = ClassicCard()
    host = opened(card)
    assert host.ask(READ, "07") == h("00" * 6 + "FF078069" + KEY)
    host.do((WRITE, "07" + KEY + "FF078169" + KEY), RESET, WAKE, key_step(card, 4))
    assert host.ask(WRITE, "07" + KEY + "FF078069" + KEY) == FAILED
    assert opened(card).ask(READ, "04") == FAILED
    assert opened(card, 0).ask(WRITE, "00" + DATA) == FAILED


def test_value_blocks():
    card = ClassicCard()
    host = opened(card)
    host.do((0x0250, "05 64000000"))
    assert card.block(5) == h("64000000 9BFFFFFF 64000000 05FA05FA")
    host.do((VALUE, "C0 05 65000000 06"))
    assert (card.value(5), card.value(6), card.value(4)) == (100, -1, None)
    assert host.ask(VALUE, "C1 04 01000000 04") == FAILED


@pytest.mark.parametrize(
    ("model", "pages", "size", "version"),
    [("ntag213", 45, "12", "0F"), ("ntag215", 135, "3E", "11"), ("ntag216", 231, "6D", "13")],
)
def test_ntag_sizes(model, pages, size, version):
    card = UltralightCard(model=model)
    host = Host("zsn603", card)
    assert host.do(WAKE, (READ, "03"))[:4] == h("E110" + size + "00")
    assert raw(host, "60") == h("000404020100" + version + "03")
    assert host.ask(READ, "%02X" % (pages - 2)) == bytes(8) + card.memory[:8]
    assert host.ask(READ, "%02X" % pages) == FAILED


def test_lock_and_otp_bits_go_one_way():
    card = UltralightCard(model="ntag213")
    host = Host("zsn603", card)
    host.do(WAKE, (WRITE_PAGE, "03 0000000F"), (WRITE_PAGE, "03 00000000"))
    assert card.page(3) == h("E110120F")
    host.do((WRITE_PAGE, "02 FFFF1200"), (WRITE_PAGE, "02 00002080"), (WRITE_PAGE, "28 02000000"))
    assert card.page(2)[2:] == h("1280")  # page 5's lock bit was frozen
    locked = []
    for page in range(22):
        host.do(RESET, WAKE)
        if page not in (2, 3) and host.ask(WRITE_PAGE, "%02X 01020304" % page) == FAILED:
            locked.append(page)
    assert locked == [0, 1, 4, 15, 18, 19]


def test_ntag_password():
    host = Host("zsn603", UltralightCard(model="ntag213"))
    pages = ["2B 01020304", "2C ABCD0000", "2A 82000000", "29 04000010"]
    host.do(WAKE, *[(WRITE_PAGE, page) for page in pages])
    assert host.ask(READ, "10") == FAILED
    host.do(WAKE)
    assert raw(host, "1B 01020304") == h("ABCD")
    assert host.ask(READ, "10") == bytes(16)
    for password in ("00000000", "00000000", "01020304"):  # the limit is two attempts
        host.do(RESET, WAKE)
        assert raw(host, "1B" + password) == FAILED


@pytest.mark.parametrize(
    ("model", "last", "end", "version"),
    [
        ("ultralight-ev1-48", 0x13, "000000FF 00050000 00000000 00000000", "0004030101000B03"),
        ("ultralight-ev1-128", 0x28, "000000FF 00050000 00000000 00000000", "0004030101000E03"),
        ("ultralight-c", 0x2B, "00000000 00000000 30000000 00000000", None),
        ("ntag203", 0x29, "00" * 16, None),
        ("ultralight", 0x0F, "00" * 16, None),
    ],
)
def test_what_tells_the_smaller_tags_apart(model, last, end, version):
    card = UltralightCard(model=model)
    host = Host("zsn603", card)
    assert host.do(WAKE, (READ, "%02X" % (last - 3))) == h(end)
    assert host.ask(READ, "%02X" % last)[4:] == card.memory[:12]
    assert host.ask(READ, "%02X" % (last + 1)) == FAILED
    answers = []
    for command in ("60", "1B FFFFFFFF", "1A 00"):
        host.do(RESET, WAKE)
        answers.append(raw(host, command))
    assert answers[:2] == ([h(version), h("0000")] if version else [FAILED] * 2)
    assert (answers[2] != FAILED) == (model == "ultralight-c")


def test_only_an_ntag_comes_formatted():
    for model, start in (
        ("ntag203", "E1101200 0103A010 440300FE"),
        ("ultralight-ev1-48", "00" * 12),
    ):
        assert Host("zsn603", UltralightCard(model=model)).do(WAKE, (READ, "03"))[:12] == h(start)


@pytest.mark.parametrize(
    ("model", "writes", "expected"),
    [
        ("ultralight-ev1-48", ["11 40050000"], [16, 17]),
        ("ultralight-ev1-128", ["24 00000100", "24 05020000"], [20, 21, 34, 35]),
        ("ntag203", ["28 82100000"], [16, 17, 18, 19, 36, 37, 38, 39, 41]),
        ("ntag203", ["28 01010000", "28 2E100000"], [28, 29, 30, 31]),
        ("ultralight-c", ["28 00020000", "28 00E00000"], [43, 44, 45, 46, 47]),
    ],
)
def test_the_smaller_tags_locks(model, writes, expected):
    card = UltralightCard(model=model)
    host = Host("zsn603", card)
    host.do(WAKE, *[(WRITE_PAGE, write) for write in writes])
    locked = []
    for page in range(4, card.pages):
        host.do(RESET, WAKE)
        if host.ask(WRITE_PAGE, "%02X" % page + card.page(page).hex()) == FAILED:
            locked.append(page)
    assert locked == expected


@pytest.mark.parametrize(("model", "count"), [("ntag203", "0501"), ("ultralight-c", "0701")])
def test_the_counter_is_set_once_and_then_added_to(model, count):
    host = Host("zsn603", UltralightCard(model=model))
    host.do(
        WAKE, (WRITE_PAGE, "29 00010000"), RESET, WAKE, (WRITE_PAGE, "29 05000000"), RESET, WAKE
    )
    host.ask(WRITE_PAGE, "29 12000000")
    assert host.do(RESET, WAKE, (READ, "29"))[:2] == h(count)


def test_ultralight_c_key():
    card = UltralightCard(model="ultralight-c")
    host = Host("zsn603", card)
    assert card.page(0x2C) == h("42524541")
    host.do(WAKE, (WRITE_PAGE, "2F 01020304"))
    challenge = raw(host, "1A 00")
    assert (challenge[0], len(challenge), card.page(0x2F)) == (0xAF, 9, h("01020304"))
    assert host.ask(READ, "04") == FAILED
    host.do(WAKE, (WRITE_PAGE, "2A 10000000"), RESET, WAKE)
    assert host.ask(READ, "0F")[4:] == card.memory[:12]
    assert host.ask(READ, "10") == FAILED
    card.set_page(0x2B, h("01000000"))
    assert host.do(WAKE, (READ, "10")) == bytes(16)
    assert host.ask(WRITE_PAGE, "10 01020304") == FAILED


def test_classic_ev1_has_two_sectors_of_its_makers():
    card = ClassicCard(size=1152)
    host = Host("zsn603", card)
    assert host.do(WAKE)[:3] == h("0400 08")
    assert host.ask(*key_step(card, 64)) == FAILED
    assert host.do(WAKE, key_step(card, 69, "61", "4B791BEA7BCC"), (READ, "45")) == bytes(16)
    assert host.ask(WRITE, "45" + DATA) == FAILED
    host.do(WAKE, key_step(card, 64, "60", "5C8FF9990DA2"))
    assert host.ask(*key_step(card, 72)) == FAILED


def test_a_card_with_sak_28_is_one_thing_at_a_time():
    card = ClassicCard(sak=0x28, application=Application(lambda apdu: h("AB 9000")))
    host = opened(card)
    assert host.ask(*RATS) == FAILED
    assert host.do(WAKE, RATS, (APDU, "00B0000001")) == h("AB 9000")
    assert host.ask(*key_step(card, 4)) == FAILED
    assert host.do(RESET, WAKE, key_step(card, 4), (READ, "04")) == bytes(16)


def test_a_card_in_session_ignores_requests():
    host = Host("zsn603", CpuCard())
    host.do(WAKE, RATS, (0x0244, ""))
    assert [host.ask(*WAKE) for _ in range(3)] == [FAILED] * 3
    assert host.do((APDU, "0084000004"))[4:] == h("9000")
    host.do((0x0647, ""))
    assert host.ask(*IDLE_ONLY) == FAILED
    host.do(WAKE, RATS, RESET, IDLE_ONLY)


def test_type_b_needs_its_protocol():
    host = Host("zsn603", TypeBCard(), ClassicCard())
    assert host.ask(0x064E, "0000") == FAILED
    assert host.do((0x0144, "04"), (0x064E, "0000"), (APDU, "00FF0000")) == h("6D00")
    assert host.ask(*WAKE) == FAILED


def test_t0_hands_data_over_on_request():
    application = Sam(Application(lambda apdu: h("AABBCC 9000"))).application
    dialogue = [
        ("00B0000000", "6C03"),
        ("00B0000003", "AABBCC9000"),
        ("8070000001FF08", "6103"),
        ("00C0000001", "AA6102"),
        ("00C0000005", "6C02"),
        ("00C0000002", "BBCC9000"),
        ("00C0000002", "6985"),
    ]
    assert [application.exchange(h(sent)) for sent, _ in dialogue] == [h(r) for _, r in dialogue]


def test_type_4_ndef():
    host = Host("zsn603", CpuCard(application=Type4Ndef(h("D00000"))))
    assert host.do(WAKE, RATS, (APDU, "00A4000C02E103")) == h("6A82")
    host.do((APDU, "00A4040007D276000085010100"), (APDU, "00A4000C02E103"))
    assert host.ask(APDU, "00B000000F") == h("000F 20 003B 0034 0406 E104 0800 00FF 9000")
    assert host.do((APDU, "00A4000C02E104"), (APDU, "00B0000005")) == h("0003D00000 9000")
    assert host.ask(APDU, "00B000003C") == h("6700")


def test_type_4_ndef_of_version_3():
    message = bytes(range(251)) * 160
    application = Type4Ndef(message, size=0x10000, max_read=255, version=3)
    host = Host("zsn603", CpuCard(application=application))
    host.do(WAKE, RATS, (APDU, "00A4040007D276000085010100"), (APDU, "00A4000C02E103"))
    assert host.ask(APDU, "00B0000011") == h("0011 30 00FF 0034 0608 E104 00010000 00FF 9000")
    host.do((APDU, "00A4000C02E104"))
    far = message[0x8000 - 4 :]
    for command, response in (
        ("00B0000006", h("00009CE0 0001 9000")),
        ("00B0800001", h("6A86")),
        ("00B10000 05 5403008000 06", h("5304") + far[:4] + h("9000")),
        ("00B10000 05 5403008000 82", h("537F") + far[:127] + h("9000")),
        ("00B10000 05 5403008000 FF", h("5381FC") + far[:252] + h("9000")),
        ("00B10000 05 540300FFFF 06", h("5301 00 9000")),
        ("00B10000 05 5403010000 06", h("6B00")),
        ("00B10000 05 5403008000 02", h("6700")),
        ("00B10000 03 008000 06", h("6A80")),
    ):
        assert host.ask(APDU, command) == response
    assert Type4Ndef().exchange(h("00B10000 05 5403000000 06")) == h("6D00")


def test_plus_from_level_0_to_level_3():
    card = PlusCard()
    host = Host("zsn603", card)
    host.do(WAKE, RATS, (0x0742, "0240" + "11" * 16))
    assert host.ask(0x0743) == FAILED
    host.do(*[(0x0742, "%02X90" % n + "33" * 16) for n in range(4)], (0x0743, ""))
    assert host.do(RESET, WAKE)[2] == 0x08
    host.do(key_step(card, 4), (WRITE, "06" + DATA), RESET, WAKE, RATS)
    assert host.ask(0x074A, "0390" + "FF" * 16) == FAILED
    assert host.do((0x074A, "0390" + "33" * 16), RESET, WAKE)[2] == 0x20
    host.do(RATS)
    assert host.ask(0x074C, "0240" + "11" * 16) == FAILED  # not before a first authentication
    assert host.do((0x074A, "0240" + "11" * 16), (0x074F, "33 0600 01")) == h(DATA)
    assert host.ask(0x074F, "33 0600 02") == FAILED  # the next sector has another key
    host.do(RESET, WAKE, RATS, (0x074A, "0440" + "FF" * 16), (0x0750, "A3 0A00 02" + DATA * 2))
    assert (card.block(10), card.block(11)[:6], card.block(12)) == (h(DATA), h(KEY), h(DATA))
    assert host.do(RESET, WAKE, key_step(card, 12), (READ, "0C")) == h(DATA)
