"""`cardwire flash`, through real mpremote, on a unix port that describes itself as some board."""

import json
import shutil
import ssl
import subprocess
import sys
from pathlib import Path

import pytest
from pty_board import PtyBoard
from wired_boards import READ_WRITE_OUTPUT, SHIM_PATH, run_main

from cardwire import Site
from cardwire_cli.main import main
from cardwire_dev import BOARDS, interpreters
from cardwire_dev.fleet.servers import wait_until
from cardwire_install import checks
from cardwire_install.targets import Firmware
from sampling import one_in

# As the official firmware of each board names it.
PICO, PICO_W = "Raspberry Pi Pico with RP2040", "Raspberry Pi Pico W with RP2040"
ESP32 = "Generic ESP32 module with ESP32"
WIFI = "wifi = Office\nwifi_password = old password\n"
TLS = WIFI + "broker = hub\nname = front\nbroker_certificate = ca.der\n"


class Bench:
    """A user's folder, and a board whose flash is the folder `root`."""

    def __init__(self, folder, capsys):
        self.folder, self.capsys, self.board = folder, capsys, None
        self.root = folder / "flash"
        self.root.mkdir()

    def plug_in(self, machine=PICO_W, **facts):
        if not interpreters.unix_port():
            pytest.skip("mpremote needs the unix port of MicroPython, and there is none here")
        self.unplug()
        facts = {"machine": machine, "wifi": machine != PICO} | facts
        (self.folder / "board.json").write_text(json.dumps(facts))
        self.board = PtyBoard(self.root, [], SHIM_PATH[0] / "as_a_board.py")

    def unplug(self):
        if self.board:
            self.board.close()

    def flash(self, line, status=0, **files):
        """Save the files, and run the command. With no board, it writes to the folder `root`."""
        for name, text in files.items():
            Path(name.replace("_", ".")).write_text(text, "utf-8")
        place = ["--port", self.board.port] if self.board else ["--board=pico", "--folder=flash"]
        reader = [] if "--reader" in line else ["--reader", "pn532"]
        result = main(["flash", *place, *line.split(), *reader])
        said = "".join(self.capsys.readouterr())
        assert result == status, said
        return said

    def files(self):
        found = (file for file in self.root.rglob("*") if file.is_file())
        return {file.relative_to(self.root).as_posix(): file.read_bytes() for file in found}

    def wait_for_resets(self, count):
        file = self.folder / "resets.txt"
        wait_until(lambda: file.exists() and len(file.read_text()) == count, "the reset", 10)

    def run(self, script):
        path = [self.root, self.root / "lib", *SHIM_PATH]
        return interpreters.run(script, path=path, cwd=self.root).output


@pytest.fixture
def bench(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    bench = Bench(tmp_path, capsys)
    yield bench
    bench.unplug()


@pytest.fixture
def site(bench):
    assert main(["new-site", "office.site"]) == 0
    return Site(Path("office.site").read_text())


def test_the_board_is_asked_what_it_is_and_is_started(bench):
    bench.plug_in(ESP32)
    said = bench.flash("read_write --pack")
    assert f"Found MicroPython 1.28.0 on {ESP32}" in said
    assert "Chose the board file esp32." in said
    assert "GPIO26  to the PN532's RXD" in said and "GPIO27  to the PN532's TXD" in said
    assert f"connect {bench.board.port} repl" in said
    bench.wait_for_resets(1)
    assert READ_WRITE_OUTPUT.search(bench.run(run_main("esp32", "pn532")))


@pytest.mark.parametrize(
    ("machine", "board"),
    [
        (PICO, "pico"),
        ("Raspberry Pi Pico 2 W with RP2350", "pico"),
        ("Generic ESP32 module with SPIRAM with ESP32", "esp32"),
        ("Generic ESP32S3 module with ESP32S3", "esp32_s3"),
        ("Generic ESP32S3 module with Octal-SPIRAM with ESP32-S3", "esp32_s3"),
        ("ESP32C3 module with ESP32C3", "esp32_c3"),
        ("ESP32C6 module with ESP32C6", ""),
        ("PYBv1.1 with STM32F405RG", ""),
    ],
)
def test_a_chip_gets_its_own_pins_or_none(machine, board):
    assert checks.board_of(Firmware("micropython", (1, 28, 0), machine)) == board


def test_a_circuitpython_drive_says_what_it_is(bench):
    banner = "Adafruit CircuitPython 10.0.3 on 2025-10-17; Raspberry Pi Pico with rp2040\r\n"
    (bench.root / "boot_out.txt").write_text(banner)
    assert main(["flash", "print_uids", "--reader=pn532", "--drive=flash", "--pack"]) == 0
    assert "Chose the board file pico_circuitpython" in bench.capsys.readouterr().out
    assert {"code.py", "lib/cardwire.py"} < bench.files().keys()


def test_a_pile_that_circuitpython_must_compile_whole_is_warned_of(bench):
    assert (
        main(["flash", "pile", "--reader=pn532", "--board=pico_circuitpython", "--folder=a"]) == 0
    )
    assert "run out of memory on CircuitPython" in bench.capsys.readouterr().err


def test_what_is_packed_for_circuitpython_runs_wherever_it_is_copied(bench):
    words = ["pack", "print_uids", "--reader=pn532", "--output=packed"]
    assert main(words) == 0
    assert main([*words, "--board=pico_circuitpython"]) == 0
    assert "and the folder packed/cardwire_parts" in bench.capsys.readouterr().out
    moved = Path("packed").rename("lib")
    assert {file.name for file in moved.iterdir()} == {"cardwire.py", "cardwire_parts"}
    script = "import cardwire\nprint(cardwire.PN532.__name__)"
    assert interpreters.run(script, path=[moved]).output == "PN532\n"


def test_a_boards_own_pins_and_bus_outlast_a_new_installation(bench):
    bench.plug_in()
    own = (BOARDS / "pico.py").read_text().replace("0, 8, 9", "0, 0, 1")
    bench.flash("print_uids --pack --board mine.py --bus i2c", mine_py=own)
    said = bench.flash("read_write --pack")
    assert "Keeping the board's own pins" in said and "0   to the PN532's SDA" in said
    assert b'BUS = "i2c"' in bench.files()["lib/cardwire_wiring.py"]
    assert "GP8     to" in bench.flash("read_write --pack --board pico --bus i2c")


@pytest.mark.parametrize(
    ("facts", "line", "settings", "message"),
    [
        ({"version": (1, 18, 0)}, "read_write", "", "needs version 1.19 or later"),
        ({"lacks": ["asyncio"]}, "door", "", "a door needs version 1.21 or later"),
        ({"runtime": "circuitpython"}, "read_write", "", "give its --drive"),
        ({"free_blocks": 30}, "read_write", "", "the flash has 120 kB free, and this needs"),
        ({"machine": ESP32}, "read_write --board pico", "", "Give --board esp32"),
        ({"machine": "PYBv1.1 with STM32F405RG"}, "read_write", "", "no board file is known"),
        ({"machine": PICO}, "door --settings a.txt", WIFI, "has no Wi-Fi"),
        ({"machine": ESP32}, "door --settings a.txt --on-board mqtt_as", TLS, "SPIRAM in its name"),
        ({}, "door --reader mifare522", "", "the mifare522 cannot read AES cards"),
    ],
)
def test_what_cannot_work_is_refused_and_the_old_program_goes_on(
    bench, facts, line, settings, message
):
    bench.plug_in(**facts)
    (bench.root / "main.py").write_text("old")
    (bench.root / "settings.txt").write_text("cards = aes")
    before = bench.files()
    assert message in bench.flash(line, 1, a_txt=settings)
    assert bench.files() == before
    bench.wait_for_resets(1)


@pytest.mark.parametrize(
    ("line", "files", "message"),
    [
        ("door --reader zlg500b --settings a.txt", {"a_txt": "cards = aes"}, "cannot read AES"),
        ("door --reader mifare522 --secrets office.site", {}, "cannot read AES cards"),
        ("door --settings a.txt --secrets office.site", {"a_txt": "cards = uid"}, "must not hold"),
        ("read_write --secrets office.site", {}, "only a program that runs one door"),
        ("door --secrets a.txt", {"a_txt": "abcd"}, "neither a site's file"),
        ("door --secrets 000102030405060708090a0b0c0d0e0f", {}, "there is no such file"),
        ("door --list a.txt", {"a_txt": "DEADBEEF\nAnn"}, "a.txt, line 2"),
        ("desk --list a.txt", {"a_txt": "DEADBEEF"}, "a desk has no list"),
        ("door --settings a.txt", {"a_txt": "reader_baud = 9600"}, "must be one of 115200 for"),
        (
            "door --settings a.txt --board esp32_c3 --reader zlg500b --bus rs485",
            {"a_txt": "door_contact = yes"},
            "a pin CONTACT of its own",
        ),
        ("door --certificate a.txt", {"a_txt": ""}, "broker_certificate = ca.der"),
    ],
)
def test_a_terminals_wrong_file_is_refused(bench, site, line, files, message):
    said = bench.flash(line, 1, **files)
    assert message in said and "0a0b0c" not in said
    assert not bench.files()


@pytest.mark.parametrize(
    ("program", "settings", "role", "list_name"),
    [
        ("door", "", "door", "allow.txt"),
        ("pile", "terminal = 1\nprice = 5", "wallet", "blocked.txt"),
        ("desk", "terminal = 2", "wallet", ""),
    ],
)
def test_a_terminal_is_installed_whole_with_only_its_own_secret(
    bench, site, program, settings, role, list_name
):
    line = f"{program} --pack --settings a.txt --secrets office.site" + " --list b.txt" * bool(
        list_name
    )
    said = bench.flash(line, a_txt="cards = aes\n" + settings, b_txt="DEADBEEF # Ann")
    files = bench.files()
    assert "Warning" not in said
    assert not list_name or files[list_name] == b"DEADBEEF # Ann\n"
    everything = b"".join(files.values()) + said.encode()
    lines = (line.split() for line in site.export().splitlines()[1:])
    assert [name for name, secret, _ in lines if secret.encode() in everything] == [role]


def test_a_secret_that_is_not_named_is_not_copied(bench, site):
    shutil.copy("office.site", "site.txt")
    said = bench.flash("door --pack --settings a.txt", a_txt="cards = aes", classic_txt="ab" * 16)
    assert "serves no card until it has site.txt" in said
    assert not {"site.txt", "classic.txt"} & bench.files().keys()


def test_a_secret_is_replaced_only_by_its_successor_unless_the_user_insists(bench, site):
    bench.plug_in()
    shutil.copy("office.site", bench.root / "site.txt")
    shutil.copy("office.site", "backup.site")
    assert "holds secrets that a door does not need" in bench.flash("door --pack")
    assert main(["replace-secret", "office.site", "door"]) == 0
    bench.flash("door --pack --secrets office.site")
    assert [name for name in bench.files() if "site" in name] == ["site.txt"]
    assert Site(bench.files()["site.txt"]).roles == ("door",)
    assert "or a newer one" in bench.flash("door --pack --secrets backup.site", 1)
    bench.flash("door --pack --secrets backup.site --replace-secrets")
    assert bench.files()["site.txt"].decode() == site.export("door")
    (bench.root / "classic.txt").write_text("ab" * 16)
    assert "another secret" in bench.flash("door --pack --secrets c.txt", 1, c_txt="cd" * 16)


@pytest.mark.skipif(not shutil.which("openssl"), reason="it makes the certificate")
def test_a_certificate_arrives_as_der_on_a_board_with_psram(bench):
    make = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=ca -keyout ca.key -out ca.pem"
    subprocess.run(make.split(), check=True, capture_output=True)
    bench.plug_in(ESP32, psram=[[4 << 20] * 4])
    line = "door --pack --settings a.txt --on-board mqtt_as --certificate "
    assert "holds a private key" in bench.flash(line + "ca.key", 1, a_txt=TLS)
    bench.flash(line + "ca.pem")
    assert bench.files()["ca.der"] == ssl.PEM_cert_to_DER_cert(Path("ca.pem").read_text())


def test_old_passwords_are_pointed_out_and_can_be_removed(bench):
    bench.plug_in()
    (bench.root / "settings.txt").write_text(WIFI, "utf-16")
    said = bench.flash("door --pack --settings a.txt", a_txt="cards = uid")
    assert "settings.txt.1 stays on the board, with its passwords" in said
    assert "old password" not in said
    assert "Removed settings.txt.1" in bench.flash("door --pack --remove-old-settings")
    assert [name for name in bench.files() if name.startswith("settings")] == ["settings.txt"]


@pytest.mark.parametrize("cut_at", one_in(3, ["lib/cardwire.mpy", "main.py.1", "settings.txt"]))
def test_an_installation_that_was_cut_off_runs_nothing_and_can_be_finished(bench, cut_at):
    line = "door --pack --settings a.txt"
    bench.flash(line, a_txt="cards = uid")
    whole = bench.files()
    shutil.rmtree(bench.root / "lib")
    (bench.root / "lib/cardwire").mkdir(parents=True)
    (bench.root / "lib/cardwire/__init__.py").write_text("an older driver")
    (bench.root / "main.py").write_text("print('mine')")
    (bench.root / "settings.txt").write_text("# mine")
    bench.plug_in(cut_at=cut_at)
    assert "run the same command again" in bench.flash(line, 1)
    started = bench.run("exec(open('main.py').read())")
    assert started.startswith("mine" if cut_at == "main.py.1" else "The installation was cut off")
    bench.plug_in()
    bench.flash(line)
    assert bench.files() == whole | {"main.py.1": b"print('mine')", "settings.txt.1": b"# mine"}
    assert "Copying the 0 files" in bench.flash(line)


@pytest.mark.parametrize("pack", ["", "--pack"])
@pytest.mark.parametrize(
    "use",
    [
        "from cardwire import PN532, ZSN603",
        "from cardwire.zsn603.device import Device",
        "from cardwire_board import open_reader\nopen_reader('zsn603')",
    ],
)
def test_every_reader_that_the_program_names_is_installed(bench, use, pack):
    said = bench.flash(f"a.py {pack}", a_py=f"{use}\nimport cardwire")
    assert "these readers: pn532, zsn603" in said
    script = run_main("pico", "zsn603") + "print(cardwire.PN532.dialect.NAME, cardwire.ZSN603)"
    assert bench.run(script).startswith("PN532 <class")


def test_a_reader_that_is_chosen_as_the_program_runs_is_warned_of(bench):
    program = "from cardwire_board import open_reader as start\nstart(open('reader').read())"
    assert "a.py, line 2 may choose its reader" in bench.flash("a.py --keep jmy602a", a_py=program)
    assert "lib/cardwire/jmy602a/__init__.mpy" in bench.files()


@pytest.mark.parametrize("pack", ["", "--pack"])
def test_a_compiled_module_is_installed_with_what_it_uses(bench, pack):
    source = "import font\nfrom cardwire import Classic\ndef show(card):\n"
    Path("display.txt").write_text(source + "    print(font.NAME, Classic(card).read(4))")
    interpreters.compile_file(Path("display.txt"), Path("lib/display.mpy"), "display.py")
    Path("lib/font.py").write_text("NAME = 'small'")
    program = "import display, cardwire_board\ndisplay.show(cardwire_board.open_reader().wait())"
    assert "lib/display.mpy, lib/font.py" in bench.flash(f"a.py {pack}", a_py=program)
    assert bench.run(run_main("pico", "pn532")) == f"small {bytes(16)}\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"M\5\0\0", "not an .mpy file of format 6"), (b"C\6\0\37\0\0", "for MicroPython")],
)
def test_a_module_that_was_compiled_for_another_firmware_is_refused(bench, content, message):
    Path("display.mpy").write_bytes(content)
    assert message in bench.flash("a.py", 1, a_py="import display")


def test_no_module_of_the_users_is_left_out_in_silence(bench):
    for name in ("lib/helper.py", "parts/plain.py", "plugin.py", "lib/cardwire_wiring.py"):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text("")
    program = "import helper, cardwire_board\nfrom parts import plain\n__import__('plugin')\n"
    said = bench.flash(f"{Path('a.py').resolve()} --pack", a_py=program + "__import__(input())")
    assert {"lib/helper.py", "parts/plain.py", "plugin.py"} < bench.files().keys()
    assert "a.py works out the name of a module" in said
    assert "cardwire_wiring.py is left out, because --board names another" in said


def test_no_old_file_on_the_board_hides_a_new_one(bench):
    bench.plug_in()
    wiring = (BOARDS / "pico.py").read_text().replace("= 13, 14, 15", "= 20, 14, 15")
    old = {"cardwire_wiring.py": wiring, "helper.py": "old", "cardwire.py": "an older driver"}
    for name, text in old.items():
        (bench.root / name).write_text(text)
    Path("lib").mkdir()
    Path("lib/helper.py").write_text("NAME = 'new'")
    program = "import helper, cardwire, cardwire_wiring as pins\n"
    bench.flash("a.py --pack", a_py=program + "print(helper.NAME, pins.RELAY, pins.READER)")
    assert bench.run("exec(open('main.py').read())") == "new 20 pn532\n"
    assert bench.files()["helper.py.1"] == b"old"


def test_what_a_board_file_imports_and_what_firmware_lacks_is_not_overlooked(bench):
    wiring = "from pins import RELAY\nREADER, BUS = 'pn532', 'uart'"
    files = {"a_py": "import secrets", "mine_py": wiring, "pins_py": "RELAY = 2"}
    assert "secrets was not found" in bench.flash("a.py --pack --board mine.py", **files)
    assert "pins.py" in bench.files()


def test_the_help_is_grouped_by_task_and_loads_no_installer():
    script = "import sys; from cardwire_cli.main import main; main(['--help']); print(*sys.modules)"
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "Put a program on a board:\n  flash " in output
    assert not {"cardwire_install", "mpremote", "mpy_cross"} & set(output.split())
