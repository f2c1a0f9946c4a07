"""What `cardiolet run` does with each input: name it, monitor it, and write the results."""

import hashlib
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from cardiolet.errors import CardioletError
from cardiolet.evaluate.batch import code_version
from cardiolet.formats.annotated_edf import write_annotated_edf
from cardiolet.formats.beat_table import write_beat_table
from cardiolet.formats.opening import locate
from cardiolet.formats.output import remove_drafts
from cardiolet.formats.results import ResultPaths, read_events, read_summary, write_results
from cardiolet.inputs import SIMULATED, input_files, input_name, open_recording
from cardiolet.paths import FIRMWARE
from cardiolet.provenance import firmware_hash, provenance
from cardiolet.sim.runner import run_firmware
from cardiolet.timeline import Event

_LONGEST_NAME_BYTES = 200


@dataclass(frozen=True)
class Options:
    leads: str | None = None
    pulse: str | None = None
    fs: float | None = None
    units: str | None = None
    counts_per_mv: float | None = None
    from_seconds: float | None = None
    to_seconds: float | None = None
    target: str = "unix"
    settings: Mapping[str, int | str] = field(default_factory=dict)
    firmware: Path = FIRMWARE
    plot: bool = False
    plot_from: float | None = None
    csv: bool = False
    edf: bool = False


@dataclass(frozen=True)
class Job:
    spec: str
    """With an absolute path, so that it means the same on any worker."""
    name: str
    paths: ResultPaths
    options: Options
    may_resume: bool


@dataclass(frozen=True)
class Outcome:
    summary: dict[str, Any] | None = None
    error: str | None = None
    """A file that is cut short gives both."""
    resumed: bool = False


def plan(inputs: Iterable[str], out: Path, options: Options, may_resume: bool) -> list[Job]:
    """One job for each different input. A name that another input holds gets -2, -3 and so on."""
    specs = list(dict.fromkeys(map(_absolute, inputs)))
    wishes = {spec: _wished_name(spec) for spec in specs}
    reserved = {name.casefold() for name in wishes.values()}
    taken: set[str] = set()

    def is_free(name: str, spec: str) -> bool:
        owner = read_summary(ResultPaths.of(out, name).summary).get("input", spec)
        is_anothers_wish = name != wishes[spec] and name.casefold() in reserved
        return name.casefold() not in taken and owner == spec and not is_anothers_wish

    jobs = []
    for spec, wish in wishes.items():
        names = itertools.chain([wish], (f"{wish}-{number}" for number in itertools.count(2)))
        name = next(name for name in names if is_free(name, spec))
        taken.add(name.casefold())
        jobs.append(Job(spec, name, ResultPaths.of(out.absolute(), name), options, may_resume))
    return jobs


def perform(job: Job, on_progress: Callable[[float], None] | None = None) -> Outcome:
    """Never raises for one input's fault, so that the rest of a batch can finish."""
    try:
        return _monitor(job, on_progress)
    except CardioletError as error:
        return Outcome(error=str(error))
    except OSError as error:
        return Outcome(
            error=f"{job.spec}: {error.filename or job.paths.summary.parent}: {error.strerror}"
        )
    except Exception as error:
        return Outcome(error=f"{job.spec}: failed unexpectedly, which is a bug: {error!r}")


def _monitor(job: Job, on_progress: Callable[[float], None] | None) -> Outcome:
    options, paths = job.options, job.paths
    fingerprint = _fingerprint(job)
    earlier = read_summary(paths.summary) if job.may_resume else {}
    asked = {paths.plot: options.plot, paths.beat_table: options.csv, paths.edf: options.edf}
    expected = [path for path in paths if asked.get(path, True)]
    if earlier.get("fingerprint") == fingerprint and all(map(Path.is_file, expected)):
        return Outcome(earlier, resumed=True)

    recording = open_recording(
        job.spec,
        options.leads,
        options.pulse,
        options.fs,
        options.units,
        options.to_seconds,
        counts_per_mv=options.counts_per_mv,
        from_seconds=options.from_seconds,
    )

    def watched(events: Iterator[Event]) -> Iterator[Event]:
        for event in events:
            if on_progress and event["type"] == "vitals":
                on_progress(event["t"] / recording.seconds)
            yield event

    for path in paths:
        remove_drafts(path)
    origin = {
        "input": job.spec,
        **provenance(options.firmware, options.settings, [job.name]),
        "fingerprint": None if recording.shortfall else fingerprint,
    }
    events = run_firmware(recording, options.settings, options.target, firmware=options.firmware)
    summary = write_results(paths, recording, watched(events), origin)
    if options.csv:
        write_beat_table(paths.beat_table, recording, read_events(paths.events))
    if options.edf:
        write_annotated_edf(paths.edf, recording, partial(read_events, paths.events))
    if options.plot:
        from cardiolet.plots.analysis import draw_analysis

        draw_analysis(recording, paths, options.settings, options.firmware, options.plot_from)
    if recording.shortfall:
        return Outcome(summary, f"{job.spec}: {recording.shortfall}; the results cover only those")
    return Outcome(summary)


def _absolute(spec: str) -> str:
    if spec.startswith(SIMULATED):
        return spec
    try:
        path = locate(spec)
        return str(path.parent.resolve() / path.name)
    except (OSError, ValueError):
        return spec


def _wished_name(spec: str) -> str:
    try:
        name = input_name(spec)
    except (CardioletError, OSError, ValueError):  # Opening it will say what is wrong.
        name = "input"
    while len(name.encode(errors="replace")) > _LONGEST_NAME_BYTES:
        name = name[:-1]
    return name


def _fingerprint(job: Job) -> str:
    """The same for two runs only if the input, the options and the code are."""
    files = [
        (path.name, path.stat().st_size, path.stat().st_mtime_ns) for path in input_files(job.spec)
    ]
    facts = job.spec, files, job.options, code_version(), firmware_hash(job.options.firmware)
    return hashlib.sha256(ascii(facts).encode()).hexdigest()[:16]
