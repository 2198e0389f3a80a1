"""Replays recorded exchanges against Desfire and Ntag424, in any interpreter.

As a script, this replays the file in argv[1], and prints how many exchanges matched.
"""

import json
import sys
from struct import unpack_from

from cardwire import CardError, Desfire, Ntag424
from cardwire_sim import Application, CpuCard
from rig import Rig

h = bytes.fromhex
MODES = {0: "plain", 1: "mac", 3: "full"}
SELECT_NDEF = h("00A4040007D276000085010100")
SELECT_SOME = h("905A00000356341200")
# The driver does not offer these. The one that carries SUN settings ends its trace.
LACKING = ("FreeMemory", "SetConfiguration", "WriteRecord", "CommitReaderID")


def load(path):
    with open(path) as file:
        traces = json.load(file)["traces"]
    for trace in traces:  # What was sent under DES is left out, up to the next select.
        steps, is_des = [], False
        for step in trace["steps"]:
            if step.get("scheme") == "ev1-des":
                steps, is_des = [], True
            is_des = is_des and step.get("name") != "SelectApplication"
            steps += [] if is_des else [step]
        trace["steps"] = steps
    return [trace for trace in traces if exchanges(trace)]


def is_offered(step):
    name = step.get("name")
    if name == "ChangeFileSettings":
        return len(step["data"]) == 6
    if name == "CommitTransaction":
        return step["exchanges"][0][0] == "90C7000000"  # with no transaction MAC asked for
    if name == "WriteData" and step["op"] == "unauthenticated":
        return step["exchanges"][0][0][2:4] == "3D"  # the code that an EV1 knows too
    return name not in LACKING


def exchanges(trace):
    return [pair for s in trace["steps"] if is_offered(s) for pair in s.get("exchanges", ())]


def number(data):
    return int.from_bytes(data, "little")


def chained(tag, step, header):
    """Replay a read or write of several frames. The card classes would split it into commands,
    so it goes to their channel, whose MACs must carry on from it."""
    channel, frames = tag._channel, [h(apdu) for apdu, _ in step["exchanges"]]
    codes = {name: code for code, name in MODES.items()}
    if step["name"] == "ReadData":
        expected = h(step["response_data"])
        steps = channel.command(0xBD, header, b"", codes[step["response_mode"]], len(expected))
        assert tag.runner.run(steps) == expected
        return
    send = channel.frame

    def in_frames(code, data):
        for frame in frames:
            reply = yield from send(code, data[: frame[4]])
            code, data = 0xAF, data[frame[4] :]
        assert not data
        return reply

    channel.frame = in_frames
    tag.runner.run(channel.command(0x3D, header, h(step["data"]), codes[step["command_mode"]]))
    channel.frame = send


def command(tag, step):
    """Make the call for a step, and check its result."""
    name, (apdu, reply) = step["name"], step["exchanges"][0]
    header = h(step["header"]) if "header" in step else h(apdu)[5:-1]
    data = h(step.get("data", ""))
    expected = h(step["response_data"]) if "response_data" in step else h(reply)[:-2]
    mode = step.get("command_mode", "plain")
    if name in ("ReadData", "WriteData") and len(step["exchanges"]) > 1:
        chained(tag, step, header)
    elif name == "SelectApplication":
        tag.select(number(header))
    elif name == "GetVersion":
        whole = b"".join([h(part)[:-2] for _, part in step["exchanges"]])
        assert tag.version().data == whole[:28]
    elif name == "ChangeKey":
        old = h(step["old_key"]) if "old_key" in step else None
        tag.change_key(header[0], h(step["new_key"]), old=old, version=step["key_version"])
    elif name == "GetKeyVersion":
        assert tag.key_version(header[0]) == expected[0]
    elif name == "GetCardUID":
        assert tag.real_uid() == expected
    elif name == "CreateApplication":
        tag.create_application(number(header[:3]), header[4] & 15, header[3])
    elif name == "FormatPICC":
        tag.format()
    elif name in ("CreateStdDataFile", "CreateBackupDataFile"):
        access = MODES[header[1]], number(header[2:4])
        tag.create_file(header[0], number(header[4:]), *access, backup="Backup" in name)
    elif name == "CreateValueFile":
        lower, upper, value = unpack_from("<iii", header, 4)
        access = MODES[header[1]], number(header[2:4])
        tag.create_value_file(header[0], value, *access, lower=lower, upper=upper)
    elif name == "CommitTransaction":
        tag.commit()
    elif name == "AbortTransaction":
        tag.abort()
    elif name == "DeleteFile":
        tag.delete_file(header[0])
    elif name == "GetFileIDs":
        assert tag.files() == list(expected)
    elif name == "GetFileSettings":
        found = tag.file_settings(header[0])
        assert (found.rights, found.size) == (number(expected[2:4]), number(expected[4:7]))
    elif name == "WriteData":
        tag.write(header[0], data, offset=number(header[1:4]), mode=mode)
    elif name == "ReadData":
        mode = step.get("response_mode", "plain")
        assert tag.read(header[0], number(header[4:]), number(header[1:4]), mode) == expected
    elif name == "GetValue":
        assert tag.value(header[0], step["response_mode"]) == number(expected)
    elif name in ("Credit", "Debit"):
        getattr(tag, name.lower())(header[0], number(data), mode)
    else:
        assert name == "ISOSelectFile", name  # which Ntag424 sends by itself


def replay(trace):
    """Return how many exchanges matched. One that does not is an AssertionError."""
    script = [(h(apdu), h(reply)) for apdu, reply in exchanges(trace)]
    total = len(script)
    steps = [step for step in trace["steps"] if is_offered(step)]
    is_ntag = "NTAG" in trace["card"]
    # Many recordings begin when an application has been selected.
    is_inside = steps[0]["op"] != "unauthenticated" and steps[0].get("name") != "SelectApplication"
    if is_inside:
        script.insert(0, (SELECT_NDEF, b"\x90\0") if is_ntag else (SELECT_SOME, b"\x91\0"))

    def answer(apdu):
        wanted, reply = script.pop(0)
        assert bytes(apdu) == wanted, "%s: %s, not %s" % (trace["id"], apdu.hex(), wanted.hex())
        return reply

    randoms = [h(step["rnd_a"]) for step in steps if "rnd_a" in step]
    with Rig("jmy602a/uart/rp2/blocking") as rig:
        card = rig.tap(CpuCard(b"\4\1\2\3\4\5\6", Application(answer)))[1]
        tag = (Ntag424 if is_ntag else Desfire)(card, random=lambda _: randoms.pop(0), longest=251)
        if is_inside and not is_ntag:
            tag.select(0x123456)
        for step in steps:
            if step["op"] == "resume":  # the source gives the session's keys, and no handshake
                channel = tag._channel
                if is_ntag:
                    card.runner.run(channel.begin(channel.application))
                channel.key_number, channel.ev2 = step.get("key_no", 0), True
                channel._keys = h(step["session_enc"]), h(step["session_mac"])
                channel._id, channel._count = h(step["ti"]), step["counter"]
            elif step["op"] == "authenticate":
                scheme = {} if is_ntag else {"ev2": step["scheme"] != "ev1-aes"}
                tag.authenticate(step["key_no"], h(step["key"]), **scheme)
            elif step["exchanges"][-1][1][-2:] == "00":
                command(tag, step)
            else:
                error = rig.raises(CardError, command, tag, step)
                assert error.status == int(step["exchanges"][-1][1], 16)
    assert not script
    return total


if __name__ == "__main__":
    print(sum([replay(trace) for trace in load(sys.argv[1])]))
