"""The simulated DESFire: unauthenticated, and in EV2 messaging driven by sphragis."""

import pytest
from aes_host import (
    ABORT,
    AID,
    BACKUP,
    COMMIT,
    CREDIT,
    DEBIT,
    KEYS,
    LIMITED_CREDIT,
    STANDARD,
    VALUE,
    ZEROS,
    Gone,
    Tap,
    furnished,
    refusal,
    span,
)
from Crypto.Cipher import AES
from hypothesis import given, settings
from hypothesis import strategies as st
from sim_host import h
from sphragis import keyprov
from sphragis.ev2 import Session, derive_session_keys, native_apdu

from cardwire_dev import TOOLS, interpreters
from cardwire_sim import DesfireCard, Ntag424Card


@pytest.fixture
def tap():
    return Tap(furnished())


def files(tap):
    return tap.card.applications[0x0C0B0A].files


def money(tap):
    return files(tap)[VALUE].value, bytes(files(tap)[BACKUP].data)


def purchase(tap):
    tap.login(3)
    tap.change(DEBIT, 30)
    tap.write(BACKUP, b"new")


@pytest.mark.parametrize(("generation", "major"), [(1, "01"), (2, "12"), (3, "33")])
def test_a_factory_card(generation, major):
    tap = Tap(DesfireCard(h("04112233445566"), generation, size=2048))
    assert (tap.identity, tap.ats[:6]) == (h("04112233445566 4403 20"), h("067577810280"))
    assert tap.select() == "91A0"
    assert (tap.native(0x45), tap.native(0xAA, "00")) == ("0F019100", "91AE")
    assert tap.native(0x71, "0000") == ("911C" if generation == 1 else "91AE")
    assert tap.native(0xFC) == "91AE"
    assert tap.native(0x60) == "040101" + major + "00160591AF"
    assert tap.native(0x45) == "91CA"


@pytest.mark.parametrize(
    "options", [{"uid": b"four"}, {"generation": 4}, {"size": 1024}, {"picc_key": b"short"}]
)
def test_a_card_that_cannot_exist_is_refused(options):
    with pytest.raises(ValueError):
        DesfireCard(**options)


@pytest.mark.parametrize(("generation", "prefix"), [(1, 0x80), (2, 0x08), (3, 0x08)])
def test_random_ids(generation, prefix):
    tap = Tap(DesfireCard(generation=generation, random_id=True))
    seen = {tap.again().identity[:-3] for _ in range(3)}
    assert len(seen) == 3 and {(uid[0], len(uid)) for uid in seen} == {(prefix, 4)}


def test_creation_checks_its_arguments():
    tap = Tap(DesfireCard())
    steps = [
        (0xCA, "000000 0F 81", "919E"),
        (0xCA, AID + "0F 8F", "919E"),
        (0xCA, AID + "0F 82", "9100"),
        (0xCA, AID + "0F 82", "91DE"),
        (0x5A, AID, "9100"),
        (0xCA, "010101 0F 82", "919D"),
        (0xCD, "20 00 EEEE 200000", "919E"),
        (0xCD, "01 00 EE2E 200000", "919E"),  # there is no key 2
        (0xCD, "01 00 EEEE 2000", "917E"),
        (0xCD, "01 00 EEEE 200000", "9100"),
        (0xCB, "01 00 EEEE 200000", "91DE"),
        (0xCC, "02 00 EEEE 00000000 0A000000 0B000000 00", "919E"),
        (0xCC, "02 00 EEEE FFFFFFFF 0A000000 FFFFFFFF 00", "9100"),
        (0xF5, "02", "0200EEEE FFFFFFFF 0A000000 00000000 00 9100"),
        (0x6C, "02", "FFFFFFFF 9100"),
        (0x6C, "01", "919D"),
        (0xBD, "02 000000 010000", "919D"),
        (0xBD, "01 1F0000 020000", "91BE"),
        (0xBD, "01 200000 000000", "91BE"),
        (0xDF, "01", "9100"),
        (0xDF, "01", "91F0"),
        (0x6F, "", "02 9100"),
    ]
    for code, data, expected in steps:
        assert h(tap.native(code, data)) == h(expected), (code, data)


def test_an_ev1_holds_28_applications():
    tap = Tap(DesfireCard(generation=1))
    aids = ["%02X0000" % number for number in range(29, 0, -1)]
    assert [tap.native(0xCA, aid + "0F81") for aid in aids] == ["9100"] * 28 + ["91CE"]
    first, second = tap.native(0x6A), tap.native(0xAF)
    assert first.endswith("91AF") and first[:-4] + second == "".join(aids[:28]) + "9100"


def test_only_formatting_gives_memory_back():
    tap = Tap(DesfireCard(picc_key=KEYS[0]))
    factory = tap.card.snapshot()
    tap.native(0xCA, AID + "0F81")
    tap.select()
    assert tap.native(0xCB, "01 00 EEEE 000C00") == "910E"  # a backup file takes twice its size
    assert tap.native(0xCD, "01 00 EEEE 000C00") == "9100"
    assert tap.native(0xDF, "01") == "9100"
    assert tap.native(0xCD, "01 00 EEEE 000C00") == "910E"
    tap.native(0x5A, "000000")
    tap.login(0).send_mac(0xFC, b"")
    assert tap.card.snapshot() == factory
    tap.session.send_full(0x5C, b"\0", b"\1")
    assert refusal(tap.do, 0xFC) == 0x9D


def test_deleting_an_application_takes_its_master_key_or_the_card_s():
    tap = Tap(furnished(picc_key=ZEROS))
    before = tap.card.snapshot()
    assert tap.native(0xDA, AID) == "91AE"
    assert refusal(tap.login(1).send_mac, 0xDA, h(AID)) == 0xAE
    tap.login(0).send_mac(0xDA, h(AID))
    assert (tap.native(0x6A), tap.select()) == ("9100", "91A0")

    tap.card.restore(before)
    tap.again().native(0x5A, "000000")
    assert tap.native(0xDA, AID) == "91AE"
    tap.login(0, ZEROS).send_full(0x54, b"", b"\x0b")  # creation is no longer free
    assert tap.select() == "9100"
    assert refusal(tap.login(0).send_mac, 0xDA, h(AID)) == 0xAE
    tap.native(0x5A, "000000")
    assert tap.native(0xCA, "010101 0F 81") == "91AE"
    tap.login(0, ZEROS).send_mac(0xDA, h(AID))
    assert list(tap.card.applications) == [0]


def test_key_settings_close_listing_and_creation_and_then_freeze(tap):
    commands = [(0x45, ""), (0x6F, ""), (0xF5, "01"), (0xCD, "09 00 EEEE 200000"), (0xDF, "09")]
    assert {tap.native(*command)[-4:] for command in commands} == {"9100"}
    assert refusal(tap.login(1).send_full, 0x54, b"", b"\1") == 0xAE
    tap.login(0).send_full(0x54, b"", b"\1")
    assert [tap.do(*command) for command in commands][:2] == [h("0185"), h("010203")]
    assert refusal(tap.session.send_full, 0x54, b"", b"\x0f") == 0x9D
    assert {tap.native(*command) for command in commands} == {"91AE"}


@pytest.mark.parametrize(
    ("key_settings", "changers"),
    [
        (0x0F, [0, 0, 0]),
        (0x1F, [0, 0, 1]),
        (0xEF, [0, 1, 2]),
        (0xFF, [0, None, None]),
        (0x0E, [None, 0, 0]),
    ],
)
def test_who_changes_which_key(key_settings, changers):
    for target, changer in enumerate(changers):
        for number in range(3):
            tap = Tap(furnished(settings=key_settings))
            arguments = tap.login(number), target, ZEROS, 9
            options = {"auth_key_no": number, "old_key": KEYS[target]}
            if number == changer:
                keyprov.change_key(*arguments, **options)
                assert tap.card.session.key_number == (None if target == number else number)
                assert keyprov.get_key_version(tap.login(target, ZEROS), target) == 9
            else:
                status = refusal(keyprov.change_key, *arguments, **options)
                assert status == (0x9D if changer is None else 0xAE)


@pytest.mark.parametrize(
    ("action", "allowed"),
    [
        (lambda tap: tap.read(STANDARD, 4), (1, 3)),
        (lambda tap: tap.write(STANDARD, b"data"), (2, 3)),
        (lambda tap: tap.write(BACKUP, b"data"), (2, 3)),
        (Tap.value, (1, 2, 3)),
        (lambda tap: tap.change(DEBIT, 1), (1, 2, 3)),
        (lambda tap: tap.change(LIMITED_CREDIT, 0), (2, 3)),
        (lambda tap: tap.change(CREDIT, 1), (3,)),
        (lambda tap: tap.session.send_full(0x5F, b"\1", h("033012")), (0,)),
    ],
)
def test_access_rights(tap, action, allowed):
    for number in range(5):
        tap.login(number)
        if number in allowed:
            action(tap)
        else:
            assert refusal(action, tap) == 0xAE


def test_a_value_can_be_free_to_read(tap):
    assert tap.native(0x6C, "03") == "91AE"
    files(tap)[VALUE].options = 2
    assert (tap.native(0x6C, "03"), tap.native(0xDC, "03 01000000")) == ("640000009100", "91AE")


def test_changes_show_only_after_the_commit(tap):
    purchase(tap)
    assert (tap.value(), tap.read(BACKUP, 0)) == (100, b"old receipt")
    tap.do(COMMIT)
    assert (tap.value(), tap.read(BACKUP, 0)) == (70, b"new receipt")
    assert refusal(tap.do, COMMIT) == 0x0C
    assert refusal(tap.login(3).send_mac, ABORT, b"") == 0x0C


def test_an_abort_keeps_the_session(tap):
    purchase(tap)
    tap.do(ABORT)
    tap.change(CREDIT, 5)
    tap.do(COMMIT, "00")
    assert money(tap) == (105, b"old receipt")


@pytest.mark.parametrize(
    "end",
    [
        Tap.select,
        Tap.again,
        lambda tap: refusal(tap.read, 9, 1),
        lambda tap: tap.native(COMMIT),  # without its MAC
    ],
)
def test_what_drops_a_transaction(tap, end):
    purchase(tap)
    end(tap)
    assert tap.native(COMMIT) == "910C"
    assert money(tap) == (100, b"old receipt")


def test_a_new_session_drops_the_transaction(tap):
    purchase(tap)
    assert refusal(tap.login(3).send_mac, COMMIT, b"") == 0x0C


def test_changing_key_within_a_session_keeps_the_transaction(tap):
    purchase(tap)
    old, a = tap.session, bytes(range(16))
    b = AES.new(KEYS[1], AES.MODE_ECB).decrypt(h(tap.native(0x77, "01"))[:16])
    tap.native(0xAF, AES.new(KEYS[1], AES.MODE_CBC, ZEROS).encrypt(a + b[1:] + b[:1]))
    tap.session = Session(tap, old.ti, *derive_session_keys(KEYS[1], a, b), old.cmd_ctr)
    tap.do(COMMIT)
    assert money(tap) == (70, b"new receipt")
    assert refusal(tap.change, CREDIT, 1) == 0xAE


@pytest.mark.parametrize(
    ("code", "fits", "more", "status"),
    [(DEBIT, 100, 1, 0xBE), (CREDIT, 900, 1, 0xBE), (DEBIT, 1, -1, 0x9E), (CREDIT, 1, -1, 0x9E)],
)
def test_limits_count_the_whole_transaction(tap, code, fits, more, status):
    tap.login(3)
    tap.change(code, fits)
    assert refusal(tap.change, code, more) == status


def test_a_limited_credit_gives_back_the_last_debit_once(tap):
    purchase(tap)
    tap.do(COMMIT)
    assert refusal(tap.change, LIMITED_CREDIT, 31) == 0xBE
    tap.login(2)
    tap.change(LIMITED_CREDIT, 20)
    tap.do(COMMIT)
    assert tap.value() == 90
    assert refusal(tap.change, LIMITED_CREDIT, 1) == 0xBE
    files(tap)[VALUE].options = 0
    tap.login(2)
    assert refusal(tap.change, LIMITED_CREDIT, 0) == 0x9D


@pytest.mark.parametrize(
    ("written", "result"),
    [(0, (100, b"old receipt")), (1, (70, b"new receipt")), (16, (70, b"new receipt"))],
)
def test_a_commit_is_all_or_nothing(tap, written, result):
    tap.sim.faults.pull_card(written)
    purchase(tap)
    with pytest.raises(Gone):
        tap.do(COMMIT)
    assert money(tap.again()) == result and tap.sim.faults.writes == 1


def test_a_standard_file_tears(tap):
    tap.sim.faults.pull_card(3)
    tap.login(3)
    with pytest.raises(Gone):
        tap.write(STANDARD, b"abcdef", 1)
    assert files(tap)[STANDARD].data[:6] == b"\0abc\4\5"


def test_frames_are_joined_and_count_as_one_command(tap):
    files(tap)[STANDARD].mode = 1
    session, data = tap.login(3), bytes(range(100, 200))
    whole = session.mac_command_apdu(0x3D, span(STANDARD, 0, 100), data)[5:-1]
    assert tap.native(0x3D, whole[:59]) == "91AF"
    assert session._verify_response(h(tap.native(0xAF, whole[59:]))) == b""
    first = tap.transceive(session.mac_command_apdu(0xBD, span(STANDARD, 0, 100)))
    assert (len(first), first[-2:]) == (61, h("91AF"))
    assert session._verify_response(first[:-2] + h(tap.native(0xAF))) == data
    assert tap.native(0x3D, whole[:60]) == "917E"


def test_a_snapshot_holds_what_lasts_and_no_more(tap):
    before = tap.card.snapshot()
    purchase(tap)
    assert tap.card.snapshot() == before
    tap.do(COMMIT)
    after = tap.card.snapshot()
    assert len({before, after, furnished().snapshot()}) == 2
    tap.card.restore(before)
    assert money(tap) == (100, b"old receipt") and tap.card.session.key_number is None
    other = Tap(DesfireCard())
    other.card.restore(after)
    other.again().login(1)
    assert (other.value(), other.read(BACKUP, 3), other.card.snapshot()) == (70, b"new", after)


def test_snapshots_work_on_micropython():
    if not interpreters.unix_port():
        pytest.skip("the WebAssembly port has no AES")
    state = furnished(random_id=True).snapshot()
    script = f"""
from cardwire_sim import DesfireCard
card = DesfireCard()
card.restore({state!r})
print(len(card.uid), list(set([card.snapshot(), card.snapshot()])))
"""
    assert interpreters.run(script, path=[TOOLS]) == (f"4 [{state!r}]\n", 0)


_DATA = st.lists(st.sampled_from([0, 0, 0, 1, 2, 3, 0x80, 0xEE, 0xFF]), max_size=20).map(bytes)
_WRAPPED = st.builds(native_apdu, st.sampled_from([0xAF, *DesfireCard.COMMANDS]), _DATA)


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(st.booleans(), st.lists(_WRAPPED | st.binary(min_size=1, max_size=8), max_size=20))
def test_nonsense_gets_a_status_and_opens_nothing(ntag, apdus):
    tap = Tap(Ntag424Card() if ntag else furnished())
    for apdu in apdus:
        assert len(tap.card.apdu(apdu)) >= 2 and tap.card.session.key_number is None
