"""From what the user typed to a Recording."""

import math
from pathlib import Path

import numpy as np

from cardiolet.errors import InputError
from cardiolet.formats import channels
from cardiolet.formats.source import Channel, Source
from cardiolet.recording import Reader, Recording, Signal


def open_recording(
    spec: str | Path,
    leads: str | None = None,
    pulse: str | None = None,
    fs: float | str | None = None,
    units: str | None = None,
    to_seconds: float | str | None = None,
) -> Recording:
    """Open a WFDB record or `sim:SCENARIO`. The options are those of `cardiolet run`."""
    if str(spec).startswith("sim:"):
        name, source = _simulated(str(spec))
    else:
        from cardiolet.formats import wfdb_record

        header = Path(str(spec).removesuffix(".hea") + ".hea")
        if not header.is_file():
            raise InputError(f"{spec}: no such file or WFDB record")
        name, source = header.stem, wfdb_record.read_source(header)
    chosen = channels.choose_leads(source.channels, leads)
    pulse_channel = channels.choose_pulse(source.channels, pulse)
    first = chosen[0]
    rate = float(fs or first.fs)
    length = min(first.length, math.ceil(float(to_seconds) * rate)) if to_seconds else first.length
    scales = [channels.millivolts_per(units or lead.unit) for lead in chosen]
    readers = [_at_rate(lead, first.fs, length) for lead in chosen]
    return Recording(
        name,
        rate,
        length,
        tuple(lead.name for lead in chosen),
        lambda start, stop: (
            np.column_stack([read(start, stop) for read in readers]) * np.array(scales)
        ),
        _at_rate(pulse_channel, first.fs, length) if pulse_channel else None,
    )


def _simulated(spec: str) -> tuple[str, Source]:
    from cardiolet.sim.patient import simulate

    made = simulate(spec.removeprefix("sim:")).recording
    signals = [
        Channel(name, "mV", made.fs, made.length, lambda a, b, lead=lead: made.read(a, b)[:, lead])
        for lead, name in enumerate(made.lead_names)
    ]
    if made.read_pulse:
        signals.append(Channel("PLETH", "", made.fs, made.length, made.read_pulse))
    return made.name, Source(signals)


def _at_rate(channel: Channel, fs: float, length: int) -> Reader:
    """Read a channel on the first lead's sample numbers."""

    def read(start: int, stop: int) -> Signal:
        stop = min(stop, length)
        if start >= stop:
            return np.empty(0)
        if channel.fs == fs:
            return channel.read(start, stop)
        positions = np.arange(start, stop) * (channel.fs / fs)
        last = min(int(positions[-1]) + 2, channel.length)
        first = min(int(positions[0]), last - 1)
        return np.interp(positions, np.arange(first, last), channel.read(first, last))

    return read
