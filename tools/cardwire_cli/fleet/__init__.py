"""The PC's side of a fleet of terminals. docs/terminals/fleet.md has the topics."""
