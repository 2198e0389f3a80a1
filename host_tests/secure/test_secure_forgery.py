"""Replies that were changed, cards that were prepared, and secrets that are not enough."""

import pytest

from cardwire import AuthError, CardError, Desfire, Ntag424, Site, Wallet, WalletError
from cardwire.credentials import AID
from cardwire_sim.cards.stored import BackupFile, StandardFile, ValueFile
from flash import Flash
from rig import Rig
from secure_rig import KINDS, SECRETS, UID, ZEROS, issued, plastic_of, present, site_of


@pytest.fixture
def rig():
    with Rig("jmy602a/uart/rp2/blocking") as rig, Flash():
        rig.rewire(baud=115200)  # at which the simulator has least to do
        yield rig


def directory_of(plastic):
    return plastic.applications.get(AID) or plastic.applications[1]


def tag_of(rig, plastic):
    card = present(rig, plastic)
    if AID not in plastic.applications:
        return Ntag424(card)
    tag = Desfire(card)
    tag.select(AID)
    return tag


CALLS = {
    "authenticate": lambda tag, ev2: tag.authenticate(0, ZEROS, ev2),
    "authenticate anew": lambda tag, ev2: (tag.select(1), tag.authenticate(0, ZEROS, ev2)),
    "read full": lambda tag, _: tag.read(1, 3, mode="full"),
    "read mac": lambda tag, _: tag.read(2, 3, mode="mac"),
    "write": lambda tag, _: tag.write(1, b"abc", mode="full"),
    "commit": lambda tag, _: (tag.credit(3, 1, "full"), tag.commit()),
    "change_key": lambda tag, _: tag.change_key(1, ZEROS, ZEROS),
    "version": lambda tag, _: tag.version(),  # in three frames
}


@pytest.mark.parametrize("ev2", [False, True])
@pytest.mark.parametrize("name", CALLS)
def test_a_reply_with_any_bit_changed_is_refused(rig, name, ev2):
    plastic = plastic_of("ev3")
    plastic.add_application(1, [ZEROS] * 2).files.update(
        {1: StandardFile(3, 0, b"one"), 2: StandardFile(1, 0, b"two"), 3: ValueFile(3, 0)}
    )
    honest, left = plastic.apdu, [-1]  # the bits that pass before one is changed

    def apdu(command):
        reply = bytearray(honest(command))
        if command[1] != 0x5A:  # a select, which nothing secures
            if 0 <= left[0] < 8 * len(reply):
                reply[left[0] // 8] ^= 1 << left[0] % 8
            left[0] -= 8 * len(reply)
        return bytes(reply)

    plastic.apdu = apdu
    tag = Desfire(present(rig, plastic))

    def begin(bit):
        left[0] = -1
        tag.select(1)
        tag.authenticate(0, ZEROS, ev2)
        left[0] = bit

    begin(-1)
    CALLS[name](tag, ev2)
    bits = -1 - left[0]
    assert bits >= 80
    for bit in range(bits):
        begin(bit)
        with pytest.raises(CardError) as caught:
            CALLS[name](tag, ev2)
        assert caught.type is AuthError or caught.value.status


@pytest.mark.parametrize("kind", KINDS)
def test_an_earlier_balance_cannot_be_played_back(rig, kind):
    plastic, card = issued(rig, kind)
    wallet = Wallet(1, "pile", site=site_of("wallet"))
    heard = plastic.application.commands
    start = len(heard)
    wallet.issue(card, 500, 1)
    recording = list(heard[start:])
    wallet.debit(card, 400, 2)
    for command in recording:
        plastic.apdu(command)
    assert wallet.balance(present(rig, plastic)) == 100


@pytest.mark.parametrize("kind", KINDS)
def test_a_terminals_key_does_only_its_own_work(rig, kind):
    plastic, card = issued(rig, kind)
    Wallet(1, "pile", site=site_of()).issue(card, 500, 1)
    before = plastic.snapshot()
    keys = [site_of().key(card, number) for number in range(5)]
    assert [(key.value, key.version) for key in directory_of(plastic).keys] == [
        (k, 1) for k in keys
    ]
    for number in (None, 1, 3):
        calls = [("change_key", other, ZEROS, keys[other]) for other in range(5)]
        calls += [("change_file_settings", 3, "plain", 0xEEEE)]
        calls += [("write", 3, b"x", 0, mode) for mode in ("plain", "mac") if number != 3]
        calls += [("delete_file", 3), ("delete_application", AID)] * (kind != "ntag424")
        for method, *arguments in calls:
            tag = tag_of(rig, plastic)
            if number:
                tag.authenticate(number, keys[number])
            with pytest.raises(CardError):
                getattr(tag, method)(*arguments)
    assert plastic.snapshot() == before


def prepared(rig, kind):
    """Return a card with the credential's layout and the factory's keys, open to anyone."""
    plastic, card = issued(rig, kind)
    site_of().reset(card)
    return plastic


@pytest.mark.parametrize("kind", KINDS)
def test_a_balance_written_before_issuing_does_not_count(rig, kind):
    plastic, card = issued(rig, kind)
    wallet = Wallet(1, "pile", site=site_of())
    wallet.issue(card, 500, 1)
    blank = prepared(rig, kind)
    directory_of(blank).files[3].data[:] = directory_of(plastic).files[3].data
    card = present(rig, blank)
    site_of().issue(card)
    assert rig.raises(WalletError, wallet.balance, card).reason == "not issued"


@pytest.mark.parametrize(
    ("kind", "prepare"),
    [
        ("ev1", lambda directory: setattr(directory, "settings", 0x0F)),
        ("ev1", lambda directory: directory.files.update({3: BackupFile(1, 0xEE30, bytes(32))})),
        ("ev1", lambda directory: directory.files.update({3: StandardFile(1, 0xF030, bytes(32))})),
        ("ev1", lambda directory: setattr(directory.keys[3], "version", 1)),
        ("ntag424", lambda directory: setattr(directory.keys[1], "version", 1)),
        ("ntag424", lambda directory: setattr(directory.keys[0], "version", 2)),
        ("ntag424", lambda directory: setattr(directory.files[3], "rights", 0xEEEE)),
        ("ntag424", lambda directory: setattr(directory.files[3], "rights", 0xEEEF)),
    ],
)
def test_a_prepared_card_is_refused_unchanged(rig, kind, prepare):
    plastic = prepared(rig, kind)
    prepare(directory_of(plastic))
    before = plastic.snapshot()
    with pytest.raises(CardError):
        site_of().issue(present(rig, plastic))
    assert plastic.snapshot() == before


@pytest.mark.parametrize("kind", KINDS)
def test_reset_does_not_call_a_strangers_keys_the_factorys(rig, kind):
    plastic = prepared(rig, kind)
    directory_of(plastic).keys[1].version = 1
    assert "not the factory's" in str(rig.raises(CardError, site_of().reset, present(rig, plastic)))


@pytest.mark.parametrize("kind", KINDS)
def test_a_card_with_a_strangers_key_is_not_lost(rig, kind):
    plastic = prepared(rig, kind)
    directory_of(plastic).keys[3].value = b"a stranger's key"
    before, card = plastic.snapshot(), present(rig, plastic)
    rig.raises(AuthError, site_of().issue, card)
    rig.raises(AuthError, site_of().verify, card)
    site_of().reset(card)
    directory_of(plastic).keys[1].failures = directory_of(plastic).keys[1].in_a_row = 0
    assert plastic.snapshot() == before


def test_a_worn_key_is_mended_by_issuing_anew(rig):
    plastic, card = issued(rig, "ntag424")
    plastic.keys[1].failures = 1000
    rig.raises(AuthError, site_of().verify, card)
    assert site_of().reset(card) and site_of().issue(card)
    assert site_of().verify(card) == UID


@pytest.mark.parametrize(
    "text",
    [
        SECRETS.encode("utf-8-sig"),
        SECRETS.replace("\n", "\r\n"),
        SECRETS.replace("\n", "\r"),
        "# 大门\n\n" + SECRETS.replace(" ", " \t").replace("\n", " # note\n").rstrip(),
        SECRETS.replace("0a0b0c0d0e0f", "0A0B0C0D0E0F"),
    ],
)
def test_secrets_as_editors_save_them(text):
    assert Site(text).export() == SECRETS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SECRETS.replace("1e1f", "1e1e"), "line 3"),
        (SECRETS.replace("1e1f", "1e1"), "line 3"),
        (SECRETS.replace("1e1f", "1e1é"), "line 3"),
        (SECRETS.replace("door", "wallet"), "line 3"),
        (SECRETS.replace("door", "gate"), "line 3"),
        (SECRETS[:-5], "line 4"),
        (SECRETS + SECRETS.split("\n")[1], "line 5"),
        (SECRETS.replace("site 1", "site 2"), "line 1"),
        (SECRETS.partition("\n")[2], "line 1"),
        (SECRETS.encode("utf-16"), "UTF-8"),
        ("cardwire-site 1", "none"),
        (None, "none"),
    ],
)
def test_bad_secrets_name_the_line_and_show_nothing(text, cause):
    with pytest.raises(ValueError, match=cause) as caught:
        Site(text)
    assert not caught.value.__context__
    assert not any(word[:8] in str(caught.value) for word in SECRETS.split() if len(word) == 32)
