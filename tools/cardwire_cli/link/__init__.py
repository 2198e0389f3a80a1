"""From the command line's options to a driver on an open port."""
