"""The `cardwire` command."""
