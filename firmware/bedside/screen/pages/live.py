"""The main screen: the traces with their marks, and the numbers beside them."""

from micropython import const

from bedside.screen import theme, words
from bedside.screen.pages import sweep
from monitor.clock import elapsed

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from framebuf import FrameBuffer

    from bedside.screen.screen import Screen

_FROZEN_S = const(60)
_OLDEST_SAMPLES = const(940)
_SHORTEST_PR_MS = const(120)
_LONGEST_PR_MS = const(200)
_MOST_MARKS = const(8)
_ST_Y = const(103)
_SCALE = const((150, 205, 80, 14))


def _millivolts(uv: "int | None") -> str:
    if uv is None:
        return "---"
    hundredths = (abs(uv) + 5) // 10
    sign = "" if not hundredths else "-" if uv < 0 else "+"
    return "%s%d.%02d" % (sign, hundredths // 100, hundredths % 100)


class Live:
    def __init__(self, screen: "Screen") -> None:
        self.screen = screen
        self._monitor = monitor = screen.loop.monitor
        leads = list(range(len(monitor.traces))) if screen.lead < 0 else [screen.lead]
        self._sweep = sweep.Sweep(screen.canvas, monitor, leads)
        self._marks: list[tuple] = []  # From, to, leads, colour; or time, None, label, colour.
        self._conducted: list[int] = []  # Times of the beats whose ST and PR mean something.
        self.covers = False
        self._frozen_until = 0

    def labels(self) -> tuple:
        pause = "Audio on" if self._monitor.alarms.pause_left_s() else theme.SILENCED + " Pause"
        if self._frozen_until:
            return pause, "Resume", "Save strip", "Menu"
        return pause, "Freeze", "Lead", "Menu"

    def key(self, number: int) -> None:
        screen = self.screen
        if number == 5:
            screen.open("menu")
        elif number == 3 and not self._frozen_until:
            self.covers, self._frozen_until = True, screen.seconds + _FROZEN_S
        elif number > 2:
            if number == 4 and self._frozen_until:
                screen.recorder.take_strip("manual", "saved at the bedside", 30, 2)
            elif number == 4:
                screen.lead = (screen.lead + 2) % (len(self._monitor.traces) + 1) - 1
            screen.open("live")

    def event(self, kind: str, time: int, fields: dict) -> None:
        marks = self._marks
        if kind == "setting":
            self.screen.open("live")
        elif self._frozen_until or len(marks) > _MOST_MARKS:
            return
        elif kind == "beat":
            label = fields["label"]
            marks.append((time, None, words.label(label), theme.for_label(label)))
            if label in "NS":
                self._conducted = self._conducted[-7:] + [time]
        elif kind == "waves" and time in self._conducted:
            pr_ms, st_leads = fields["pr_ms"], self._st_leads()
            if pr_ms and not _SHORTEST_PR_MS <= pr_ms <= _LONGEST_PR_MS:
                marks.append((fields["p_on"], fields["qrs_on"], 7, theme.CYAN))
            if st_leads and fields["qrs_off"] is not None and fields["t_peak"] is not None:
                marks.append((fields["qrs_off"], fields["t_peak"], st_leads, theme.ORANGE))

    def advance(self) -> "Iterator[None] | bool":
        if self._frozen_until:
            return False
        return self._sweep.advance() or (bool(self._marks) and self._mark())

    def enter(self) -> "Iterator[None]":
        while self._sweep.advance():
            yield
        yield from self._label_traces()
        yield from self._label_numbers()
        # The module is loaded afresh each time, so these will not run again.
        del Live.__init__, Live._label_traces, Live._label_numbers, sweep.Sweep.__init__

    def paint(self) -> "Iterator[None]":
        screen, monitor = self.screen, self._monitor
        text, right = screen.canvas.text, theme.RIGHT
        if 0 < self._frozen_until <= screen.seconds:
            screen.open("live")
        elif self._frozen_until:
            yield from text(_SCALE, "FROZEN", theme.SMALL, theme.BLACK, theme.WHITE, theme.CENTRE)
        active, rate = monitor.alarms.active, monitor.rhythm.heart_rate
        ink, paper = theme.GREEN, theme.BLACK
        if "extreme_brady" in active or "extreme_tachy" in active or "asystole" in active:
            ink, paper = theme.WHITE, theme.RED
        yield from text((234, 41, 85, 42), words.number(rate), theme.LARGE, ink, paper, right)
        pvcs = words.number(None if rate is None else monitor.rhythm.pvc_rate)
        yield from text((273, 158, 44, 24), pvcs, theme.MEDIUM, theme.WHITE, 0, right)
        st_leads = self._st_leads()
        for lead in range(len(monitor.traces)):
            level = _millivolts(screen.recorder.statistics.st_uv[lead])
            ink = theme.ORANGE if st_leads >> lead & 1 else theme.WHITE
            yield from text((267, _ST_Y + 16 * lead, 50, 16), level, theme.BOLD, ink, 0, right)
        yield from self._paint_quality()

    def _label_traces(self) -> "Iterator[None]":
        canvas, swept, settings = self.screen.canvas, self._sweep, self._monitor.settings
        rise = swept.millivolt_rows

        def paint_millivolt(frame: "FrameBuffer", first: int, count: int) -> None:
            frame.vline(rise, 0, 9, theme.GREY)
            frame.rect(0, 2, rise + 2, 5, theme.GREY)
            frame.vline(rise, 3, 3, theme.BLACK)

        for lane in range(swept.lanes):
            for lead, baseline in swept.rows:
                y = theme.TOP + lane * swept.lane_height + sweep.LABEL_HEIGHT + baseline
                if lane == 0 and (rise < 50 or lead == swept.rows[0][0]):
                    top = max(y - rise, theme.TOP)  # A tall mark reaches below the baseline.
                    yield from canvas.area(15, top, 9, rise + 1, theme.BLACK, paint_millivolt)
                name = words.lead(settings, lead)
                yield from canvas.text((1, y - 12, 13, 16), name, theme.BOLD, theme.GREEN)
        patient = self.screen.recorder.patient
        ink = theme.WHITE if patient else theme.GREY
        yield from canvas.text((2, 205, 148, 14), patient or "No patient ID", theme.SMALL, ink)
        scale = {25: "6.25", 50: "12.5", 100: "25"}[settings.display_speed] + " mm/s"
        scale = "ST  " + scale if settings.display_filter == "st" else scale
        yield from canvas.text(_SCALE, scale, theme.SMALL, theme.GREY, 0, theme.RIGHT)

    def _label_numbers(self) -> "Iterator[None]":
        canvas, settings = self.screen.canvas, self._monitor.settings
        yield from canvas.area(232, theme.TOP, 1, theme.BOTTOM - theme.TOP - 2, theme.RULE)
        for y in (85, 154, 186):
            yield from canvas.area(233, y, 87, 1, theme.RULE)
        names = [(26, "HR", theme.GREEN), (88, "ST", theme.ORANGE), (157, "PVC", theme.WHITE)]
        names += [(170, "/min", theme.GREY), (189, "Signal", theme.WHITE)]
        for lead in range(len(self._monitor.traces)):
            names.append((_ST_Y + 1 + 16 * lead, words.lead(settings, lead), theme.GREY))
        for y, name, ink in names:
            yield from canvas.text((237, y, 36 if y > 154 else 20, 14), name, theme.SMALL, ink)
        for y, note in (
            (26, "%d-%d" % (settings.extreme_brady, settings.extreme_tachy)),
            (88, "mV"),
        ):
            yield from canvas.text((267, y, 50, 14), note, theme.SMALL, theme.GREY, 0, theme.RIGHT)

    def _paint_quality(self) -> "Iterator[None]":
        quality, canvas = self._monitor.quality, self.screen.canvas
        best = max((value for value in quality.sqi_db_x10 if value is not None), default=None)
        bars = 0 if best is None else min(max(best // 50 + 2, 1), 5)
        ink = theme.YELLOW if quality.gate_closed else theme.GREEN
        level = "---" if best is None else "%d dB" % ((best + 5) // 10)
        yield from canvas.text((237, 203, 44, 14), level, theme.SMALL, theme.GREY)
        if canvas.shown.get(-1) != ink + bars:
            canvas.shown[-1] = ink + bars

            def paint(frame: "FrameBuffer", first: int, count: int) -> None:
                for bar in range(5):
                    colour = ink if bar < bars else theme.RULE
                    frame.fill_rect(16 - 4 * bar, 6 * bar, 20, 4, colour)

            yield from canvas.area(288, 194, 28, 20, 0, paint)

    def _st_leads(self) -> int:
        limit, leads = self._monitor.settings.st_limit_uv, 0
        for lead, uv in enumerate(self.screen.recorder.statistics.st_uv):
            if uv is not None and abs(uv) >= limit:
                leads |= 1 << lead
        return leads

    def _mark(self) -> "Iterator[None]":
        start, end, what, colour = self._marks.pop(0)
        swept, canvas = self._sweep, self.screen.canvas
        first = swept.column(start)
        if first < 0 or not 0 < elapsed(self._monitor.block.now, start) < _OLDEST_SAMPLES:
            return
        if end is None:
            x, y = swept.place(first)
            x = min(max(x - 4, sweep.LEFT), sweep.LEFT + sweep.WIDTH - 9)
            yield from canvas.text((x, y, 9, 14), what, theme.SMALL, colour, 0, theme.CENTRE)
            del canvas.shown[x << 8 | y]
            return
        end = swept.column(end)
        while first < end:
            first += swept.tint(first, end, what, colour)
            yield


page = Live
