"""Which figures, tables and strips a report has."""

from collections import Counter
from importlib.metadata import version

import numpy as np

from cardiolet.evaluate.hours import GRADES, Hour
from cardiolet.report import charts, paper
from cardiolet.report.document import (
    FAINT,
    PRIORITY_COLOURS,
    Document,
    Drawing,
    Figure,
    Section,
    Table,
)
from cardiolet.report.findings import INTERVALS, Episode, Findings
from cardiolet.wording import NOTICE, PRIORITIES, alarm_title, clock

_MOST_STRIPS = 40
_MOST_FAMILIES = 12
_NONE = "\N{EN DASH}"


def compose(found: Findings, patient_id: str) -> Document:
    recording = found.recording
    facts = [
        ("Patient ID", patient_id),
        ("Duration", clock(recording.seconds)),
        ("Leads", ", ".join(recording.lead_names)),
        ("Sampled at", f"{recording.fs:.5g} Hz"),
    ]
    return Document(
        name=_printable(recording.name),
        facts=[(name, _printable(value)) for name, value in facts if value],
        warnings=[_printable(text) for text in (*recording.warnings, recording.shortfall) if text],
        figures=_totals(found),
        sections=[
            Section("Trends", charts.trends(found)),
            _hours(found),
            _alarms(found),
            _families(found),
            _strips(found),
        ],
        footer=f"Cardiolet {version('cardiolet')}. Automatic analysis, not reviewed. {NOTICE}",
    )


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else "\N{REPLACEMENT CHARACTER}" for c in text)


def _whole(found: Findings) -> Hour:
    return Hour(
        0,
        found.recording.seconds,
        sum((hour.labels for hour in found.hours), Counter()),
        sum((hour.runs for hour in found.hours), Counter()),
        any(hour.fibrillation for hour in found.hours),
    )


def _totals(found: Findings) -> list[Figure]:
    whole = _whole(found)
    beats = whole.labels.total()
    low, mean, high = _rates(found, whole)
    priorities = Counter(episode.priority for episode in found.episodes)
    fibrillation = found.seconds_in("afib", 0, whole.stop)
    pr, qrs, qt, qtc = (
        f"{np.median(found.intervals_ms[name]):.0f}" if found.intervals_ms[name] else _NONE
        for name in INTERVALS
    )

    def share(label: str) -> str:
        return f"{100 * whole.labels[label] / max(beats, 1):.1f} % of beats"

    return [
        Figure("Heart rate, bpm", mean, f"{low} to {high}"),
        Figure("Beats", f"{beats:,}", f"{whole.labels['/']:,} paced"),
        Figure("Ventricular", f"{whole.labels['V']:,}", share("V")),
        Figure("Runs of PVCs", f"{whole.long_runs:,}", f"couplets: {whole.runs[2]:,}"),
        Figure("Supraventricular", f"{whole.labels['S']:,}", share("S")),
        Figure(
            "Atrial fibrillation", f"{100 * fibrillation / whole.stop:.0f} %", clock(fibrillation)
        ),
        Figure("Median QTc, ms", qtc, f"PR {pr}, QRS {qrs}, QT {qt}"),
        Figure("Alarms", f"{len(found.episodes):,}", f"{priorities['high']:,} of high priority"),
    ]


def _rates(found: Findings, hour: Hour) -> list[str]:
    rates = found.rates_between(hour.start, hour.stop)
    return [f"{of(rates):.0f}" if rates.size else _NONE for of in (np.min, np.mean, np.max)]


def _hours(found: Findings) -> Section:
    def row(title: str, hour: Hour) -> list[str]:
        longest = max(hour.runs) if hour.long_runs else 0
        counts = hour.labels["S"], hour.labels["V"], hour.runs[1], hour.runs[2], hour.long_runs
        analysed = min(found.rates_between(hour.start, hour.stop).size, hour.stop - hour.start)
        return [
            title,
            clock(analysed),
            f"{hour.labels.total():,}",
            *_rates(found, hour),
            *(f"{count:,}" for count in (*counts, longest)),
            clock(found.seconds_in("afib", hour.start, hour.stop)),
            f"{sum(hour.start <= episode.start < hour.stop for episode in found.episodes):,}",
            "fibrillation" if hour.fibrillation else GRADES[hour.grade],
        ]

    headings = "From,HR known,Beats,HR min,HR mean,HR max,SVPBs,PVCs,Single,Couplets,Runs,Longest"
    table = Table(
        [*headings.split(","), "AF", "Alarms", "Severest"],
        [-1, 1.2, *[1] * 12, -1.7],
        [row(clock(hour.start), hour) for hour in found.hours],
        total=row("Total", _whole(found)) if len(found.hours) > 1 else (),
    )
    note = "Times count from the start of the recording. Couplets and runs include fusion beats."
    return Section("Hour by hour", [table], note)


def _alarms(found: Findings) -> Section:
    if not found.episodes:
        return Section("Alarms", [], "There were none.")
    names = dict.fromkeys(episode.name for episode in sorted(found.episodes, key=_urgency))
    rows, colours = [], []
    for episodes in map(found.named, names):
        first = episodes[0]
        seconds = [max(episode.stop - episode.start, 0) for episode in episodes]
        times = (clock(value) for value in (sum(seconds), max(seconds), first.start))
        rows.append(
            [alarm_title(first.name), first.priority, f"{len(episodes):,}", *times, first.reason]
        )
        colours.append(PRIORITY_COLOURS[first.priority])
    headings = ["Alarm", "Priority", "Count", "In all", "Longest", "First at", "First reason"]
    return Section("Alarms", [Table(headings, [-3, -1, 0.8, 1, 1, 1, -6], rows, colours)])


def _urgency(episode: Episode) -> int:
    return -PRIORITIES[episode.priority]


def _families(found: Findings) -> Section:
    families = sorted(found.families.items(), key=lambda family: -len(family[1]))
    if not families:
        return Section("Beat families", [], "No beats were found.")
    note = "Each family's median beat over some of its members, at 50 mm/s and 10 mm/mV."
    if rest := families[_MOST_FAMILIES:]:
        beats = sum(len(members) for _, members in rest)
        note += f" Smaller families not shown: {len(rest)}, with {beats:,} beats."
    return Section("Beat families", paper.families(found, families[:_MOST_FAMILIES]), note)


def _strips(found: Findings) -> Section:
    documented = [episode for episode in found.episodes if episode.strip_seconds]
    drawings: list[Drawing] = []
    for episode in sorted(_choose(documented), key=lambda episode: episode.start):
        title, colour = alarm_title(episode.name), PRIORITY_COLOURS[episode.priority]
        drawings += paper.strip(
            found, episode.start, episode.strip_seconds, title, episode.reason, colour
        )
    beating = np.where(found.rates > 0, found.rates, np.nan)
    if not np.isnan(beating).all():
        for title, pick in (
            ("Lowest heart rate", np.nanargmin),
            ("Highest heart rate", np.nanargmax),
        ):
            at = pick(beating)
            drawings += paper.strip(found, found.rate_times[at], 8, title, "", FAINT)
    elif not drawings:
        drawings += paper.strip(found, 0, 8, "Start of the recording", "", FAINT)
    note = "25 mm/s and 10 mm/mV when printed at full size. Drift below 0.5 Hz is removed."
    if len(documented) > _MOST_STRIPS:
        note += f" These are the {_MOST_STRIPS} most urgent and varied of {len(documented):,}."
    return Section("Strips", drawings, note)


def _choose(episodes: list[Episode]) -> list[Episode]:
    """The first of every kind, then high priorities, then the second of every kind, and so on."""
    seen: Counter[str] = Counter()

    def merit(episode: Episode) -> tuple[bool, bool, int, int]:
        seen[episode.name] += 1
        turn = seen[episode.name]
        return turn > 1, episode.priority != "high", turn, _urgency(episode)

    return sorted(episodes, key=merit)[:_MOST_STRIPS]
