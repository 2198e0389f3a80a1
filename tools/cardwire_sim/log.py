"""The record of what a module was asked, and of what crossed its wires."""


class Command:
    """One request as the module understood it and, once it has run, its outcome."""

    def __init__(self, code: int, data: bytes, header: bytes = b"") -> None:
        self.code = code
        self.data = data
        self.header = header  # the bytes that the reply echoes
        self.name = "unknown"
        self.at_us = 0
        self.ok = False
        self.reply = b""

    def __repr__(self) -> str:
        # The data may hold a key.
        return "<%s %02X %s>" % (self.name, self.code, "ok" if self.ok else "failed")


class Log:
    """Commands and frames, unless `keep` is false, and the time that they took."""

    def __init__(self, keep: bool) -> None:
        self.keep = keep
        self.commands: list[Command] = []
        self.frames: list[tuple[str, bytes]] = []
        self.wire_us = 0
        self.module_us = 0

    def add_command(self, command: Command) -> None:
        """Note a command that the module ran."""
        if self.keep:
            self.commands.append(command)

    def add_frame(self, sender: str, data: bytes, continues: bool = False) -> None:
        """Note bytes from the "host" or the "reader"; `continues` joins them to its last frame."""
        if self.keep:
            if continues and self.frames and self.frames[-1][0] == sender:
                data = self.frames.pop()[1] + data
            self.frames.append((sender, data))
