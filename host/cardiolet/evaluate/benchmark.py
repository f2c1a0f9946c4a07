"""Accuracy and speed of the firmware beside the QRS detectors on PyPI, in CPU time."""

import importlib.util
import os
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple, TypeVar

import numpy as np

from cardiolet.errors import TargetError
from cardiolet.evaluate.beats import compare_beats
from cardiolet.evaluate.bytecode import copy_without_viper
from cardiolet.evaluate.counts import Counts
from cardiolet.evaluate.request import Request
from cardiolet.evaluate.tables import print_table
from cardiolet.formats.annotations import Annotation, from_events, read_annotations
from cardiolet.paths import cache_folder
from cardiolet.recording import Recording, Signal
from cardiolet.sim.interpreter import find_replayer
from cardiolet.sim.runner import run_firmware

_Result = TypeVar("_Result")

_OURS = "cardiolet"
_WARM_UP_SECONDS = 30  # Keeps a peer's imports and compilation out of its time.
_BYTECODE_SECONDS = 300


def _sleepecg(ecg: Signal, fs: float) -> Iterable[int]:
    return import_module("sleepecg").detect_heartbeats(ecg, fs)


def _neurokit(ecg: Signal, fs: float) -> Iterable[int]:
    neurokit = import_module("neurokit2")
    return neurokit.ecg_findpeaks(neurokit.ecg_clean(ecg, round(fs)), round(fs))["ECG_R_Peaks"]


def _xqrs(ecg: Signal, fs: float) -> Iterable[int]:
    return import_module("wfdb.processing").xqrs_detect(ecg, fs, verbose=False)


_PEERS = {"sleepecg": _sleepecg, "neurokit2": _neurokit, "wfdb": _xqrs}


class _Cpu(NamedTuple):
    own: float
    children: float


@dataclass(frozen=True)
class _Trial:
    qrs: Counts
    v: Counts | None
    signal_seconds: float
    cpu: _Cpu


def benchmark(request: Request) -> dict[str, Any]:
    """Print the tables, and return them for --json."""
    peers = [name for name in _PEERS if importlib.util.find_spec(name)]
    trials = request.map(partial(_try_record, request, peers), request.records)
    detectors = {name: _sum_up([trial[name] for trial in trials]) for name in (_OURS, *peers)}
    ours = [trial[_OURS] for trial in trials]
    firmware_speed = _speed(sum(t.signal_seconds for t in ours), sum(t.cpu.children for t in ours))
    command_cpu = sum(_timed(partial(_run_command, request))[1])
    command_speed = _speed(sum(trial.signal_seconds for trial in ours), command_cpu)
    shares = {}
    if xqrs_cpu := sum(sum(trial["wfdb"].cpu) for trial in trials if "wfdb" in trial):
        own_cpu = sum(sum(trial.cpu) for trial in ours)
        shares = {"monitor": own_cpu / xqrs_cpu, "command": command_cpu / xqrs_cpu}
    is_own_build = find_replayer().is_relative_to(cache_folder("unix64"))
    bytecode = _against_bytecode(request)
    help_seconds = min(_timed(_show_help)[1].children for _ in range(3))

    print(f"{request.folder.name}, {len(trials)} records, lead {request.leads}, gross EC57 figures")
    print_table(
        ["", "QRS Se", "QRS +P", "V Se", "V +P", "times real time per core"],
        [
            [
                name.replace("wfdb", "wfdb XQRS"),
                *(row[kind].get(ratio) for kind in ("qrs", "v") for ratio in ("se", "pp")),
                row["times_real_time"],
            ]
            for name, row in detectors.items()
        ],
    )
    for name in _PEERS.keys() - peers:
        print(f"Left out, because it is not installed: {name} (pip install {name})")
    same = "the same events" if bytecode["same_events"] else "DIFFERENT events"
    print("Our time is that of the whole monitor and the chip model; the peers only find beats.")
    print(f"`cardiolet run`, with start-up and files: {command_speed} times real time")
    if shares:
        print(
            f"CPU time as a share of XQRS's: {shares['monitor']:.2f} in memory, "
            f"{shares['command']:.2f} for `cardiolet run`"
        )
    faster = "" if is_own_build else " (`cardiolet setup unix64` builds a faster one)"
    print(f"MicroPython: {find_replayer().name}{faster}")
    print(f"Firmware alone: {firmware_speed} times real time")
    print(
        f"Firmware on {bytecode['seconds']:.0f} s, times real time: {bytecode['viper']} in viper, "
        f"{bytecode['bytecode']} as plain bytecode, with {same}"
    )
    print(f"cardiolet --help: {help_seconds * 1000:.0f} ms")
    return {
        "detectors": detectors,
        "firmware_times_real_time": firmware_speed,
        "command_times_real_time": command_speed,
        "share_of_xqrs_cpu": shares,
        "is_unix64": is_own_build,
        "kernels": bytecode,
        "help_seconds": help_seconds,
    }


def _try_record(request: Request, peers: list[str], record: str) -> dict[str, _Trial]:
    recording = _in_memory(request.open(record))
    fs, ecg = recording.fs, np.nan_to_num(recording.read(0, recording.length)[:, 0])
    reference = read_annotations(request.folder / f"{record}.atr", fs)
    marks, cpu = _timed(lambda: from_events(request.run(recording), fs))
    found = compare_beats(reference, marks, fs, recording.length)
    trials = {_OURS: _Trial(found.qrs, found.v, recording.seconds, cpu)}
    for name in peers:
        with warnings.catch_warnings(action="ignore"):
            _PEERS[name](ecg[: round(_WARM_UP_SECONDS * fs)], fs)
            peaks, cpu = _timed(partial(_PEERS[name], ecg, fs))
        marks = [Annotation(int(peak), "N") for peak in sorted(peaks)]
        found = compare_beats(reference, marks, fs, recording.length)
        trials[name] = _Trial(found.qrs, None, recording.seconds, cpu)
    return trials


def _in_memory(recording: Recording) -> Recording:
    """So that nobody's time includes reading the file."""
    return Recording.from_array(recording.read(0, recording.length), recording.fs)


def _sum_up(trials: list[_Trial]) -> dict[str, Any]:
    ventricular = [trial.v for trial in trials if trial.v]
    cpu_seconds = sum(sum(trial.cpu) for trial in trials)
    return {
        "qrs": sum((trial.qrs for trial in trials), Counts()).as_json(),
        "v": sum(ventricular, Counts()).as_json() if ventricular else {},
        "times_real_time": _speed(sum(trial.signal_seconds for trial in trials), cpu_seconds),
    }


def _against_bytecode(request: Request) -> dict[str, Any]:
    whole = request.open(request.records[0])
    excerpt = _in_memory(
        replace(whole, length=min(whole.length, round(_BYTECODE_SECONDS * whole.fs)))
    )
    with TemporaryDirectory() as folder:
        copy_without_viper(request.firmware, Path(folder))
        (fast, viper), (slow, bytecode) = (
            _timed(
                partial(
                    list, run_firmware(excerpt, request.settings, firmware=firmware, native=False)
                )
            )
            for firmware in (request.firmware, Path(folder))
        )
    return {
        "seconds": excerpt.seconds,
        "viper": _speed(excerpt.seconds, viper.children),
        "bytecode": _speed(excerpt.seconds, bytecode.children),
        "same_events": fast == slow,
    }


def _run_command(request: Request) -> None:
    """All the records in one process, as a user would run them."""
    inputs = [request.folder / record for record in request.records]
    with TemporaryDirectory() as out:
        options = ["--leads", str(request.leads), "--pulse", "none", "--firmware", request.firmware]
        command = [sys.executable, "-m", "cardiolet", "run", *inputs, *options, "--jobs", "1"]
        done = subprocess.run([*command, "--out", out], capture_output=True, text=True)
    if done.returncode:
        raise TargetError(f"`cardiolet run` failed: {done.stderr}")


def _show_help() -> None:
    subprocess.run([sys.executable, "-m", "cardiolet", "--help"], check=True, capture_output=True)


def _timed(work: Callable[[], _Result]) -> tuple[_Result, _Cpu]:
    before = _cpu_so_far()
    result = work()
    after = _cpu_so_far()
    return result, _Cpu(after.own - before.own, after.children - before.children)


def _cpu_so_far() -> _Cpu:
    times = os.times()
    return _Cpu(time.process_time(), times.children_user + times.children_system)


def _speed(signal_seconds: float, cpu_seconds: float) -> int | None:
    return round(signal_seconds / cpu_seconds) if cpu_seconds else None
