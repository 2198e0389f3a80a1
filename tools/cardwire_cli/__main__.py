"""Lets `python -m cardwire_cli` stand in for `cardwire`."""

import sys

from .main import main

sys.exit(main())
