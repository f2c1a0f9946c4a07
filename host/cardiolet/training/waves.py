"""Fit the three models that find the waves of an average beat, to qtdb and ludb."""

from pathlib import Path
from typing import Any

import numpy as np

from cardiolet.check.reference.measure import delineate
from cardiolet.evaluate import batch, databases
from cardiolet.evaluate.split import may_fit
from cardiolet.evaluate.wave_marks import P_ON, QRS_OFF, QRS_ON, T_OFF, T_ON
from cardiolet.training import cycles, model_files, perceptron, places

Examples = list[tuple[str, cycles.Example]]
"""Each with the name of its record."""

_EXAMPLES_PER_RECORD = {"qtdb": 260, "ludb": 130}
_MODELS = {delineate.QRS: ("QRS", QRS_ON), delineate.T: ("T", T_ON), delineate.P: ("P", P_ON)}
_HIDDEN = (16, 12)
_EPOCHS = 8
_SLIP_SAMPLES = (3, 4, 8)  # How far out the marks that bound a region may be.
_LUDB_FLAG = 176
# Readers disagree on where a T wave ends, so its model is kept simple and its marks are blurred.
_T_OPTIONS: dict[str, Any] = {"decay": 0.3, "blur": 1.1}
_T_SHARPENING = np.array([1, 1, 2])  # Squared odds keep a U wave from dragging the mean end along,
_T_DELAY_PLACES = np.array([0, 0, 0.3])  # but leave it 5 ms early.


def train(firmware: Path, jobs: int | None) -> None:
    install(firmware, gather(jobs))


def gather(jobs: int | None) -> Examples:
    records = [
        (name, folder / record)
        for name in _EXAMPLES_PER_RECORD
        for folder in [databases.find(name)]
        for record in databases.records(folder)
        if may_fit(record)
    ]
    found = dict(batch.as_finished(_examples, records, jobs, "marked cycles", None))
    return [example for index in sorted(found) for example in found[index]]


def _examples(item: tuple[str, Path]) -> Examples:
    database, record = item
    patient = (cycles.read_qtdb if database == "qtdb" else cycles.read_ludb)(record)
    rng = np.random.default_rng(list(record.name.encode()))
    made = [cycles.example(patient, rng) for _ in range(_EXAMPLES_PER_RECORD[database])]
    return [(record.name, example) for example in made if example]


def install(firmware: Path, examples: Examples) -> None:
    for wave, (name, _) in _MODELS.items():
        lesson = _lesson(wave, examples)
        options = _T_OPTIONS if wave == delineate.T else {}
        (matrix, bias), *rest = places.fit(lesson, _HIDDEN, _EPOCHS, **options)
        if wave == delineate.T:
            rest[-1] = rest[-1][0] * _T_SHARPENING, rest[-1][1] * _T_SHARPENING
        # The last input tells the databases' habits of marking apart. Without it, qtdb's hold.
        real = np.arange(delineate.MOST_PLACES) < lesson.counts[:, np.newaxis]
        model = perceptron.quantise([(matrix[:-1], bias), *rest], lesson.features[real][:, :-1])
        purpose = f"Is this place the {name} wave's onset, peak or end? See `measure.delineate`."
        path = model_files.model_path(firmware, f"{name.lower()}_wave")
        records = [("qtdb" if each.startswith("sel") else "ludb", each) for each, _ in examples]
        model_files.write(path, model, purpose, records)


def _lesson(wave: int, examples: Examples) -> places.FiducialExamples:
    rng = np.random.default_rng(wave)
    features, counts, targets = [], [], []
    for name, example in examples:
        bounds = example.marks[[QRS_ON, QRS_OFF, T_OFF]] + rng.normal(0, _SLIP_SAMPLES)
        qrs_on, qrs_off, t_off = map(int, bounds)
        region = {
            delineate.QRS: delineate.qrs_region(),
            delineate.T: delineate.t_region(qrs_on, qrs_off, example.interval),
            delineate.P: delineate.p_region(qrs_on, t_off, example.interval),
        }[wave]
        if not delineate.FEWEST_PLACES <= region.places <= delineate.MOST_PLACES:
            continue
        rows = delineate.features(example.average, region, example.interval)
        padded = np.full((delineate.MOST_PLACES, rows.shape[1] + 1), 128, np.uint8)
        padded[: len(rows), :-1] = rows
        if not name.startswith("sel"):
            padded[:, -1] = _LUDB_FLAG
        column = _MODELS[wave][1]
        marks = region.place(example.marks[column : column + 3])
        if wave == delineate.T:
            marks += _T_DELAY_PLACES
        absent = wave == delineate.P and not marks[1] > 1
        features.append(padded)
        counts.append(region.places)
        targets.append([places.NOWHERE] * 3 if absent else np.clip(marks, 0, region.places - 1))
    return places.FiducialExamples(np.array(features), np.array(counts), np.array(targets))
