"""Find and open a board's serial port."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport
from serial.tools import list_ports

from cardiolet.errors import InputError, TargetError

# Raspberry Pi, Espressif, and the USB bridges on ESP32 boards: Silicon Labs, WCH, FTDI.
_VENDORS = {0x2E8A, 0x303A, 0x10C4, 0x1A86, 0x0403}


def timeout_seconds() -> int:
    """How long a board may take to answer. An emulated one on a busy machine needs more."""
    given = os.environ.get("CARDIOLET_TIMEOUT", "30")
    if not given.isdecimal() or not int(given):
        raise InputError(f"CARDIOLET_TIMEOUT must be a whole number of seconds, not {given!r}")
    return int(given)


def find_port() -> str:
    ports = sorted(port.device for port in list_ports.comports() if port.vid in _VENDORS)
    if not ports:
        raise TargetError(
            "no board found: plug one in that has MicroPython on it, or name its port with --port"
        )
    if len(ports) > 1:
        raise TargetError(f"several boards found; choose one with --port: {', '.join(ports)}")
    return ports[0]


class SerialPort:
    """Raw bytes to and from a board."""

    def __init__(self, port: Any) -> None:
        self._port = port
        port.timeout = 0.2
        port.write_timeout = timeout_seconds()

    def send(self, data: bytes) -> None:
        with self._translated():
            self._port.write(data)

    def receive(self) -> bytes:
        """Empty after a short wait, if nothing comes."""
        with self._translated():
            return self._port.read(self._port.in_waiting or 1)

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise TargetError(f"lost the board on {self._port.port}: {error}") from error


@contextmanager
def open_transport(name: str) -> Iterator[SerialTransport]:
    try:
        if "://" in name:
            raise TransportError
        transport = SerialTransport(name)
    except (TransportError, ValueError) as error:
        raise TargetError(
            f"cannot open the serial port {name}: it is missing, in use, or not yours to open "
            "(the other targets are unix and rp2040)"
        ) from error
    read_until = transport.read_until  # Its own operations would wait only ten seconds.
    transport.read_until = lambda *what, **how: read_until(  # pyright: ignore
        *what, **how | {"timeout": timeout_seconds()}
    )
    try:
        yield transport
    finally:
        with suppress(OSError):
            transport.close()
