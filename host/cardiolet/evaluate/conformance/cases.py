"""Bench tests after IEC 60601-2-27, played through the chip model. Passing is not certification.

The limits come from makers' manuals and other secondary sources, not from the standard's text.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path
from statistics import mean
from typing import NamedTuple

from cardiolet.evaluate import databases
from cardiolet.evaluate.alarms import alarm_episodes, first_on
from cardiolet.evaluate.conformance.signals import Bench, Pacing
from cardiolet.inputs import open_recording
from cardiolet.recording import Recording
from cardiolet.sim.patient import simulate
from cardiolet.sim.runner import run_firmware

_SETTLED_SECONDS = 15
_CHANGE_SECONDS = 20
_LONGEST_DELAY = 10
_EC13_RHYTHMS = {
    "aami3a": ("ventricular bigeminy", 80),
    "aami3b": ("slow alternating ventricular bigeminy", 60),
    "aami3c": ("rapid alternating ventricular bigeminy", 120),
    "aami3d": ("bidirectional systoles", 90),
}

_Source = Bench | Path | str


class Outcome(NamedTuple):
    measured: str
    passed: bool | None
    """None where the standard sets no limit and asks only that the result be disclosed."""


class Case(NamedTuple):
    group: str
    condition: str
    required: str
    run: Callable[[], Outcome]


def cases() -> list[Case]:
    return [*_qrs(), *_rates(), *_interference(), *_pacing(), *_times_to_alarm()]


def irregular_rhythms() -> Iterator[Case]:
    """The recordings of ANSI/AAMI EC13. Raises InputError without them."""
    folder = databases.find("aami_ec13")
    for name in databases.records(folder):
        if name in _EC13_RHYTHMS:
            rhythm, bpm = _EC13_RHYTHMS[name]
            yield _reads("irregular rhythm", f"{name}, {rhythm}", folder / name, bpm)


def _qrs() -> Iterator[Case]:
    for mv, ms, bpm in product((0.5, 5), (40, 70, 120), (30, 80, 200)):
        bench = Bench(((bpm, 25),), qrs_mv=mv, qrs_ms=ms)
        yield _reads("QRS range", f"{mv} mV, {ms} ms, {bpm} bpm", bench, bpm)
    yield _reads("QRS range", "-1 mV, 100 ms, 80 bpm", Bench(qrs_mv=-1), 80)
    for mv, ms in ((0.15, 70), (0.15, 120), (1, 10)):
        run = partial(_count_beats, Bench(qrs_mv=mv, qrs_ms=ms))
        yield Case("QRS range", f"{mv} mV, {ms} ms", "no beats", run)


def _rates() -> Iterator[Case]:
    for bpm in (30, 60, 100, 120, 180, 200, 250):
        yield _reads("rate", f"{bpm} bpm", Bench(((bpm, 25),)), bpm)
    for bpm, lowest, highest in ((15, 0, 30), (25, 0, 30), (300, 200, 330)):
        run = partial(_rate_within, Bench(((bpm, 30),)), lowest, highest)
        yield Case("rate", f"{bpm} bpm", f"{lowest} to {highest} bpm", run)
    yield _reads("rate", "ventricular bigeminy, 80 bpm", "sim:bigeminy:30,rate=80,lead_in=0", 80)
    for bpm in (120, 40):
        yield Case("step response", f"80 to {bpm} bpm", "10 s", partial(_step_response, bpm))


def _interference() -> Iterator[Case]:
    for mv in (0.4, 0.8, 1.0, 1.2):
        yield _reads("tall T", f"T wave of {mv} mV", Bench(t_mv=mv), 80)
    for hz in (50, 60):
        yield _reads("interference", f"100 uV p-p at {hz} Hz", Bench(hum_hz=hz), 80)
    yield _reads("interference", "0.5 mV QRS on 4 mV of drift", Bench(qrs_mv=0.5, drift_mv=4), 80)
    for mv in (300, -300):
        yield _reads("interference", f"5 mV QRS on {mv} mV", Bench(qrs_mv=5, offset_mv=mv), 80)


def _pacing() -> Iterator[Case]:
    stopping = ((80, _CHANGE_SECONDS), (0, 15))
    for mv, ms in product((2, -2, 50, 700, -700), (0.1, 2)):
        pulses, pacing = f"{mv} mV, {ms} ms", Pacing(mv, ms)
        run = partial(_time_to_asystole, Bench(stopping, pacing=pacing))
        yield Case("pacer pulses", f"{pulses}, alone", "asystole in 10 s", run)
        yield _reads("pacer pulses", f"{pulses}, with QRS", Bench(pacing=pacing), 80)
        if mv > 0:
            bench = Bench(((30, 30),), pacing=pacing)
            yield _reads("pacer pulses", f"{pulses}, no capture", bench, 30)
    for pair_ms in (150, 250):
        pacing = Pacing(50, 1, pair_ms=pair_ms)
        run = partial(_time_to_asystole, Bench(stopping, pacing=pacing))
        yield Case("pacer pulses", f"pairs {pair_ms} ms apart, alone", "asystole in 10 s", run)
        yield _reads(
            "pacer pulses", f"pairs {pair_ms} ms apart, with QRS", Bench(pacing=pacing), 80
        )
    spoilt = {
        f"{mv} mV, 2 ms, {tail_ms} ms tail": Pacing(mv, 2, tail_ms=tail_ms)
        for mv, tail_ms in product((2, 50, -700), (4, 25, 100))
    }
    spoilt |= {f"{mv} mV, smeared to 20 ms": Pacing(mv, 1, smear_ms=20) for mv in (1, -5)}
    spoilt["smeared pairs 200 ms apart"] = Pacing(2, 1, pair_ms=200, smear_ms=20)
    for pulses, pacing in spoilt.items():
        run = partial(_time_to_asystole, Bench(stopping, pacing=pacing))
        yield Case("pacer pulses", f"{pulses}, alone", "asystole in 10 s", run)
        yield _reads("pacer pulses", f"{pulses}, with QRS", Bench(pacing=pacing), 80)
    run = partial(_time_to_asystole, Bench(stopping, pacing=Pacing(2, 1, smear_ms=40)), paced=1)
    yield Case("pacer pulses", "2 mV, smeared to 40 ms, alone, paced=1", "asystole in 10 s", run)
    for pacing, paced in product((Pacing(50, 1), Pacing(2, 1, smear_ms=20)), (0, 1)):
        run = partial(_time_to_no_capture, pacing, paced)
        condition = f"{pacing.mv} mV, escape at 33 bpm, paced={paced}"
        yield Case("pacer pulses", condition, "no_capture in 10 s", run)


def _times_to_alarm() -> Iterator[Case]:
    run = partial(_time_to_asystole, Bench(((80, _CHANGE_SECONDS), (0, 15))))
    yield Case("time to alarm", "80 to 0 bpm", "10 s", run)
    for name, bpm, limit in (("extreme_brady", 40, 60), ("extreme_tachy", 120, 100)):
        run = partial(_time_to_limit, name, bpm, limit)
        yield Case("time to alarm", f"80 to {bpm} bpm, limit {limit}", "mean 10 s, none 13 s", run)
    for (bpm, mv), gain in product(((206, 1), (195, 2)), (0.5, 1, 2)):
        run = partial(_time_to_vtach, bpm, mv * gain)
        yield Case("time to alarm", f"VT of {mv * gain} mV at {bpm} bpm", "10 s", run)


def _reads(group: str, condition: str, source: _Source, bpm: int) -> Case:
    slack = _slack(bpm)
    run = partial(_rate_within, source, bpm - slack, bpm + slack)
    return Case(group, condition, f"{bpm - slack} to {bpm + slack} bpm", run)


def _slack(bpm: int) -> int:
    return max(5, bpm // 10)


def _readings(source: _Source, after: float) -> list[tuple[float, int | None]]:
    recording = source.recording() if isinstance(source, Bench) else open_recording(source)
    events = run_firmware(recording)
    return [(e["t"], e["hr"]) for e in events if e["type"] == "vitals" and e["t"] > after]


def _rate_within(source: _Source, lowest: int, highest: int) -> Outcome:
    shown = [rate for _, rate in _readings(source, _SETTLED_SECONDS)]
    rates = [rate for rate in shown if rate is not None]
    if not rates:
        return Outcome("no rate", False)
    text = f"{min(rates)} to {max(rates)} bpm" if min(rates) < max(rates) else f"{rates[0]} bpm"
    if len(rates) < len(shown):
        return Outcome(f"{text}, or no rate", lowest == 0 and max(rates) <= highest)
    return Outcome(text, lowest <= min(rates) and max(rates) <= highest)


def _count_beats(bench: Bench) -> Outcome:
    count = sum(event["type"] == "beat" for event in run_firmware(bench.recording()))
    return Outcome(f"{count} beats", count == 0)


def _step_response(bpm: int) -> Outcome:
    """From the last beat at the old rate to the reading from which all are right."""
    start = Bench(((80, _CHANGE_SECONDS),)).onsets()[-1]
    settled = math.inf
    for time, rate in reversed(_readings(Bench(((80, _CHANGE_SECONDS), (bpm, 20))), start)):
        if rate is None or abs(rate - bpm) > _slack(bpm):
            break
        settled = time
    return _timed(settled - start)


def _delay(recording: Recording, names: tuple[str, ...], start: float, **settings: int) -> float:
    """An alarm that was on before its cause does not count."""
    raised = first_on(alarm_episodes(run_firmware(recording, settings)), names, start, math.inf)
    return math.inf if raised is None or raised == start else raised - start


def _timed(delay: float) -> Outcome:
    return Outcome("never" if delay == math.inf else f"{delay:.1f} s", delay <= _LONGEST_DELAY)


def _time_to_asystole(bench: Bench, **settings: int) -> Outcome:
    return _timed(_delay(bench.recording(), ("asystole",), bench.onsets()[-1], **settings))


def _time_to_no_capture(pacing: Pacing, paced: int) -> Outcome:
    bench = Bench(((80, _CHANGE_SECONDS), (33, 15)), pacing=pacing)
    return _timed(_delay(bench.recording(), ("no_capture",), _CHANGE_SECONDS, paced=paced))


def _time_to_limit(name: str, bpm: int, limit: int) -> Outcome:
    delays = []
    for trial in range(5):
        before = (80, _CHANGE_SECONDS + 0.8 * trial)
        start = Bench((before,)).onsets()[-1]
        delays.append(
            _delay(Bench((before, (bpm, 15))).recording(), (name,), start, **{name: limit})
        )
    measured, passed = _timed(mean(delays))
    return Outcome(f"{measured}, at most {max(delays):.1f}", passed and max(delays) <= 13)


def _time_to_vtach(bpm: int, mv: float) -> Outcome:
    """The simulator's tachycardia, scaled to `mv` peak to peak, after 30 s of test beats."""
    patient = simulate(f"vt:15,rate={bpm},lead_in=0,fs=1000,wander=0").recording
    tachycardia = patient.read(0, patient.length)[:, 0]
    tachycardia *= mv / (tachycardia.max() - tachycardia.min())
    before = Bench(((80, 30),)).recording()
    joined = Recording.from_array([*before.read(0, before.length)[:, 0], *tachycardia], 1000)
    return _timed(_delay(joined, ("vtach", "vfib"), 30))
