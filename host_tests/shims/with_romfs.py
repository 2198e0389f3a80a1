"""Gives the unix port a ROMFS partition, as a board's firmware has. It is kept in ../romfs.bin."""

import sys

import vfs

SIZE, BLOCK = 64 * 1024, 4096
FILE = "../romfs.bin"

try:
    with open(FILE, "rb") as file:
        partition = bytearray(file.read())
except OSError:
    partition = bytearray(SIZE)


class Vfs:
    umount = vfs.umount

    @staticmethod
    def rom_ioctl(operation, number=0, offset=0, data=b""):
        """Count the partitions (1), get one (2), erase (3), write (4), finish (5), or size (6)."""
        if operation == 4:
            partition[offset : offset + len(data)] = data
        elif operation == 5:
            with open(FILE, "wb") as file:
                file.write(partition)
        return {1: 1, 2: memoryview(partition), 3: 4, 6: BLOCK}.get(operation, 0)


if any(partition):
    vfs.mount(vfs.VfsRom(partition), "/rom")
    sys.path.insert(0, "/rom/lib")
sys.modules["vfs"] = Vfs
