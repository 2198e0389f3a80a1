"""The PBOC electronic purse and its PSAM, as far as an offline purchase needs them.

They follow public implementations, not the standard's text, and no real card was compared.
"""

from collections.abc import Callable, Sequence

from . import pboc
from .application import (
    NO_SUCH_FILE,
    NOT_ALLOWED,
    OK,
    READ_BINARY,
    SELECT,
    WRONG_LENGTH,
    WRONG_PARAMETERS,
    Apdu,
    Application,
    read_binary,
)

PURSE_AID = bytes.fromhex("a00000000386980701")
MASTER_KEY = bytes.fromhex("3f8a21d47c905be6128d4ea7f0635cb9")
TAC_KEY = bytes.fromhex("9b4e07c2d5318af66ce9207db3548f1a")

_WRONG_STATE, _NO_PERMISSION, _NO_SUCH_RECORD = b"\x69\x01", b"\x69\x82", b"\x6a\x83"
_BAD_MAC, _LOCKED = b"\x93\x02", b"\x93\x03"
_TOO_LITTLE, _COUNTER_FULL, _NO_SUCH_KEY = b"\x94\x01", b"\x94\x02", b"\x94\x03"
_NO_PROOF = b"\x94\x06"

_READ_RECORD = 0xB2
_INITIALIZE, _DEBIT, _GET_PROOF, _GET_BALANCE = 0x50, 0x54, 0x5A, 0x5C
_INIT_SAM, _CREDIT_SAM = 0x70, 0x72
_DEPOSIT, _PURSE = 0x01, 0x02
_PURCHASE = b"\x06"
_BY_SHORT_ID = 0x80
_PUBLIC_FILE, _TERMINAL_FILE, _LOG_FILE = 0x15, 0x16, 0x18
_LOG_RECORDS = 10
_OVERDRAFT = bytes(3)
_KEY_VERSION_AND_ALGORITHM = b"\x01\x00"
_MAC2_ATTEMPTS = 3


class _PbocApplication(Application):
    """Selection by name, files by short identifier, and a table of further commands."""

    def __init__(self, aid: bytes | None, files: dict[int, bytes]) -> None:
        self.aid = aid
        self.files = files
        self._instructions: dict[int, Callable[[Apdu], bytes]] = {}
        super().__init__()

    def reset(self) -> None:
        super().reset()
        self._selected = self.aid is None
        self._pending: tuple[bytes, bytes] | None = None

    def respond(self, apdu: Apdu) -> bytes:
        if apdu.ins == SELECT:
            self.reset()
            if apdu.data != self.aid:
                return super().respond(apdu)
            self._selected = True
            return bytes([0x6F, len(apdu.data) + 2, 0x84, len(apdu.data)]) + apdu.data + OK
        if apdu.ins == READ_BINARY:
            number = apdu.p1 ^ _BY_SHORT_ID
            if number not in self.files or not self._shows(number):
                return NO_SUCH_FILE
            return read_binary(self.files[number], apdu.p2, apdu.le)
        if apdu.ins in self._instructions:
            return self._instructions[apdu.ins](apdu) if self._selected else NOT_ALLOWED
        return super().respond(apdu)

    def _shows(self, file: int) -> bool:
        return self._selected


class Purse(_PbocApplication):
    """A purse of `balance` fen, to be selected by `aid` first unless that is None.

    Its key is `master_key` diversified by the last 8 bytes of `serial` and then by `factors`
    (bank, city), unless `key` gives it outright. `proof_counter` says whether GET TRANSACTION
    PROVE wants the counter from "before" or "after" the debit. `log` is newest first.
    """

    def __init__(
        self,
        balance: int = 0,
        *,
        serial: bytes = bytes.fromhex("31000012345678901234"),
        aid: bytes | None = PURSE_AID,
        master_key: bytes = MASTER_KEY,
        factors: Sequence[bytes] = (),
        key: bytes | None = None,
        key_index: int = 1,
        tac_key: bytes = TAC_KEY,
        proof_counter: str = "before",
    ) -> None:
        if len(serial) != 10 or proof_counter not in ("before", "after"):
            raise ValueError('serial has 10 bytes, and proof_counter is "before" or "after"')
        issuer, dates = bytes.fromhex("8698310000000001"), bytes.fromhex("2020010120991231")
        super().__init__(aid, {_PUBLIC_FILE: issuer + b"\x02\x01" + serial + dates + bytes(2)})
        self.balance = balance
        self.counter = 0
        self.log: list[bytes] = []
        self.random: bytes | None = None  # fixes the card's random number
        self._key = key or pboc.diversify(master_key, [serial[-8:], *factors])
        self._key_index = key_index
        self._tac_key = tac_key
        self._proof_offset = int(proof_counter == "after")
        self._proof = (-1, b"")
        self._instructions = {
            _READ_RECORD: self._read_log,
            _GET_BALANCE: self._get_balance,
            _INITIALIZE: self._initialize,
            _DEBIT: self._debit,
            _GET_PROOF: self._get_proof,
        }

    def _read_log(self, apdu: Apdu) -> bytes:
        if apdu.p2 != _LOG_FILE << 3 | 0x04:
            return NO_SUCH_FILE
        if not 1 <= apdu.p1 <= len(self.log):
            return _NO_SUCH_RECORD
        return read_binary(self.log[apdu.p1 - 1], 0, apdu.le)

    def _get_balance(self, apdu: Apdu) -> bytes:
        return _unless_purse(apdu) or self.balance.to_bytes(4, "big") + OK

    def _initialize(self, apdu: Apdu) -> bytes:
        self._pending = None
        refusal = _unless_purse(apdu) if apdu.p1 == 0x01 else WRONG_PARAMETERS
        if refusal or len(apdu.data) != 11:
            return refusal or WRONG_LENGTH
        if apdu.data[0] != self._key_index:
            return _NO_SUCH_KEY
        if int.from_bytes(apdu.data[1:5], "big") > self.balance:
            return _TOO_LITTLE
        if self.counter == 0xFFFF:
            return _COUNTER_FULL
        random = self.random or self._prng.take(4)
        self._pending = apdu.data[1:], random
        state = self.balance.to_bytes(4, "big") + self.counter.to_bytes(2, "big") + _OVERDRAFT
        return state + _KEY_VERSION_AND_ALGORITHM + random + OK

    def _debit(self, apdu: Apdu) -> bytes:
        pending, self._pending = self._pending, None
        if pending is None:
            return _WRONG_STATE
        if (apdu.p1, apdu.p2) != (0x01, 0x00):
            return WRONG_PARAMETERS
        if len(apdu.data) != 15:
            return WRONG_LENGTH
        request, random = pending
        amount, purchase = request[:4], request[:4] + _PURCHASE + request[4:]
        terminal_counter, moment, mac1 = apdu.data[:4], apdu.data[4:11], apdu.data[11:]
        counter = self.counter.to_bytes(2, "big")
        key = pboc.session_key(self._key, random, counter, terminal_counter)
        if mac1 != pboc.mac(key, purchase + moment):
            return _BAD_MAC
        mac2 = pboc.mac(key, amount)
        tac = pboc.tac(self._tac_key, purchase + terminal_counter + moment)

        def commit(written: int | None) -> None:
            if written != 0:  # a CPU card's transaction is all or nothing
                self.balance -= int.from_bytes(amount, "big")
                self.log = [counter + _OVERDRAFT + purchase + moment, *self.log][:_LOG_RECORDS]
                self._proof = self.counter + self._proof_offset, mac2 + tac
                self.counter += 1

        if self.card:
            self.card.program(commit)
        else:
            commit(None)
        return tac + mac2 + OK

    def _get_proof(self, apdu: Apdu) -> bytes:
        if len(apdu.data) != 2:
            return WRONG_LENGTH
        counter, proof = self._proof
        known = apdu.p2 == _PURCHASE[0] and int.from_bytes(apdu.data, "big") == counter
        return proof + OK if known else _NO_PROOF


def _unless_purse(apdu: Apdu) -> bytes:
    """Return the refusal of any balance but the purse. The deposit would need a PIN."""
    return {_PURSE: b"", _DEPOSIT: _NO_PERMISSION}.get(apdu.p2, WRONG_PARAMETERS)


class Psam(_PbocApplication):
    """A terminal's PSAM. With an `aid`, that must be selected, which hides the terminal's file.

    `counter` goes up with each verified purchase, whose amount is added to `credited`. Three
    wrong MAC2s in a row lock it.
    """

    def __init__(
        self,
        terminal_id: bytes = bytes.fromhex("001122334455"),
        *,
        aid: bytes | None = None,
        master_key: bytes = MASTER_KEY,
    ) -> None:
        if len(terminal_id) != 6:
            raise ValueError("a terminal id has 6 bytes")
        public = bytes.fromhex("31000000000000000042") + b"\x01\x01" + bytes(2)
        super().__init__(aid, {_PUBLIC_FILE: public, _TERMINAL_FILE: terminal_id})
        self.counter = 1
        self.credited: list[int] = []
        self._master_key = master_key
        self._attempts = _MAC2_ATTEMPTS
        self._instructions = {_INIT_SAM: self._make_mac1, _CREDIT_SAM: self._check_mac2}

    def _shows(self, file: int) -> bool:
        return self.aid is None or not self._selected

    def _make_mac1(self, apdu: Apdu) -> bytes:
        self._pending = None
        data = apdu.data
        if not self._attempts:
            return _LOCKED
        if len(data) not in (28, 36, 44):
            return WRONG_LENGTH
        if data[18:20] != _KEY_VERSION_AND_ALGORITHM:
            return _NO_SUCH_KEY
        random, card_counter, amount, kind = data[:4], data[4:6], data[6:10], data[10:11]
        factors = [data[at : at + 8] for at in range(20, len(data), 8)]
        counter = self.counter.to_bytes(4, "big")
        card_key = pboc.diversify(self._master_key, factors)
        key = pboc.session_key(card_key, random, card_counter, counter)
        self._pending = key, amount
        signed = amount + kind + self.files[_TERMINAL_FILE] + data[11:18]
        return counter + pboc.mac(key, signed) + OK

    def _check_mac2(self, apdu: Apdu) -> bytes:
        pending, self._pending = self._pending, None
        if pending is None:
            return _WRONG_STATE
        key, amount = pending
        if apdu.data != pboc.mac(key, amount):
            self._attempts -= 1
            return _BAD_MAC
        self._attempts = _MAC2_ATTEMPTS
        self.counter += 1
        self.credited.append(int.from_bytes(amount, "big"))
        return OK
