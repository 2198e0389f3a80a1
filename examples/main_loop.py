"""Follow cards from a plain main loop: step() does what it can at once, and never waits."""

import time

from cardwire_board import open_button, open_reader

events = open_reader().events()
button = open_button()
was_pressed = False

while True:
    event = events.step()
    if event:
        print(event.kind, event.card or event.error or "")

    is_pressed = not button.value()
    if is_pressed and not was_pressed:
        print("pressed, with", events.card or "no card")
    was_pressed = is_pressed
    time.sleep(0.002)
