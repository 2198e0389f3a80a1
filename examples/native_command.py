"""Use a command that only one module has: look for a card on each of the ZSN603's antennas.

docs/readers/ lists every module's own commands.
"""

from cardwire import uids
from cardwire.zsn603.device import Device
from cardwire_board import open_reader

ANTENNAS = 8

reader = open_reader()
print(reader.info().name)
device = Device(reader)
for antenna in range(ANTENNAS):
    device.set_antenna(antenna)
    card = reader.poll()
    print("Antenna", antenna, uids.to_text(card.uid) if card else "is empty")
device.set_antenna(0)
