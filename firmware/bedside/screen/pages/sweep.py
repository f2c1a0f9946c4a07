"""The sweeping traces. Columns are drawn straight from the monitor's own traces."""

from array import array

from framebuf import RGB565, FrameBuffer
from micropython import const

from bedside.screen import theme
from bedside.screen.kernels import AT_Q8, BASELINE, COUNT, ROWS, blend, clear, plot

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from bedside.screen.canvas import Canvas
    from monitor.pipeline import Monitor

LEFT = const(26)
WIDTH = const(204)
LABEL_HEIGHT = const(14)
_HEIGHT = const(180)
_BAND = const(6)  # Columns at a time.
_GAP = const(12)  # This and the width are whole bands.
_MASK_Q8 = const(0x3FFFF)  # Times are trace indexes, in 256ths.
_OLDEST_Q8 = const(940 << 8)


class Sweep:
    """Several leads lie one above another. A single one, if small, runs on through two rows."""

    def __init__(self, canvas: "Canvas", monitor: "Monitor", leads: "list[int]", past: int) -> None:
        """It begins with up to `past` samples that are over, and which had a signal as now."""
        settings = monitor.settings
        self.lanes = 2 if len(leads) == 1 and settings.display_gain <= 50 else 1
        self.lane_height = _HEIGHT // self.lanes
        rows = self.lane_height - LABEL_HEIGHT
        self.rows = [  # Each lead, with its baseline below the labels.
            (lead, (rows * (5 * row + 3)) // (5 * len(leads))) for row, lead in enumerate(leads)
        ]
        wide = settings.display_filter == "st"
        self._traces = [trace.wide if wide else trace.smooth for trace in monitor.traces]
        self._block, self._draw, self._pixels = monitor.block, canvas.display.draw, canvas.pixels
        self._frame = FrameBuffer(canvas.pixels, rows, _BAND, RGB565)
        self._blank_pixels = canvas.pixels[: 2 * _BAND * self.lane_height]
        self._bands = [canvas.pixels[: 2 * count * rows] for count in range(_BAND + 1)]
        self._shades, self._green = canvas.shades, bytearray(32)
        blend(self._green, theme.GREEN, theme.BLACK)
        # A pixel of a 2.8-inch panel is 0.18 mm.
        self._step_q8 = 66355 // settings.display_speed
        self.millivolt_rows = (settings.display_gain * 5 + 4) // 9
        self._plan = array("i", (0, self._step_q8, 0, rows, 0, settings.display_gain * 3641 // 100))
        self._drawn = 0  # Columns so far, less whole rounds of the screen once there are two.
        back_q8 = min(_OLDEST_Q8 - (108 << 8), (WIDTH - 3 * _GAP) * self._step_q8, past << 8)
        self._at_q8 = (((monitor.block.now & 1023) << 8) - back_q8) & _MASK_Q8

    def advance(self) -> bool:
        """Draw a band of the columns that are due, and erase ahead. True if more are."""
        behind_q8 = (((self._block.now - 1 & 1023) << 8) - self._at_q8) & _MASK_Q8
        if behind_q8 > _OLDEST_Q8:  # Starved of time: skip to the present.
            self._at_q8 = (self._at_q8 + behind_q8) & _MASK_Q8
            return False
        due = behind_q8 // self._step_q8
        if not due:
            return False
        count, ahead = min(due, _BAND, WIDTH - self._drawn % WIDTH), self._drawn % _BAND
        if not ahead or ahead + count > _BAND:  # The sweep enters another band.
            self._erase(self._drawn + -ahead % _BAND + _GAP, self._blank_pixels)
        self._band(self._drawn, self._at_q8, count, 0, 0)  # Plotted while those pixels leave.
        self._at_q8 = (self._at_q8 + count * self._step_q8) & _MASK_Q8
        self._drawn += count
        if self._drawn >= 4 * WIDTH:
            self._drawn -= 2 * WIDTH
        return count < due

    def samples_shown(self) -> int:
        """From the oldest column on the screen to now."""
        behind_q8 = (((self._block.now & 1023) << 8) - self._at_q8) & _MASK_Q8
        return (min(self._drawn, self.lanes * WIDTH) * self._step_q8 + behind_q8) >> 8

    def erase_oldest(self, samples: int) -> "Iterator[None]":
        first = max(self._drawn - self.lanes * WIDTH, 0)
        for column in range(first, first + (samples << 8) // self._step_q8 + 1):
            self._erase(column, self._pixels[: 2 * self.lane_height])
            yield

    def column(self, time: int) -> int:
        """Where a time of the last 2.7 s lies, once all that is due is drawn; negative if gone."""
        back_q8 = (self._at_q8 - ((time & 1023) << 8)) & _MASK_Q8
        column = self._drawn - (back_q8 + self._step_q8 - 1) // self._step_q8
        return column if self._drawn - column < self.lanes * WIDTH - 2 * _GAP else -1

    def top(self, column: int) -> int:
        """Of the lane that it lies in."""
        return theme.TOP + column // WIDTH % self.lanes * self.lane_height

    def tint(self, first: int, end: int, leads: int, colour: int) -> int:
        """Draw a band of columns again, with the leads of a mask in colour. Returns its width."""
        at_q8 = (self._at_q8 - (self._drawn - first) * self._step_q8) & _MASK_Q8
        return self._band(first, at_q8, end - first, leads, colour)

    def _erase(self, column: int, pixels: memoryview) -> None:
        clear(pixels, len(pixels))
        self._draw(LEFT + column % WIDTH, self.top(column), self.lane_height, pixels)

    def _band(self, column: int, at_q8: int, count: int, tinted: int, colour: int) -> int:
        x = LEFT + column % WIDTH
        plan, lost = self._plan, self._block.lost
        plan[AT_Q8] = at_q8
        plan[COUNT] = count = min(count, _BAND, LEFT + WIDTH - x)
        pixels = self._bands[count]
        clear(pixels, len(pixels))
        if tinted:
            blend(self._shades, colour, theme.BLACK)
        for lead, baseline in self.rows:
            if lost >> lead & 1:  # Dashes, which nobody will take for asystole.
                for dash in range(count):
                    self._frame.pixel(baseline, dash, theme.GREY if x + dash & 4 else 0)
            else:
                plan[BASELINE] = baseline
                shades = self._shades if tinted >> lead & 1 else self._green
                plot(self._pixels, self._traces[lead], shades, plan)
        self._draw(x, self.top(column) + LABEL_HEIGHT, plan[ROWS], pixels)
        return count
