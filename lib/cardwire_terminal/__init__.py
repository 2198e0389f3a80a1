"""The parts of unattended terminals, such as a door, that are built on cardwire."""
