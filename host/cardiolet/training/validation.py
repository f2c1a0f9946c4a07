"""Score the label and AF models on patients that they were fitted without.

Each split refits the models, installs them in a copy of the firmware and runs that. The detector
is not refitted, so its figures are left out.
"""

import shutil
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from zlib import crc32

import numpy as np

from cardiolet.errors import InputError
from cardiolet.evaluate import batch, databases
from cardiolet.evaluate.counts import Overlaps
from cardiolet.evaluate.episodes import compare_episodes
from cardiolet.evaluate.scores import score
from cardiolet.evaluate.tables import Cell, print_table
from cardiolet.formats.annotations import Annotation, from_events, read_annotations
from cardiolet.inputs import open_recording
from cardiolet.paths import FIRMWARE
from cardiolet.recording import Recording
from cardiolet.sim.runner import run_firmware
from cardiolet.training import atrial, cases, labels, long_term
from cardiolet.training.cases import TrainingCase
from cardiolet.training.examples import gather_cached
from cardiolet.training.model_files import Record

Results = dict[str, dict[str, dict[str, Overlaps]]]
"""By test, by kind (V, S or AF) and by patient."""

_FEWEST = {"V": 20, "S": 20, "AF": 30}  # Beats or seconds, for a patient's figure to count.
_WORST = 5
_AF_LEARNING_SECONDS = 60


def cross_validate(groups: Collection[str], folds: int, jobs: int | None) -> None:
    if not {"labels", "atrial"} & set(groups):
        raise InputError(
            "--folds is for `labels` and `atrial`; "
            "the wave models have `cardiolet evaluate DATABASE --task waves_unseen`"
        )
    beats = gather_cached(cases.label_cases(), FIRMWARE, jobs) if "labels" in groups else {}
    intervals = atrial.collect(FIRMWARE, jobs) if "atrial" in groups else []
    results: Results = {}
    for split, held_out in _splits(folds):
        with TemporaryDirectory() as folder:
            firmware = Path(shutil.copytree(FIRMWARE, Path(folder) / "firmware"))
            tests: list[TrainingCase] = []
            if beats:
                kept = {
                    c: found for c, found in beats.items() if not any(map(held_out, c.records()))
                }
                labels.refit(firmware, kept)
                tests += [
                    TrainingCase(*each, "first") for each in filter(held_out, cases.patients())
                ]
            if intervals and split == "by patient":
                atrial.refit(
                    firmware, [e for e in intervals if not any(map(held_out, e.stream.records))]
                )
                tests += _af_tests(held_out)
            for index, scored in batch.as_finished(partial(_score, firmware), tests, jobs, split):
                database, record = tests[index].records()[-1]
                for kind, counts in scored.items():
                    patients = results.setdefault(f"{database} {split}", {}).setdefault(kind, {})
                    patients[record] = patients.get(record, Overlaps()) + counts
    print_results(results)


def _splits(folds: int) -> Iterator[tuple[str, Callable[[Record], bool]]]:
    """Each with a test of whether a record is held out."""
    for fold in range(folds):
        yield "by patient", lambda record, fold=fold: fold_of(record, folds) == fold
    for database in ("svdb", "mitdb"):
        yield "by database", lambda record, database=database: record[0] == database


def fold_of(record: Record, folds: int) -> int | None:
    """The name decides, so a patient is in the same fold in any sample of a database."""
    return None if record[0] == "sim" else crc32(databases.patient(*record).encode()) % folds


def _af_tests(held_out: Callable[[Record], bool]) -> Iterator[TrainingCase]:
    """The long-term marks have no signal here, so they are given a held-out patient's beats."""
    donors = [
        each for each in cases.patients() if held_out(each) and cases.is_in_sinus_rhythm(each)
    ]
    timings = [
        (database, record)
        for database in ("ltafdb", "afdb")
        for record in databases.records(long_term.folder(database))
        if donors and held_out((database, record))
    ]
    for index, timing in enumerate(timings):
        for sought in ("changes", "atrial ectopy") if timing[0] == "ltafdb" else ("changes",):
            part = long_term.SOUGHT.index(sought)
            yield TrainingCase(
                *donors[index * len(donors) // len(timings)], "retimed", part, timing
            )


def _score(firmware: Path, case: TrainingCase) -> dict[str, Overlaps]:
    if case.timing:
        signal = cases.prepare(case)
        recording, fs = signal.recording, signal.recording.fs
        truth = [
            Annotation(round(start * fs), "+", note=f"({name}") for name, start, _ in signal.rhythms
        ]
        found = _annotate(firmware, recording)
        compared = compare_episodes(truth, found, fs, recording.length, "AF", _AF_LEARNING_SECONDS)
        return {"AF": compared.seconds}
    path = databases.find(case.database) / case.record
    recording = open_recording(path, leads="0")
    truth = read_annotations(f"{path}.atr", recording.fs)
    scores = score(truth, _annotate(firmware, recording), recording.fs, recording.length)[0]
    beats = {kind: scores.beats[kind.lower()] for kind in "VS"}
    scored = {kind: Overlaps(c.tp, c.tp + c.fn, c.tp, c.tp + c.fp) for kind, c in beats.items()}
    return scored | ({"AF": scores.episodes["af_seconds"]} if case.database == "mitdb" else {})


def _annotate(firmware: Path, recording: Recording) -> list[Annotation]:
    return from_events(run_firmware(recording, firmware=firmware), recording.fs)


def print_results(results: Results) -> None:
    rows: list[Sequence[Cell]] = []
    worst = []
    for test, kinds in sorted(results.items()):
        for kind, patients in kinds.items():
            gross = sum(patients.values(), Overlaps())
            figures = gross.se, gross.pp, *spread(patients.values(), _FEWEST[kind])
            rows.append([f"{test}: {kind}", len(patients), round(gross.reference), *figures])
            errors = {
                name: (c.reference - c.found, c.test - c.confirmed) for name, c in patients.items()
            }
            names = sorted(errors, key=lambda name: -sum(errors[name]))[:_WORST]
            listed = ", ".join("{} {:.0f}/{:.0f}".format(name, *errors[name]) for name in names)
            worst.append(f"{test}: {kind}: {listed}")
    headings = ["gross Se", "+P", "median Se", "+P", "worst tenth Se", "+P"]
    print_table(["", "patients", "beats or s", *headings], rows)
    print("The worst patients, with what was missed / false:", *worst, sep="\n")


def spread(patients: Collection[Overlaps], fewest: int) -> list[float | None]:
    """The median Se and +P, then their tenth percentiles, of patients with enough to judge."""
    sensitivities = [each.se or 0.0 for each in patients if each.reference >= fewest]
    predictivities = [each.pp or 0.0 for each in patients if each.test >= fewest]
    return [
        float(np.percentile(figures, percent)) if figures else None
        for percent in (50, 10)
        for figures in (sensitivities, predictivities)
    ]
