"""Whole-card work through the driver: opening sectors, dumping and restoring."""
