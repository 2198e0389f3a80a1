"""The five modules: their frames and their commands."""
