"""Gives the meter's pin in remote_board.py an interrupt. Only a pile pays for this."""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def install() -> None:
    """Have each answer from the far end call the handler, if the pin's level has changed."""
    remote: Any = sys.modules["remote_board"]
    board: Any = sys.modules["cardwire_board"]
    ask, pin = remote.ask, board.open_meter()

    def irq(handler: "Any", trigger: int) -> None:
        def ask_and_interrupt(*arguments: "Any") -> "Any":
            before = pin.value()
            result = ask(*arguments)
            if pin.value() != before:
                handler(pin)
            return result

        remote.ask = ask_and_interrupt

    ask(0)  # A sleep of no length reads the pins.
    pin.irq, pin.IRQ_FALLING, pin.IRQ_RISING = irq, 0, 0
    board.open_meter, board.open_meter_counter = lambda: pin, lambda: None
