"""The material that the beat models are fitted to: permitted records, varied, and simulations.

Left out are DS2, its excerpts in qtdb, and all that nstdb's first lead is made of: mitdb 118 and
119, and the minutes of the first channel of `em` that were added to them.
"""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from zlib import crc32

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, sosfiltfilt

from cardiolet.evaluate import databases
from cardiolet.evaluate.split import for_fitting
from cardiolet.formats import open_recording
from cardiolet.formats.annotations import read_annotations
from cardiolet.recording import Recording, Signal
from cardiolet.sim.patient import simulate

NORMAL, VENTRICULAR, SUPRAVENTRICULAR, FUSION, PACED, UNCLASSIFIED = range(6)
_CLASSES = {
    **dict.fromkeys("NLRB", NORMAL),
    **dict.fromkeys("VrE", VENTRICULAR),
    **dict.fromkeys("AaJSjen", SUPRAVENTRICULAR),
    "F": FUSION,
    "/": PACED,
    **dict.fromkeys("Qf?", UNCLASSIFIED),
}
_IN_NSTDB = ("118", "119")
_QTDB_OWN_PATIENTS = ("sele", "sel14", "sel16", "sel17", "sel30", "sel31")
_LUDB_LEADS = ("i", "ii", "iii", "avr", "avl", "avf", "v1", "v2", "v3", "v4", "v5", "v6")
_LESSON_SECONDS = 600
_SIMULATIONS = 220
_BENCH_LESSONS = 30
_SIMULATED_RHYTHMS = {
    "sinus": (25, 170), "tachy": (150, 280), "pvc": (50, 120), "multiform": (50, 110),
    "r_on_t": (50, 100), "bigeminy": (50, 110), "trigeminy": (50, 110), "couplets": (50, 110),
    "salvo": (50, 110), "svpb": (50, 110), "svt": (140, 220), "vt": (110, 250), "aivr": (50, 100),
    "af": (50, 160), "flutter": (60, 150), "pause": (50, 90), "p_asystole": None, "asystole": None,
    "no_capture": (50, 110), "av_block2": (60, 100), "av_block3": (25, 45), "bbb": (50, 130), "paced": (50, 110),
}  # fmt: skip


@dataclass(frozen=True)
class Lesson:
    """What to make. `kind` is first, second, mixed, noisy, disturbed, leads, simulated or bench."""

    database: str
    record: str
    kind: str
    part: int = 0


@dataclass(frozen=True)
class Material:
    recording: Recording
    times: NDArray[np.float64]
    """Of the true beats, in seconds."""
    classes: NDArray[np.int64]
    unscored: list[tuple[float, float]]


def plan() -> list[Lesson]:
    lessons = []
    kinds = ("first", "second", "mixed", "noisy")
    for record in databases.DS1:
        if record not in _IN_NSTDB:
            lessons += [Lesson("mitdb", record, kind, part) for kind in kinds for part in range(3)]
            lessons.append(Lesson("mitdb", record, "disturbed"))
    lessons += [Lesson("mitdb", record, kind) for record in databases.PACED for kind in kinds]
    for record in databases.records(databases.find("svdb")):
        lessons += [Lesson("svdb", record, "first", part) for part in range(3)]
        kinds = enumerate(("second", "mixed", "noisy"))
        lessons += [Lesson("svdb", record, kind, part) for part, kind in kinds]
    qtdb = databases.find("qtdb")
    for record in databases.records(qtdb):
        if record.startswith(_QTDB_OWN_PATIENTS) and (qtdb / f"{record}.atr").is_file():
            lessons += [Lesson("qtdb", record, kind) for kind in ("noisy", "disturbed")]
    cudb = [
        record
        for record in databases.records(databases.find("cudb"))
        if for_fitting("cudb", record)
    ]
    lessons += [Lesson("cudb", record, "first") for record in cudb]
    ludb = databases.records(databases.find("ludb"))
    lessons += [Lesson("ludb", record, "leads") for record in ludb[::2]]
    lessons += [Lesson("sim", str(seed), "bench") for seed in range(_BENCH_LESSONS)]
    lessons += [Lesson("sim", str(seed), "simulated") for seed in range(_SIMULATIONS)]
    return lessons


def prepare(lesson: Lesson) -> Material:
    random = np.random.default_rng(crc32(repr(lesson).encode()))
    if lesson.kind == "simulated":
        return _simulated(random)
    if lesson.kind == "bench":
        return _bench(random)
    path = databases.find(lesson.database) / lesson.record
    if lesson.kind == "leads":
        return _lead_after_lead(random, path)
    source = open_recording(path, leads="0" if lesson.kind == "first" else "0,1")
    start = round(lesson.part * _LESSON_SECONDS * source.fs)
    both = np.nan_to_num(source.read(start, start + round(_LESSON_SECONDS * source.fs)))
    both -= np.median(both, axis=0)
    fs = source.fs
    if lesson.kind in ("first", "second"):
        ecg = both[:, int(lesson.kind == "second")]
    else:  # Another lead of the same heart, beating a little faster or slower.
        angle = random.uniform(0, np.pi) if lesson.kind == "mixed" else random.normal(0, 0.4)
        ecg = both @ [np.cos(angle), np.sin(angle)]
        fs = round(fs * random.uniform(0.88, 1.16))
    marks = read_annotations(f"{path}.atr")
    beats = [mark for mark in marks if mark.symbol in _CLASSES]
    beats = [mark for mark in beats if 0 <= mark.sample - start < len(ecg)]
    times = np.array([mark.sample - start for mark in beats]) / fs
    classes = np.array([_CLASSES[mark.symbol] for mark in beats])
    edges = [(mark.sample - start) / fs for mark in marks if mark.symbol in "[]"]
    times = _main_peaks(ecg, times, fs)
    if lesson.database == "cudb":  # It calls every beat normal.
        classes[:] = UNCLASSIFIED
    unscored = list(zip(edges[::2], [*edges[1::2], np.inf], strict=False))
    if lesson.kind == "noisy":
        ecg = ecg + _noise(random, len(ecg), fs, _qrs_height_mv(ecg, times, fs))
    elif lesson.kind == "mixed" and random.random() < 0.3:
        ecg *= random.uniform(0.25, 0.5) / _qrs_height_mv(ecg, times, fs)
    elif lesson.kind == "disturbed":
        ecg, kept = _disturb(random, ecg, times, fs)
        times, classes = times[kept], np.full(kept.sum(), UNCLASSIFIED)
    return Material(Recording.from_array(ecg, fs), times, classes, unscored)


def _around(ecg: Signal, times: Signal, fs: float, seconds: float) -> NDArray[np.int64]:
    """For each time, a row of the sample numbers within so many seconds."""
    offsets = np.arange(-round(seconds * fs), round(seconds * fs) + 1)
    return np.clip(np.round(times * fs).astype(int)[:, np.newaxis] + offsets, 0, len(ecg) - 1)


def _main_peaks(ecg: Signal, times: Signal, fs: float) -> Signal:
    """Move the annotators' marks to the largest deflection of this lead's complex."""
    band = np.abs(sosfiltfilt(butter(2, (3, 25), "bandpass", fs=fs, output="sos"), ecg))
    near = _around(ecg, times, fs, 0.08)
    return np.sort(near[np.arange(len(near)), band[near].argmax(axis=1)] / fs)


def _qrs_height_mv(ecg: Signal, times: Signal, fs: float) -> float:
    return float(np.median(np.ptp(ecg[_around(ecg, times, fs, 0.05)], axis=1)))


@lru_cache
def _noise_record(name: str, channel: int) -> Signal:
    """With a power of 1 once the mean of each second is taken out."""
    source = open_recording(databases.find("nstdb") / name, leads=str(channel))
    noise = source.read(0, source.length // 360 * 360)[:, 0]
    if channel == 0:  # nstdb holds minutes 5 and 6, 9 and 10, and so on.
        minute = np.arange(len(noise)) // (60 * 360)
        noise = noise[(minute < 5) | ((minute - 5) % 4 >= 2)]
    return (noise - noise.mean()) / noise.reshape(-1, 360).std(axis=1).mean()


def _noise(random: np.random.Generator, length: int, fs: float, qrs_height_mv: float) -> Signal:
    """Bursts of recorded noise, at -6 to 14 dB as the noise stress test defines it."""
    total = np.zeros(length)
    start = round(20 * fs)
    while start < length:
        count = min(round(random.uniform(20, 120) * fs), length - start)
        names = [("em",), ("em",), ("em",), ("ma",), ("em", "ma", "bw")][random.integers(5)]
        rms_mv = qrs_height_mv / np.sqrt(8 * len(names)) * 10 ** (-random.uniform(-6, 14) / 20)
        for name in names:
            noise = _noise_record(name, int(random.random() < 0.4))[:: random.choice([-1, 1])]
            at = np.arange(count) * 360 / fs * random.uniform(0.7, 1.3)
            at += random.uniform(0, len(noise) - at[-1] - 1)
            burst = np.interp(at, np.arange(len(noise)), noise) * random.choice([-rms_mv, rms_mv])
            total[start : start + count] += burst - np.linspace(burst[0], burst[-1], count)
        start += count + round(random.uniform(5, 25) * fs)
    return total


def _disturb(
    random: np.random.Generator, ecg: Signal, times: Signal, fs: float
) -> tuple[Signal, NDArray[np.bool_]]:
    """Add steps of gain, large jolts, and spells in which only the P waves go on."""
    ecg = ecg.copy()
    kept = np.ones(len(times), bool)
    gain = np.ones(len(ecg))
    height_mv = _qrs_height_mv(ecg, times, fs)
    for start in np.arange(20, len(ecg) / fs - 30, 25):
        at = round(start * fs)
        choice = random.integers(4)
        if choice == 0:
            for beat in np.flatnonzero((times > start) & (times < start + random.uniform(4, 16))):
                first = round((times[beat] - 0.075) * fs)
                last = round(max(times[beat + 1] - 0.26, times[beat] + 0.2) * fs)
                ecg[first:last] = np.linspace(ecg[first], ecg[last], last - first)
                ecg[first:last] += random.normal(0, 0.008, last - first)
                kept[beat] = False
        elif choice == 1:
            seconds = np.arange(round(4 * fs)) / fs
            rise, fall = random.uniform(0.002, 0.05), random.uniform(0.05, 0.6)
            jolt = (1 - np.exp(-seconds / rise)) * np.exp(-seconds / fall)
            ecg[at : at + len(jolt)] += jolt * height_mv * random.normal(0, 4)
        else:
            gain[at:] = np.exp(random.uniform(np.log(0.4), np.log(4))) / height_mv
    return ecg * gain, kept


def _simulated(random: np.random.Generator) -> Material:
    """Rhythms that the databases have too little of, from the first beat on."""
    episodes = []
    size = round(float(np.exp(random.uniform(-0.5, 0.9))), 2)
    for name in random.choice([*_SIMULATED_RHYTHMS, "vt", "vt", "vt", "bbb", "asystole"], 3):
        rates = _SIMULATED_RHYTHMS[name]
        rate = f",rate={random.integers(*rates)}" if rates else ""
        muscle = random.choice([5, 10, 25, 50])
        episodes.append(f"{name}:{random.integers(15, 35)}{rate},size={size},muscle={muscle}")
        if random.random() < 0.5:
            episodes.append(f"sinus:15,rate={random.integers(50, 100)},size={size}")
    seed = 1000 + random.integers(10**6)
    episodes[0] += f",seed={seed},leads=3,lead_in={random.choice([0, 15])}"
    patient = simulate("+".join(episodes))
    source, beats = patient.recording, patient.truth.beats
    ecg = source.read(0, source.length)[:, random.integers(3)]
    times = np.array([beat.t for beat in beats])
    classes = np.array([_CLASSES[beat.label] for beat in beats], np.int64)
    return Material(
        Recording.from_array(ecg, source.fs), _main_peaks(ecg, times, source.fs), classes, []
    )


def _bench(random: np.random.Generator) -> Material:
    """A bench simulator's triangles with T waves, and pulses too narrow to be beats."""
    fs = 1000
    seconds = np.arange(80 * fs) / fs
    ecg = random.normal(0, 0.003, len(seconds))
    beats: list[float] = []
    for start in range(0, 80, 20):
        interval = 60 / random.uniform(30, 300)
        is_beat = random.random() < 0.7
        width = (
            random.uniform(0.04, min(0.125, interval / 2.5))
            if is_beat
            else random.uniform(0.004, 0.012)
        )
        height_mv = np.exp(random.uniform(np.log(0.45), np.log(5 if is_beat else 2)))
        t_wave_mv = height_mv * random.choice([0, 0.3, 0.8, 1.3]) * (is_beat and interval > 0.5)
        for peak in np.arange(start + 0.5, start + 19.5, interval):
            near = slice(round((peak - 0.1) * fs), round((peak + 0.4) * fs))
            offset = seconds[near] - peak
            ecg[near] += height_mv * np.maximum(1 - np.abs(offset) * 2 / width, 0)
            ecg[near] += t_wave_mv * np.cos(np.clip((offset - 0.21) / 0.18, -0.5, 0.5) * np.pi)
            beats += [peak] * is_beat
    classes = np.full(len(beats), UNCLASSIFIED)
    return Material(Recording.from_array(ecg, fs), np.array(beats), classes, [])


def _lead_after_lead(random: np.random.Generator, path: Path) -> Material:
    """The twelve leads of a short ludb record in turn. Its first and last beats have no marks."""
    pieces, times, unscored = [], [], []
    start = fs = 0.0
    for lead in random.permutation(_LUDB_LEADS):
        source = open_recording(path, leads=lead)
        ecg, fs = source.read(0, source.length)[:, 0], source.fs
        marks = [mark.sample for mark in read_annotations(f"{path}.{lead}") if mark.symbol == "N"]
        if marks:
            pieces.append(ecg - np.linspace(ecg[0], ecg[-1], len(ecg)))
            own = start + _main_peaks(ecg, np.array(marks) / fs, fs)
            unscored += [(start, own[0] - 0.4), (own[-1] + 0.5, start + source.seconds)]
            times += own.tolist()
            start += source.seconds
    classes = np.full(len(times), UNCLASSIFIED)
    return Material(
        Recording.from_array(np.concatenate(pieces), fs), np.array(times), classes, unscored
    )
