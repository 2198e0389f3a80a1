"""Runs the scenarios in scenarios/ on every reader, bus and mode, in any interpreter.

A scenario is a function `check_...(rig)`. `@only(...)` narrows the setups that it runs on.
As a script, this takes the name of a scenario module and of a reader.
"""

import sys

from rig import LIMITS, SETUPS, Rig


def _fits(setup, words):
    has = setup.split("/")
    return all(
        word[1:] not in has if word[0] == "-" else any(one in has for one in word.split("|"))
        for word in words
    )


def cases(module_name, reader):
    """Return (name, scenario, its setups) for each scenario that applies to a reader."""
    module = __import__("scenarios." + module_name, None, None, ("*",))
    found = []
    for name in sorted(dir(module)):
        if name.startswith("check_"):
            scenario = getattr(module, name)
            words = (reader,) + LIMITS.get(scenario, ())
            setups = [setup for setup in SETUPS if _fits(setup, words)]
            if setups:
                found.append((name, scenario, setups))
    return found


def run(scenario, setups):
    for setup in setups:
        try:
            with Rig(setup) as rig:
                scenario(rig)
        except BaseException:
            print("failed on", setup)
            raise


if __name__ == "__main__":
    count = 0
    for _, scenario, setups in cases(sys.argv[1], sys.argv[2]):
        # The ports differ in their bus classes, which CPython has been through. Here, where the
        # interpreter is on trial, the other runtimes' ports are left out.
        native = [setup for setup in setups if _fits(setup, ("rp2|rp2-old|soft",))] or setups
        run(scenario, native)
        count += len(native)
    print(sys.implementation.name, "ran", count)
