"""The monitor as a Python function: an array in, beats and alarms out."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from cardiolet.formats.arrays import in_millivolts, open_array
from cardiolet.formats.opening import check_rate
from cardiolet.formats.results import Tally
from cardiolet.inputs import open_recording
from cardiolet.paths import FIRMWARE
from cardiolet.recording import Recording
from cardiolet.sim.arriving import ArrivingSignal
from cardiolet.sim.runner import run_firmware
from cardiolet.timeline import Event

Settings = Mapping[str, int | str]


class Beat(NamedTuple):
    t: float
    sample: int
    label: str


class Alarm(NamedTuple):
    name: str
    priority: str
    reason: str
    start: float
    stop: float | None
    """None if it was still on when the input ended."""


@dataclass(frozen=True)
class Analysis:
    summary: dict[str, Any]
    beats: list[Beat] = field(repr=False)
    alarms: list[Alarm] = field(repr=False)
    events: list[Event] = field(repr=False)


def analyse(
    ecg: ArrayLike,
    fs: float,
    *,
    units: str = "mV",
    pulse: ArrayLike | None = None,
    settings: Settings | None = None,
    firmware: str | Path | None = None,
) -> Analysis:
    """Run the firmware on samples shaped (samples,) or (samples, leads), NaN where missing.

    >>> [alarm.name for alarm in analyse([0.0] * 5000, 250).alarms]
    ['asystole']
    """
    return _analyse(open_array(ecg, fs, units, pulse), settings, firmware)


def analyse_file(
    path: str | Path,
    *,
    leads: str | None = None,
    pulse: str | None = None,
    fs: float | None = None,
    units: str | None = None,
    to_seconds: float | None = None,
    settings: Settings | None = None,
    firmware: str | Path | None = None,
) -> Analysis:
    """The same for anything that `cardiolet run` reads, `sim:SCENARIO` included."""
    return _analyse(open_recording(path, leads, pulse, fs, units, to_seconds), settings, firmware)


def stream(
    chunks: Iterable[ArrayLike],
    fs: float,
    *,
    units: str = "mV",
    settings: Settings | None = None,
    firmware: str | Path | None = None,
) -> Iterator[Event]:
    """Yield events while samples arrive in chunks of any size, for as long as they do.

    The events are those that `analyse` gives for all the chunks joined. `chunks` is read on
    another thread.
    """
    check_rate(fs)
    folder = Path(firmware or FIRMWARE)
    arrays = in_millivolts(chunks, fs, units)
    first = next(arrays, None)
    if first is not None:
        signal = ArrivingSignal(chain([first], arrays), fs, first.shape[1])
        yield from run_firmware(
            signal.recording, settings, firmware=folder, blocks=signal.blocks, eager=True
        )


def _analyse(
    recording: Recording, settings: Settings | None, firmware: str | Path | None
) -> Analysis:
    events = list(run_firmware(recording, settings, firmware=Path(firmware or FIRMWARE)))
    tally = Tally()
    for event in events:
        tally.add(event)
    summary = tally.summary(recording)
    for doubt in summary["warnings"]:
        warnings.warn(doubt, stacklevel=3)
    beats = [
        Beat(e["t"], min(max(round(e["t"] * recording.fs), 0), recording.length - 1), e["label"])
        for e in events
        if e["type"] == "beat"
    ]
    return Analysis(summary, beats, alarm_spans(events), events)


def alarm_spans(events: Iterable[Event]) -> list[Alarm]:
    alarms: list[Alarm] = []
    sounding: dict[str, int] = {}
    for event in (event for event in events if event["type"] == "alarm"):
        name = event["name"]
        if event["state"] == "on" and name not in sounding:
            sounding[name] = len(alarms)
            alarms.append(Alarm(name, event["priority"], event["reason"], event["t"], None))
        elif event["state"] == "off" and name in sounding:
            at = sounding.pop(name)
            alarms[at] = alarms[at]._replace(stop=event["t"])
    return alarms
