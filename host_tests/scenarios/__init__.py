"""Scenarios for conformance.py. They stay in the MicroPython subset."""
