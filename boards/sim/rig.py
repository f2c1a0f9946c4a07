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


def ask(request: str, argument: str, buffer: bytearray) -> memoryview:
    """The answer, in `buffer`. `argument` is JSON. Raises SystemExit at the switch-off."""
    global period_us
    _socket.write('["%s",%de-6,%s]\n' % (request, virtual_time.now_us, argument))
    header = _socket.read(8)
    millihertz, length = struct.unpack("<iI", header) if header else (-1, 0)
    if millihertz < 0:
        raise SystemExit
    period_us = millihertz and (1_000_000_000 + millihertz // 2) // millihertz
    answer = memoryview(buffer)[:length]
    _socket.readinto(answer)
    return answer


def transfer(sent: bytes) -> bytes:
    return bytes(ask("transfer", json.dumps(list(sent)), bytearray(len(sent))))
