"""The tables behind the first page: hours, episodes and alarms."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from cardiolet.report.beats import Run
from cardiolet.report.document import NONE, PRIORITY_COLOURS, Section, Table
from cardiolet.report.findings import Findings, Pause
from cardiolet.report.log import with_lead_titles
from cardiolet.report.spans import Span
from cardiolet.report.strips import Strips, describe_pause, describe_st, fastest, long_runs
from cardiolet.wording import PRIORITIES, alarm_title, clock

_Episode = TypeVar("_Episode")

_MOST_ROWS = 20
_RUN_ALARMS = ("vfib", "vtach", "idioventricular", "salvo", "slow_run")
_PAUSE_ALARMS = ("asystole", "extreme_brady", "pause", "missed_beat")


def hours(found: Findings) -> Section:
    beats = found.beats
    runs = [np.array(runs).reshape(-1, 3) for runs in (beats.ventricular, beats.supraventricular)]

    def row(title: str, hour: Span) -> list[str]:
        def within(starts: Sequence[float] | np.ndarray) -> slice:
            return slice(*np.searchsorted(starts, hour))

        part, seconds = beats.between(*hour), slice(round(hour.start), round(hour.stop))
        rates, counts = beats.rates(part), []
        for label, stretches in zip("VS", runs, strict=True):
            sizes = stretches[within(stretches[:, 0]), 2]
            counts += [beats.count(label, part), sum(sizes == 1), sum(sizes == 2), sum(sizes > 2)]
        counts.append(len(found.pauses[within([pause.start for pause in found.pauses])]))
        bpm = (rates.lowest.bpm, rates.mean_bpm, rates.highest.bpm) if rates else ()
        return [
            title,
            clock(found.analysed[seconds].sum()),
            f"{len(beats.t[part]):,}",
            *([f"{rate:.0f}" for rate in bpm] or [NONE] * 3),
            *(f"{count:,}" for count in counts),
            clock(found.in_af[seconds].sum()),
            f"{sum(hour.start <= alarm.start < hour.stop for alarm in found.log.alarms):,}",
        ]

    spans = found.times.hours()
    headings = (
        "From,Analysed,Beats,HR min,Mean,Max,V beats,Single,Couplets,Runs,S beats,Single,Pairs"
    )
    table = Table(
        [*headings.split(","), "Runs", "Pauses", "AF", "Alarms"],
        [-2, 1.2, *[1] * 6, 1.2, *[1] * 8],
        [row(found.times.at(hour.start), hour) for hour in spans],
        total=row("Total", Span(0, spans[-1].stop)) if len(spans) > 1 else (),
    )
    return Section(
        "Hour by hour", [table], "A run or a pause belongs to the hour in which it begins."
    )


def board_hours(found: Findings) -> Section | None:
    rows = [
        [
            found.times.at(t),
            clock(hour.seconds),
            f"{hour.beats:,}",
            *(
                NONE if bpm is None else str(bpm)
                for bpm in (hour.lowest_hr, hour.mean_hr, hour.highest_hr)
            ),
            *(f"{count:,}" for count in hour[-6:]),
        ]
        for t, hour in found.summaries.hours
    ]
    headings = "From,For,Beats,HR min,Mean,Max,V beats,Single,Couplets,Runs,Longest,S beats"
    table = Table(headings.split(","), [-2, *[1] * 11], rows)
    note = (
        "As the board counted at the time: rates are over 5 s, and no run is joined across a label."
    )
    return Section("The board's hourly summaries", [table], note) if rows else None


class Episodes:
    """A table for each kind, in time order, with the alarm that each episode raised."""

    def __init__(self, found: Findings, strips: Strips) -> None:
        self._found, self._strips = found, strips

    def sections(self) -> list[Section]:
        beats = self._found.beats
        sections = [
            self._runs("Ventricular runs", beats.ventricular, _RUN_ALARMS),
            self._arrests(),
            self._runs("Supraventricular runs", beats.supraventricular, ("svt",)),
            self._pauses(),
            self._af(),
            self._st(),
        ]
        return [section for section in sections if section]

    def _runs(self, title: str, stretches: list[Run], alarms: Sequence[str]) -> Section | None:
        runs = long_runs(stretches)
        quickest = fastest(runs) if runs else None
        return _section(
            title,
            runs,
            lambda run: (run == quickest, run.beats, run.bpm),
            ["Begins", "Beats", "Seconds", "Rate, bpm"],
            lambda run: [
                self._found.times.at(run.start),
                f"{run.beats:,}",
                f"{run.stop - run.start:,.1f}",
                f"{run.bpm:.0f}",
                *self._alarm_and_strip(run, alarms),
            ],
        )

    def _arrests(self) -> Section | None:
        """These may have been found by their waveform, with no beats to count."""
        found = self._found

        def row(episode: tuple[Span, str]) -> list[str]:
            span, name = episode
            runs = [
                run.beats
                for run in long_runs(found.beats.ventricular)
                if name == "vtach" and run.start < sum(span) / 2 and run.stop + 2.5 >= span.start
            ]
            return [
                found.times.at(span.start),
                "VT" if name == "vtach" else "VF",
                clock(round(span.stop) - round(span.start)),
                f"{sum(runs):,}" if runs else NONE,
                *self._alarm_and_strip(span, (name,)),
            ]

        return _section(
            "Ventricular tachycardia and fibrillation",
            sorted((span, name) for name in ("vtach", "vfib") for span in found.spans(name)),
            lambda episode: episode[0].stop - episode[0].start,
            ["From", "Rhythm", "Duration", "Beats in runs"],
            row,
        )

    def _pauses(self) -> Section | None:
        return _section(
            "Pauses",
            self._found.pauses,
            lambda pause: pause.seconds,
            ["Begins", "Length"],
            lambda pause: [
                self._found.times.at(pause.start),
                describe_pause(pause),
                *self._alarm_and_strip(pause, _PAUSE_ALARMS),
            ],
        )

    def _af(self) -> Section | None:
        found = self._found

        def row(span: Span) -> list[str]:
            rates = found.beats.rates(found.beats.between(*span))
            return [
                found.times.at(span.start),
                found.times.at(span.stop),
                clock(found.af_seconds(span)),
                f"{rates.mean_bpm:.0f}" if rates else NONE,
                *self._alarm_and_strip(span, ("afib",)),
            ]

        headings = ["From", "To", "Duration", "Mean rate, bpm"]
        return _section("Atrial fibrillation", found.spans("afib"), found.af_seconds, headings, row)

    def _st(self) -> Section | None:
        found = self._found
        return _section(
            "ST episodes",
            found.st_episodes,
            lambda episode: np.nan_to_num(abs(episode.change_uv)),
            ["From", "Duration", "Peak at", "Level, µV", "From the baseline"],
            lambda episode: [
                found.times.at(episode.alarm.start),
                clock(episode.alarm.seconds),
                found.times.at(episode.t),
                NONE if np.isnan(episode.uv) else f"{episode.uv:+.0f}",
                describe_st(found, episode),
                alarm_title(episode.alarm.name),
                self._strips.link(episode),
            ],
        )

    def _alarm_and_strip(self, episode: Run | Span | Pause, names: Sequence[str]) -> list[str]:
        """The alarms that came on for it, or the one that was on, and a strip of its onset."""
        found, strips = self._found, self._strips
        alarms = found.alarms_during(episode.start, episode.stop, *names)
        raised = [alarm for alarm in alarms if alarm.start >= episode.start] or alarms[-1:]
        titles = ", ".join(dict.fromkeys(alarm_title(alarm.name) for alarm in raised))
        own = strips.link(episode)
        return [titles or "none", strips.showing(episode.start) if own == NONE else own]


def _section(
    title: str,
    episodes: Sequence[_Episode],
    size: Callable[[_Episode], Any],
    headings: list[str],
    row: Callable[[_Episode], list[str]],
) -> Section | None:
    if not episodes:
        return None
    greatest = sorted(range(len(episodes)), key=lambda at: size(episodes[at]), reverse=True)
    rows = [row(episodes[at]) for at in sorted(greatest[:_MOST_ROWS])]
    shares = [-1.5, *[6 / (len(headings) - 1)] * (len(headings) - 1), 0.3, -5, 1]
    rows = [[*cells[:-2], "", *cells[-2:]] for cells in rows]
    note = f"The {_MOST_ROWS} greatest of {len(episodes):,}." * (len(episodes) > _MOST_ROWS)
    return Section(title, [Table([*headings, "", "Alarms", "Strip"], shares, rows)], note)


def alarms(found: Findings, strips: Strips) -> Section:
    if not found.log.alarms:
        return Section("Alarms", [], "There were none.")
    by_urgency = sorted(found.log.alarms, key=lambda alarm: -PRIORITIES[alarm.priority])
    rows, colours = [], []
    for alarms in map(found.log.named, dict.fromkeys(alarm.name for alarm in by_urgency)):
        longest = max(alarms, key=lambda alarm: alarm.seconds)
        rows.append(
            [
                alarm_title(longest.name),
                longest.priority,
                f"{len(alarms):,}",
                clock(sum(alarm.seconds for alarm in alarms)),
                clock(longest.seconds),
                found.times.at(longest.start),
                strips.link(longest),
                with_lead_titles(longest.reason, found.recording),
            ]
        )
        colours.append(PRIORITY_COLOURS[longest.priority])
    headings = ["Alarm", "Priority", "Count", "In all", "Longest", "From", "Strip", "Its reason"]
    table = Table(headings, [-3.2, -1.1, 0.8, 1, 1, 1.6, 1, -6], rows, colours)
    note = (
        "An alarm comes on once the monitor is sure, and lasts while its cause recurs, so one can "
        "cover several couplets, runs or pauses."
    )
    return Section("Alarms", [table], note)
