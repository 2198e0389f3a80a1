"""Draws what a door and a charging pile have beside their reader."""

from schemdraw import elements

from cardwire_dev.pictures import sheet as style
from cardwire_dev.pictures.pins import GND, Board
from cardwire_dev.pictures.sheet import Sheet

_WIDTH = 17.0
_BOARD_LEFT, _BOARD_RIGHT = 0.5, 3.0
_PULL_DOWN_AT = 5.0
_PART_LEFT, _PART_RIGHT = 7.2, 10.8
_LOAD_LEFT, _LOAD_RIGHT = 12.6, 16.5
_TOP, _RELAY_ROW, _GROUND_ROW = 1.2, 2.4, 4.4
_NOTES = (
    "Every ground symbol is joined to the board's GND.",
    "The relay module must switch on when IN is at 3.3 V. Power it as its maker says.",
)


def draw_door(board: Board) -> str:
    """Return the SVG of a door's lock, buttons and LED."""
    sheet = Sheet(f"A door on the {board.title}", _WIDTH)
    _draw_relay(sheet, board, "Lock", "The lock's supply")
    _draw_button(sheet, board, "EXIT", 6.2, "Exit button")
    _draw_button(sheet, board, "BUTTON", 7.7, "Enrolment button")
    y, middle = 9.2, (_PART_LEFT + _PART_RIGHT) / 2
    _start_wire(sheet, board, "SIGNAL", y, _PULL_DOWN_AT)
    sheet.between(elements.ResistorIEC(), (_PULL_DOWN_AT, y), (middle - 1, y))
    sheet.between(elements.LED(), (middle - 1, y), (middle + 1, y))
    _end_at_ground(sheet, middle + 1, y, "LED, with its resistor")
    return _finish(sheet, board, y)


def draw_pile(board: Board) -> str:
    """Return the SVG of a pile's contactor and meter, and of its desk's button."""
    sheet = Sheet(f"A charging pile on the {board.title}", _WIDTH)
    _draw_relay(sheet, board, "Contactor's coil", "The coil's supply")
    plus, minus = 6.6, 7.4
    sheet.part("Energy meter", _PART_LEFT, plus - 1.1, _PART_RIGHT, minus + 0.4, style.PALE_BLUE)
    _start_wire(sheet, board, "METER", plus, _PART_LEFT)
    sheet.pin((_PART_LEFT, plus), "Pulse +", "left")
    sheet.pin((_PART_LEFT, minus), "Pulse -", "left")
    sheet.wire((_PART_LEFT, minus), (_PULL_DOWN_AT, minus))
    sheet.place(elements.Ground(), (_PULL_DOWN_AT, minus))
    sheet.text((_PART_RIGHT + 0.5, plus), "An isolated open collector", "left")
    y = 9.2
    _draw_button(sheet, board, "BUTTON", y, "Button, only at the desk")
    return _finish(sheet, board, y, "The mains wiring is not shown. Leave it to an electrician.")


def _start_wire(sheet: Sheet, board: Board, signal: str, y: float, end: float) -> None:
    sheet.pin((_BOARD_RIGHT, y), board.pins[signal], "right")
    sheet.text((_BOARD_RIGHT + 0.2, y - 0.25), signal, "left", style.BLUE, style.SMALL_SIZE)
    sheet.wire((_BOARD_RIGHT, y), (end, y), colour=style.BLUE)


def _end_at_ground(sheet: Sheet, x: float, y: float, name: str) -> None:
    sheet.place(elements.Ground(), (x, y))
    sheet.text((_PART_RIGHT + 0.5, y), name, "left")


def _draw_button(sheet: Sheet, board: Board, signal: str, y: float, name: str) -> None:
    end = (_PART_LEFT + _PART_RIGHT) / 2 + 1
    _start_wire(sheet, board, signal, y, _PART_LEFT)
    sheet.between(elements.Button(), (_PART_LEFT, y), (end, y))
    _end_at_ground(sheet, end, y, name)


def _draw_relay(sheet: Sheet, board: Board, load: str, supply: str) -> None:
    """Draw the relay module, its pull-down, and the loop that its contact closes."""
    upper, lower = _RELAY_ROW, _GROUND_ROW
    sheet.part("Relay module", _PART_LEFT, _TOP, _PART_RIGHT, lower + 0.5, style.PALE_YELLOW)
    _start_wire(sheet, board, "RELAY", upper, _PART_LEFT)
    sheet.pin((_BOARD_RIGHT, lower), board.pins[GND], "right")
    sheet.wire((_BOARD_RIGHT, lower), (_PART_LEFT, lower))
    sheet.between(elements.ResistorIEC(), (_PULL_DOWN_AT, upper), (_PULL_DOWN_AT, lower))
    sheet.text((_PULL_DOWN_AT + 0.35, (upper + lower) / 2), "10 kΩ", "left")
    for y, control, contact, name in ((upper, "IN", "NO", load), (lower, "GND", "COM", supply)):
        sheet.place(elements.Dot(), (_PULL_DOWN_AT, y))
        sheet.pin((_PART_LEFT, y), control, "left")
        sheet.pin((_PART_RIGHT, y), contact, "right")
        sheet.wire((_PART_RIGHT, y), (_LOAD_LEFT, y), colour=style.RED)
        sheet.box(_LOAD_LEFT, y - 0.5, _LOAD_RIGHT, y + 0.5, style.PALE_GREY)
        sheet.text(((_LOAD_LEFT + _LOAD_RIGHT) / 2, y), name)
    x = (_LOAD_LEFT + _LOAD_RIGHT) / 2
    sheet.wire((x, upper + 0.5), (x, lower - 0.5), colour=style.RED)


def _finish(sheet: Sheet, board: Board, last_row: float, *notes: str) -> str:
    bottom = last_row + 0.8
    sheet.part(board.title, _BOARD_LEFT, _TOP, _BOARD_RIGHT, bottom, style.PALE_GREEN)
    return sheet.finish(bottom, *_NOTES, *notes)
