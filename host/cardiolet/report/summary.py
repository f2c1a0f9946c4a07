"""The first page: the findings in figures and in words."""

import numpy as np

from cardiolet.formats.beat_table import INTERVALS
from cardiolet.report.beats import RATE_INTERVALS, Run
from cardiolet.report.document import NONE, Columns, Figure, Table
from cardiolet.report.findings import Findings
from cardiolet.report.strips import (
    Strips,
    Subject,
    by_size,
    describe_pause,
    describe_run,
    describe_st,
    fastest,
    long_runs,
    longest,
    longest_af,
    longest_pause,
)
from cardiolet.wording import BEAT_NAMES, alarm_title, clock

Row = list[str]


def share(part: float, whole: float) -> str:
    percent = 100 * part / max(whole, 1)
    return "< 0.1 %" if 0 < percent < 0.05 else f"{percent:.1f} %"


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"


def totals(found: Findings) -> list[Figure]:
    beats, alarms = found.beats, found.log.alarms
    rates, variability, count = beats.rates(), found.variability, len(beats.t)
    extremes = f"{rates.lowest.bpm:.0f} to {rates.highest.bpm:.0f}" if rates else ""
    pause = f"longest {describe_pause(longest_pause(found))}" if found.pauses else ""
    af_seconds, high = found.in_af.sum(), sum(alarm.priority == "high" for alarm in alarms)
    return [
        Figure("Mean heart rate, bpm", f"{rates.mean_bpm:.0f}" if rates else NONE, extremes),
        Figure("Beats", f"{count:,}", f"{beats.count('/'):,} paced"),
        *(
            Figure(BEAT_NAMES[label], f"{beats.count(label):,}", share(beats.count(label), count))
            for label in "VS"
        ),
        Figure("Pauses", f"{len(found.pauses):,}", pause),
        Figure("AF burden", share(af_seconds, found.analysed.sum()), clock(af_seconds)),
        Figure("SDNN, ms", f"{variability.sdnn_ms:.0f}" if variability else NONE),
        Figure("Alarms", f"{len(alarms):,}", f"{high:,} of high priority"),
    ]


class Panels:
    """Small tables, whose rows have a name, a value, and for an extreme its time and strip."""

    def __init__(self, found: Findings, strips: Strips) -> None:
        self._found, self._strips, self._beats = found, strips, found.beats

    def columns(self) -> Columns:
        return Columns(
            [
                [self._rates(), self._labels(), self._pauses(), self._intervals()],
                [self._ventricular(), self._supraventricular()],
                [self._af(), self._st(), self._variability()],
            ]
        )

    def _extreme(self, name: str, value: str, t: float, subject: Subject) -> Row:
        return [name, value, self._found.times.at(t), self._strips.link(subject)]

    def _rates(self) -> Table:
        rows = [["Mean", NONE]]
        if rates := self._beats.rates():
            lowest, highest = (
                self._extreme(name, f"{rate.bpm:.0f} bpm", rate.start, rate)
                for name, rate in (("Lowest", rates.lowest), ("Highest", rates.highest))
            )
            rows = [lowest, ["Mean", f"{rates.mean_bpm:.0f} bpm"], highest]
        return _panel(f"Heart rate, extremes over {RATE_INTERVALS} intervals", rows)

    def _labels(self) -> Table:
        counts = {name: self._beats.count(label) for label, name in BEAT_NAMES.items()}
        total = len(self._beats.t)
        rows = [[name, f"{count:,}", share(count, total)] for name, count in counts.items()]
        return _panel("Beats", [*rows, ["In all", f"{total:,}"]])

    def _pauses(self) -> Table:
        found = self._found
        rows = [["Pauses", f"{len(found.pauses):,}"]]
        if found.pauses:
            pause = longest_pause(found)
            rows.append(self._extreme("Longest", describe_pause(pause), pause.start, pause))
        return _panel(f"Pauses of {found.pause_seconds:g} s or more", rows)

    def _intervals(self) -> Table:
        measured = self._found.log.intervals_ms
        pr, qrs, qt, qtc = (
            f"{np.median(measured[name]):.0f}" if measured[name] else NONE for name in INTERVALS
        )
        rows = [["PR, QRS", f"{pr}, {qrs}"], ["QT, QTc", f"{qt}, {qtc}"]]
        return _panel("Median intervals, ms", rows)

    def _ventricular(self) -> Table:
        beats, found = self._beats, self._found
        rows = self._ectopy(beats.ventricular, "V", "Couplets")
        rows[2:2] = [
            ["  in bigeminy", f"{beats.in_pattern(1, fewest=4):,}"],
            ["  in trigeminy", f"{beats.in_pattern(2, fewest=3):,}"],
        ]
        for name, title in (("vtach", "VT episodes"), ("vfib", "VF episodes")):
            spans = found.spans(name)
            rows.append([title, f"{len(spans):,}"])
        return _panel("Ventricular ectopy", rows)

    def _supraventricular(self) -> Table:
        rows = self._ectopy(self._beats.supraventricular, "S", "Pairs")
        return _panel("Supraventricular ectopy", rows)

    def _ectopy(self, stretches: list[Run], label: str, pair: str) -> list[Row]:
        total, runs = self._beats.count(label), long_runs(stretches)
        singles, pairs = (sum(run.beats == beats for run in stretches) for beats in (1, 2))
        in_runs = total - singles - 2 * pairs
        fusion = sum(run.beats for run in runs) - in_runs
        rows = [
            [
                "Beats",
                f"{total:,}",
                f"{3600 * total / max(self._found.beat_seconds, 1):,.0f} an hour",
            ],
            ["Single", f"{singles:,}"],
            [pair, f"{pairs:,}", counted(2 * pairs, "beat")],
            ["Runs", f"{len(runs):,}", counted(in_runs, "beat"), f"+{fusion} F" * bool(fusion)],
        ]
        for name, pick in (("Longest", longest), ("Fastest", fastest)) if runs else ():
            run = pick(runs)
            rows.append(self._extreme(name, describe_run(run), run.start, run))
        return rows

    def _af(self) -> Table:
        found, spans = self._found, self._found.spans("afib")
        seconds = found.in_af.sum()
        rows = [
            ["Episodes", f"{len(spans):,}"],
            ["Time in AF", clock(seconds), share(seconds, found.analysed.sum())],
        ]
        if spans:
            span = longest_af(found)
            rows.append(self._extreme("Longest", clock(found.af_seconds(span)), span.start, span))
        return _panel("Atrial fibrillation", rows)

    def _st(self) -> Table:
        episodes, rows = self._found.st_episodes, []
        for name in ("st_depression", "st_elevation"):
            seconds = [episode.alarm.seconds for episode in episodes if episode.alarm.name == name]
            rows.append(
                [alarm_title(name), f"{len(seconds):,}", clock(sum(seconds)) * bool(seconds)]
            )
        for episode in by_size(episodes)[:1]:
            change = describe_st(self._found, episode)
            rows.append(self._extreme("Greatest", change, episode.t, episode))
        return _panel("ST episodes", rows)

    def _variability(self) -> Table:
        title, hrv = "Heart-rate variability", self._found.variability
        if hrv is None:
            return _panel(title, [["NN intervals", "too few"]])

        def figure(value: float | None, unit: str) -> str:
            return NONE if value is None else f"{value:,.{int(value < 100)}f} {unit}".strip()

        vlf, lf, hf = (
            hrv.spectrum and hrv.spectrum.power_ms2(band) for band in ("VLF", "LF", "HF")
        )
        rows = [
            ["NN intervals", f"{len(hrv.nn_ms):,}"],
            ["Mean NN", figure(hrv.nn_ms.mean(), "ms")],
            ["SDNN", figure(hrv.sdnn_ms, "ms")],
            ["SDANN", figure(hrv.sdann_ms, "ms")],
            ["RMSSD", figure(hrv.rmssd_ms, "ms")],
            ["pNN50", figure(hrv.pnn50_percent, "%")],
            ["VLF power", figure(vlf, "ms²")],
            ["LF power", figure(lf, "ms²")],
            ["HF power", figure(hf, "ms²")],
            ["LF / HF", f"{lf / hf:.2f}" if lf and hf else NONE],
        ]
        return _panel(title, rows)


def _panel(title: str, rows: list[Row]) -> Table:
    return Table([title], [-2, 3, 2.6, 1.5], [row + [""] * (4 - len(row)) for row in rows])


def in_words(found: Findings) -> str:
    """What a reader would dictate from the figures."""
    beats, rates, at = found.beats, found.beats.rates(), found.times.at
    said = [f"{counted(len(beats.t), 'beat')} in {clock(found.beat_seconds)}"]
    if rates:
        low, high = rates.lowest.bpm, rates.highest.bpm
        said[0] += f", at a mean of {rates.mean_bpm:.0f} bpm ({low:.0f} to {high:.0f})"
    if spans := found.spans("vfib"):
        said.append(f"Ventricular fibrillation or flutter, first at {at(spans[0].start)}")
    for label, stretches in (("V", beats.ventricular), ("S", beats.supraventricular)):
        kind, count = BEAT_NAMES[label].lower(), beats.count(label)
        said.append(counted(count, f"{kind} beat") if count else f"No {kind} beats")
        if runs := long_runs(stretches):
            run = longest(runs)
            said[-1] += f", with {counted(len(runs), 'run')}, the longest of {describe_run(run)}"
    if spans := found.spans("vtach"):
        said.append(f"{counted(len(spans), 'episode')} of ventricular tachycardia")
    said.append(counted(len(found.pauses), "pause") if found.pauses else "No pauses")
    if found.pauses:
        said[-1] += f", the longest {describe_pause(longest_pause(found))}"
    burden = share(found.in_af.sum(), found.analysed.sum())
    has_af = found.spans("afib")
    said.append(
        f"Atrial fibrillation for {burden} of the time" if has_af else "No atrial fibrillation"
    )
    episodes = len(found.st_episodes)
    said.append(counted(episodes, "ST episode") if episodes else "No ST episodes")
    return ". ".join(said if found.analysed.any() else ["There is no ECG to analyse"]) + "."


def provenance(found: Findings) -> str:
    """Where the beats come from, and what the report has changed about them."""
    notes = [found.times.note]
    if found.corrections:
        what = "Beats" if found.corrections.rhythms is None else "Beats and rhythms"
        notes.append(f"{what} are from {found.corrections.name}.")
        notes.append("Alarms, ST levels and intervals are the monitor's.")
    for label, kind in (("V", "ventricular"), ("S", "supraventricular")):
        if count := int(np.sum(found.relabelled & (found.beats.labels == label))):
            notes.append(
                f"Counted as {kind}, and marked {label.lower()} on strips: "
                f"{counted(count, 'beat')} that kept an alarmed run's pace under another label."
            )
    if found.uncounted_beats:
        notes.append(f"Not counted: {counted(found.uncounted_beats, 'beat')} marked during VF.")
    return " ".join(notes)
