"""DESFire and NTAG 424 DNA: commands, credentials and wallets. See also host_tests/secure/."""

from cardwire import (
    AuthError,
    CardError,
    Desfire,
    Key,
    Ntag424,
    OutcomeUnknown,
    Site,
    Unsupported,
    Wallet,
    WalletError,
)
from cardwire.wallet._ledger import Ledger
from cardwire_sim import Application, ClassicCard, CpuCard, PlusCard, Type4Ndef
from flash import Flash
from rig import only
from secure_rig import (
    CHANGEOVER,
    HAS_AES,
    KINDS,
    UID,
    ZEROS,
    is_wallet_write,
    issued,
    plastic_of,
    present,
    site_of,
    with_aes,
)

AID = 0x0C0B0A
KEY = bytes(range(0xA0, 0xB0))
TEXT = bytes(range(100))
SCHEMES = (("ev1", None), ("ev3", False), ("ev3", None))


def in_application(rig, kind, ev2):
    plastic = plastic_of(kind)
    tag = Desfire(present(rig, plastic))
    rig.do(tag.create_application(AID, keys=2))
    rig.do(tag.select(AID))
    rig.do(tag.authenticate(0, ZEROS, ev2))
    return plastic, tag


@only("mifare522|zlg500b", "rp2", "blocking")
def check_a_module_without_apdus_says_so(rig):
    card = rig.tap(CpuCard(UID, Application()))[1]
    for kind in (Desfire, Ntag424):
        rig.raises(Unsupported, kind, card)


@only("zsn603", "rp2", "uart", "blocking")
def check_a_runtime_without_aes_says_so(rig):
    from cardwire import _aes

    if isinstance(_aes, type):
        return  # A packed driver has a copy of the module's names, so its AES cannot be taken away.
    card = rig.tap(CpuCard(UID, Application()))[1]
    aes, _aes.aes = _aes.aes, None if HAS_AES else _aes.aes
    try:
        assert "no AES" in str(rig.raises(Unsupported, Desfire, card))
        assert "no AES" in str(rig.raises(Unsupported, Site, ""))
    finally:
        _aes.aes = aes


@with_aes("rp2", "uart", "blocking")
def check_desfire_files_in_every_mode_and_scheme(rig):
    for kind, ev2 in SCHEMES:
        plastic, tag = in_application(rig, kind, ev2)
        assert hasattr(plastic.session, "counter") == (kind == "ev3" and ev2 is None)
        for file, mode in enumerate(("plain", "mac", "full")):
            tag.create_file(file, 120, mode)
            tag.write(file, TEXT, 7, mode)
            assert plastic.applications[AID].files[file].data[7:107] == TEXT
            assert tag.read(file, 100, 7) == TEXT
            settings = tag.file_settings(file)
            assert (settings.kind, settings.mode, settings.size) == ("standard", mode, 120)
        assert tag.read(1, 0, 100) == TEXT[93:] + bytes(13)
        tag.change_file_settings(2, "full", 0xE110)
        assert tag.read(2, 3, 7) == TEXT[:3]  # free, and so plain
        tag.delete_file(0)
        assert tag.files() == [1, 2]
        assert tag.real_uid() == tag.version().uid == UID


@with_aes("rp2", "uart")
def check_desfire_transactions(rig):
    for kind, ev2 in SCHEMES:
        _, tag = in_application(rig, kind, ev2)
        rig.do(tag.create_value_file(1, 50, lower=-10, upper=100))
        rig.do(tag.create_file(2, 8, backup=True))
        assert rig.do(tag.file_settings(1)).limits == (-10, 100)
        for end, value, data in ((tag.abort, 50, b"\0\0"), (tag.commit, -5, b"ok")):
            rig.do(tag.credit(1, 5))
            rig.do(tag.debit(1, 60, "full"))
            rig.do(tag.write(2, b"ok"))
            assert rig.do(end()) is None
            assert (rig.do(tag.value(1)), rig.do(tag.read(2, 2))) == (value, data)
        error = rig.raises(CardError, tag.debit, 1, 6)
        assert error.status == 0x91BE and "limits" in str(error)


@with_aes("zsn603", "rp2", "uart", "blocking")
def check_desfire_keys_and_applications(rig):
    for kind, ev2 in SCHEMES:
        plastic = plastic_of(kind, picc_key=ZEROS)
        tag = Desfire(present(rig, plastic))
        assert (tag.version().name, tag.version().size) == ("DESFire " + kind.upper(), 4096)
        tag.authenticate(0, ZEROS, ev2)
        tag.change_key(0, KEY, version=9)
        assert tag.key_version(0) == 9
        tag.authenticate(0, KEY, ev2)  # so the card's key is still an AES key
        for aid in range(1, 25):
            tag.create_application(aid, 2)
        tag.select(1)
        tag.authenticate(0, ZEROS, ev2)
        rig.raises(ValueError, tag.change_key, 1, KEY)
        tag.change_key(1, KEY, ZEROS, 3)
        assert plastic.applications[1].keys[1].state()[:2] == (KEY, 3)
        rig.raises(AuthError, tag.change_key, 1, ZEROS, ZEROS)
        tag.authenticate(0, ZEROS, ev2)
        tag.delete_application(1)
        assert rig.raises(CardError, tag.select, 1).status == 0x91A0
        assert tag.applications() == list(range(2, 25))
        tag.authenticate(0, KEY, ev2)
        tag.format()
        assert tag.applications() == []


@with_aes("rp2")
def check_ntag424(rig):
    plastic = plastic_of("ntag424")
    tag = Ntag424(present(rig, plastic))
    assert rig.do(tag.version()).name == "NTAG 424 DNA"
    rig.do(tag.write(2, TEXT, 156))
    assert rig.do(tag.read(2, 256)) == bytes(156) + TEXT
    rig.do(tag.authenticate(0, ZEROS))
    rig.do(tag.change_key(3, KEY, ZEROS, 1))
    rig.do(tag.authenticate(3, KEY))
    rig.do(tag.write(3, TEXT, 28))
    assert plastic.files[3].data[28:] == rig.do(tag.read(3, 100, 28, "full")) == TEXT


@with_aes("rp2", "uart", "blocking")
def check_the_real_uid_behind_a_random_one(rig):
    card = present(rig, plastic_of("ev1", picc_key=ZEROS, random_id=True))
    assert card.random_uid
    tag = Desfire(card)
    tag.authenticate(0, ZEROS)
    assert tag.real_uid() == UID
    card = present(rig, plastic_of("ntag424", random_id=True))
    assert Desfire(card).version().name == "NTAG 424 DNA"
    tag = Ntag424(card)  # takes the session over: a restart would change the UID
    tag.authenticate(1, ZEROS)
    assert tag.real_uid() == UID


@with_aes("rp2", "uart", "blocking")
def check_a_wrong_key_is_tried_once(rig):
    plastic = plastic_of("ntag424")
    tag = Ntag424(present(rig, plastic))
    assert rig.raises(AuthError, tag.authenticate, 2, KEY).status == 0x91AE
    assert plastic.keys[2].failures == 1
    plastic.keys[2].in_a_row = 255
    tag.authenticate(2, ZEROS)  # through the delay
    assert plastic.keys[2].in_a_row == 0


@with_aes("rp2", "uart", "blocking")
def check_nothing_is_sent_again_or_in_the_clear(rig):
    plastic, tag = in_application(rig, "ev3", None)
    tag.create_value_file(1, 50)
    heard = plastic.application.commands

    def lose_reply():
        rig.faults.lose_reply(when="apdu")
        rig.raises(OutcomeUnknown, tag.debit, 1, 5, "full")
        assert [command[1] for command in heard].count(0xDC) == 1

    for end_session in (lose_reply, rig.poll, lambda: rig.raises(CardError, tag.value, 9)):
        tag.authenticate(0, ZEROS)  # which selects the application again
        assert tag.value(1) == 50
        end_session()
        before = rig.ran("apdu")
        rig.raises(CardError, tag.commit)
        rig.raises(CardError, tag.write, 2, b"secret")
        rig.raises(CardError, tag.change_key, 0, KEY)
        assert rig.ran("apdu") == before
    tag.select(AID)
    before = rig.ran("apdu")
    rig.raises(CardError, tag.write, 2, b"secret", mode="full")
    rig.raises(CardError, tag.read, 2, 1, mode="mac")
    rig.raises(CardError, tag.change_key, 0, KEY)
    assert rig.ran("apdu") == before
    rig.raises(CardError, tag.debit, 1, 5)
    assert heard[-1][1] == 0xF5  # it has only asked for the file's mode


@with_aes("rp2", "uart", "blocking")
def check_the_right_key_works_after_a_cut(rig):
    for kind, make in (("ev1", Desfire), ("ntag424", Ntag424)):
        plastic = plastic_of(kind)
        tag = make(present(rig, plastic))
        if make is Desfire:
            tag.create_application(AID)
            tag.select(AID)
        tag.authenticate(0, ZEROS)
        for cut, nth, call in (
            (rig.faults.lose_reply, 1, lambda tag=tag: tag.authenticate(0, ZEROS)),
            (rig.faults.lose_request, 2, lambda tag=tag: tag.authenticate(0, ZEROS)),
            (rig.faults.lose_reply, 1, tag.version),
        ):
            cut(nth=nth, when="apdu")
            rig.raises(OutcomeUnknown, call)
            tag.authenticate(0, ZEROS)
            assert tag.key_version(0) == 0


@with_aes("zsn603", "rp2", "uart", "blocking")
def check_no_half_of_a_transaction_commits_without_a_key(rig):
    tag = in_application(rig, "ev3", None)[1]
    for file in (1, 2):
        tag.create_value_file(file, 50, "plain", 0xEEEE)
    for fail in (
        lambda: rig.raises(CardError, tag.debit, 1, 99),
        lambda: rig.raises(AuthError, tag.authenticate, 0, KEY),
    ):
        tag.select(AID)
        tag.debit(1, 10)
        fail()
        before = rig.ran("apdu")
        rig.raises(CardError, tag.credit, 2, 10)
        rig.raises(CardError, tag.commit)
        assert rig.ran("apdu") == before
    tag.select(AID)
    assert tag.value(1) == tag.value(2) == 50


@with_aes("rp2", "uart", "blocking")
def check_a_second_object_keeps_a_card_with_a_random_uid(rig):
    card = present(rig, plastic_of("ev3", random_id=True))
    Desfire(card).create_application(AID)
    assert Desfire(card).applications() == [AID]
    card = present(rig, plastic_of("ntag424", random_id=True))
    assert Desfire(card).version().name == Desfire(card).version().name == "NTAG 424 DNA"


@with_aes("jmy602a", "rp2", "uart", "blocking")
def check_modes_lengths_and_free_settings(rig):
    for kind, ev2 in SCHEMES:
        plastic, tag = in_application(rig, kind, ev2)
        tag.create_file(1, 32, "mac")
        tag.create_file(2, 2500, "full", 0x000E)
        tag.write(1, TEXT[:32])
        tag.write(2, TEXT, 2400)
        assert tag.read(2, 0) == bytes(2400) + TEXT and tag.read(2, 0, 2490) == TEXT[90:]
        tag.change_file_settings(2, "plain", 0xEEE0)
        tag.change_file_settings(2, "plain", 0xEEEF)
        tag.write(2, TEXT)
        assert max(len(command) for command in plastic.application.commands) == 60
        for length in (10, 32, 0)[: 3 if kind == "ev3" and ev2 is None else 2]:
            assert "wrong mode" in str(rig.raises(AuthError, tag.read, 1, length, mode="full"))
            tag.authenticate(0, ZEROS, ev2)


@with_aes("zsn603", "rp2", "uart", "blocking")
def check_slips_name_their_cause(rig):
    card = present(rig, plastic_of("ev3"))
    tag = Desfire(card)
    tag.create_application(AID, 2, 0x0D)  # which lists its files only to key 0
    tag.select(AID)
    tag.authenticate(0, ZEROS)
    tag.create_file(1, 8, "mac", 0x1111)
    tag.authenticate(1, ZEROS)
    tag.change_file_settings(1, "full", 0x1111)
    assert "give mode=" in str(rig.raises(AuthError, tag.read, 1, 8))
    weak = Desfire(card, random=lambda size: b"short")
    assert "random" in str(rig.raises(ValueError, weak.authenticate, 0, ZEROS))
    assert "no card" in str(rig.raises(ValueError, site_of().key, None, 1))
    assert "door and wallet" in str(rig.raises(ValueError, site_of().export, "pile"))
    other = present(rig, CpuCard(UID, Type4Ndef(b"")))
    assert "no DESFire or NTAG" in str(rig.raises(CardError, site_of().issue, other))


@with_aes("zsn603", "rp2", "uart", "blocking")
def check_a_reissued_wallet_does_not_take_a_debit_again(rig):
    for kind in ("ev1", "ntag424"):
        for top_ups in (0, 1):
            with Flash():
                site = site_of()
                card = issued(rig, kind)[1]
                desk, pile = Wallet(1, "desk", site=site), Wallet(7, "pile", site=site)
                desk.issue(card, 1000, 1)
                pile.debit(card, 250, 1)
                ledger = Ledger("pile")  # as if the power had failed before the outcome was noted
                ledger.entries[0].outcome = "pending"
                ledger.put(ledger.entries[0])
                assert site.reset(card) and site.issue(card)
                desk.issue(card, 750, 2)
                for _ in range(top_ups):
                    desk.top_up(card, 0, 3)
                rig.raises(OutcomeUnknown, pile.debit, card, 250, 1)
                assert desk.balance(card) == 750


@with_aes("zsn603", "rp2", "uart")
def check_bad_arguments_send_nothing(rig):
    tag = Desfire(present(rig, plastic_of("ev3")))
    for method, *args in (
        (tag.select, 1 << 24),
        (tag.authenticate, 14, KEY),
        (tag.authenticate, 0, KEY[:15]),
        (tag.authenticate, 0, "0123456789abcdef"),
        (tag.read, 32, 1),
        (tag.read, 1, 2, 0xFFFFFE),
        (tag.read, 1, 1, 0, "secret"),
        (tag.write, 1, b""),
        (tag.change_key, 0, KEY, None, 256),
        (tag.create_application, 0),
        (tag.create_file, 1, 0),
        (tag.create_value_file, 1, -1),
        (tag.debit, 1, -1),
    ):
        assert "0123" not in str(rig.raises(ValueError, method, *args))
    assert not rig.ran("apdu")


@with_aes("rp2")
def check_a_credentials_life(rig):
    desk, door = site_of(), site_of("door")
    for kind in KINDS:
        plastic = plastic_of(kind)
        card = present(rig, plastic)
        rig.raises(AuthError, door.verify, card)
        assert [rig.do(desk.issue(card)), rig.do(desk.issue(card))] == [True, False]
        card = present(rig, plastic)
        before = rig.ran("apdu")
        assert rig.do(door.verify(card)) == UID
        assert rig.ran("apdu") - before == (4 if kind == "ntag424" else 3)
        for method in (door.issue, door.reset):
            rig.raises(ValueError, method, card)
        assert [rig.do(desk.reset(card)), rig.do(desk.reset(card))] == [True, False]
        rig.raises(AuthError, door.verify, card)


def card_part(rig, reply):
    """Return a module's reply to an APDU without the status byte that a PN532 puts first."""
    return bytes(reply)[rig.name == "pn532" :]


@with_aes("rp2", "uart")
def check_a_changeover(rig):
    desk = Site(CHANGEOVER)
    door = Site(desk.export("door"))
    for kind in KINDS:
        with Flash():
            pile = Wallet(7, "pile", site=Site(desk.export("wallet")))
            card = issued(rig, kind)[1]
            assert (rig.do(door.verify(card)), rig.do(pile.issue(card, 500, 1))) == (UID, 500)
            assert rig.do(pile.lock(card, 2)) == 500
            assert [rig.do(desk.rekey(card)), rig.do(desk.rekey(card))] == [True, False]
            assert (rig.do(door.verify(card)), rig.do(pile.settle(card, 70, 3))) == (UID, 430)
            rig.raises(AuthError, site_of("door").verify, card)


@with_aes("rp2", "uart")
def check_a_plus_card_is_refused_at_once(rig):
    site = site_of()
    for method in (site.verify, site.issue, site.rekey, site.reset, Site(CHANGEOVER).verify):
        card = present(rig, PlusCard(level=3))
        before = rig.ran("apdu")
        assert "MIFARE Plus" in str(rig.raises(CardError, method, card))
        assert rig.ran("apdu") - before == 1


@with_aes("rp2", "uart", "blocking")
def check_what_a_door_refuses(rig):
    door, other = site_of("door"), Site.create()
    for kind in KINDS:
        plastic, card = issued(rig, kind)
        start = len(rig.sim.commands)
        door.verify(card)
        replies = [
            card_part(rig, one.reply) for one in rig.sim.commands[start:] if one.name == "apdu"
        ]
        replay = CpuCard(UID, Application(lambda apdu, replies=replies: replies.pop(0)))
        assert "did not prove" in str(rig.raises(AuthError, door.verify, present(rig, replay)))
        assert not replies

        renamed = plastic_of(kind, UID[:6] + b"\x67")
        renamed.restore(plastic.snapshot())
        foreign = plastic_of(kind)
        other.issue(present(rig, foreign))
        for stranger in (plastic_of(kind), renamed, foreign):
            rig.raises(AuthError, door.verify, present(rig, stranger))
        for method in (site_of().issue, site_of().reset):
            rig.raises(AuthError, method, present(rig, foreign))
        assert other.verify(present(rig, foreign)) == UID
    for answer in (b"\x91\x00", b"\x90\x00", bytes(16) + b"\x91\xaf", b"\x6c\x10"):
        agreeable = CpuCard(UID, Application(lambda apdu, answer=answer: answer))
        rig.raises(AuthError, door.verify, present(rig, agreeable))
        assert len(agreeable.application.commands) <= 5
    rig.raises(CardError, door.verify, present(rig, ClassicCard(UID)))
    hidden = plastic_of("ntag424", random_id=True)
    for method in (door.verify, site_of().issue):
        assert "random" in str(rig.raises(CardError, method, present(rig, hidden)))


@with_aes("rp2", "uart")
def check_a_wallets_day(rig):
    for kind in KINDS:
        with Flash():
            wallet = Wallet(7, "pile", site=site_of("wallet"))
            rig.raises(AuthError, wallet.issue, present(rig, plastic_of(kind)), 500, 1)
            plastic, card = issued(rig, kind)
            assert rig.raises(WalletError, wallet.balance, card).reason == "not issued"
            assert rig.do(wallet.issue(card, 500, 1)) == 500
            assert rig.raises(WalletError, wallet.issue, card, 1, 2).reason == "in use"
            assert rig.do(wallet.top_up(card, 100, 2)) == 600
            assert rig.do(wallet.lock(card, 3)) == 600
            card = present(rig, plastic)
            rig.do(site_of().issue(card))
            assert rig.do(wallet.status(card)) == (600, 7)
            for _ in range(2):
                assert rig.do(wallet.settle(card, 250, 4)) == rig.do(wallet.balance(card)) == 350
            rig.do(site_of().reset(card))
            rig.do(site_of().issue(card))
            assert rig.raises(WalletError, wallet.balance, card).reason == "not issued"


@with_aes("rp2", "uart", "blocking")
def check_a_sites_wallet_takes_classic_cards_only_with_their_key(rig):
    with Flash():
        site = site_of("wallet")
        rig.raises(ValueError, Wallet, 7, "pile", site=site_of("door"))
        card = rig.tap()[1]
        both = Wallet(7, "pile", site=site, key=Key(b"\xff" * 6))
        assert both.issue(card, 5, 1) == 5
        rig.raises(CardError, Wallet(7, "pile", site=site).balance, card)
        assert both.issue(issued(rig, "ev3")[1], 6, 2) == 6


@with_aes("rp2", "uart", "blocking")
def check_a_card_that_paid_elsewhere_between_read_and_write(rig):
    for kind in KINDS:
        with Flash():
            plastic, card = issued(rig, kind)
            wallet = Wallet(7, "pile", site=site_of("wallet"))
            wallet.issue(card, 500, 1)
            before = plastic.snapshot()
            Wallet(8, "other", site=site_of("wallet")).debit(card, 100, 1)
            after = plastic.snapshot()
            plastic.restore(before)
            rig.faults.before(
                lambda plastic=plastic, after=after: plastic.restore(after),
                when=is_wallet_write,
            )
            assert wallet.debit(present(rig, plastic), 30, 2) == 370
            assert not rig.faults.pending


@with_aes("rp2", "uart", "blocking")
def check_a_trace_shows_no_key_and_no_handshake(rig):
    for kind in KINDS:
        lines = []
        rig.connect(trace=lambda direction, text, lines=lines: lines.append(text))
        start = len(rig.sim.commands)
        issued(rig, kind)
        shown = "".join(lines).replace(" ", "").lower()
        hidden = []
        for command in rig.sim.commands[start:]:
            apdu = bytes(command.data)[rig.name in ("zlg600a-dcp", "pn532") :]
            if command.name == "apdu" and apdu[1] in (0x71, 0xAA):
                hidden.append(card_part(rig, command.reply)[:16])
            elif command.name == "apdu" and apdu[1] in (0xAF, 0xC4):
                hidden.append(apdu[6:-1])
        assert len(hidden) == 9 and "9064000001" in shown
        for secret in hidden:
            assert secret[:4].hex() not in shown and secret[-4:].hex() not in shown
