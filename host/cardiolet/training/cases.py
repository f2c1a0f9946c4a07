"""The material that the beat models are fitted to: permitted records, varied, and simulations.

Left out are DS2, its excerpts in qtdb, and all that nstdb's first lead is made of: mitdb 118 and
119, and the minutes of the first channel of `em` that were added to them.
"""

from dataclasses import astuple, dataclass
from pathlib import Path
from zlib import crc32

import numpy as np

from cardiolet.evaluate import databases
from cardiolet.evaluate.split import for_fitting
from cardiolet.formats.annotations import read_annotations
from cardiolet.inputs import open_recording
from cardiolet.recording import Recording
from cardiolet.training.labelled_signal import (
    CLASSES,
    UNCLASSIFIED,
    LabelledSignal,
    main_peaks,
    qrs_height_mv,
)
from cardiolet.training.simulations import bench, simulated
from cardiolet.training.variations import disturb, noise_bursts, respace

_IN_NSTDB = ("118", "119")
_QTDB_OWN_PATIENTS = ("sele", "sel14", "sel16", "sel17", "sel30", "sel31")
_LUDB_LEADS = ("i", "ii", "iii", "avr", "avl", "avf", "v1", "v2", "v3", "v4", "v5", "v6")
_CASE_SECONDS = 600
_SIMULATIONS = 260
_SEED_TEXT = "Lesson(database=%r, record=%r, kind=%r, part=%r)"  # Any change moves every model.
_BENCH_CASES = 30


@dataclass(frozen=True)
class TrainingCase:
    """What to make: `kind` is one of those in `prepare`, and `part` a ten-minute stretch."""

    database: str
    record: str
    kind: str
    part: int = 0


def plan() -> list[TrainingCase]:
    cases = []
    kinds = ("first", "second", "mixed", "noisy")
    for record in databases.DS1:
        if record not in _IN_NSTDB:
            cases += [
                TrainingCase("mitdb", record, kind, part) for kind in kinds for part in range(3)
            ]
            cases.append(TrainingCase("mitdb", record, "disturbed"))
    cases += [TrainingCase("mitdb", record, kind) for record in databases.PACED for kind in kinds]
    for record in databases.records(databases.find("svdb")):
        cases += [TrainingCase("svdb", record, "first", part) for part in range(3)]
        kinds = enumerate(("second", "mixed", "noisy"))
        cases += [TrainingCase("svdb", record, kind, part) for part, kind in kinds]
    patients = {
        (each.database, each.record) for each in cases if each.record not in databases.PACED
    }
    cases += [TrainingCase(*patient, "respaced") for patient in sorted(patients)]
    qtdb = databases.find("qtdb")
    for record in databases.records(qtdb):
        if record.startswith(_QTDB_OWN_PATIENTS) and (qtdb / f"{record}.atr").is_file():
            cases += [TrainingCase("qtdb", record, kind) for kind in ("noisy", "disturbed")]
    cudb = [
        record
        for record in databases.records(databases.find("cudb"))
        if for_fitting("cudb", record)
    ]
    cases += [TrainingCase("cudb", record, "first") for record in cudb]
    ludb = databases.records(databases.find("ludb"))
    cases += [TrainingCase("ludb", record, "leads") for record in ludb[::2]]
    cases += [TrainingCase("sim", str(seed), "bench") for seed in range(_BENCH_CASES)]
    cases += [TrainingCase("sim", str(seed), "simulated") for seed in range(_SIMULATIONS)]
    return cases


def prepare(case: TrainingCase) -> LabelledSignal:
    random = np.random.default_rng(crc32((_SEED_TEXT % astuple(case)).encode()))
    if case.kind == "simulated":
        return simulated(random)
    if case.kind == "bench":
        return bench(random)
    path = databases.find(case.database) / case.record
    if case.kind == "leads":
        return _lead_after_lead(random, path)
    source = open_recording(path, leads="0" if case.kind == "first" else "0,1")
    start = round(case.part * _CASE_SECONDS * source.fs)
    both = np.nan_to_num(source.read(start, start + round(_CASE_SECONDS * source.fs)))
    both -= np.median(both, axis=0)
    fs = source.fs
    if case.kind in ("first", "second"):
        ecg = both[:, int(case.kind == "second")]
    else:  # Another lead of the same heart, beating a little faster or slower.
        angle = random.uniform(0, np.pi) if case.kind == "mixed" else random.normal(0, 0.4)
        ecg = both @ [np.cos(angle), np.sin(angle)]
        fs = round(fs * random.uniform(0.88, 1.16))
    marks = read_annotations(f"{path}.atr")
    beats = [mark for mark in marks if mark.symbol in CLASSES]
    beats = [mark for mark in beats if 0 <= mark.sample - start < len(ecg)]
    times = np.array([mark.sample - start for mark in beats]) / fs
    classes = np.array([CLASSES[mark.symbol] for mark in beats])
    edges = [(mark.sample - start) / fs for mark in marks if mark.symbol in "[]"]
    times = main_peaks(ecg, times, fs)
    if case.database == "cudb":  # It calls every beat normal.
        classes[:] = UNCLASSIFIED
    unscored = list(zip(edges[::2], [*edges[1::2], np.inf], strict=False))
    if case.kind == "respaced":
        ecg, times, classes = respace(random, ecg, times, classes, fs)
        unscored = []
    elif case.kind == "noisy":
        ecg = ecg + noise_bursts(random, len(ecg), fs, qrs_height_mv(ecg, times, fs))
    elif case.kind == "mixed" and random.random() < 0.3:
        ecg *= random.uniform(0.25, 0.5) / qrs_height_mv(ecg, times, fs)
    elif case.kind == "disturbed":
        ecg, kept = disturb(random, ecg, times, fs)
        times, classes = times[kept], np.full(kept.sum(), UNCLASSIFIED)
    return LabelledSignal(Recording.from_array(ecg, fs), times, classes, unscored)


def _lead_after_lead(random: np.random.Generator, path: Path) -> LabelledSignal:
    """The twelve leads of a short ludb record in turn. Its first and last beats have no marks."""
    pieces, times, unscored = [], [], []
    start = fs = 0.0
    for lead in random.permutation(_LUDB_LEADS):
        source = open_recording(path, leads=lead)
        ecg, fs = source.read(0, source.length)[:, 0], source.fs
        marks = [mark.sample for mark in read_annotations(f"{path}.{lead}") if mark.symbol == "N"]
        if marks:
            pieces.append(ecg - np.linspace(ecg[0], ecg[-1], len(ecg)))
            own = start + main_peaks(ecg, np.array(marks) / fs, fs)
            unscored += [(start, own[0] - 0.4), (own[-1] + 0.5, start + source.seconds)]
            times += own.tolist()
            start += source.seconds
    classes = np.full(len(times), UNCLASSIFIED)
    return LabelledSignal(
        Recording.from_array(np.concatenate(pieces), fs), np.array(times), classes, unscored
    )
