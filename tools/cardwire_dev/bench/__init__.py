"""`make bench`: cardwire's memory and speed, beside Adafruit's PN532 driver."""
