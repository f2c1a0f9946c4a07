"""Run the firmware on an array, a file or a stream."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path

from numpy.typing import ArrayLike

from cardiolet.api import arguments
from cardiolet.api.analysis import Analysis, Beat, Run
from cardiolet.api.arguments import Location, Seconds, Settings, SignalName
from cardiolet.formats.alarm_spans import alarm_spans
from cardiolet.formats.arrays import in_millivolts, open_array
from cardiolet.formats.opening import check_rate
from cardiolet.formats.results import Tally
from cardiolet.inputs import SIMULATED, open_recording
from cardiolet.provenance import provenance
from cardiolet.recording import Recording
from cardiolet.sim.arriving import ArrivingSignal
from cardiolet.sim.runner import run_firmware
from cardiolet.timeline import Event


def analyse(
    ecg: ArrayLike,
    fs: float,
    *,
    units: str = "mV",
    pulse: ArrayLike | None = None,
    settings: Settings | None = None,
    firmware: Location | None = None,
) -> Analysis:
    """Run the firmware on samples shaped (samples,) or (samples, leads), NaN where missing.

    >>> [alarm.name for alarm in analyse([0.0] * 5000, 250).alarms]
    ['asystole']
    """
    recording = open_array(ecg, arguments.number(fs, "fs"), units, pulse)
    mv = recording.read(0, recording.length)
    wave = recording.read_pulse(0, recording.length).copy() if recording.read_pulse else None
    reopen = partial(Recording.from_array, mv, recording.fs, pulse=wave)
    return _analyse(recording, recording.name, _run(reopen, settings, firmware))


def analyse_file(
    path: Location,
    *,
    leads: SignalName | Iterable[SignalName] | None = None,
    pulse: SignalName | bool | None = None,
    fs: float | None = None,
    units: str | None = None,
    counts_per_mv: float | None = None,
    from_seconds: Seconds | None = None,
    to_seconds: Seconds | None = None,
    settings: Settings | None = None,
    firmware: Location | None = None,
) -> Analysis:
    """The same for anything that `cardiolet run` reads, `sim:SCENARIO` included."""
    spec = arguments.location(path, "path")
    opened = partial(
        open_recording,
        leads=arguments.lead_list(leads),
        pulse=arguments.pulse_name(pulse),
        fs=arguments.optional_number(fs, "fs"),
        units=units,
        counts_per_mv=arguments.optional_number(counts_per_mv, "counts_per_mv"),
        from_seconds=arguments.seconds(from_seconds, "from_seconds"),
        to_seconds=arguments.seconds(to_seconds, "to_seconds"),
    )
    reopen = partial(opened, spec if spec.startswith(SIMULATED) else Path(spec).absolute())
    return _analyse(opened(spec), spec, _run(reopen, settings, firmware))


def stream(
    chunks: Iterable[ArrayLike],
    fs: float,
    *,
    units: str = "mV",
    settings: Settings | None = None,
    firmware: Location | None = None,
) -> Iterator[Event]:
    """Yield events while samples arrive in chunks of any size, for as long as they do.

    The events are those that `analyse` gives for all the chunks joined. `chunks` is read on
    another thread.
    """
    check_rate(fs := arguments.number(fs, "fs"))
    folder, values = arguments.firmware_folder(firmware), arguments.plain_settings(settings)
    arrays = in_millivolts(chunks, fs, units)
    first = next(arrays, None)
    if first is not None:
        signal = ArrivingSignal(chain([first], arrays), fs, first.shape[1])
        yield from run_firmware(
            signal.recording, values, firmware=folder, blocks=signal.blocks, eager=True
        )


def _analyse(recording: Recording, name: str, run: Run) -> Analysis:
    events = list(run_firmware(recording, run.settings, firmware=run.firmware))
    tally = Tally()
    for event in events:
        tally.add(event)
    summary = tally.summary(recording) | provenance(run.firmware, run.settings, [name])
    for doubt in summary["warnings"]:
        warnings.warn(doubt, stacklevel=3)
    beats = [
        Beat(event["t"], recording.inside(round(event["t"] * recording.fs)), event["label"])
        for event in events
        if event["type"] == "beat"
    ]
    return Analysis(summary, beats, alarm_spans(events), events, run)


def _run(
    reopen: Callable[[], Recording], settings: Settings | None, firmware: Location | None
) -> Run:
    return Run(reopen, arguments.plain_settings(settings), arguments.firmware_folder(firmware))
