"""Find and open a board's serial port."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport
from serial.tools import list_ports

from cardiolet.errors import InputError, TargetError

# Raspberry Pi, Espressif, and the USB bridges on ESP32 boards: Silicon Labs, WCH, FTDI.
_VENDORS = {0x2E8A, 0x303A, 0x10C4, 0x1A86, 0x0403}
_BOARD_NAME = re.compile(r"(pico|esp32|rp2350)[-_\w]*", re.IGNORECASE)

TARGETS = ("unix", "rp2040", "rp2040-stock")
"""Where firmware can run that is no serial port."""


def timeout_seconds() -> int:
    """How long a board may take to answer. An emulated one on a busy machine needs more."""
    given = os.environ.get("CARDIOLET_TIMEOUT", "30")
    if not given.isdecimal() or not int(given):
        raise InputError(f"CARDIOLET_TIMEOUT must be a whole number of seconds, not {given!r}")
    return int(given)


def board_ports() -> list[str]:
    return sorted(port.device for port in list_ports.comports() if port.vid in _VENDORS)


def find_port() -> str:
    ports = board_ports()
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
        if "://" in name or os.path.isfile(name):
            raise TransportError
        transport = SerialTransport(name)
    except (TransportError, ValueError) as error:
        raise TargetError(f"cannot open the serial port {name}: {_why_not(name)}") from error
    read_until = transport.read_until  # Its own operations would wait only ten seconds.
    transport.read_until = lambda *what, **how: read_until(  # pyright: ignore
        *what, **how | {"timeout": timeout_seconds()}
    )
    try:
        yield transport
    finally:
        with suppress(OSError):
            transport.close()


def _why_not(name: str) -> str:
    path = Path(name)
    emulate = "start `cardiolet emulate --port ./pico`, and use ./pico"
    if name in TARGETS:
        return f"that is a --target, not a port. For an emulated board with a port, {emulate}"
    if (path / "INFO_UF2.TXT").is_file():
        return f"that is a bootloader's drive. Use `cardiolet flash --image --drive {name}`"
    if path.suffix.lower() == ".uf2":
        return f"that is an image. `cardiolet emulate {name} --port ./pico` gives it a port"
    if name.startswith("sim:") or path.is_file() or Path(f"{name}.hea").is_file():
        return f"that is an input. `cardiolet emulate --patient {name} --port ./pico` plays it"
    if path.exists() and not os.access(path, os.R_OK | os.W_OK):
        return "it is not yours to open. On Linux, join its group, which is usually dialout"
    if path.exists():
        return "it is in use by another program, or is no serial port"
    if _BOARD_NAME.fullmatch(name):
        return (
            "that is a kind of board. Name a port such as /dev/ttyACM0, or leave out --port for "
            f"the only board plugged in. The emulated Pico is --target rp2040, or {emulate}"
        )
    return "there is none of that name. Is the board plugged in? The targets are unix and rp2040"
