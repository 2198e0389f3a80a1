"""What the JMY602A's status codes mean."""

UNKNOWN_COMMAND = ()
# A poll that ends in one of these met a card that it could not read, not a broken reader.
GARBLED = (0xDF,)
STATUS: "dict[int, str]" = {}  # a failure is only the command, inverted
