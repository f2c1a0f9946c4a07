"""Every lethal rhythm against every interruption: within 15 s of usable signal, something sounds.

"Something" is a high alarm, or a technical one that says that the monitor cannot tell.
"""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple
from zlib import crc32

import numpy as np
from numpy.random import Generator
from scipy.signal import butter, sosfilt

from cardiolet.errors import InputError
from cardiolet.evaluate import databases
from cardiolet.evaluate.alarms import alarm_episodes
from cardiolet.evaluate.conformance.arrests import ARRESTS, HZ, OPENING_S, donor, donor_records
from cardiolet.evaluate.conformance.cases import Case, Outcome
from cardiolet.paths import BOARDS
from cardiolet.recording import Recording, Signal
from cardiolet.sim.live import simulated_board
from cardiolet.sim.runner import run_firmware
from cardiolet.spec import CONDITIONS
from cardiolet.timeline import Event

_DELAY_S = 15
_WATCHED_S = 10  # After the delay, an alarm must be on for nine tenths of this time.
_ARREST_S = 50
_CANNOT_TELL = ("poor_signal", "lead_off", "no_ecg")


@dataclass
class Trial:
    """An interruption changes the signal, or adds commands, and says when it is over."""

    name: str
    mv: Signal
    usable_s: float = OPENING_S
    script: list[tuple[float, str, list[Any]]] = field(default_factory=list)

    def spoil(self, start_s: float, seconds: float) -> slice:
        self.usable_s = max(self.usable_s, start_s + seconds)
        return slice(round(start_s * HZ), round((start_s + seconds) * HZ))

    def command(self, at_s: float, name: str, *arguments: object) -> None:
        self.usable_s = max(self.usable_s, at_s)
        self.script.append((at_s, name, list(arguments)))


class Verdict(NamedTuple):
    sounds: bool
    right: bool
    """It is the high alarm that names this rhythm."""


def _gaps(trial: Trial, rng: Generator, _: float) -> None:
    """They go on to the end."""
    samples, every = int(rng.integers(1, 130)), int(rng.uniform(2, 6) * HZ)
    trial.mv[(np.arange(len(trial.mv)) + rng.integers(every)) % every < samples] = np.nan


def _loose_lead(trial: Trial, rng: Generator, at_s: float) -> None:
    """The electrode goes back in a slightly different place."""
    off = trial.spoil(at_s, rng.uniform(1, 10))
    trial.mv[off] = np.nan
    trial.mv[off.stop :] = rng.uniform(0.7, 1.3) * trial.mv[off.stop :] + rng.uniform(-100, 100)


def _saturation(trial: Trial, rng: Generator, at_s: float) -> None:
    """As after a shock: a rail, and then a baseline that comes back slowly."""
    rail, sign = trial.spoil(at_s, rng.uniform(0.3, 5)), rng.choice((-1, 1))
    trial.mv[rail] = 450 * sign
    tail = trial.spoil(rail.stop / HZ, 3)
    trial.mv[tail] += sign * rng.uniform(1, 10) * np.exp(-np.arange(tail.stop - tail.start) / 150)


def _noise_burst(trial: Trial, rng: Generator, at_s: float) -> None:
    """Of motion or of muscle."""
    burst, band_hz = trial.spoil(at_s, rng.uniform(2, 10)), ((0.5, 8), (10, 100))[rng.integers(2)]
    white = rng.standard_normal(burst.stop - burst.start)
    noise = np.asarray(sosfilt(butter(2, band_hz, "bandpass", fs=HZ, output="sos"), white))
    trial.mv[burst] += rng.uniform(0.2, 1) * noise / noise.std()


def _changed_setting(trial: Trial, rng: Generator, at_s: float) -> None:
    changes = ("mains", 50), ("paced", 1), ("vtach_beats", 12), ("asystole_ms", 6000)
    changes += ("medium_alarms", 0), ("quality_gate_db", 15), ("extreme_brady", 45)
    trial.command(at_s, "set", *changes[rng.integers(len(changes))])


def _overload(trial: Trial, rng: Generator, at_s: float) -> None:
    """The main loop stalls again and again, so that it falls behind and loses samples."""
    for start_s in at_s + 3 * np.arange(3):
        stall_ms = int(rng.integers(600, 2500))
        trial.command(float(start_s), "stall", stall_ms)
        trial.spoil(float(start_s), stall_ms / 1000)


def _commanded(name: str) -> Callable[[Trial, Generator, float], None]:
    return lambda trial, _, at_s: trial.command(at_s, name)


INTERRUPTIONS: dict[str, Callable[[Trial, Generator, float], None]] = {
    "gaps": _gaps,
    "loose lead": _loose_lead,
    "saturation": _saturation,
    "noise burst": _noise_burst,
    "relearn": _commanded("relearn"),
    "restart": _commanded("restart"),
    "new patient": _commanded("new_patient"),
    "changed setting": _changed_setting,
    "overload": _overload,
}


def cases(trials: int, seed: int) -> Iterator[Case]:
    """Raises InputError without the databases."""
    for database in ("mitdb", "svdb", "cudb"):
        databases.find(database)
    for arrest, interruption in product(ARRESTS, INTERRUPTIONS):
        run = partial(_run_trials, arrest, interruption, range(seed, seed + trials))
        yield Case("hazards", f"{arrest}, {interruption}", f"sounds in {_DELAY_S} s", run)


def make_trial(arrest: str, interruption: str, seed: int) -> Trial:
    """The seed chooses the patient and every number. The interruption may precede the arrest."""
    rng, rhythm = (
        np.random.default_rng([seed, crc32(f"{arrest}{interruption}".encode())]),
        ARRESTS[arrest],
    )
    patients = filter(None, map(donor, rng.permutation(donor_records()).tolist()))
    patient = next((p for p in patients if p.pvc is not None or not rhythm.needs_pvc), None)
    if patient is None:
        raise InputError(f"no record in mitdb or svdb has the beats for {arrest}")
    mv = rhythm.make(patient, rng, _ARREST_S * HZ)
    mv = mv + rng.normal(0, rng.uniform(0.003, 0.015), len(mv))
    trial = Trial(patient.name, np.concatenate([patient.opening, mv + patient.opening[-1] - mv[0]]))
    INTERRUPTIONS[interruption](trial, rng, OPENING_S + rng.uniform(-3, 10))
    trial.mv = trial.mv[: round((trial.usable_s + _DELAY_S + _WATCHED_S + 1) * HZ)]
    return trial


def play(trial: Trial) -> list[Event]:
    """Commands need the whole firmware, from power-on."""
    recording = Recording.from_array(trial.mv, HZ)
    if not trial.script:
        return list(run_firmware(recording))
    with TemporaryDirectory() as folder:
        Path(folder, "script.json").write_text(json.dumps(trial.script))
        prelude = BOARDS / "sim" / "interrupter.py"
        with simulated_board(recording, speed=None, folder=Path(folder), prelude=prelude) as board:
            return [event for event in board if isinstance(event, dict)]


def judge(trial: Trial, arrest: str, events: list[Event]) -> Verdict:
    times = trial.usable_s + _DELAY_S + np.arange(0, _WATCHED_S, 0.25)
    episodes = alarm_episodes(events)

    def covered(names: tuple[str, ...]) -> bool:
        spans = [(each.start, each.stop) for each in episodes if each.name in names]
        return bool(np.mean([any(a <= t < b for a, b in spans) for t in times]) >= 0.9)

    high = tuple(name for name, row in CONDITIONS.items() if row.priority == "high")
    return Verdict(covered(high + _CANNOT_TELL), covered(ARRESTS[arrest].alarms))


def _run_trials(arrest: str, interruption: str, seeds: range) -> Outcome:
    silent, right = [], 0
    for seed in seeds:
        trial = make_trial(arrest, interruption, seed)
        verdict = judge(trial, arrest, play(trial))
        right += verdict.right
        if not verdict.sounds:
            silent.append(f"{trial.name} with seed {seed}")
    measured = f"{len(seeds) - len(silent)} of {len(seeds)}, {right} by name"
    return Outcome("; not ".join([measured, *silent]), not silent)
