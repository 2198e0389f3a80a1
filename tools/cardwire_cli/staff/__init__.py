"""From a staff list, as a spreadsheet saves it, to the door's allow-list."""
