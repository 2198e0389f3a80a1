"""Replays recorded exchanges against the simulated AES cards, in any interpreter.

A trace does not say what its card held beforehand, so that is worked out from its own steps.
As a script, this replays the file in argv[1], less the traces that need DES.
"""

import json
import sys

from cardwire_sim import DesfireCard, Ntag424Card
from cardwire_sim.cards.messaging import Ev2Session
from cardwire_sim.cards.stored import AES, DES, Key, StandardFile, ValueFile

h = bytes.fromhex
MODES = {"plain": 0, "mac": 1, "full": 3}
NOT_OFFERED = ("WriteRecord", "CommitReaderID")
SOME_AID = 0x123456
SELECT_NDEF = h("00A4040C07D276000085010100")


def load(path):
    with open(path) as file:
        return json.load(file)["traces"]


def uses_des(trace):
    return any(step.get("scheme") == "ev1-des" for step in trace["steps"])


def offered_steps(trace):
    """The steps up to the first command that the cards lack."""
    steps = []
    for step in trace["steps"]:
        if step.get("name") in NOT_OFFERED:
            break
        steps.append(step)
    return steps


def named(steps, *names):
    return [step for step in steps if step.get("name") in names]


def identity(steps):
    """The UID that the trace shows, and its answer to GetVersion."""
    for step in named(steps, "GetVersion"):
        version = b"".join([h(reply)[:-2] for _, reply in step["exchanges"]])[:28]
        return version[14:21], version
    for step in named(steps, "GetCardUID"):
        return h(step["response_data"]), None
    return bytes(7), None


def make_card(trace, steps):
    uid, version = identity(steps)
    randoms = []
    for step in steps:
        if step["op"] == "authenticate":
            randoms.append(h(step["rnd_b"]))
            if step["scheme"] == "ev2-first":
                randoms.append(h(step["ti"]))

    def random(count):
        assert len(randoms[0]) == count
        return randoms.pop(0)

    if "NTAG" in trace["card"]:
        card = Ntag424Card(uid, random=random)
        card.apdu(SELECT_NDEF)
        if version:  # chips differ in their antenna's capacitance
            card.hardware = card.hardware[:2] + version[2:3] + card.hardware[3:]
    else:
        generation = 1 if "EV1" in trace["card"] else 3
        size = 8192 if "8K" in trace["card"] else 4096
        card = DesfireCard(uid, generation, size=size, random=random)
    if version:
        card.production = version[21:]
    return card


def starting_directory(card, trace, steps):
    """Return where the trace's first session is, after making that application if need be."""
    if isinstance(card, Ntag424Card) or named(steps, "CreateApplication", "FormatPICC"):
        return card.selected
    selects = named(steps, "SelectApplication")
    aid = int.from_bytes(h(selects[0]["exchanges"][0][0])[5:8], "little") if selects else SOME_AID
    if aid == 0 or [step for step in named(steps, "ChangeKey") if step["header"] == "80"]:
        return card.selected
    count = 2 if uses_des(trace) else 3
    directory = card.add_application(aid, [bytes(16)] * count)
    directory.kind = DES if uses_des(trace) else AES
    card.apdu(h("905A000003") + aid.to_bytes(3, "little") + b"\0")
    return directory


def furnish(directory, steps):
    """Put in the first session's key, and the files that are used without being created."""
    opening = [step for step in steps if step["op"] in ("authenticate", "resume")]
    if not opening:
        return
    first = opening[0]
    key_number = first.get("key_no", 0)
    if "key" in first:
        versions = named(steps, "GetKeyVersion")
        version = h(versions[0].get("response_data", "00"))[0] if versions else 0
        kind = DES if first.get("scheme") == "ev1-des" else AES
        directory.keys[key_number] = Key(h(first["key"]), version, kind)
    if named(steps, "CreateStdDataFile"):
        return
    rights = key_number * 0x1111
    for step in reversed(named(steps, "GetValue", "Debit")):
        directory.files[h(step["header"])[0]] = ValueFile(3, rights, 0, lower=-1000)
    for step in reversed(named(steps, "WriteData")):
        number, mode = h(step["header"])[0], MODES[step["command_mode"]]
        old = directory.files.get(number)
        if old is None or old.mode != mode:
            directory.files[number] = StandardFile(mode, rights, bytes(256))
    if named(steps[1:2], "ReadData"):
        directory.files[h(steps[1]["header"])[0]].data[:] = h(steps[1]["response_data"])
    for step in named(steps, "GetFileSettings"):
        settings = h(step["response_data"])
        rights, size = [int.from_bytes(part, "little") for part in (settings[2:4], settings[4:7])]
        file = StandardFile(settings[1] & 3, rights, bytes(size), settings[7:])
        directory.files[h(step["header"])[0]] = file


def replay(trace):
    """Return how many exchanges matched. One that does not is an AssertionError."""
    steps = offered_steps(trace)
    card = make_card(trace, steps)
    furnish(starting_directory(card, trace, steps), steps)
    count = 0
    for step in steps:
        if step["op"] == "resume":
            keys = h(step["session_enc"]), h(step["session_mac"])
            number, ti = step.get("key_no", 0), h(step["ti"])
            card.session = Ev2Session(number, keys[0], keys[1], ti, step["counter"])
        for command, reply in step.get("exchanges", ()):
            got = card.apdu(h(command)).hex().upper()
            assert got == reply, "%s: %s gave %s, not %s" % (trace["id"], command, got, reply)
            count += 1
    return count


if __name__ == "__main__":
    print(sum([replay(trace) for trace in load(sys.argv[1]) if not uses_des(trace)]))
