"""Which strips a report has, and their numbers, by which its tables refer to them."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cardiolet.plots.paper import LABEL_COLOURS
from cardiolet.report.beats import Rate, Run
from cardiolet.report.document import ACCENT, FAINT, NONE, PRIORITY_COLOURS, Link
from cardiolet.report.findings import Findings, Pause, StEpisode
from cardiolet.report.log import Alarm, with_lead_titles
from cardiolet.report.spans import Span
from cardiolet.spec import CONDITIONS
from cardiolet.wording import PRIORITIES, alarm_title, clock

ROW_SECONDS = 10

_MOST_ALARM_STRIPS = 40
_MOST_ST_STRIPS = 6
_MOST_ROWS = 6
_MARGIN_SECONDS = 1.0

Subject = Rate | Run | Pause | StEpisode | Alarm | Span


class Wish(NamedTuple):
    subject: Subject
    shown: Span
    title: str
    detail: str
    colour: str
    rows: int = 1
    """At most."""

    @property
    def is_measured(self) -> bool:
        """It is of the beats in `shown`, and not of a moment."""
        return isinstance(self.subject, Rate | Run | Pause)

    @property
    def t(self) -> float:
        return self.subject.t if isinstance(self.subject, StEpisode) else self.subject.start


@dataclass
class Strip:
    start: int
    rows: int
    wishes: list[Wish] = field(default_factory=list)
    number: int = 0

    def shows(self, span: Span) -> bool:
        return self.start <= span.start and span.stop <= self.start + ROW_SECONDS * self.rows


class Strips:
    """One for every extreme, then the alarms'. Those that one strip can show share it."""

    def __init__(self, found: Findings) -> None:
        self._found = found
        self.all: list[Strip] = []
        self._by_subject: dict[tuple[type, Subject], Strip] = {}
        for wish in _extremes(found):
            self._add(wish)
        room = len(self.all) + _MOST_ALARM_STRIPS
        self.alarms_left_out = 0
        for wish in _alarm_wishes(found):
            if len(self.all) < room:
                self._add(wish)
            else:
                self.alarms_left_out += 1
        if not self.all:
            self._add(Wish(Span(0, 0), Span(0, 0), "Start of the recording", "", FAINT))
        self.all.sort(key=lambda strip: strip.start)
        for number, strip in enumerate(self.all, 1):
            strip.number = number

    def link(self, subject: Subject) -> str:
        strip = self._by_subject.get((type(subject), subject))
        return Link(f"Strip {strip.number}") if strip else NONE

    def showing(self, t: float) -> str:
        """A strip on which that moment is, clear of its end."""
        strip = next(
            (strip for strip in self.all if strip.shows(Span(t, t + _MARGIN_SECONDS))), None
        )
        return Link(f"Strip {strip.number}") if strip else NONE

    def _add(self, wish: Wish) -> None:
        recording, (begin, end) = self._found.recording, wish.shown
        rows = math.ceil((end - begin + 2 * _MARGIN_SECONDS + 1) / ROW_SECONDS)
        rows = min(rows, wish.rows, math.ceil(recording.seconds / ROW_SECONDS) or 1)
        seconds = rows * ROW_SECONDS
        start = math.floor(begin - max((seconds - (end - begin)) / 2 - 0.5, _MARGIN_SECONDS))
        start = max(0, min(start, math.ceil(recording.seconds - seconds)))
        lead_in = begin if wish.is_measured else max(begin, wish.t - 4)
        needed = Span(lead_in, min(end, start + seconds))
        strip = self._by_subject.get((type(wish.subject), wish.subject))
        strip = strip or next((strip for strip in self.all if strip.shows(needed)), None)
        if strip is None:
            stop = min(round((start + seconds) * recording.fs), recording.length)
            if np.isnan(recording.read(min(round(start * recording.fs), stop), stop)).all():
                return
            self.all.append(strip := Strip(start, rows))
        strip.wishes.append(wish)
        self._by_subject[type(wish.subject), wish.subject] = strip


def long_runs(runs: list[Run]) -> list[Run]:
    return [run for run in runs if run.beats >= 3]


def longest(runs: list[Run]) -> Run:
    return max(runs, key=lambda run: (run.beats, run.bpm))


def fastest(runs: list[Run]) -> Run:
    return max(runs, key=lambda run: run.bpm)


def longest_pause(found: Findings) -> Pause:
    return max(found.pauses, key=lambda pause: pause.seconds)


def longest_af(found: Findings) -> Span:
    return max(found.spans("afib"), key=found.af_seconds)


def by_size(episodes: list[StEpisode]) -> list[StEpisode]:
    return sorted(episodes, key=lambda episode: -np.nan_to_num(abs(episode.change_uv)))


def describe_run(run: Run) -> str:
    return f"{run.beats:,} beats at {run.bpm:.0f} bpm"


def describe_pause(pause: Pause) -> str:
    return f"{'≥ ' * pause.is_open}{pause.seconds:,.2f} s"


def describe_st(found: Findings, episode: StEpisode) -> str:
    if math.isnan(episode.change_uv):
        return NONE
    return f"{episode.change_uv:+.0f} µV in {found.leads[episode.lead]}"


def _extremes(found: Findings) -> Iterator[Wish]:
    beats = found.beats
    for kind, label, runs in (
        ("ventricular", "V", long_runs(beats.ventricular)),
        ("supraventricular", "S", long_runs(beats.supraventricular)),
    ):
        for title, pick, rows in (
            (("Longest", longest, _MOST_ROWS), ("Fastest", fastest, 2)) if runs else ()
        ):
            run = pick(runs)
            shown, colour = Span(run.start, run.stop), LABEL_COLOURS[label]
            yield Wish(run, shown, f"{title} {kind} run", describe_run(run), colour, rows)
    if found.pauses:
        pause = longest_pause(found)
        shown = Span(pause.start, pause.stop)
        yield Wish(pause, shown, "Longest pause", describe_pause(pause), ACCENT, 3)
    if rates := beats.rates():
        for title, rate in (("Lowest", rates.lowest), ("Highest", rates.highest)):
            shown = Span(rate.start, rate.stop)
            yield Wish(rate, shown, f"{title} heart rate", f"{rate.bpm:.0f} bpm", ACCENT, 2)
    if found.spans("afib"):
        span = longest_af(found)
        kept = beats.t[beats.between(*span)]  # A board may have dropped the ECG of the onset.
        t = kept[0] if len(kept) else span.start
        shown, lasted = Span(max(t - 3, 0), t + 2), f"for {clock(found.af_seconds(span))}"
        yield Wish(span, shown, "Longest atrial fibrillation", lasted, LABEL_COLOURS["S"])
    for episode in by_size(found.st_episodes)[:_MOST_ST_STRIPS]:
        shown = Span(max(episode.t - 6, 0), episode.t)
        title = f"Peak of {alarm_title(episode.alarm.name)}"
        yield Wish(episode, shown, title, describe_st(found, episode), PRIORITY_COLOURS["medium"])


def _alarm_wishes(found: Findings) -> Iterator[Wish]:
    """The longest of every kind, then every other alarm of high priority, the longest first."""
    seen: Counter[str] = Counter()
    turns = []
    for alarm in sorted(found.log.alarms, key=lambda alarm: -alarm.seconds):
        seen[alarm.name] += 1
        condition = CONDITIONS.get(alarm.name)
        is_shown = not (condition and condition.technical and not condition.strips)
        if is_shown and (seen[alarm.name] == 1 or alarm.priority == "high"):
            turns.append((seen[alarm.name], -PRIORITIES[alarm.priority], len(turns), alarm))
    for *_, alarm in sorted(turns):
        reason = with_lead_titles(alarm.reason, found.recording)
        colour, rows = PRIORITY_COLOURS[alarm.priority], 2 if alarm.priority == "high" else 1
        shown = Span(max(alarm.start - 6, 0), alarm.start + (6 if rows > 1 else 0))
        yield Wish(alarm, shown, f"Alarm: {alarm_title(alarm.name)}", reason, colour, rows)
