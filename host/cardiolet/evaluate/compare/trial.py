"""Hold a task's results against an earlier run and against fixed limits."""

import re
from functools import partial
from pathlib import Path

from cardiolet.evaluate import databases
from cardiolet.evaluate.compare.baseline import Baseline, Results
from cardiolet.evaluate.compare.gate import Gate
from cardiolet.evaluate.compare.marks import Difference, changed_records
from cardiolet.evaluate.compare.outcome import LISTED_RECORDS, Outcome
from cardiolet.evaluate.figures import Figures
from cardiolet.evaluate.request import Request
from cardiolet.evaluate.run_log import Mark, RunLog
from cardiolet.evaluate.split import database_name
from cardiolet.evaluate.timeline import BEAT_CLASS
from cardiolet.formats.annotations import read_annotations

_SHEET = "{}.changed.png"


def judge(
    request: Request,
    results: Results,
    figures: Figures,
    gate: Gate,
    baseline: Baseline | None,
    strips: Path | None,
) -> Outcome:
    """A run in which a record failed is not judged: its figures are of other patients."""
    patient_of = partial(databases.patient, database_name(request.folder))
    patients = len(set(map(patient_of, request.records)))
    if results.get("failed"):
        return Outcome(results, [], patients=patients)
    if baseline is None:
        return Outcome(results, gate.judge(figures, None, patient_of), patients=patients)
    log = RunLog.from_json(results)
    baseline.check_inputs(log)
    verdicts = gate.judge(figures, baseline.figures, patient_of)
    differences = changed_records(baseline.log, log)
    sheets = _draw(request, baseline.log, log, differences, strips) if strips else {}
    return Outcome(results, verdicts, baseline.results, patients, differences, sheets)


def _draw(
    request: Request,
    before: RunLog,
    after: RunLog,
    differences: dict[str, list[Difference]],
    folder: Path,
) -> dict[str, Path]:
    for stale in folder.glob(_SHEET.format("*")):
        stale.unlink()
    sheets = {}
    for name in list(differences)[:LISTED_RECORDS]:
        from cardiolet.evaluate.compare.strips import draw_changes

        recording = request.open(name)
        rows = {"before": before.marks_of(name), "after": after.marks_of(name)}
        if reference := _reference(request.folder / f"{name}.atr", recording.fs):
            rows["reference"] = reference
        if shown := [each for each in differences[name] if each.t < recording.seconds]:
            sheets[name] = folder / _SHEET.format(re.sub(r"[/\\]", "_", name))
            draw_changes(recording, rows, shown, name, sheets[name])
    return sheets


def _reference(path: Path, fs: float) -> list[Mark]:
    marks = read_annotations(path, fs) if path.is_file() else []
    return [
        (mark.sample / fs, BEAT_CLASS[mark.symbol]) for mark in marks if mark.symbol in BEAT_CLASS
    ]
