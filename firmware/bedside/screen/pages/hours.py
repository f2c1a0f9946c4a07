"""The hourly summaries, with the hour in progress at the top."""

import struct

from micropython import const

from bedside.screen import theme
from bedside.screen.pages.archive import Archive
from bedside.screen.pages.sheet import FIRST_ROW

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

_ROWS = const(7)
_NONE = const(0xFFFF)
_COLUMNS = tuple((width, theme.CENTRE) for width in (44, 28, 74, 54, 38, 34, 48))


def _spread(lowest: int, mean: int, highest: int) -> str:
    return "---" if lowest == _NONE else "%d/%d/%d" % (lowest, mean, highest)


class Hours(Archive):
    title = "Hourly summary"
    period_s = 5

    def press(self, number: int) -> None:
        self.turn(number, _ROWS)

    def body(self) -> "Iterator[None]":
        recorder, found = self.screen.recorder, []
        if not self.skipped:
            hour, timebase = recorder.statistics.hour, recorder.timebase
            time_s = timebase.now - hour[0]
            current = [("H", time_s, timebase.wall(time_s), bytes(hour))]
            yield from self.newest(recorder.store.hours, 0, _ROWS - 1, found)
            found = current + found
        else:
            yield from self.newest(recorder.store.hours, self.skipped - 1, _ROWS, found)
        heads = ("From", "Min", "Heart rate", "PVC/min", "Single", "Pairs", "Runs")
        yield from self.cells(FIRST_ROW, _COLUMNS, heads, theme.GREY, 0)
        for row in range(_ROWS):
            texts = self._texts(found[row]) if row < len(found) else ("",) * len(_COLUMNS)
            paper = theme.BLACK if row & 1 or row >= len(found) else theme.PANEL
            yield from self.cells(FIRST_ROW + 18 + 19 * row, _COLUMNS, texts, theme.WHITE, paper)
        note = "Lowest/mean/highest. Runs: count (longest)."
        yield from self.write((0, 202, 320, 14), note, theme.GREY, theme.CENTRE)

    def _texts(self, entry: tuple) -> tuple:
        hour = struct.unpack("<14H", entry[3])
        seconds, clean_s, _, slowest, rate, fastest, fewest, most, pvcs = hour[:9]
        singles, pairs, runs, longest = hour[9:13]
        mean_pvcs = (60 * pvcs + seconds // 2) // max(seconds, 1)
        return (
            self.when(entry[1], entry[2]),
            str((clean_s + 30) // 60),
            _spread(slowest, rate, fastest),
            _spread(fewest, mean_pvcs, most),
            str(singles),
            str(pairs),
            "%d (%d)" % (runs, longest) if runs else "0",
        )


page = Hours
