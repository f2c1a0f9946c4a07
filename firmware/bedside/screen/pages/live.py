"""The main screen: the traces with their marks, and the numbers beside them."""

from micropython import const

from bedside.record import frozen
from bedside.screen import theme, words
from bedside.screen.banner import describe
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
_ST_BOXES = tuple((267, _ST_Y + 16 * lead, 50, 16) for lead in range(3))
_NOTE = const((2, 205, 148, 14))
_SCALE = const((150, 205, 80, 14))
_ID_LETTERS = const(20)
_PAUSE = theme.SILENCED + " Pause"
_FROZEN_WORDS = ("FROZEN", "Saving strip", "Strip saved", "NOT SAVED")  # By the strip's state.
_RATE_ALARMS = ("asystole", "extreme_brady", "extreme_tachy", "hr_high", "hr_low")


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
        self._sweep = sweep.Sweep(screen.canvas, monitor, leads, 1 + 27 * screen.steady_blocks)
        self._marks: list[tuple] = []  # From, to, leads, colour; or time, None, label, colour.
        self._conducted = [-1] * 8  # Times of the beats whose ST and PR mean something.
        self._quality: tuple = ()  # As it is shown.
        self.covers = False
        self._frozen_until = self._unsaved_samples = 0
        self._strip: frozen.FrozenStrip | None = None

    def labels(self) -> tuple:
        pause = "Audio on" if self._monitor.alarms.pause_left_s() else _PAUSE
        if self._frozen_until:
            unsaved = self._strip and self._strip.state == frozen.HELD
            return pause, "Resume", "Save strip" if unsaved else "", "Menu"
        return pause, "Freeze", "Lead", "Menu"

    def key(self, number: int) -> None:
        screen = self.screen
        if number == 5:
            screen.open("menu")
        elif number == 3 and not self._frozen_until:
            self._freeze()
        elif number == 4 and self._frozen_until:
            if self._strip and self._strip.state == frozen.HELD:
                self._strip.state, self._frozen_until = frozen.SAVING, screen.seconds + _FROZEN_S
        elif number > 2:
            if number == 4:
                screen.lead = (screen.lead + 2) % (len(self._monitor.traces) + 1) - 1
            screen.open("live")

    def event(self, kind: str, time: int, fields: dict) -> None:
        marks = self._marks
        if kind == "setting" and not self._frozen_until:
            self.screen.open("live")
        elif self._frozen_until or len(marks) > _MOST_MARKS:
            return
        elif kind == "beat":
            label = fields["label"]
            marks.append((time, None, words.label(label), theme.for_label(label)))
            if label in "NS":
                self._conducted.pop(0)
                self._conducted.append(time)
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

    def paint(self) -> "Iterator[None]":
        screen, monitor = self.screen, self._monitor
        text, right = screen.canvas.text, theme.RIGHT
        if 0 < self._frozen_until <= screen.seconds:
            screen.take_back()
        elif self._frozen_until:
            yield from self._paint_frozen()
        ink, paper = theme.GREEN, theme.BLACK
        for name, priority, state in screen.alarms:
            if name in _RATE_ALARMS and state != "latched":
                _, ink, paper = describe(name, priority, "active")
                break
        rate = screen.rate
        yield from text((234, 41, 85, 42), words.number(rate), theme.LARGE, ink, paper, right)
        pvcs = words.number(None if rate is None else screen.pvc_rate)
        yield from text((273, 158, 44, 24), pvcs, theme.MEDIUM, theme.WHITE, 0, right)
        st_leads = self._st_leads()
        for lead in range(len(monitor.traces)):
            level = _millivolts(self._st_uv(lead))
            ink = theme.ORANGE if st_leads >> lead & 1 else theme.WHITE
            yield from text(_ST_BOXES[lead], level, theme.BOLD, ink, 0, right)
        best, gate_closed = None, monitor.quality.gate_closed
        for value in monitor.quality.sqi_db_x10:
            best = value if best is None or (value is not None and value > best) else best
        if self._quality != (best, gate_closed):
            self._quality = best, gate_closed
            yield from self._paint_quality(best, gate_closed)
        yield from self._paint_note()

    def _freeze(self) -> None:
        screen, shown = self.screen, self._sweep.samples_shown()
        self.covers, self._frozen_until = True, screen.seconds + _FROZEN_S
        if not screen.loop.demo:
            self._strip = frozen.FrozenStrip(screen.recorder, shown)
            self._unsaved_samples = shown - self._strip.samples

    def _paint_frozen(self) -> "Iterator[None]":
        """What is frozen is what is saved, so a slow sweep loses what the history no longer has."""
        if self._unsaved_samples > 0:
            yield from self._sweep.erase_oldest(self._unsaved_samples)
            self._unsaved_samples = 0
        state = self._strip.state if self._strip else frozen.HELD
        paper = {frozen.SAVED: theme.GREEN, frozen.LOST: theme.YELLOW}.get(state, theme.WHITE)
        yield from self.screen.canvas.text(
            _SCALE, _FROZEN_WORDS[state], theme.SMALL, theme.BLACK, paper, theme.CENTRE
        )

    def _paint_note(self) -> "Iterator[None]":
        """Who this is, in turn with the alarms that the banner only counts. A high one stays."""
        screen, patient = self.screen, self.screen.recorder.patient
        if len(patient) > _ID_LETTERS:  # IDs that are alike differ at one end or the other.
            patient = patient[: _ID_LETTERS // 2] + ".." + patient[1 - _ID_LETTERS // 2 :]
        note, ink, paper = patient or "No patient ID", theme.WHITE if patient else theme.GREY, 0
        if screen.loop.demo:
            note, ink, paper = " DEMO: not a patient", theme.WHITE, theme.PURPLE
        if len(screen.alarms) > 1:
            notes = [(note, ink, paper)] + [describe(*alarm) for alarm in screen.alarms[1:]]
            notes = [each for each in notes if each[2] == theme.RED] or notes
            note, ink, paper = notes[screen.seconds // 2 % len(notes)]
        return screen.canvas.text(_NOTE, note, theme.SMALL, ink, paper)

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
                name = settings.lead_name(lead)
                yield from canvas.text((1, y - 12, 13, 16), name, theme.BOLD, theme.GREEN)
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
            names.append((_ST_Y + 1 + 16 * lead, settings.lead_name(lead), theme.GREY))
        for y, name, ink in names:
            yield from canvas.text((237, y, 36 if y > 154 else 20, 14), name, theme.SMALL, ink)
        for y, note in (
            (26, "%d-%d" % (settings.hr_low, settings.hr_high)),
            (88, "mV"),
        ):
            yield from canvas.text((267, y, 50, 14), note, theme.SMALL, theme.GREY, 0, theme.RIGHT)

    def _paint_quality(self, best: "int | None", gate_closed: bool) -> "Iterator[None]":
        canvas = self.screen.canvas
        bars = 0 if best is None else min(max(best // 50 + 2, 1), 5)
        ink = theme.YELLOW if gate_closed else theme.GREEN
        level = "---" if best is None else "%d dB" % ((best + 5) // 10)
        yield from canvas.text((237, 203, 44, 14), level, theme.SMALL, theme.GREY)
        if canvas.shown.get(-1) != ink + bars:
            canvas.shown[-1] = ink + bars

            def paint(frame: "FrameBuffer", first: int, count: int) -> None:
                for bar in range(5):
                    colour = ink if bar < bars else theme.RULE
                    frame.fill_rect(16 - 4 * bar, 6 * bar, 20, 4, colour)

            yield from canvas.area(288, 194, 28, 20, 0, paint)

    def _st_uv(self, lead: int) -> "int | None":
        """It is reported only every 5 s, and means nothing once there is no rate."""
        return self.screen.st_uv[lead] if self.screen.rate else None

    def _st_leads(self) -> int:
        limit, leads = self._monitor.settings.st_limit_uv, 0
        for lead in range(3):
            if abs(self._st_uv(lead) or 0) >= limit:
                leads |= 1 << lead
        return leads

    def _mark(self) -> "Iterator[None]":
        start, end, what, colour = self._marks.pop(0)
        swept, canvas = self._sweep, self.screen.canvas
        first = swept.column(start)
        if first < 0 or not 0 < elapsed(self._monitor.block.now, start) < _OLDEST_SAMPLES:
            return
        if end is None:
            x = sweep.LEFT + min(max(first % sweep.WIDTH - 4, 0), sweep.WIDTH - 9)
            y = swept.top(first)
            yield from canvas.text((x, y, 9, 14), what, theme.SMALL, colour, 0, theme.CENTRE)
            del canvas.shown[x << 8 | y]
            return
        end = swept.column(end)
        while first < end:
            first += swept.tint(first, end, what, colour)
            yield


page = Live
