"""Training cases with no real patient in them."""

import numpy as np

from cardiolet.evaluate.rhythms import RhythmEpisode
from cardiolet.recording import Recording
from cardiolet.sim.patient import simulate
from cardiolet.training.labelled_signal import (
    CLASSES,
    UNCLASSIFIED,
    LabelledSignal,
    main_peaks,
)

_SIMULATED_RHYTHMS = {
    "sinus": (25, 170), "tachy": (150, 280), "pvc": (50, 120), "multiform": (50, 110),
    "r_on_t": (50, 100), "bigeminy": (50, 110), "trigeminy": (50, 110), "couplets": (50, 110),
    "salvo": (50, 110), "svpb": (50, 110), "svt": (140, 220), "vt": (110, 250), "aivr": (50, 100),
    "af": (50, 160), "flutter": (60, 150), "pause": (50, 90), "p_asystole": None, "asystole": None,
    "no_capture": (50, 110), "av_block2": (60, 100),
    "av_block3": (25, 45), "bbb": (50, 130), "paced": (50, 110),
}  # fmt: skip


def simulated(random: np.random.Generator) -> LabelledSignal:
    """Rhythms that the databases have too little of, from the first beat on."""
    episodes = []
    size = round(float(np.exp(random.uniform(-0.5, 0.9))), 2)
    for name in random.choice(
        [*_SIMULATED_RHYTHMS, "vt", "vt", "vt", "tachy", "bbb", "asystole"], 3
    ):
        rates = _SIMULATED_RHYTHMS[name]
        rate = f",rate={random.integers(*rates)}" if rates else ""
        muscle = random.choice([5, 10, 25, 50])
        if rates and name != "no_capture" and random.random() < 0.25:
            muscle = (
                f"{random.uniform(50, 450) * size:.0f},motion={random.uniform(0, 400) * size:.0f}"
            )
        episodes.append(f"{name}:{random.integers(15, 35)}{rate},size={size},muscle={muscle}")
        if random.random() < 0.5:
            episodes.append(f"sinus:15,rate={random.integers(50, 100)},size={size}")
    seed = 1000 + random.integers(10**6)
    episodes[0] += f",seed={seed},leads=3,lead_in={random.choice([0, 15])}"
    patient = simulate("+".join(episodes))
    source, beats = patient.recording, patient.truth.beats
    ecg = source.read(0, source.length)[:, random.integers(3)]
    times = np.array([beat.t for beat in beats])
    classes = np.array([CLASSES[beat.label] for beat in beats], np.int64)
    return LabelledSignal(
        Recording.from_array(ecg, source.fs), main_peaks(ecg, times, source.fs), classes, []
    )


def atrial_rhythm(random: np.random.Generator) -> LabelledSignal:
    """Fibrillation, or one of the irregular rhythms that can pass for it."""
    episodes = (
        f"af,rate={random.integers(50, 170)}",
        f"sinus,variability={random.integers(5, 16)},rate={random.integers(45, 100)}",
        f"svpb,pattern={''.join(random.choice(list('NNS'), 23))}",
        f"av_block2,pattern={''.join(random.choice(list('NNNP'), 11))}N",
    )
    episode, seed = episodes[random.integers(len(episodes))], 1000 + random.integers(10**6)
    recording = simulate(f"{episode},seed={seed},lead_in=0,leads={1 + seed % 3}").recording
    rhythms = [RhythmEpisode("AFIB" if episode == episodes[0] else "N", 0, recording.seconds)]
    return LabelledSignal(recording, np.zeros(0), np.zeros(0, np.int64), [(0, np.inf)], rhythms)


def bench(random: np.random.Generator) -> LabelledSignal:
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
    return LabelledSignal(Recording.from_array(ecg, fs), np.array(beats), classes, [])
