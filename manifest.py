"""Freezes cardwire into a MicroPython firmware. In the firmware's own manifest:

include("path/to/cardwire/manifest.py")                   # every reader
include("path/to/cardwire/manifest.py", reader="zsn603")  # one reader
"""

# ruff: noqa: F821 (the firmware build supplies options, metadata and module)

import json

options.defaults(reader=None)

with open(f"lib/{options.reader}.json" if options.reader else "package.json") as file:
    listing = json.load(file)

metadata(description="Driver for serial 13.56 MHz card readers", version=listing["version"])
for path, _ in listing["urls"]:
    module(path, base_path="lib", opt=2)
