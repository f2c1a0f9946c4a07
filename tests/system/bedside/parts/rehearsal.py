"""A part for the firmware that gives commands at set times, so that a run can be repeated exactly.

SCRIPT is a list of [second, command, arguments...].
"""

from runtime.parts import Part

SCRIPT = []


class Rehearsal(Part):
    def __init__(self, loop):
        self._loop, self._blocks = loop, 0
        loop.commands["photo"] = self._photo
        self._canvas = next((part.canvas for part in loop.parts if hasattr(part, "canvas")), None)
        self._texts = {}
        if self._canvas:
            self._write, self._canvas.text = self._canvas.text, self._note_text

    def step(self, spare_ms):
        self._blocks += 1
        if SCRIPT and self._blocks * 0.075 >= SCRIPT[0][0]:
            _, command, *arguments = SCRIPT.pop(0)
            self._loop.commands[command](*arguments)

    def _note_text(self, box, text, *style):
        self._texts[box[0] << 8 | box[1]] = box[1], box[0], text.strip()
        return self._write(box, text, *style)

    def _photo(self):
        """Send the panel a NOP, as a marker, and the host the words that are on show."""
        self._canvas.display._send(b"\x00", None)
        texts = sorted(self._texts[at] for at in self._texts if at in self._canvas.shown)
        self._loop.emit("photo", self._loop.monitor.block.now, {"texts": texts})


def attach(loop):
    loop.parts.append(Rehearsal(loop))
