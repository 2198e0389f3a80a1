"""A minimal host for the simulator's tests. It shares no code with the simulator or the driver."""

from cardwire_sim import Simulator

LONG_US = 3000000


def h(text):
    return bytes.fromhex(text.replace(" ", ""))


def xor(data):
    result = 0
    for byte in data:
        result ^= byte
    return result


def frame(reader, code, data=b""):
    """Wrap a command. `code` has the class in its high byte, where there are classes."""
    high, low = code >> 8, code & 0xFF
    if reader == "zlg600a-dcp":
        unit = bytes([high, low]) + data
        return b"\x02" + len(unit).to_bytes(2, "big") + unit + bytes([xor(unit), 3])
    if reader == "mifare522":
        body = bytes([len(data) + 6, high, low, len(data)]) + data
        return body + bytes([xor(body) ^ 0xFF, 3])
    if reader == "zlg500b":
        body = bytes([0, low, len(data)]) + data
        return b"\x20" + body + bytes([xor(body) ^ 0xFF, 3])
    if reader == "zsn603":
        body = bytes([0xB2, 0, 0, high, low, 0]) + len(data).to_bytes(2, "little") + data
        return body + (~sum(body) & 0xFFFF).to_bytes(2, "little")
    body = bytes([len(data) + 2, low]) + data
    return body + bytes([xor(body)])


def unwrap(reader, code, reply):
    """Return a reply's data, or its status if that is a failure."""
    if reader == "zlg600a-dcp":
        return int.from_bytes(reply[3:5], "big") or reply[5:-2]
    if reader == "zsn603":
        return int.from_bytes(reply[4:6], "little") or reply[8:-2]
    if reader == "jmy602a":
        return reply[2:-1] if reply[1] == code else reply[1]
    return reply[2] or reply[4:-2]


class Host(Simulator):
    def __init__(self, reader, *cards, **options):
        super().__init__(reader, **options)
        for card in cards:
            self.field.add(card)

    def wait(self, us=LONG_US):
        self.clock.advance(us)

    def heard(self, us=LONG_US):
        self.wait(us)
        return self.wires.receive()

    def send(self, request, us=LONG_US):
        """Send a frame, wait, and return all that came back."""
        if hasattr(self.wires, "send"):
            self.wires.send(request)
            return self.heard(us)
        address = self.module.address
        if self.reader == "jmy602a":
            self.bus.writeto(address, request)
            self.wait(us)
            reply = self.bus.readfrom(address, 254)
            return reply[: reply[0] + 1]
        self.start_window(request)
        self.wait(us)
        return self.read_window()

    def start_window(self, request):
        for register, data in (
            (0x102, len(request).to_bytes(2, "little")),
            (0x104, request),
            (0x101, b"\x8d"),
        ):
            self.bus.writeto_mem(self.module.address, register, data, addrsize=16)

    def window(self, register, count):
        return self.bus.readfrom_mem(self.module.address, register, count, addrsize=16)

    def read_window(self):
        return self.window(0x104, int.from_bytes(self.window(0x102, 2), "little"))

    def ask(self, code, data="", us=LONG_US):
        """Run a command given in hex. Return its data, a failure's status, or None for silence."""
        reply = self.send(frame(self.reader, code, h(data)), us)
        return unwrap(self.reader, code, reply) if reply else None

    def do(self, *steps):
        """Run (code, data) steps that must succeed, and return the last one's data."""
        for code, data in steps:
            result = self.ask(code, data)
            assert isinstance(result, bytes), "%X %s gave %r" % (code, data, result)
        return result
