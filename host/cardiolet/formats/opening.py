"""Pick a file's reader, and bring its signals to one rate and to millivolts."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from cardiolet.errors import InputError
from cardiolet.formats import edf
from cardiolet.formats.channels import Wanted, named_as_ecg
from cardiolet.formats.glimpse import glimpse
from cardiolet.formats.limits import MAX_DAYS, MAX_HZ, MAX_SECONDS, MIN_HZ
from cardiolet.formats.source import Channel, Source
from cardiolet.formats.units import Scale, find_scales
from cardiolet.recording import Reader, Recording, Signal

_RATES_AGREE = 0.01


def locate(spec: str) -> Path:
    """The file that an input stands for, which for a WFDB record is its header."""
    path, header = Path(spec), Path(spec + ".hea")
    if not path.is_file():
        return header if header.is_file() else path
    if path.suffix in (".dat", ".mat") and path.with_suffix(".hea").is_file():
        return path.with_suffix(".hea")
    return path


def check_rate(fs: float) -> None:
    if not MIN_HZ * (1 - _RATES_AGREE) <= fs <= MAX_HZ:  # A clock may run a little slow.
        raise InputError(
            f"a rate of {fs:g} Hz is outside {MIN_HZ} to {MAX_HZ} Hz; if it is wrong, pass --fs"
        )


def read_source(spec: str, wanted: Wanted) -> Source:
    path = locate(spec)
    if not path.exists():
        raise InputError("no such file or WFDB record")
    if not path.is_file():
        raise InputError("it is a folder or a device, not a file")
    with path.open("rb") as file:
        start = file.read(256)
    if not start:
        raise InputError("the file is empty")
    if path.suffix == ".hea":
        from cardiolet.formats import wfdb_record

        return wfdb_record.read_source(path, wanted)
    looks_like_edf = start[:8] in edf.SAMPLE_BYTES and not {*start} & {*b"\r\n"}
    if looks_like_edf or path.suffix.lower() in (".edf", ".bdf"):
        return edf.read_source(path, wanted)
    from cardiolet.formats import text

    return text.read_source(path, wanted)


def assemble(name: str, source: Source, wanted: Wanted, simulated: bool) -> Recording:
    """Bring the chosen signals to millivolts and to the first lead's sample numbers."""
    first = source.channels[source.choice.leads[0]]
    fs = wanted.fs or first.fs
    check_rate(fs)
    if first.fs <= 0:
        raise InputError("its header gives a rate of 0 Hz")
    for channel in source.channels.values():
        if not 0 < channel.fs / first.fs * fs <= MAX_HZ:
            raise InputError(f"{channel.label.name} is at {channel.fs:g} Hz; the limit is {MAX_HZ}")
    warnings = list(source.warnings)
    if not math.isclose(fs, first.fs, rel_tol=_RATES_AGREE):
        warnings.append(f"read at {fs:g} Hz as --fs says, though the file gives {first.fs:g} Hz")
    length = math.ceil(round(min(first.length, (wanted.to_seconds or math.inf) * fs), 6))
    if length > MAX_SECONDS * fs:
        raise InputError(f"it lasts more than {MAX_DAYS} days; read part of it with --to")

    def aligned(at: int) -> Channel:
        channel = source.channels[at]
        return replace(channel, fs=fs, length=length, read=_at_rate(channel, first.fs, length))

    leads = [aligned(at) for at in source.choice.leads]
    scales, doubts = [Scale()] * len(leads), []
    if not simulated:
        scales, doubts = find_scales(leads, wanted.units, wanted.counts_per_mv)
        doubts += _is_it_an_ecg(leads) if wanted.leads is None else []
    sizes_mv, zeros = np.array(scales).T

    def read(start: int, stop: int) -> Signal:
        return (np.column_stack([lead.read(start, stop) for lead in leads]) - zeros) * sizes_mv

    return Recording(
        name,
        fs,
        length,
        lead_names=tuple(lead.label.name for lead in leads),
        read=read,
        read_pulse=None if source.choice.pulse is None else aligned(source.choice.pulse).read,
        warnings=tuple(warnings + doubts),
        shortfall=source.shortfall if length == first.length else None,
        start=source.start,
    )


def _is_it_an_ecg(leads: list[Channel]) -> list[str]:
    if any(named_as_ecg(lead.label.name) for lead in leads):
        return []
    looks = [glimpse(lead.read, lead.length, lead.fs) for lead in leads]
    if any(look.has_peaks for look in looks) or not any(look.swing for look in looks):
        return []
    return ["no signal is named as an ECG, and none has its sharp peaks; check that this is one"]


def _at_rate(channel: Channel, fs: float, length: int) -> Reader:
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
