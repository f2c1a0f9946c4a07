"""A part for the firmware that gives commands at set times, so that a run can be repeated exactly.

SCRIPT is a list of [second, command, arguments...]. `photo` sends the panel a NOP as a marker.
"""

from runtime.parts import Part

SCRIPT = []


class Rehearsal(Part):
    def __init__(self, loop):
        self._loop, self._blocks = loop, 0
        loop.commands["photo"] = lambda: loop.parts[2].canvas.display._send(b"\x00", None)
        loop.commands["count_dropped"] = lambda: loop.emit(
            "dropped", loop.monitor.block.now, {"frames": loop.front_end.dropped}
        )

    def step(self, spare_ms):
        self._blocks += 1
        if SCRIPT and self._blocks * 0.075 >= SCRIPT[0][0]:
            _, command, *arguments = SCRIPT.pop(0)
            self._loop.commands[command](*arguments)


def attach(loop):
    loop.parts.append(Rehearsal(loop))
