"""A board on a serial port, stopped at its raw REPL by mpremote."""

import ast
import io
import os
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any, cast

from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport
from serial.tools import list_ports

from cardiolet.device.boards import Board, known_boards
from cardiolet.device.bundle import STAMP
from cardiolet.errors import InputError, TargetError
from cardiolet.paths import FIRMWARE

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


class Repl:
    def __init__(self, transport: SerialTransport) -> None:
        self.transport = transport

    def run(self, code: str) -> Any:
        """Run code on the board. Returns what it prints, if anything, read as a literal."""
        printed, error = self.transport.exec_raw(code, timeout=timeout_seconds())
        if error:
            raise TransportExecError(printed, error.decode(errors="replace"))
        return ast.literal_eval(printed.decode()) if printed.strip() else None

    def launch(self, code: str) -> SerialPort:
        """Start code that uses the installed firmware, and talks for itself."""
        self.transport.exec_raw_no_follow(with_firmware(code))
        return SerialPort(self.transport.serial)

    def identify(self) -> Board:
        machine = self.run("import os; print(repr(os.uname().machine))")
        boards = known_boards().values()
        for board in boards:
            if machine.rpartition(" with ")[2].replace("-", "") == board.wiring["CHIP"]:
                return board
        known = ", ".join(board.wiring["CHIP"] for board in boards)
        raise TargetError(f"there are no board files for a {machine}, only for {known}")

    def installed_stamp(self) -> bytes:
        if not self.transport.fs_exists(STAMP):
            raise TargetError("Cardiolet is not on this board: run `cardiolet flash` first")
        return bytes(self.transport.fs_readfile(STAMP))


def with_firmware(code: str) -> str:
    """Code that finds the firmware's modules as main.py does."""
    return (FIRMWARE / "main.py").read_text().partition("from runtime")[0] + code + "\n"


@contextmanager
def stopped_board(name: str) -> Iterator[Repl]:
    """Stops whatever runs on the board, and afterwards has it start its main.py again."""
    with open_transport(name) as transport:
        try:
            with redirect_stdout(io.StringIO()):  # It prints what it did not expect.
                transport.enter_raw_repl(timeout_overall=timeout_seconds())
        except (TransportError, OSError) as error:
            raise TargetError(f"no MicroPython answers on {name}") from error
        try:
            yield Repl(transport)
        except TransportExecError as error:
            reason = error.error_output.strip().splitlines()[-1]
            raise TargetError(f"the board on {name} failed: {reason}") from error
        except (TransportError, OSError) as error:
            raise TargetError(f"the board on {name} failed: {error}") from error
        finally:
            with suppress(OSError):
                transport.serial.write(b"\x03\x02\x04")  # Interrupt, leave the raw REPL, restart.
                cast(Any, transport.serial).flush()
