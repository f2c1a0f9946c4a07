"""Pages that read this patient's entries back from flash."""

from micropython import const

from bedside.overlays import READING, load_overlay
from bedside.screen import theme, words
from bedside.screen.pages.sheet import Sheet

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from bedside.record.store import LogFolder


class Archive(Sheet):
    """The generators yield None between entries, as a pause."""

    skipped = 0  # Entries newer than those on show.
    more = False

    def enter(self) -> "Iterator[None]":
        yield from self.screen.await_time()
        self._reading = load_overlay(READING)
        yield from super().enter()

    def labels(self) -> tuple:
        return "Back", "Newer" if self.skipped else "", "Older" if self.more else "", ""

    def turn(self, number: int, count: int) -> None:
        if number == 3:
            self.skipped = max(self.skipped - count, 0)
        elif number == 4 and self.more:
            self.skipped += count

    def paths(self, shelf: "LogFolder", found: list) -> "Iterator[None]":
        """Put a shelf's files into `found`, newest first."""
        try:
            for path, _ in self._reading.list_files(shelf.folder):
                found.append(path)
                yield
        except OSError as error:
            self.screen.recorder.store.complain("cannot read the flash: %s" % error)
        found.sort(key=lambda path: -int(path[-8:]))

    def read(self, path: str) -> "Iterator[tuple | None]":
        recorder = self.screen.recorder
        try:
            for entry in self._reading.read_entries(path):
                yield entry if entry[1] >= recorder.timebase.admitted else None
        except ValueError:
            recorder.store.complain("%s is damaged; what can be read is kept" % path)
        except OSError:
            pass  # It has just been crowded out.

    def lists(self, entry: tuple) -> bool:
        """Whether `newest` is to count an entry."""
        return True

    def newest(self, shelf: "LogFolder", skipped: int, count: int, found: list) -> "Iterator[None]":
        """Put `count` entries into `found`, newest first, and note whether there are `more`."""
        paths: list[str] = []
        yield from self.paths(shelf, paths)
        for path in paths:
            total, ours = 0, False
            for entry in self.read(path):
                ours = ours or bool(entry)
                total += bool(entry and self.lists(entry))
                yield
            if total > skipped:
                at, index = len(found), total
                for entry in self.read(path):
                    if entry and self.lists(entry):
                        index -= 1
                        if skipped <= index <= skipped + count - at:
                            found.insert(at, entry)
                    yield
            skipped = max(skipped - total, 0)
            if len(found) > count or not ours:
                break
        self.more = len(found) > count
        del found[count:]

    def when(self, time_s: int, wall_s: int, seconds: bool = False) -> str:
        """As the clock read then, whatever it is set to since: of the day, or since admission."""
        shown_s = wall_s or time_s - self.screen.recorder.timebase.admitted
        text = words.clock(shown_s, bool(wall_s))
        return text + ":%02d" % (shown_s % 60) if seconds else text

    def cells(self, y: int, columns: tuple, texts: tuple, ink: int, paper: int) -> "Iterator[None]":
        """A row of a table, whose columns have a width and an alignment."""
        x = 0
        for (width, align), text in zip(columns, texts):
            yield from self.write((x, y, width, 18), text, ink if x else theme.GREY, align, paper)
            x += width
