"""Talk to a running monitor, on a serial port or simulated. See docs/link.md."""

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager

from cardiolet.link.connection import Connection, Message, Port
from cardiolet.link.messages import Frames, Lost, Traces
from cardiolet.link.ports import SerialPort, find_port, open_transport, timeout_seconds

__all__ = ["Connection", "Frames", "Lost", "Message", "Traces", "connect", "converse"]


@contextmanager
def connect(port: str | None = None, streams: Iterable[str] = ("events",)) -> Iterator[Connection]:
    """Join the monitor on a serial port, by default the only board plugged in. It keeps running."""
    with (
        open_transport(port or find_port()) as transport,
        converse(SerialPort(transport.serial), streams, timeout=timeout_seconds()) as connection,
    ):
        yield connection


@contextmanager
def converse(
    port: Port, streams: Iterable[str], leased: bool = True, timeout: float = 30
) -> Iterator[Connection]:
    """The same over any pair of byte streams."""
    with closing(Connection(port, streams, leased, timeout)) as connection:
        connection.open()
        yield connection
