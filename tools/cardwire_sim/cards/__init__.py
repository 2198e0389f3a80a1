"""The simulated cards."""
