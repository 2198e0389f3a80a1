"""The simulated DESFire in EV1 messaging, driven by python-desfire.

That library gets MAC-mode writes and plain reads in a session wrong, so those are left to the
traces. Its challenges are fixed, because it refuses an enciphered reply whose CRC ends in 00.
"""

import pytest
from aes_host import AID, BACKUP, KEYS, STANDARD, ZEROS, Tap, furnished, span
from sim_host import h

from cardwire_sim import DesfireCard

desfire = pytest.importorskip("desfire", reason="python-desfire needs Python 3.11")
enums, schemas = desfire.enums, desfire.schemas

AES, DES = enums.DESFireKeyType.DF_KEY_AES, enums.DESFireKeyType.DF_KEY_2K3DES
FULL = enums.DESFireCommunicationMode.ENCRYPTED


def key(value, kind=AES):
    return desfire.DESFireKey(schemas.KeySettings(key_type=kind), value)


class Library(desfire.DESFire):
    """It speaks native frames, which are wrapped here."""

    def __init__(self, card):
        self.tap = Tap(card)
        super().__init__(self)

    def transceive(self, frame):
        response = h(self.tap.native(frame[0], bytes(frame[1:])))
        return [response[-1], *response[:-2]]

    def login(self, aid, number, value, kind=AES):
        self.select_application(aid)
        if aid == "000000":  # only so does its ChangeKey know that this is the card's own key
            self.last_selected_application = None
        self.authenticate(number, key(value, kind), bytes(range(16 if kind == AES else 8)))


def refusal(action, *args):
    with pytest.raises(desfire.exceptions.DESFireCommunicationError) as caught:
        action(*args)
    return caught.value.status_code


@pytest.mark.parametrize("generation", [1, 2, 3])
def test_a_card_s_life_from_the_factory_to_formatting(generation):
    card = DesfireCard(h("04112233445566"), generation)
    host = Library(card)
    host.login("000000", 0, bytes(8), DES)
    host.change_key(0, key(bytes(8), DES), key(KEYS[4]), 1)
    host.login("000000", 0, KEYS[4])
    assert bytes(host.get_card_version().uid) == bytes(host.get_real_uid()) == card.uid
    everything = [enums.DESFireKeySettings.KS_FACTORY_DEFAULT]
    host.create_application(AID, schemas.KeySettings(key_type=AES, settings=everything), 3)
    assert host.get_application_ids() == [list(h(AID))]

    host.login(AID, 0, ZEROS)
    host.change_key(1, key(ZEROS), key(KEYS[1]), 5)
    assert host.get_key_version(1) == 5
    rights = schemas.FilePermissions(read_key=2, write_key=2, read_write_key=1)
    host.create_standard_file(7, schemas.FileSettings(FULL, permissions=rights, file_size=100))
    host.change_key_settings([enums.DESFireKeySettings.KS_LISTING_WITHOUT_MK])

    host.login(AID, 1, KEYS[1])
    host.write_file_data(7, 40, FULL, list(b"across two reads"))
    expected = bytes(40) + b"across two reads" + bytes(44)
    assert bytes(host.read_file_data(7, host.get_file_settings(7))) == expected
    assert card.applications[0x0C0B0A].files[7].data == expected

    host.login("000000", 0, KEYS[4])
    host.format_card()
    assert list(card.applications) == [0]


def test_a_mac_mode_read():
    card = furnished(1)
    card.applications[0x0C0B0A].files[STANDARD].mode = 1
    host = Library(card)
    host.login(AID, 1, KEYS[1])
    assert host.read_file_data(STANDARD, host.get_file_settings(STANDARD)) == list(range(200))


@pytest.mark.parametrize(("length", "padding"), [(11, b"\0"), (0, b"\x80")])
def test_padding_marks_the_end_only_of_a_read_without_a_length(length, padding):
    host = Library(furnished(1))
    host.login(AID, 1, KEYS[1])
    host.session_key.calculate_cmac([0xBD, *span(BACKUP, 0, length)])
    _, *secret = host.transceive([0xBD, *span(BACKUP, 0, length)])
    clear = bytes(host.session_key.decrypt(secret))
    assert (clear[:11], clear[15:]) == (b"old receipt", padding)


def test_a_new_session_drops_the_transaction():
    host = Library(furnished(1))
    host.login(AID, 3, KEYS[3])
    host.write_file_data(BACKUP, 0, FULL, list(b"new"))
    host.authenticate(3, key(KEYS[3]))
    assert host.tap.native(0xC7) == "910C"


def test_wrong_keys_and_rights_are_refused():
    host = Library(furnished(1))
    before = host.tap.card.snapshot()
    assert refusal(host.login, AID, 1, KEYS[2]) == 0xAE
    host.login(AID, 1, KEYS[1])
    assert refusal(host.write_file_data, STANDARD, 0, FULL, [9]) == 0xAE
    assert host.tap.native(0xBD, span(STANDARD, 0, 1)) == "91AE"  # that ended the session
    host.login(AID, 0, KEYS[0])
    assert refusal(host.change_key, 1, key(KEYS[2]), key(ZEROS), 0) == 0x1E
    assert host.tap.card.snapshot() == before


def test_a_command_that_the_host_did_not_count_breaks_the_chain():
    host = Library(furnished(1))
    host.login(AID, 3, KEYS[3])
    assert host.tap.native(0x64, "00").endswith("9100")
    assert refusal(host.write_file_data, STANDARD, 0, FULL, [9]) == 0x1E


def test_a_wrong_mac_on_a_write_is_refused():
    host = Library(furnished(1))
    host.tap.card.applications[0x0C0B0A].files[STANDARD].mode = 1
    host.login(AID, 3, KEYS[3])
    assert host.tap.native(0x3D, span(STANDARD, 0, 1) + b"x" + bytes(8)) == "911E"
