"""The sweeping traces. Columns are drawn straight from the monitor's own traces."""

from array import array

import micropython
from framebuf import RGB565, FrameBuffer
from micropython import const

from bedside.screen import theme
from bedside.screen.canvas import blend

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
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
_ZERO = const(32768)
_THICKNESS_Q4 = const(24)

_AT_Q8 = const(0)  # Slots of the plan.
_STEP_Q8 = const(1)
_COUNT = const(2)
_ROWS = const(3)
_BASELINE = const(4)
_GAIN_Q16 = const(5)  # Pixels per microvolt.


@micropython.viper
def _plot(pixels: ptr16, trace: ptr16, shades: ptr16, plan: ptr32):
    """Each column spans its samples and the next column's first, and is smoothed at both ends."""
    at_q8 = plan[_AT_Q8]
    rows = plan[_ROWS]
    for column in range(plan[_COUNT]):
        t = at_q8 >> 8
        at_q8 += plan[_STEP_Q8]
        low = high = trace[t & 1023]
        while t < at_q8 >> 8:
            t += 1
            x = trace[t & 1023]
            if x > high:
                high = x
            if x < low:
                low = x
        top = (plan[_BASELINE] << 4) - (((high - _ZERO) * plan[_GAIN_Q16]) >> 12)
        bottom = (plan[_BASELINE] << 4) - (((low - _ZERO) * plan[_GAIN_Q16]) >> 12)
        top = (rows - 2) << 4 if top > (rows - 2) << 4 else top if top > 0 else 0
        bottom = (rows - 2) << 4 if bottom > (rows - 2) << 4 else bottom if bottom > 0 else 0
        bottom += _THICKNESS_Q4
        while top < bottom:
            x = (top | 15) + 1 if top | 15 < bottom else bottom
            pixels[column * rows + (top >> 4)] = shades[x - top - 1]
            top = x


class Sweep:
    """Several leads lie one above another. A single one, if small, runs on through two rows."""

    def __init__(self, canvas: "Canvas", monitor: "Monitor", leads: "list[int]") -> None:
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
        self._blank = FrameBuffer(canvas.pixels, self.lane_height, _BAND, RGB565)
        self._blank_pixels = canvas.pixels[: 2 * _BAND * self.lane_height]
        self._shades, self._green = canvas.shades, bytearray(32)
        blend(self._green, theme.GREEN, theme.BLACK)
        # A pixel of a 2.8-inch panel is 0.18 mm.
        self._step_q8 = 66355 // settings.display_speed
        self.millivolt_rows = (settings.display_gain * 5 + 4) // 9
        self._plan = array("i", (0, self._step_q8, 0, rows, 0, settings.display_gain * 3641 // 100))
        self._drawn = 0  # Columns so far, less whole rounds of the screen once there are two.
        back_q8 = min(_OLDEST_Q8 - (108 << 8), (WIDTH - 3 * _GAP) * self._step_q8)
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
        count = self._band(self._drawn, self._at_q8, due, 0, 0)
        ahead = self._drawn % _BAND
        if not ahead or ahead + count > _BAND:  # The sweep has entered another band.
            x, y = self.place(self._drawn + -ahead % _BAND + _GAP)
            self._blank.fill(0)
            self._draw(x, y, self.lane_height, self._blank_pixels)
        self._at_q8 = (self._at_q8 + count * self._step_q8) & _MASK_Q8
        self._drawn += count
        if self._drawn >= 4 * WIDTH:
            self._drawn -= 2 * WIDTH
        return count < due

    def column(self, time: int) -> int:
        """Where a time of the last 2.7 s lies, once all that is due is drawn; negative if gone."""
        back_q8 = (self._at_q8 - ((time & 1023) << 8)) & _MASK_Q8
        column = self._drawn - (back_q8 + self._step_q8 - 1) // self._step_q8
        return column if self._drawn - column < self.lanes * WIDTH - 2 * _GAP else -1

    def place(self, column: int) -> "tuple[int, int]":
        return LEFT + column % WIDTH, theme.TOP + column // WIDTH % self.lanes * self.lane_height

    def tint(self, first: int, end: int, leads: int, colour: int) -> int:
        """Draw a band of columns again, with the leads of a mask in colour. Returns its width."""
        at_q8 = (self._at_q8 - (self._drawn - first) * self._step_q8) & _MASK_Q8
        return self._band(first, at_q8, end - first, leads, colour)

    def _band(self, column: int, at_q8: int, count: int, tinted: int, colour: int) -> int:
        x, y = self.place(column)
        plan, lost = self._plan, self._block.lost
        plan[_AT_Q8] = at_q8
        plan[_COUNT] = count = min(count, _BAND, LEFT + WIDTH - x)
        self._frame.fill(0)
        if tinted:
            blend(self._shades, colour, theme.BLACK)
        for lead, baseline in self.rows:
            if lost >> lead & 1:  # Dashes, which nobody will take for asystole.
                for dash in range(count):
                    self._frame.pixel(baseline, dash, theme.GREY if x + dash & 4 else 0)
            else:
                plan[_BASELINE] = baseline
                shades = self._shades if tinted >> lead & 1 else self._green
                _plot(self._pixels, self._traces[lead], shades, plan)
        rows = plan[_ROWS]
        self._draw(x, y + LABEL_HEIGHT, rows, self._pixels[: 2 * count * rows])
        return count
