"""The traps of each platform's bus classes, and the pty."""

import pytest
import serial
from sim_host import Host, frame, h

from cardwire_sim import READERS, ClassicCard, Simulator
from cardwire_sim.pty_server import PtyServer

INFO = h("06 01 41 00 B9 03")
INFO_REPLY = h("12 01 00 0C") + b"RC522 V1.00\0" + h("AD 03")
CONFIG = h("20 00 52 00 AD 03")


def test_bytes_take_their_time():
    sim = Simulator("mifare522")
    sim.bus.write(INFO)
    assert not sim.bus.txdone()
    counts = set()
    while sim.bus.any() < 18:
        counts.add(sim.bus.any())
    assert counts >= set(range(18))
    assert sim.wire_us == 24 * 10 * 1000000 // 9600
    assert sim.clock.now_us == pytest.approx(sim.wire_us + sim.module_us, abs=10)
    assert sim.frames == [("host", INFO), ("reader", INFO_REPLY)]


@pytest.mark.parametrize(
    ("options", "waiting", "kept"),
    [
        ({"port": "rp2"}, 256, 265),
        ({"port": "esp32"}, 256, 256),
        ({"port": "esp32", "rxbuf": 512}, 265, 265),
        ({"port": "circuitpython"}, 64, 64),
        ({"port": "pyserial"}, 265, 265),
    ],
)
def test_receive_buffers(options, waiting, kept):
    host = Host("zsn603", **options)
    host.bus.write(frame("zsn603", 0x0162, h("00 FF")))
    host.wait()
    assert (host.bus.any() if hasattr(host.bus, "any") else host.bus.in_waiting) == waiting
    assert (len(host.bus.read(kept)), host.wires.overruns) == (kept, 265 - kept)


@pytest.mark.parametrize(
    ("port", "blocked_ms"), [("rp2", 1), ("esp32", 0), ("circuitpython", 1000)]
)
def test_an_empty_read_blocks(port, blocked_ms):
    sim = Simulator("mifare522", port=port)
    assert sim.bus.readinto(bytearray(1)) is None
    assert sim.clock.ticks_ms() == blocked_ms


def test_pyserial_would_block_for_ever():
    with pytest.raises(RuntimeError):
        Simulator("mifare522", port="pyserial").bus.read(1)


def test_short_writes():
    assert Simulator("zsn603").bus.write(bytes(300)) == 288
    host = Host("mifare522", max_write=4)
    assert (host.bus.write(INFO), host.bus.write(INFO, 4, 2)) == (4, 2)
    assert host.heard() == INFO_REPLY
    assert host.frames[0] == ("host", INFO)


@pytest.mark.parametrize(("port", "runs"), [("rp2", 0), ("esp32", 1)])
def test_init_while_sending(port, runs):
    host = Host("mifare522", port=port)
    host.bus.write(INFO)
    host.bus.init(baudrate=19200)
    assert host.heard() != INFO_REPLY
    assert len(host.commands) == runs


@pytest.mark.parametrize(
    ("port", "drive", "release", "runs", "heard"),
    [
        ("rp2", True, True, 1, 6),
        ("rp2", False, True, 0, 0),
        ("rp2", True, False, 1, 0),
        ("rp2-old", True, True, 0, 0),
    ],
)
def test_rs485_direction(port, drive, release, runs, heard):
    host = Host("zlg500b", port=port, rs485=True)
    host.direction(drive)
    host.bus.write(CONFIG)
    host.bus.flush()
    host.direction(not release)
    assert (len(host.heard()), len(host.commands)) == (heard, runs)


@pytest.mark.parametrize("reader", READERS)
def test_echo_and_stray_bytes_surround_a_reply(reader):
    request = frame(reader, 0x017F)
    reply = Host(reader).send(request)
    host = Host(reader, echo=True, stray=b"\x00\xff")
    assert reply and host.send(request) == request + reply + b"\x00\xff"
    host.faults.lose_reply()
    assert host.send(request) == request


def test_the_echo_comes_as_the_bytes_leave():
    host = Host("mifare522", echo=True)
    host.faults.delay(100)
    host.bus.write(INFO)
    assert (host.heard(2100), host.heard(50000)) == (INFO[:2], INFO[2:])
    host.faults.lose_request()
    assert host.send(INFO) == INFO + INFO_REPLY  # it does not queue behind the late reply
    host.unplug()
    assert host.send(INFO) == INFO


@pytest.mark.parametrize("handshake", [False, True])
def test_echo_and_stray_bytes_on_rs485(handshake):
    host = Host("zlg500b", rs485=True, handshake=handshake, echo=True, stray=b"\x55")
    assert host.send(CONFIG) == b""  # the transmitter is off
    dialogue = [("20 00 52 00 AD 03", "20 00 00 00 FF 03 55")]
    if handshake:
        dialogue = [("20", "06"), ("00 52 00 AD 03", "20"), ("06", "00 00 00 FF 03 55")]
    for sent, answer in dialogue:
        host.direction(1)
        host.bus.write(h(sent))
        host.bus.flush()
        host.direction(0)
        assert host.heard(20000) == h(sent + answer)


def test_the_module_listens_while_a_byte_strays():
    host = Host("mifare522", stray=bytes(3))
    host.bus.write(INFO)
    while host.bus.any() < len(INFO_REPLY):
        pass
    assert host.send(INFO) == (INFO_REPLY + bytes(3)) * 2


@pytest.mark.parametrize(
    ("port", "fast", "rest"),
    [
        ("rp2", 115200, "tx=4, rx=5, txbuf=256, rxbuf=512, timeout=0, timeout_char=2, invert=None"),
        (
            "esp32",
            115201,
            "tx=10, rx=9, rts=-1, cts=-1, txbuf=256, rxbuf=512, timeout=0, timeout_char=0",
        ),
    ],
)
def test_a_machine_uart_tells_its_rate_only_in_its_repr(port, fast, rest):
    uart = Simulator("zlg500b", port=port, rxbuf=512).bus
    assert repr(uart).startswith("UART(1, baudrate=%d, " % fast) and not hasattr(uart, "baudrate")
    uart.init(baudrate=9600)
    assert repr(uart) == "UART(1, baudrate=9600, bits=8, parity=None, stop=1, %s, irq=0)" % rest


@pytest.mark.parametrize(("port", "errno"), [("rp2", 5), ("esp32", 19), ("soft", 19)])
def test_address_nack(port, errno):
    for sim, address in (
        (Simulator("zsn603", "i2c", port), 0x50),
        (Simulator("zsn603", "i2c", port, freq=400000), 0x59),
    ):
        with pytest.raises(OSError) as caught:
            sim.bus.writeto(address, b"\x01")
        assert caught.value.args == (errno,)


def test_data_nack_is_silent_on_rp2():
    sim = Simulator("zsn603", "i2c")
    sim.faults.nack(1)
    sim.faults.nack(0, nth=2)
    assert sim.bus.writeto(0x59, h("0101")) == 1
    buffer = bytearray(b"?")
    sim.bus.readfrom_mem_into(0x59, 0x101, buffer, addrsize=16)
    assert buffer == b"?"


def test_circuitpython_needs_the_lock():
    sim = Simulator("zsn603", "i2c", "circuitpython")
    buffer = bytearray(3)
    with pytest.raises(RuntimeError):
        sim.bus.writeto(0x59, h("0101"))
    assert [sim.bus.try_lock() for _ in range(2)] == [True, False]
    sim.bus.writeto_then_readfrom(0x59, h("0101"), buffer, in_start=1, in_end=2)
    assert (buffer, sim.irq.value) == (h("008A00"), True)


def test_soft_i2c_can_read_a_length_and_go_on():
    host = Host("jmy602a", bus="i2c", port="soft")
    host.bus.writeto(0x50, h("03 20 00 23"))
    host.wait()
    length, rest = bytearray(1), bytearray(2)
    host.bus.start()
    assert host.bus.write(b"\xa1") == 1
    host.bus.readinto(length, False)
    host.bus.readinto(rest)
    host.bus.stop()
    assert length + rest == h("02 DF DD")


def test_two_modules_share_a_bus():
    first = Host("zsn603", bus="i2c")
    second = Host("jmy602a", ClassicCard(), bus="i2c", share=first)
    assert first.bus.scan() == [0x50, 0x59]
    assert (first.ask(0x024D, "0052"), second.ask(0x20, "00")) == (0x18, h("14181CEB 0400 08"))


def test_pty_honours_the_baud_rate():
    request = h("07 02 41 01 52 E8 03")
    with PtyServer(Simulator("mifare522")) as server:
        server.add(ClassicCard())
        with serial.Serial(server.path, 115200, timeout=0.2) as port:
            port.write(request)
            assert port.read(1) == b""
        with serial.Serial(server.path, 9600, timeout=5) as port:
            port.write(request)
            assert port.read(8) == h("08 02 00 02 04 00 F3 03")
