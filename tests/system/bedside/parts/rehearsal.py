"""A part for the firmware that gives commands at set times, so that a run can be repeated exactly.

SCRIPT is a list of [second, command, arguments...].
"""

from runtime.parts import Part

SCRIPT = []


class Rehearsal(Part):
    def __init__(self, loop):
        self._loop, self._blocks = loop, 0
        loop.commands["photo"] = self._photo

    def step(self, spare_ms):
        self._blocks += 1
        if SCRIPT and self._blocks * 0.075 >= SCRIPT[0][0]:
            _, command, *arguments = SCRIPT.pop(0)
            self._loop.commands[command](*arguments)

    def _photo(self):
        """Send the panel a NOP, as a marker."""
        self._loop.parts[2].canvas.display._send(b"\x00", None)


def attach(loop):
    loop.parts.append(Rehearsal(loop))
