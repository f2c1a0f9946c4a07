"""A board on a serial port, stopped at its raw REPL by mpremote."""

import ast
import io
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any, cast

from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport

from cardiolet.device.boards import Board, known_boards
from cardiolet.device.bundle import STAMP
from cardiolet.device.freeze import BUILT_IN, EDITS
from cardiolet.errors import TargetError
from cardiolet.link.ports import SerialPort, open_transport, timeout_seconds
from cardiolet.paths import FIRMWARE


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
        """An image ignores the files, unless they were put there for it."""
        stamp, digests = self.run(BUILT_IN) or (b"", None)
        if digests and not self._read(EDITS).startswith(stamp):
            return stamp
        if not (stamp := self._read(STAMP)):
            raise TargetError("Cardiolet is not on this board: run `cardiolet flash` first")
        return stamp

    def _read(self, name: str) -> bytes:
        return bytes(self.transport.fs_readfile(name)) if self.transport.fs_exists(name) else b""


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
            with suppress(Exception):  # The port may be gone, and termios has its own errors.
                transport.serial.write(b"\x03\x02\x04")  # Interrupt, leave the raw REPL, restart.
                cast(Any, transport.serial).flush()
