"""The modules: their frames and their commands."""
