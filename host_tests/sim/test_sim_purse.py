"""The purse and the PSAM. The figures in the first test are from a published worked example."""

import pytest
from sim_host import Host, h

from cardwire_sim import CpuCard, Sam
from cardwire_sim.cards import pboc
from cardwire_sim.cards.purse import Psam, Purse

SELECT = "00A40400 09 A00000000386980701"
MOMENT = "20120229135100"
INITIALIZE = "80500102 0B 01 00001000 001122334455 0F"


def test_published_purchase():
    key = h("11223344556677888877665544332211")
    assert pboc.session_key(key, h("11223344"), h("0000"), h("00000001")) == h("003238ABC57659DD")
    purse = Purse(0x1800, key=key, tac_key=h("00112233445566778899AABBCCDDEEFF"))
    purse.random = h("11223344")
    debit = "80540100 0F 00000001" + MOMENT + "F15CAB75 08"
    assert purse.exchange(h(INITIALIZE)) == h("6985")
    dialogue = [
        (INITIALIZE, "00001800 0000 000000 01 00 11223344 9000"),
        (debit.replace("F15C", "0000"), "9302"),
        (debit, "6901"),
        (INITIALIZE, "00001800 0000 000000 01 00 11223344 9000"),
        (debit, "B3A0D49C 56988A13 9000"),
        ("805C000204", "00000800 9000"),
        ("00B201C417", "0000 000000 00001000 06 001122334455" + MOMENT + "9000"),
        ("00B202C417", "6A83"),
        (INITIALIZE, "9401"),
    ]
    purse.exchange(h(SELECT))
    assert [purse.exchange(h(sent)) for sent, _ in dialogue] == [h(r) for _, r in dialogue]


class Terminal(Host):
    def __init__(self, purse, psam):
        super().__init__("zlg600a-dcp")
        self.card = CpuCard(application=purse)
        self.sams[0] = Sam(psam)
        self.do((0x3222, "0000 10"))
        self.tap()

    def tap(self):
        self.field.add(self.card)
        self.do((0x3224, "0000"), (0x3226, "FF" + SELECT))

    def to_card(self, apdu):
        return self.ask(0x3226, "FF" + apdu)

    def to_sam(self, apdu):
        return self.ask(0x3226, "10" + apdu)

    def debit(self, factor=""):
        factors = self.to_card("00B095001E")[12:20].hex() + factor
        state = self.to_card(INITIALIZE)
        data = (state[11:15] + state[4:6]).hex() + "00001000 06" + MOMENT + "0100" + factors
        assert self.to_sam("80700000 %02X" % len(h(data)) + data + "08") == h("6108")
        signed = self.to_sam("00C0000008")
        return self.to_card("80540100 0F" + signed[:4].hex() + MOMENT + signed[4:8].hex() + "08")


def test_purchase_with_two_levels_of_keys():
    purse, psam = Purse(5000, factors=[b"the bank"]), Psam()
    terminal = Terminal(purse, psam)
    assert terminal.debit() == h("9302")
    mac2 = terminal.debit(b"the bank".hex())[4:8]
    assert terminal.to_sam("80720000 04" + mac2.hex()) == h("9000")
    assert (purse.balance, psam.credited, psam.counter) == (904, [4096], 2)


def test_wrong_mac2s_lock_the_psam():
    psam = Psam()
    for _ in range(3):
        psam.exchange(h("80700000 1C" + "00" * 18 + "0100" + "00" * 8))
        assert psam.exchange(h("80720000 04 00000000")) == h("9302")
    assert psam.exchange(h("80700000 1C" + "00" * 28)) == h("9303")


@pytest.mark.parametrize(("style", "counter"), [("before", 0), ("after", 1)])
@pytest.mark.parametrize("committed", [False, True])
def test_proof_after_the_card_is_pulled(style, counter, committed):
    purse = Purse(5000, proof_counter=style)
    terminal = Terminal(purse, Psam())
    terminal.faults.pull_card(int(committed))
    assert terminal.debit() == 0x3007
    terminal.tap()
    assert terminal.to_card("805A0006 02 %04X 08" % (1 - counter)) == h("9406")
    proof = terminal.to_card("805A0006 02 %04X 08" % counter)
    if committed:
        assert terminal.to_sam("80720000 04" + proof[:4].hex()) == h("9000")
    else:
        assert proof == h("9406")
    assert purse.balance == (904 if committed else 5000)
