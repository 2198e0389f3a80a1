"""A desk that issues and tops up the cards for a pile. Its settings are in settings.txt.

See docs/pile.md.
"""

import cardwire_board
from cardwire_terminal.desk import Desk

Desk(cardwire_board).run()
