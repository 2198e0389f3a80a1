"""What the packer keeps and drops, and what it tells its user."""

import ast
import builtins
import os
import re
import subprocess
import sys
from unittest import mock

import pytest
from click.testing import CliRunner

import cardwire
from cardwire_dev import BOARDS, EXAMPLES, LIB, interpreters
from cardwire_dev import pack as command
from cardwire_install.board_file import BoardFile
from cardwire_install.library import driver_files
from cardwire_install.mpy import intern_texts
from cardwire_install.pack import compile_library, pack, packed_folder
from cardwire_install.pack.merge import _merge_base_classes
from cardwire_install.pack.program import mentions_of
from cardwire_install.pack.source import Source
from cardwire_sim import READERS

BENCH = """
import cardwire
from cardwire_sim import ClassicCard, Clock, Simulator
sim = Simulator({reader!r}, clock=Clock(jump_ms=4))
sim.clock.install(cardwire.clock)
sim.field.add(ClassicCard())
uart = sim.bus
"""
UIDS = "from cardwire import ZSN603\nreader = ZSN603(uart)\ncard = reader.wait()\n"


@pytest.fixture
def run(tmp_path):
    """Packs for a program, and runs it. What comes `after` it is unknown to the packer."""

    def run(program, after="", reader="zsn603", keep=()):
        (tmp_path / "main.py").write_text(program)
        with packed_folder(reader, mentions_of(tmp_path / "main.py", "uart", keep)) as folder:
            script = BENCH.format(reader=reader) + program + after
            return interpreters.run(script, path=[folder, tmp_path, *interpreters.SOURCE_PATH])

    return run


@pytest.mark.parametrize(
    ("use", "error"),
    [
        (
            "reader.beep()",
            "AttributeError: cardwire was packed without beep; if that is spelt",
        ),
        ("card.random_uid", "AttributeError: cardwire was packed without random_uid"),
        ("cardwire.Classic", "AttributeError: cardwire was packed without Classic"),
        ("from cardwire import Wallet", "cardwire was packed without Wallet"),
        ("import cardwire.ndef", "ImportError"),
        ("ZSN603(uart, trace=print)", "ImportError: cardwire was packed without trace"),
        ("ZSN603(Simulator('zsn603', 'i2c').bus)", "ImportError: cardwire was packed without i2c"),
    ],
)
def test_what_was_dropped_gives_an_ordinary_error(run, use, error):
    assert error in run(UIDS, use).output


@pytest.mark.parametrize(
    "program",
    [
        "getattr(reader, 'beep')()",
        "for name in ('beep', 'led'):\n    getattr(reader, name)()",
        "import cardwire as driver\nalias = driver\nassert alias.Classic(card).read(4)",
        "import cardwire.uids\nassert cardwire.uids.to_text(card.uid) == '14181CEB'",
        "from cardwire.errors import *\nassert issubclass(AuthError, CardError)",
        "from cardwire import *\nassert clock and NoReply and 'xor' not in globals()",
        "values = Journal = 1\nfrom cardwire import *\nassert values == Journal == 1",
        "text = 1\nfrom cardwire import ndef\nfrom cardwire.errors import *\n"
        "assert ndef.text != text == 1",
        "import json\nZSN603(uart, **json.loads('{\"addr' + 'ess\": 89}')).poll()",
        "from cardwire.credentials import AID\nassert AID == 0xCA4D01",
        "from cardwire import ndef, tlv\nassert ndef.text('a').text == 'a' and not tlv.parse(b'')",
        "ZSN603(uart, **{'trace': print}).poll()",
        "class Mine(ZSN603):\n    def go(self):\n        return super().poll()\nMine(uart).go()",
        "try:\n    from cardwire import NewerThing\nexcept ImportError:\n    pass",
        "import cardwire\nassert not hasattr(cardwire, 'NewerThing') and 'ZSN603' in dir(cardwire)",
        "assert __import__('cardwire.tlv').tlv.parse(b'') == []",
        "import cardwire\nif hasattr(cardwire, 'Newer'):\n    from cardwire import Newer",
        "from cardwire import ndef, tlv\nassert ndef.decode and not hasattr(tlv, 'decode')",
        "from cardwire import Classic\nclass Any:\n    def __getattr__(self, name):\n"
        "        return name\nclass Mine(Classic, Any):\n    pass\nassert Mine(card).red == 'red'",
        # These two modules each have a class of this name.
        "from cardwire.jmy602a import commands\nfrom cardwire.zlg500b.commands import Commands\n"
        "assert commands.Commands.idle and Commands.transfer and not hasattr(Commands, 'idle')",
    ],
)
def test_each_way_of_reaching_the_driver_is_seen(run, program):
    result = run(UIDS + program)
    assert result.status == 0, result.output


UNSEEN = "import json\noptions = json.loads('{\"addr' + 'ess\": 89}')\n"


@pytest.mark.parametrize(
    "program",
    [
        "from cardwire import ZSN603 as Reader\nReader(uart, **options)",
        "make = ZSN603\nmake(uart, **options)",
        "[ZSN603][0](uart, **options)",
        "ZSN603(uart, **{**options})",
        "ZSN603(uart, **{list(options)[0]: 89})",
        "def make(**more):\n    return ZSN603(uart, **more)\nmake(**options)",
        "def make(**more):\n    more.update(options)\n    return ZSN603(uart, **more)\nmake()",
        "class Mine(ZSN603):\n    def __init__(self):\n        super().__init__(uart, **options)\n"
        "Mine()",
        "dict = ZSN603\ndict(uart, **options)",
    ],
)
def test_keywords_that_cannot_be_seen_are_kept_however_the_call_is_spelt(run, program, tmp_path):
    result = run(UIDS + UNSEEN + program)
    assert result.status == 0 or "{**" in program, result.output  # MicroPython lacks that form.
    assert "address" in mentions_of(tmp_path / "main.py").switches


@pytest.mark.parametrize("kind", cardwire.READERS.values())
def test_every_reader_keeps_the_keywords_that_it_hands_on(kind, tmp_path):
    (tmp_path / "main.py").write_text(f"from cardwire import {kind}\n{kind}(bus, **options)")
    assert "trace" in mentions_of(tmp_path / "main.py").switches


@pytest.mark.parametrize(
    "program",
    [
        "import machine\nmachine.UART(1, **options)",
        "print('{a}'.format(**options), **options)",
        "def show(address):\n    pass\nshow(**options)",
        "def logged(function):\n    return lambda *words, **more: function(*words, **more)",
        "from cardwire_board import open_reader\nopen_reader('zsn603', timeout_ms=len(options))",
    ],
)
def test_keywords_that_cannot_reach_the_driver_keep_nothing(program, tmp_path):
    (tmp_path / "main.py").write_text(UIDS + UNSEEN + program)
    mentions = mentions_of(tmp_path / "main.py")
    assert not mentions.warnings and "trace" not in mentions.switches


@pytest.mark.parametrize(
    "program",
    [
        "find = getattr\nfind(reader, name)",
        "from builtins import getattr as find\nfind(reader, name)",
        "list(map(getattr, [reader], [name]))",
        "getattr(*[reader, name])",
        "type(reader).__dict__[name]",
        "vars(cardwire)[name]",
        "globals()[name]",
        "name in dir(reader)",
        "operator.methodcaller(name)(reader)",
        "run = exec",
        "importlib.import_module('cardwire.' + name)",
    ],
)
def test_every_way_of_working_a_name_out_is_warned_of(program, tmp_path):
    (tmp_path / "main.py").write_text(UIDS + program)
    assert "works a name out" in "".join(mentions_of(tmp_path / "main.py").warnings)


@pytest.mark.parametrize(
    "call", ["open_reader(bus=choice)", "open_reader(*choices)", "later(open_reader)"]
)
def test_a_bus_that_is_chosen_as_the_program_runs_is_kept(call, tmp_path):
    (tmp_path / "main.py").write_text(f"from cardwire_board import open_reader\n{call}")
    assert "MailboxLink" in packed_definitions(tmp_path / "main.py")


@pytest.mark.parametrize(
    ("more", "is_kept"),
    [("", False), ("USE_IRQ = USE_RESET = True", True), ("if 1:\n  USE_RESET = 1", True)],
)
def test_a_board_files_last_word_on_a_wire_counts(more, is_kept):
    board = BoardFile("mine", (BOARDS / "pico.py").read_text() + more)
    assert ("reset" in mentions_of(EXAMPLES / "read_write.py", board=board).switches) == is_kept


def test_a_name_can_pass_through_two_stars(run, tmp_path):
    (tmp_path / "everything.py").write_text("from cardwire.classic import *")
    result = run(UIDS + "from everything import *\nClassic(card).read(4)")
    assert result.status == 0, result.output


RESETS = """
from cardwire import Site
def restart(machine, options):
    options["reset"] = dict(reset=1)
    machine.reset()
"""


@pytest.mark.parametrize(
    ("use", "is_kept"),
    [
        ("pass", False),
        ("site.reset(card)", True),
        ("site.reset(card=card)", True),
        ("site.reset(*cards)", True),
        ("later(site.reset)", True),
        ("getattr(site, ['reset'][0])(card)", True),
    ],
)
def test_a_boards_reset_is_not_taken_for_the_desks(run, use, is_kept):
    program = f"{RESETS}def work():\n    {use}\n"
    assert run(program, "print(hasattr(Site, 'reset'))").output.strip() == str(is_kept)


def packed_definitions(program):
    with packed_folder("zsn603", mentions_of(program), compiled=False) as folder:
        source = "".join(part.read_text("utf-8") for part in folder.glob("cardwire_parts/*"))
    return set(re.findall(r"(?:class|def) (\w+)", source))


@pytest.mark.skipif(not interpreters.unix_port(), reason="only the unix port can limit its heap")
def test_a_board_can_compile_a_packed_pile_in_little_more_heap_than_it_keeps():
    """In one file, this needs 520 kB of the 64-bit port's heap."""
    script = "from cardwire_terminal.pile import Pile\nprint(Pile.kind)"
    with packed_folder("pn532", mentions_of(EXAMPLES / "pile.py"), compiled=False) as folder:
        assert interpreters.run(script, path=[folder], heap_kb=320).output == "pile\n"


def test_the_parts_also_load_on_a_firmware_that_has_no_compile():
    built_in = {name: value for name, value in vars(builtins).items() if name != "compile"}
    with packed_folder("pn532", mentions_of(EXAMPLES / "print_uids.py"), compiled=False) as folder:
        file = folder / "cardwire.py"
        module = {"__builtins__": built_in, "__file__": str(file), "__name__": __name__}
        with mock.patch.dict(sys.modules):
            exec(file.read_text(), module)
    assert module["PN532"].__name__ == "PN532" and "Wallet" not in module


def test_a_packed_door_can_take_a_new_secret_but_has_no_desk_and_no_trace():
    kept = packed_definitions(EXAMPLES / "door.py")
    assert {"History", "Desk", "in_apdu", "_unwrap", "_poll_for_ever"} & kept == {"History"}


@pytest.mark.parametrize(
    "use",
    [
        "cardwire_board.open_reader().poll()",
        "from cardwire_board import open_reader as start\nstart().poll()",
        "Door(cardwire_board).module.poll()",
        "class Mine(Door):\n    async def serve(self, card):\n        print(card)",
    ],
)
def test_a_terminal_keeps_the_blocking_reader_for_a_program_that_could_use_it(use, tmp_path):
    (tmp_path / "main.py").write_text((EXAMPLES / "door.py").read_text() + use)
    kept = packed_definitions(tmp_path / "main.py")
    assert "__repr__" in kept and ("poll" not in use or "_poll_for_ever" in kept)


def test_a_base_class_is_merged_into_a_subclass_that_calls_it():
    source = """
class Base:
    def size(self):
        return 2
class Only(Base):
    def size(self):
        return 10 * super().size()
"""
    statements, names = ast.parse(source).body, {}
    _merge_base_classes(statements, set())
    exec(ast.unparse(ast.Module(statements, [])), names)
    assert "Base" not in names and names["Only"]().size() == 20


def test_a_packed_terminal_keeps_its_inner_names_for_tracebacks(tmp_path):
    pack(tmp_path, "zsn603", mentions_of(EXAMPLES / "door.py"))
    assert "def _admit(self, kind, text" in (tmp_path / "cardwire_terminal.py").read_text("utf-8")
    assert "def _resynchronise(" in (tmp_path / "cardwire.py").read_text("utf-8")


def test_interned_texts_are_the_same_texts_in_less_heap(tmp_path):
    texts = [f"the text number {number}" for number in range(200)]
    others = ["门" * 85, "x" * 256, (1.5, 1 << 70, None, b"bytes", ("a text in a tuple\0",))]
    (tmp_path / "source.py").write_text(f"def values():\n    return {texts + others!r}", "utf-8")
    file, heaps = tmp_path / "texts.mpy", []
    for is_interned in (False, True):
        interpreters.compile_file(tmp_path / "source.py", file, "texts")
        if is_interned:
            intern_texts(file)
        before, after = interpreters.heap_steps(["pass", "import texts"], path=[tmp_path])
        heaps.append(after.heap - before.heap)
    script = f"import texts; print(texts.values() == {texts + others!a})"
    assert interpreters.run(script, path=[tmp_path]).output == "True\n"
    assert heaps[1] < heaps[0] - 2000


def test_the_modules_that_a_program_imports_are_read(run, tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/__init__.py").write_text("from . import sound")
    (tmp_path / "parts/sound.py").write_text("def greet(reader):\n    reader.beep()")
    result = run(UIDS + "import parts\nparts.sound.greet(reader)")
    assert result.status == 0, result.output


def test_a_computed_name_is_warned_of_and_can_be_kept(run, tmp_path):
    program = UIDS + "getattr(reader, 'be' + 'ep')()\n"
    assert "AttributeError" in run(program).output
    assert "main.py, line 4 works a name out" in "".join(mentions_of(tmp_path / "main.py").warnings)
    assert run(program, keep=["beep"]).status == 0


FAULTS = """
from cardwire import Classic, Key
reader = getattr(cardwire, cardwire.READERS[sim.reader])(uart, timeout_ms=50)
tag = Classic(reader.wait())
tag.set_value(5, 9)
for fault in (
    sim.unplug,
    sim.field.clear,
    lambda: sim.faults.lose_reply(when=("value", "decrement")),
    lambda: [sim.faults.flip(-2, nth=nth) for nth in range(1, 9)],
    lambda: setattr(tag, "key", Key(b"wrong!")),
    lambda: setattr(tag, "blocks", 4),
    lambda: type(reader)(uart, adress=1),
):
    try:
        fault()
        tag.decrement(5, 1)
    except Exception as error:
        print(type(error).__name__, error)
    sim.faults.clear()
    sim.plug()
    sim.field.clear()
    sim.field.add(ClassicCard())
"""


@pytest.mark.parametrize("reader", READERS)
def test_every_fault_gives_the_librarys_error_and_message(run, reader):
    from_library = interpreters.run(BENCH.format(reader=reader) + FAULTS).output
    assert len({line.split()[0] for line in from_library.splitlines()}) >= 5, from_library
    assert run(FAULTS, reader=reader).output == from_library


def test_a_line_of_a_traceback_can_be_looked_up(tmp_path):
    (tmp_path / "main.py").write_text(program := "from cardwire import Key\nKey(kind='C')")
    result = CliRunner().invoke(
        command.main, ["--reader=zsn603", f"--program={tmp_path}/main.py", f"--output={tmp_path}"]
    )
    assert f"({(tmp_path / 'cardwire.mpy').stat().st_size:,} bytes)" in result.output
    assert "Key" in result.output
    merged = (tmp_path / "cardwire.py").rename(tmp_path / "merged.txt").read_text().splitlines()
    traceback = interpreters.run(program, path=[tmp_path]).output
    line = merged[int(re.findall(r'"cardwire.py", line (\d+)', traceback)[-1]) - 1]
    file, number = line.rpartition("# ")[2].split(":")
    assert "kind must be" in line
    assert "kind must be" in (LIB / "cardwire" / file).read_text().splitlines()[int(number) - 1]

    compile_library(tmp_path / "lib", driver_files("zsn603"))
    traceback = interpreters.run(program, path=[tmp_path / "lib"]).output
    assert f'"cardwire/{file}", line {number},' in traceback


@pytest.mark.exhaustive
def test_the_same_input_gives_the_same_bytes(tmp_path):
    for seed in "12":  # which changes the order of Python's sets
        options = ["--reader=zsn603", "--program=pile", f"--output={tmp_path / seed}"]
        line = [sys.executable, "-m", "cardwire_dev.pack", *options]
        subprocess.run(line, env={**os.environ, "PYTHONHASHSEED": seed}, check=True)
    for name in ("cardwire.py", "cardwire.mpy"):
        assert (tmp_path / "1" / name).read_bytes() == (tmp_path / "2" / name).read_bytes()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--reader=zsn603"], "the program must be a .py file"),
        (["--program=door"], "the reader must be one of"),
        (["--program=door", "--reader=mifare522", "--bus=i2c"], "the bus must be uart"),
    ],
)
def test_a_wrong_setting_is_named(options, message, tmp_path):
    result = CliRunner().invoke(command.main, [*options, f"--output={tmp_path}"])
    assert (result.exit_code, list(tmp_path.iterdir())) == (1, [])
    assert message in result.output


def test_only_an_operation_uses_another_of_its_class():
    """The packer relies on this, to drop an operation whose name has other uses in the driver."""
    for name in driver_files():
        module = name.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
        source = Source(module, LIB / name)
        for kind in (node for node in source.tree.body if isinstance(node, ast.ClassDef)):
            operations = {f"self.{one.name}" for one in kind.body if one in source.operations}
            others = (one for one in kind.body if one not in source.operations)
            assert not operations & {ast.unparse(node) for one in others for node in ast.walk(one)}
