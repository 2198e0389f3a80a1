"""The commands that talk to a reader."""
