"""The parts of a report, in their order."""

from importlib.metadata import version

from cardiolet.report import charts, paper, summary, tables, variability_charts
from cardiolet.report.document import Document, Section, printable
from cardiolet.report.findings import Findings
from cardiolet.report.strips import Strips
from cardiolet.wording import NOTICE, clock

_MOST_FAMILIES = 12


def compose(found: Findings, patient_id: str) -> Document:
    recording, strips = found.recording, Strips(found)
    facts = [
        ("Patient ID", patient_id),
        ("Start", found.times.start),
        ("Duration", clock(found.seconds)),
        ("Analysed", clock(found.analysed.sum())),
        ("Leads", ", ".join(found.leads)),
        ("Sampled at", f"{recording.fs:.5g} Hz"),
    ]
    sections = [
        Section("Trends", charts.trends(found), starts_page=True),
        tables.hours(found),
        tables.board_hours(found),
        *tables.Episodes(found, strips).sections(),
        tables.alarms(found, strips),
        _variability(found),
        _families(found),
        _strips(found, strips),
    ]
    analysis = "Beats as corrected" if found.corrections else "Automatic analysis, not reviewed"
    return Document(
        name=printable(recording.name),
        facts=[(name, printable(value)) for name, value in facts if value],
        warnings=[printable(text) for text in (*recording.warnings, recording.shortfall) if text],
        figures=summary.totals(found),
        summary=summary.Panels(found, strips).columns(),
        in_words=summary.in_words(found),
        note=printable(summary.provenance(found)),
        sections=[section for section in sections if section],
        footer=f"Cardiolet {version('cardiolet')}. {analysis}. {NOTICE}",
    )


def _variability(found: Findings) -> Section | None:
    if found.variability is None:
        return None
    note = "Of the intervals between two normal beats, outside atrial fibrillation and noise."
    return Section("Heart-rate variability", [variability_charts.draw(found.variability)], note)


def _families(found: Findings) -> Section:
    families = paper.find_families(found.beats)
    if not families:
        return Section("Beat families", [], "No beats were found.")
    note = "Each family's median beat over some of its members, at 50 mm/s and 10 mm/mV."
    if rest := families[_MOST_FAMILIES:]:
        beats = sum(map(len, rest))
        note += f" Smaller families not shown: {len(rest)}, with {beats:,} beats."
    return Section("Beat families", paper.families(found, families[:_MOST_FAMILIES]), note)


def _strips(found: Findings, strips: Strips) -> Section:
    if not strips.all:
        return Section("Strips", [], "There is no signal to show.")
    note = "25 mm/s and 10 mm/mV when printed at full size. Drift below 0.5 Hz is removed."
    if strips.alarms_left_out:
        note += f" {summary.counted(strips.alarms_left_out, 'more alarm')} had no room."
    return Section(
        "Strips", [row for strip in strips.all for row in paper.strip(found, strip)], note
    )
