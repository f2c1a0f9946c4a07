"""Littlefs as on a Pico, over memory that can be put back to any moment of a write."""

import os

import vfs

BLOCK_BYTES = 4096
_ERASED = b"\xff" * BLOCK_BYTES


class Flash:
    def __init__(self, count=352):
        self.blocks = [_ERASED] * count
        self.changes = None  # If a list: (block, offset, bytes) of each erase and write.
        self._home = os.getcwd()
        vfs.VfsLfs2.mkfs(self, progsize=256)

    def power_on(self):
        vfs.mount(vfs.VfsLfs2(self, progsize=256), "/flash")
        os.chdir("/flash")

    def power_off(self):
        os.chdir(self._home)
        vfs.umount("/flash")

    def cuts(self, write):
        """Call `write`, then power on afresh as if it had been cut at each byte in turn."""
        blocks, self.changes = list(self.blocks), []
        write()
        changes, self.changes = self.changes, None
        for block, offset, data in changes:
            for count in range(0, len(data), 1024 if data is _ERASED else 1):
                if count and data is not _ERASED and data[count - 1] == 0xFF:
                    continue  # The same as a byte earlier.
                self.power_off()
                self.blocks = list(blocks)
                self.writeblocks(block, data[:count], offset)
                self.power_on()
                yield
            blocks[block] = _patched(blocks[block], offset, data)
        self.power_off()
        self.blocks = blocks
        self.power_on()

    def readblocks(self, block, buffer, offset=0):
        buffer[:] = memoryview(self.blocks[block])[offset : offset + len(buffer)]

    def writeblocks(self, block, buffer, offset=0):
        data = buffer if buffer is _ERASED else bytes(buffer)
        self.blocks[block] = _patched(self.blocks[block], offset, data)
        if self.changes is not None:
            self.changes.append((block, offset, data))

    def ioctl(self, request, block):
        if request == 6:
            self.writeblocks(block, _ERASED)
        return {4: len(self.blocks), 5: BLOCK_BYTES}.get(request, 0)


def _patched(block, offset, data):
    return data if data is _ERASED else block[:offset] + data + block[offset + len(data) :]
