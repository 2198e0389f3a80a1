"""DESFires that belong to another system are issued, or else left as they were."""

import pytest

from cardwire import CardError
from cardwire.credentials import AID
from rig import Rig
from secure_rig import APDU_READERS, UID, plastic_of, present, site_of


@pytest.fixture(params=APDU_READERS)
def rig(request):
    with Rig(request.param + "/uart/rp2/blocking") as rig:
        rig.rewire(baud=115200)  # at which the simulator has least to do
        yield rig


def campus_card(kind="ev1", applications=1):
    plastic = plastic_of(kind, picc_key=b"campus card key!")
    for aid in range(1, applications + 1):
        plastic.add_application(aid, [b"campus app's key"])
    return plastic


def refusal(rig, plastic):
    before = plastic.snapshot()
    error = rig.raises(CardError, site_of().issue, present(rig, plastic))
    assert plastic.snapshot() == before
    return str(error)


@pytest.mark.parametrize("kind", ["ev1", "ev3"])
def test_a_card_without_room(rig, kind):
    plastic = campus_card(kind)
    for plastic.free_memory in range(0, 256, 32):
        assert "no room" in refusal(rig, plastic)
    plastic.free_memory = 256
    card = present(rig, plastic)
    assert site_of().issue(card) and site_of().verify(card) == UID


def test_a_card_with_too_many_applications(rig):
    assert "no room" in refusal(rig, campus_card(applications=28))


@pytest.mark.parametrize("settings", [0x0B, 0x09, 0x00])
def test_a_card_that_allows_no_new_application(rig, settings):
    plastic = campus_card()
    plastic.applications[0].settings = settings
    assert "does not allow new applications" in refusal(rig, plastic)


def test_the_application_is_taken_back_if_its_file_does_not_fit_after_all(rig):
    plastic = campus_card()
    plastic.free_memory = 128
    plastic.do_get_free_memory = lambda apdu: b"\0\1\0\x91\0"
    assert "no room" in str(rig.raises(CardError, site_of().issue, present(rig, plastic)))
    assert AID not in plastic.applications
