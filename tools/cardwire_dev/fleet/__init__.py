"""A fleet on this machine: a real broker, a time server, and simulated terminals."""
