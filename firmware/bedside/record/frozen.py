"""The strip of a frozen screen. It is held in RAM, as the history moves on while someone looks."""

from micropython import const

from bedside.record.history import CHUNK_SAMPLES
from monitor.clock import elapsed

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from bedside.record.recorder import Recorder

HELD = const(0)
SAVING = const(1)
SAVED = const(2)
LOST = const(3)

_USUAL_CHUNKS = const(28)  # What the page of strips shows at a time: 8.4 s.
_SEVERITY = const(2)


class FrozenStrip:
    """Ends now. It reaches `samples` back: as far as is wanted, if the history does."""

    def __init__(self, recorder: "Recorder", wanted_samples: int) -> None:
        self.state = HELD
        self._history = history = recorder.history
        self._folder, self._stamp = recorder.store.strips, recorder.timebase.stamp
        unpacked = elapsed(recorder.block.now, history.start)
        self._end = history.end + (unpacked + CHUNK_SAMPLES - 1) // CHUNK_SAMPLES
        chunks = max(wanted_samples // CHUNK_SAMPLES + 2, _USUAL_CHUNKS)
        self._next = max(self._end - chunks, history.first)
        self.samples = (history.end - self._next) * CHUNK_SAMPLES + unpacked
        title = recorder.strip_title("manual", "saved at the bedside", _SEVERITY)
        self._title, self._chunks = self._stamp("A", title), []
        self._writing = self._write()
        self.collect()
        recorder.strips.frozen.append(self)

    def saving(self) -> bool:
        return self.state == SAVING

    def collect(self, last: bool = False) -> None:
        """Call after each chunk that the history packs."""
        while self._next < min(self._end, self._history.end):
            self._chunks.append(bytes(self._history.chunk(self._next)))
            self._next += 1
        if last:
            self._end = self._next

    def write(self) -> bool:
        """Take one step towards flash, if there is one to take."""
        if self.state != SAVING or self._next < self._end:
            return False
        self.state = LOST  # If this step raises.
        self.state = next(self._writing, SAVED)
        return True

    def _write(self) -> "Iterator[int]":
        """To a file of its own, whatever an alarm's strip is doing."""
        with open(self._folder.reserve(_SEVERITY), "wb") as file:
            file.write(self._title)
            while self._chunks:
                yield SAVING
                file.write(self._stamp("W", self._chunks.pop(0)))
        self._folder.crowded = True
