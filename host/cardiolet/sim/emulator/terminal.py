"""An emulated board's serial port as a pseudo-terminal, which any program can open."""

import os
import select
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from cardiolet.errors import TargetError
from cardiolet.sim.emulator.pico import EmulatedPico

_POLL_MS = 20


@contextmanager
def serial_port(board: EmulatedPico) -> Iterator[str]:
    """Its name. As over USB, the board sees when it is opened and closed."""
    import tty

    ours, theirs = os.openpty()
    name = os.ttyname(theirs)
    tty.setraw(theirs)
    os.close(theirs)
    os.set_blocking(ours, False)
    ended = threading.Event()
    to_board = threading.Thread(target=_to_board, args=(os.dup(ours), board, ended), daemon=True)
    to_board.start()
    threading.Thread(target=_from_board, args=(ours, board, ended), daemon=True).start()
    try:
        yield name
    finally:
        ended.set()


def _events(port: int, wanted: int) -> int:
    """POLLHUP means that no program has the port open."""
    poll = select.poll()
    poll.register(port, wanted)
    return sum(events for _, events in poll.poll(_POLL_MS))


def _to_board(port: int, board: EmulatedPico, ended: threading.Event) -> None:
    was_open = True
    with suppress(OSError, ValueError), open(port, "rb", buffering=0):
        while not ended.is_set():
            events = _events(port, select.POLLIN)
            if (is_open := not events & select.POLLHUP) != was_open:
                board.usb("open" if is_open else "close")
                was_open = is_open
            if events & select.POLLIN:
                with suppress(OSError):
                    board.send(os.read(port, 4096))
            elif not is_open:
                time.sleep(_POLL_MS / 1000)


def _from_board(port: int, board: EmulatedPico, ended: threading.Event) -> None:
    """Ends with the board, and the program at the other end then loses its port."""
    with suppress(OSError, ValueError, EOFError, TargetError), open(port, "wb", buffering=0):
        while not ended.is_set():
            data = board.receive()
            while data and not ended.is_set():
                events = _events(port, select.POLLOUT)
                if events & select.POLLHUP:
                    break
                if events:
                    with suppress(BlockingIOError):
                        data = data[os.write(port, data) :]
    ended.set()
