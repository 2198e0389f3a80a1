"""The interpreters are real, and a failure inside one reaches the test that ran it."""

import pytest

from cardwire_dev import LIB, interpreters
from cardwire_dev.interpreters import compile_tree, heap_steps, run

both = pytest.mark.parametrize("wasm", [False, True], ids=["default", "wasm"])


def test_every_file_in_lib_compiles_with_mpy_cross(tmp_path):
    compiled = compile_tree(LIB, tmp_path)
    assert tmp_path / "cardwire/__init__.mpy" in compiled
    assert all(file.read_bytes().startswith(b"M\x06") for file in compiled)


def test_syntax_that_micropython_lacks_is_refused(tmp_path):
    (tmp_path / "modern.py").write_text("def f(a, /): pass\n")
    with pytest.raises(SyntaxError, match=r"modern\.py"):
        compile_tree(tmp_path, tmp_path / "out")


def test_the_environment_can_force_webassembly(monkeypatch):
    monkeypatch.setenv("CARDWIRE_MICROPYTHON", "wasm")
    assert interpreters.describe() == "MicroPython 1.29.0 (webassembly, 32-bit)"


@both
def test_a_script_gets_its_arguments_imports_and_files(tmp_path, wasm):
    for folder in ("lib", "work"):
        (tmp_path / folder).mkdir()
    (tmp_path / "lib/answer.py").write_text("VALUE = 42")
    (tmp_path / "work/old").write_text("门", encoding="utf-8")
    script = (
        "import os, sys, answer\n"
        "print(sys.implementation.name, __name__, sys.argv[1:], answer.VALUE, open('old').read())\n"
        "os.rename('old', 'new')\n"
        "sys.exit(3)"
    )
    result = run(script, "a b", 7, path=[tmp_path / "lib"], cwd=tmp_path / "work", wasm=wasm)
    assert result == ("micropython __main__ ['a b', '7'] 42 门\n", 3)
    assert [file.name for file in (tmp_path / "work").iterdir()] == ["new"]


@both
def test_an_error_in_a_coroutine_fails_the_run(wasm):
    script = (
        "import asyncio\n"
        "async def half(n):\n"
        "    await asyncio.sleep_ms(2)\n"
        "    return 8 // n\n"
        "print(asyncio.run(half(2)))\n"
        "asyncio.run(half(0))"
    )
    output, status = run(script, wasm=wasm)
    assert status == 1
    assert output.startswith("4\nTraceback")
    assert "ZeroDivisionError" in output


def test_the_heap_is_weighed_without_its_garbage():
    start, kept, dropped = heap_steps(["a = None", "a = bytes(4000); print(len(a))", "a = None"])
    assert kept.output == "4000\n"
    assert 4000 <= kept.heap - start.heap <= 4100
    assert dropped.heap == start.heap
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        heap_steps(["1 // 0"])
