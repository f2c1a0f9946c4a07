"""The board's end of the host's test rig, whose rig.py describes the protocol."""

import json
import struct
import sys

import virtual_time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

period_us = 0  # Between conversions, or 0 while the chip makes none.

_socket: "Any" = open(int(sys.argv[1]), "r+b")


def ask(request: str, argument: str) -> bytes:
    """`argument` is JSON. Raises SystemExit when the rig switches the board off."""
    global period_us
    _socket.write('["%s",%de-6,%s]\n' % (request, virtual_time.now_us, argument))
    header = _socket.read(8)
    millihertz, length = struct.unpack("<iI", header) if header else (-1, 0)
    if millihertz < 0:
        raise SystemExit
    period_us = millihertz and (1_000_000_000 + millihertz // 2) // millihertz
    return _socket.read(length) if length else b""


def transfer(sent: bytes) -> bytes:
    return ask("transfer", json.dumps(list(sent)))
