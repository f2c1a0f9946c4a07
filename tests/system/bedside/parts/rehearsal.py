"""A part for the firmware that gives commands at set times, so that a run can be repeated exactly.

SCRIPT is a list of [second, command, arguments...].
"""

from binascii import a2b_base64, hexlify

from runtime.parts import Part

SCRIPT = []


class Rehearsal(Part):
    def __init__(self, loop):
        self._loop, self._blocks = loop, 0
        loop.commands.update(photo=self._photo, count_dropped=self._count_dropped, show=self._show)

    def step(self, spare_ms):
        self._blocks += 1
        if SCRIPT and self._blocks * 0.075 >= SCRIPT[0][0]:
            _, command, *arguments = SCRIPT.pop(0)
            self._loop.commands[command](*arguments)

    def _emit(self, kind, **fields):
        self._loop.emit(kind, self._loop.monitor.block.now, fields)

    def _photo(self):
        """Send the panel a NOP, as a marker."""
        self._loop.parts[2].canvas.display._send(b"\x00", None)

    def _count_dropped(self):
        self._emit("dropped", frames=self._loop.front_end.dropped)

    def _show(self, folder, name, offset=0):
        """Send a stored file as events, a piece to a block."""
        if piece := a2b_base64(self._loop.commands["stored"](folder, name, offset)):
            self._emit("piece", hex=hexlify(piece).decode())
            SCRIPT.insert(0, [0, "show", folder, name, offset + len(piece)])


def attach(loop):
    loop.parts.append(Rehearsal(loop))
