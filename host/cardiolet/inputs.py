"""From what the user typed to a Recording."""

import math
from pathlib import Path

from cardiolet.errors import InputError
from cardiolet.formats.capture.files import open_capture
from cardiolet.formats.channels import Wanted
from cardiolet.formats.opening import assemble, locate, read_source
from cardiolet.formats.source import Channel, Label, Source
from cardiolet.recording import Reader, Recording

SIMULATED = "sim:"


def open_recording(
    spec: str | Path,
    leads: str | None = None,
    pulse: str | None = None,
    fs: float | str | None = None,
    units: str | None = None,
    to_seconds: float | str | None = None,
    counts_per_mv: float | str | None = None,
    from_seconds: float | None = None,
) -> Recording:
    """Open a WFDB record, an EDF, BDF or text file, or `sim:SCENARIO`.

    The options are those of `cardiolet run`. Samples are read when they are asked for.
    """
    spec = str(spec)
    counts_per_mv = _positive(counts_per_mv, "--counts-per-mv")
    wanted = Wanted(
        leads, pulse, _positive(fs, "--fs"), _positive(to_seconds, "--to"), units, counts_per_mv
    )
    try:
        as_it_is = (leads, pulse, fs, units, counts_per_mv) == (None,) * 5 and locate(
            spec
        ).is_file()
        if as_it_is and (captured := open_capture(locate(spec), wanted.to_seconds)):
            return _from(captured, from_seconds)
        simulated = spec.startswith(SIMULATED)
        source = _simulated(spec, wanted) if simulated else read_source(spec, wanted)
        return _from(assemble(input_name(spec), source, wanted, simulated), from_seconds)
    except InputError as error:
        raise InputError(f"{spec}: {error}") from None
    except OSError as error:
        raise InputError(f"{spec}: {error.strerror or error}") from None


def input_files(spec: str) -> list[Path]:
    """Every file that an input's samples come from, as far as they exist."""
    path = locate(spec)
    if spec.startswith(SIMULATED) or not path.is_file():
        return []
    if path.suffix != ".hea":
        return [path]
    from cardiolet.formats import wfdb_record

    return wfdb_record.list_files(path)


def input_name(spec: str) -> str:
    """The NAME of an input's outputs."""
    if spec.startswith(SIMULATED):
        from cardiolet.sim.patient import simulate

        return simulate(spec.removeprefix(SIMULATED)).recording.name
    return locate(spec).stem


def _from(recording: Recording, seconds: float | None) -> Recording:
    if not seconds:
        return recording
    if not 0 < seconds * recording.fs < recording.length - 0.5:
        end = recording.seconds
        raise InputError(f"--from {seconds:g} is not within the {end:g} s that are read of it")
    return recording.excerpt(seconds)


def _positive(value: float | str | None, option: str) -> float | None:
    try:
        if value is None or 0 < float(value) < math.inf:
            return None if value is None else float(value)
    except ValueError:
        pass
    raise InputError(f"{option} must be a positive number, not {value}")


def _simulated(spec: str, wanted: Wanted) -> Source:
    from cardiolet.sim.patient import simulate

    made = simulate(spec.removeprefix(SIMULATED)).recording

    def lead(at: int) -> Reader:
        return lambda start, stop: made.read(start, stop)[:, at]

    signals = {Label(name, "mV"): lead(at) for at, name in enumerate(made.lead_names)}
    if made.read_pulse:
        signals[Label("PLETH", "")] = made.read_pulse
    channels = [Channel(label, made.fs, made.length, read) for label, read in signals.items()]
    return Source(dict(enumerate(channels)), wanted.choose(list(signals)))
