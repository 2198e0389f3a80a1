"""Rewrites docs/pictures/. `make pictures` runs this."""

from cardwire_dev.pictures import FOLDER, draw_all

for name, svg in draw_all().items():
    (FOLDER / name).write_text(svg, encoding="utf-8", newline="\n")
