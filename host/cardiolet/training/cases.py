"""The signals that the beat and AF models are fitted to: permitted records, varied, and made up.

Left out are DS2, its excerpts in qtdb, afdb, and all that nstdb's first lead is made of: mitdb 118
and 119, and the minutes of the first channel of `em` that were added to them.
"""

from collections.abc import Iterator
from dataclasses import astuple, dataclass
from functools import cache, lru_cache
from itertools import cycle
from pathlib import Path
from zlib import crc32

import numpy as np
from scipy.signal import resample_poly

from cardiolet.evaluate import databases
from cardiolet.evaluate.rhythms import RhythmEpisode, short_record_answers, spells
from cardiolet.evaluate.split import for_fitting
from cardiolet.formats.annotations import read_annotations
from cardiolet.inputs import open_recording
from cardiolet.recording import Recording
from cardiolet.timeline import SAMPLE_HZ
from cardiolet.training import long_term, retiming, variations
from cardiolet.training.labelled_signal import (
    CLASSES,
    NORMAL,
    SUPRAVENTRICULAR,
    UNCLASSIFIED,
    VENTRICULAR,
    Classes,
    Ecg,
    LabelledSignal,
    main_peaks,
)
from cardiolet.training.model_files import Record
from cardiolet.training.simulations import atrial_rhythm, bench, simulated

_IN_NSTDB = ("118", "119")
_QTDB_OWN_PATIENTS = ("sele", "sel14", "sel16", "sel17", "sel30", "sel31")
_LUDB_LEADS = ("i", "ii", "iii", "avr", "avl", "avf", "v1", "v2", "v3", "v4", "v5", "v6")
_PART_SECONDS = 600
_RETIMED_SECONDS = 300
_UNMARKED_SECONDS = 3  # A longer gap between a record's marks is ventricular flutter or noise.
_SIMULATIONS = {"simulated": 260, "bench": 30, "atrial": 32}
_MANY_PVCS, _MANY_ECTOPIC_BEATS = 20, 60


@dataclass(frozen=True)
class TrainingCase:
    """What to make. The fields also seed whatever is random in it.

    | kind | signal |
    | --- | --- |
    | first, second | that lead of the whole record, as it is |
    | varied | ten minutes in another lead, at another width and rate, from another recorder |
    | hidden, blended | the same, with PVCs that are hard to tell from normal beats |
    | noisy, disturbed | ten minutes with recorded noise, or with jolts, gain steps and standstill |
    | retimed | the record's beats, at the times of five minutes of the record `timing` |
    | tachycardia | its beats as a ventricular, atrial or sinus tachycardia |
    | ectopy | its beats with dense atrial ectopy |
    | leads | ludb's twelve leads in turn |
    | short | a challenge2017 record, twice over |
    | simulated, atrial, bench | see `simulations` |
    """

    database: str
    record: str
    kind: str
    part: int = 0
    timing: Record | None = None

    def records(self) -> list[Record]:
        return [(self.database, self.record), *([self.timing] if self.timing else [])]


def patients() -> list[Record]:
    """Those with classified beats, and enough ectopy to learn from."""
    mitdb = [("mitdb", record) for record in databases.DS1 if record not in _IN_NSTDB]
    return mitdb + [("svdb", record) for record in databases.records(databases.find("svdb"))]


def detector_cases() -> list[TrainingCase]:
    cases = []
    for patient in patients():
        cases += _whole_and_noisy(patient)
        cases += [TrainingCase(*patient, "varied", part) for part in range(2)]
        cases += [TrainingCase(*patient, "disturbed")] * (patient[0] == "mitdb")
    for record in databases.PACED:
        cases += [TrainingCase("mitdb", record, "varied", part) for part in range(3)]
        cases.append(TrainingCase("mitdb", record, "noisy"))
    cases += [TrainingCase(*each, kind) for each in _qtdb() for kind in ("noisy", "disturbed")]
    cudb = databases.records(databases.find("cudb"))
    cases += [TrainingCase("cudb", name, "first") for name in cudb if for_fitting("cudb", name)]
    ludb = databases.records(databases.find("ludb"))
    cases += [TrainingCase("ludb", record, "leads") for record in ludb[::2]]
    return cases + _simulations("bench") + _simulations("simulated")


def label_cases() -> list[TrainingCase]:
    cases, timings = [], cycle(databases.records(long_term.folder("ltafdb")))
    for patient in patients() + _qtdb():
        counts = np.bincount(_beats(*patient)[1], minlength=UNCLASSIFIED)
        many_pvcs = counts[VENTRICULAR] >= _MANY_PVCS
        ectopic = counts[VENTRICULAR] + counts[SUPRAVENTRICULAR] >= _MANY_ECTOPIC_BEATS
        parts = {"varied": 1, "retimed": 2, "tachycardia": 1, "ectopy": 1}
        if patient[0] != "qtdb":
            cases += _whole_and_noisy(patient)
            parts |= {"varied": 3 if ectopic else 1, "retimed": 4, "ectopy": 2}
            parts |= {"hidden": 2, "blended": 2, "tachycardia": 4} if many_pvcs else {}
        if not is_in_sinus_rhythm(patient):
            del parts["retimed"], parts["tachycardia"], parts["ectopy"]
        for kind, count in parts.items():
            for part in range(count):
                timing = ("ltafdb", next(timings)) if kind == "retimed" else None
                cases.append(TrainingCase(*patient, kind, part, timing))
    for record in databases.PACED:
        cases += [TrainingCase("mitdb", record, kind) for kind in ("first", "varied", "noisy")]
    return cases + _simulations("simulated")


def atrial_cases() -> list[TrainingCase]:
    kinds = ("first", "second", "retimed", "ectopy")
    cases = [case for case in label_cases() if case.kind in kinds]
    cases = [case for case in cases if case.record not in databases.PACED]
    for record in databases.records(databases.find("challenge2017")):
        if for_fitting("challenge2017", record):
            cases.append(TrainingCase("challenge2017", record, "short"))
    return cases + _simulations("atrial")


def _whole_and_noisy(patient: Record) -> Iterator[TrainingCase]:
    yield from (TrainingCase(*patient, kind) for kind in ("first", "second"))
    parts = range(3) if patient[0] == "mitdb" else [crc32(patient[1].encode()) % 3]
    yield from (TrainingCase(*patient, "noisy", part) for part in parts)


def _simulations(kind: str) -> list[TrainingCase]:
    return [TrainingCase("sim", str(seed), kind) for seed in range(_SIMULATIONS[kind])]


def _qtdb() -> list[Record]:
    folder = databases.find("qtdb")
    own = [name for name in databases.records(folder) if name.startswith(_QTDB_OWN_PATIENTS)]
    return [("qtdb", name) for name in own if (folder / f"{name}.atr").is_file()]


def is_in_sinus_rhythm(patient: Record) -> bool:
    """Whether its normal beats are regular. svdb has no rhythm marks, and holds some AF."""
    samples, classes = _beats(*patient)
    normal, intervals = classes == NORMAL, np.diff(samples)
    changes = np.abs(intervals[1:] / intervals[:-1] - 1)[normal[2:] & normal[1:-1] & normal[:-2]]
    return len(changes) > 0 and bool(np.percentile(changes, 75) <= 0.1)


def prepare(case: TrainingCase) -> LabelledSignal:
    random = np.random.default_rng(crc32(repr(astuple(case)).encode()))
    if case.database == "sim":
        return {"simulated": simulated, "bench": bench, "atrial": atrial_rhythm}[case.kind](random)
    path = databases.find(case.database) / case.record
    if case.kind == "leads":
        return _lead_after_lead(random, path)
    if case.kind == "short":
        return _twice_over(path)
    if case.kind in ("first", "second"):
        return _as_recorded(case, path)
    both = _both_leads(case.database, case.record)
    if case.kind in ("retimed", "tachycardia", "ectopy"):
        return _retimed(random, case, variations.another_lead(random, both))
    both = both.part(case.part * _PART_SECONDS, _PART_SECONDS)
    if case.kind in ("varied", "hidden"):
        ecg = variations.another_lead(random, both, hide_pvcs=case.kind == "hidden")
    else:
        angle = random.normal(0, 0.4)
        ecg = Ecg(both.mv @ [np.cos(angle), np.sin(angle)], both.times, both.classes)
    if case.kind == "blended":
        ecg = variations.blend_pvcs(random, ecg)
    ecg = variations.stretch(random, ecg)
    times, classes = main_peaks(ecg.mv, ecg.times, SAMPLE_HZ), ecg.classes
    if case.kind == "noisy":
        noise = variations.noise_bursts(random, len(ecg.mv), SAMPLE_HZ, ecg.height_mv())
        recording = Recording.from_array(ecg.mv + noise, SAMPLE_HZ)
    elif case.kind == "disturbed":
        mv, kept = variations.disturb(random, ecg.mv, times, SAMPLE_HZ)
        recording = Recording.from_array(mv, SAMPLE_HZ)
        times, classes = times[kept], np.full(kept.sum(), UNCLASSIFIED)
    else:
        recording = variations.another_recorder(random, ecg)
    pauses = np.flatnonzero(np.diff(ecg.times) > _UNMARKED_SECONDS)
    unscored = [(ecg.times[beat], ecg.times[beat + 1]) for beat in pauses]
    return LabelledSignal(recording, times, classes, unscored)


@cache
def _beats(database: str, record: str) -> tuple[Classes, Classes]:
    """Their sample numbers and classes."""
    marks = read_annotations(databases.find(database) / f"{record}.atr")
    beats = [mark for mark in marks if mark.symbol in CLASSES]
    samples = np.array([beat.sample for beat in beats], np.int64)
    return samples, np.array([CLASSES[beat.symbol] for beat in beats], np.int64)


@lru_cache(maxsize=1)
def _both_leads(database: str, record: str) -> Ecg:
    source = open_recording(databases.find(database) / record, leads="0,1")
    mv = np.nan_to_num(source.read(0, source.length))
    mv = resample_poly(mv - np.median(mv, axis=0), SAMPLE_HZ, round(source.fs))
    samples, classes = _beats(database, record)
    return Ecg(mv, samples / source.fs, classes)


def _as_recorded(case: TrainingCase, path: Path) -> LabelledSignal:
    source = open_recording(path, leads=str(int(case.kind == "second")))
    mv = np.nan_to_num(source.read(0, source.length)[:, 0])
    samples, classes = _beats(case.database, case.record)
    rhythms = spells(read_annotations(f"{path}.atr"), source.fs, source.seconds)
    unscored = [(start, stop) for name, start, stop in rhythms if name == "VF"]
    if case.database == "cudb":  # It calls every beat normal.
        classes = np.full(len(classes), UNCLASSIFIED)
    elif case.database == "svdb" and not is_in_sinus_rhythm((case.database, case.record)):
        rhythms = []
    times = main_peaks(mv, samples / source.fs, source.fs)
    return LabelledSignal(Recording.from_array(mv, source.fs), times, classes, unscored, rhythms)


def _retimed(random: np.random.Generator, case: TrainingCase, donor: Ecg) -> LabelledSignal:
    if case.timing:
        sought = long_term.SOUGHT[case.part % len(long_term.SOUGHT)]
        whole = long_term.read_marks(*case.timing)
        marks = long_term.excerpt(random, whole, _RETIMED_SECONDS, sought)
    elif case.kind == "ectopy":
        marks = retiming.atrial_ectopy(random)
    else:
        marks = retiming.tachycardia(random)
    ecg = retiming.retime(random, donor, marks)
    times = main_peaks(ecg.mv, ecg.times, SAMPLE_HZ)
    recording = variations.another_recorder(random, ecg)
    return LabelledSignal(recording, times, ecg.classes, rhythms=marks.episodes())


def _twice_over(path: Path) -> LabelledSignal:
    """Only its rhythm is known. It is too short for the monitor to settle on, the first time."""
    once = open_recording(path)
    twice = Recording.from_array(np.tile(once.read(0, once.length), (2, 1)), once.fs)
    name = "AFIB" if _answers()[path.name] == "A" else "N"
    rhythms = [RhythmEpisode(name, once.seconds / 2, twice.seconds)]
    return LabelledSignal(twice, np.zeros(0), np.zeros(0, np.int64), [(0, np.inf)], rhythms)


@cache
def _answers() -> dict[str, str]:
    return short_record_answers(databases.find("challenge2017"))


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
