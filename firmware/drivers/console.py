"""The REPL's serial port, used without ever waiting for it."""

import select
import sys
from time import ticks_diff, ticks_us

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any


class Console:
    """A UART always claims to be writable, so give it the time that one piece takes to leave."""

    def __init__(self, piece_us: int = 0) -> None:
        output: Any = sys.stdout.buffer
        self._input: Any = sys.stdin.buffer
        self.write = output.write  # (data, offset, length)
        self._readable = _poller(self._input, select.POLLIN)
        self._writable = _poller(output, select.POLLOUT)
        self._byte = bytearray(1)
        self._piece_us = piece_us
        self._written_us = ticks_us()

    def open(self) -> None:
        """From here on, Ctrl-C is a byte like any other."""
        micropython.kbd_intr(-1)

    def close(self) -> None:
        micropython.kbd_intr(3)

    def read(self) -> int:
        """The next byte, or -1."""
        for _ in self._readable(0):
            return self._byte[0] if self._input.readinto(self._byte) else -1
        return -1

    def writable(self) -> bool:
        """Whether one piece may be written now."""
        if self._piece_us:
            if 0 <= ticks_diff(ticks_us(), self._written_us) < self._piece_us:
                return False
            self._written_us = ticks_us()
        for _ in self._writable(0):
            return True
        return False


def _poller(stream: "Any", event: int) -> "Any":
    poll = select.poll()
    poll.register(stream, event)
    return poll.ipoll
