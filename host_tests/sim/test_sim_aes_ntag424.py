"""The simulated NTAG 424 DNA, driven by sphragis."""

import pytest
from aes_host import KEYS, ZEROS, Gone, Tap, refusal, span
from sim_host import h
from sphragis import keyprov

from cardwire_dev import TOOLS, interpreters
from cardwire_sim import Ntag424Card

UID = h("04958CAA5C5E80")


@pytest.fixture
def tap():
    return Tap(Ntag424Card(UID))


def test_nxp_s_worked_authentication():
    """AN12196, table 14."""
    randoms = [h("B9E2FC789B64BF237CCCAA20EC7E6E48"), h("9D00C4DF")]
    tap = Tap(Ntag424Card(random=lambda count: randoms.pop(0)))
    assert tap.native(0x71, "0000") == "A04C124213C186F22399D33AC2A3021591AF"
    answer = "35C3E05A752E0144BAC0DE51C1F22C56B34408A23D8AEA266CAB947EA8E0118D"
    proof = "3FA64DB5446D1F34CD6EA311167F5E4985B89690C04A05F17FA7AB2F08120663"
    assert tap.native(0xAF, answer) == proof + "9100"


def test_a_factory_card(tap):
    assert (tap.identity, tap.ats[:6]) == (UID + h("4403 20"), h("067777710280"))
    assert [tap.native(0xF5, bytes([file])) for file in (1, 2, 3, 4)] == [
        "000000E02000009100",
        "0000E0EE0001009100",
        "000330238000009100",
        "91F0",
    ]
    assert {tap.native(code, "00") for code in (0x5A, 0xAA, 0xBD, 0x3D, 0xC7, 0xCA)} == {"911C"}


def test_nothing_opens_before_the_application_is_selected(tap):
    assert tap.transceive(h("00A4000C023F0000")) == h("9000")
    assert (tap.native(0x71, "0000"), tap.native(0xAD, span(2, 0, 1))) == ("9140", "919D")
    assert tap.native(0x60).endswith("91AF")


def test_it_is_a_type_4_tag_as_far_as_the_rights_allow(tap):
    def read(file_id):
        assert tap.transceive(h("00A4000C02" + file_id)) == h("9000")
        return tap.transceive(h("00B0000004"))

    tap.native(0x8D, span(2, 0, 4) + b"NDEF")
    assert [read(n) for n in ("E103", "E104", "E105")] == [
        h("001720019000"),
        b"NDEF\x90\0",
        h("6982"),
    ]


def test_sphragis_rekeys_a_card_and_returns_it_to_the_factory(tap):
    factory = tap.card.snapshot()
    site = keyprov.DiversifiedTagKeys(*KEYS[:3])
    options = {"uid": UID, "originality_key": None, "inventory": keyprov.MemoryKeyInventory()}
    assert keyprov.rekey_tag(tap, site, **options).verified
    assert [(key.value, key.version) for key in tap.card.keys] == [
        (key, 1) for key in site.keys_for(UID).keys
    ]
    assert keyprov.rekey_tag(tap, keyprov.FactoryKeys(), [site], **options).verified
    assert tap.card.snapshot() == factory


def test_only_key_0_changes_keys_and_it_must_know_the_old_one(tap):
    def change(session, number, old):
        keyprov.change_key(session, 2, KEYS[2], 1, auth_key_no=number, old_key=old)

    assert refusal(change, tap.login(2, ZEROS), 2, ZEROS) == 0xAE
    assert refusal(change, tap.login(0, ZEROS), 0, KEYS[1]) == 0x1E
    assert tap.card.keys[2].value == ZEROS
    assert refusal(tap.login(0, ZEROS).send_mac, 0x64, b"\5") == 0x40


@pytest.mark.parametrize("key", range(5))
def test_file_3_is_read_with_key_2_or_3_and_written_with_3(tap, key):
    tap.login(key, ZEROS)
    if key in (2, 3):
        assert tap.read(3, 2) == h("007E")
    else:
        assert refusal(tap.read, 3, 2) == 0xAE
    tap.login(key, ZEROS)
    if key == 3:
        tap.write(3, b"sixteen bytes...", 5)
    else:
        assert refusal(tap.write, 3, b"sixteen bytes...", 5) == 0xAE
    assert (tap.card.files[3].data[5:21] == b"sixteen bytes...") == (key == 3)


def test_new_file_settings_take_effect(tap):
    assert refusal(tap.login(3, ZEROS).send_full, 0x5F, b"\2", h("03F01F")) == 0xAE
    assert refusal(tap.login(0, ZEROS).send_full, 0x5F, b"\2", h("03F05F")) == 0x9E  # no key 5
    tap.login(0, ZEROS).send_full(0x5F, b"\2", h("03F01F"))
    assert tap.do(0xF5, "02") == h("0003F01F000100")
    assert tap.native(0xAD, span(2, 0, 4)) == "91AE"
    tap.login(1, ZEROS)
    assert tap.read(2, 4) == bytes(4)
    assert refusal(tap.write, 2, b"never") == 0x9D


def test_free_access_is_plain_but_still_counts(tap):
    tap.card.files[2].mode = 3
    tap.login(1, ZEROS)
    assert tap.native(0xAD, span(2, 0, 2)) == "00009100"
    assert refusal(tap.do, 0x64, "00") == 0x1E
    session = tap.login(1, ZEROS)
    tap.native(0xAD, span(2, 0, 2))
    session.cmd_ctr += 1
    assert tap.do(0x64, "00") == b"\0" and tap.card.session.counter == 2


def test_a_command_is_accepted_once(tap):
    apdu = tap.login(3, ZEROS).full_command_apdu(0x8D, span(3, 0, 2), b"hi")
    assert [tap.transceive(apdu)[-2:].hex() for _ in range(3)] == ["9100", "911e", "91ae"]


def test_padding_is_checked_under_a_good_mac(tap):
    session = tap.login(3, ZEROS)
    assert refusal(session.send_full, 0x8D, span(3, 0, 2), b"one too many") == 0x1E


def test_a_reply_holds_256_bytes_with_its_mac(tap):
    tap.card.files[2].mode, tap.card.files[2].rights = 1, 0x0000
    tap.transceive = tap.card.apdu  # the module could not carry it
    session = tap.login(0, ZEROS)
    assert session.send_mac(0xAD, span(2, 0, 248)) == bytes(248)
    assert refusal(session.send_mac, 0xAD, span(2, 0, 249)) == 0x7E


def test_the_counter_does_not_wrap(tap):
    session = tap.login(0, ZEROS)
    session.cmd_ctr = tap.card.session.counter = 0xFFFE
    assert tap.do(0x64, "00") == b"\0"
    assert refusal(tap.do, 0x64, "00") == 0x1E


def test_no_bit_of_a_secured_command_can_be_changed(tap):
    tap.transceive = tap.card.apdu  # past the module, for speed
    before = tap.card.snapshot()
    for bit in range(37 * 8):
        session = tap.login(3, ZEROS)
        apdu = bytearray(session.full_command_apdu(0x8D, span(3, 0, 2), b"hi"))
        assert len(apdu) == 37
        apdu[bit // 8] ^= 1 << bit % 8
        assert len(tap.card.apdu(bytes(apdu))) == 2, bit
        assert tap.card.session.key_number is None
    assert tap.card.snapshot() == before


@pytest.mark.parametrize(
    "end", [Tap.select, Tap.again, lambda tap: tap.native(0xFF), lambda tap: tap.native(0x64, "00")]
)
def test_a_select_a_loss_of_power_or_any_error_ends_the_session(tap, end):
    tap.login(3, ZEROS)
    end(tap)
    assert refusal(tap.read, 3, 2) == 0xAE


def test_a_half_finished_authentication_costs_the_next_command(tap):
    tap.native(0x71, "0000")
    assert [tap.select(), tap.select()] == [h("91CA"), h("9000")]


def test_changing_key_within_a_session_needs_a_session(tap):
    assert tap.native(0x77, "00") == "919D"


def test_random_id_hides_the_uid_from_the_next_power_up(tap):
    assert refusal(tap.login(1, ZEROS).send_full, 0x5C, b"\0", b"\2") == 0xAE
    tap.login(0, ZEROS).send_full(0x5C, b"\0", b"\2")
    tap.session.send_full(0x5C, b"\0", b"\0")  # there is no way back
    assert tap.card.uid == UID
    seen = {tap.again().identity for _ in range(3)}
    assert len(seen) == 3 and {(one[0], one[4:]) for one in seen} == {(0x08, h("0403 20"))}
    assert [tap.native(code) for code in (0x60, 0xAF, 0xAF)][2].startswith("00" * 7)
    assert tap.native(0x51) == "91AE"
    assert keyprov.get_card_uid(tap.login(4, ZEROS)) == UID


def test_fifty_failures_in_a_row_bring_a_delay(tap):
    assert {refusal(tap.login, 1, KEYS[1]) for _ in range(50)} == {0xAE}
    assert refusal(tap.again().login, 1, ZEROS) == 0xAD
    tap.login(0, ZEROS)  # each key has its own count
    assert refusal(tap.login, 1, ZEROS) == 0xAD
    tap.login(1, ZEROS)
    assert (tap.card.keys[1].in_a_row, tap.card.keys[1].failures) == (0, 40)


def test_a_thousand_failures_kill_a_key_until_it_is_changed(tap):
    tap.card.keys[1].failures = 999
    assert refusal(tap.login, 1, KEYS[1]) == 0xAE
    assert refusal(tap.again().login, 1, ZEROS) == 0x9D
    keyprov.change_key(tap.login(0, ZEROS), 1, KEYS[1], 1, auth_key_no=0, old_key=ZEROS)
    tap.login(1)
    assert tap.card.session.key_number == 1


@pytest.mark.parametrize(
    ("length", "written", "stored"), [(112, 0, 0), (112, 8, 112), (113, 8, 8), (113, 113, 113)]
)
def test_only_a_write_of_several_frames_tears(tap, length, written, stored):
    tap.sim.faults.pull_card(written)
    with pytest.raises(Gone):
        tap.native(0x8D, span(2, 0, length) + b"x" * length)
    assert tap.card.files[2].data == (b"x" * stored).ljust(256, b"\0")


@pytest.mark.parametrize(("mode", "stored"), [(1, 113), (3, 112)])
def test_a_write_of_several_frames_is_stored_before_its_mac_is_checked(tap, mode, stored):
    """The data sheet, 10.8.2. Of 125 bytes in the first frame, 12 stand before the data."""
    tap.card.files[2].mode, tap.card.files[2].rights = mode, 0x0000
    data, session = bytes(range(1, 141)), tap.login(0, ZEROS)
    apdu = session.full_command_apdu(0x8D, span(2, 0, 140), data)
    body = apdu[5:-9] if mode == 3 else span(2, 0, 140) + data
    assert tap.native(0x8D, body + bytes(8)) == "911E"
    assert tap.card.files[2].data == data[:stored].ljust(256, b"\0")


def test_chained_writes_can_be_turned_off_for_good(tap):
    """The data sheet, SetConfiguration option 04 and table 83."""
    assert refusal(tap.login(3, ZEROS).send_full, 0x5C, h("04"), h("0400")) == 0xAE
    assert refusal(tap.login(0, ZEROS).send_full, 0x5C, h("04"), h("0004")) == 0x9E
    tap.login(3, ZEROS)
    tap.write(3, b"a" * 128)
    for bits in ("0400", "0000"):
        tap.login(0, ZEROS).send_full(0x5C, h("04"), h(bits))
    tap.card.restore(tap.card.snapshot())
    tap.again().login(3, ZEROS)
    tap.write(3, b"b" * 80)
    assert refusal(tap.write, 3, b"c" * 128) == 0x9D
    assert tap.card.files[3].data == b"b" * 80 + b"a" * 48
    assert tap.native(0x8D, span(2, 0, 200) + bytes(200)) == "9100"  # a plain one still works


@pytest.mark.parametrize(("written", "key"), [(0, (ZEROS, 0)), (8, (KEYS[0], 7))])
def test_a_key_does_not_tear(tap, written, key):
    tap.sim.faults.pull_card(written)
    with pytest.raises(Gone):
        keyprov.change_key(tap.login(0, ZEROS), 0, KEYS[0], 7, auth_key_no=0)
    assert keyprov.get_key_version(tap.again().login(0, key[0]), 0) == key[1]


def test_without_chaining_a_long_apdu_or_reply_is_lost():
    tap = Tap(Ntag424Card(iso_chaining=False))
    assert tap.native(0x8D, span(2, 0, 112) + bytes(112)) == "9100"
    assert tap.native(0xAD, span(2, 0, 123)) == "00" * 123 + "9100"
    for code, data in ((0x8D, span(2, 0, 113) + bytes(113)), (0xAD, span(2, 0, 124))):
        with pytest.raises(Gone):
            tap.native(code, data)


def test_the_simulator_loads_where_there_is_no_aes():
    script = """
from cardwire_sim import Ntag424Card
try:
    Ntag424Card()
except ImportError as error:
    print(error)
"""
    assert interpreters.run(script, path=[TOOLS], wasm=True) == ("no module named 'cryptolib'\n", 0)
