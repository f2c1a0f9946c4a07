"""Turn a board's record into CSV tables and WFDB records."""

import csv
import json
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cardiolet.formats.annotations import Annotation, write_annotations
from cardiolet.formats.bedside.contents import SAMPLE_HZ, Epoch, Hour, Stamp, Stretch, Strip
from cardiolet.formats.bedside.store import Store
from cardiolet.formats.output import spreadsheet_text, whole_file
from cardiolet.timeline import CLOCK_MASK

Clock = Callable[[Stamp], datetime | None]

_LABELS = "NSVFQ/"
_MISSING = -32768


def export(store: Store, folder: Path, clock: Clock = lambda stamp: stamp.local) -> None:
    """`clock` gives the time of day of a stamp, where it is known."""

    def table(name: str, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        with (
            whole_file(folder / f"{name}.csv") as draft,
            open(draft, "w", newline="", encoding="utf-8", errors="replace") as file,
        ):
            writer = csv.writer(file)
            writer.writerow(["board_seconds", "local_time", *columns])
            for stamp, *cells in rows:
                local = clock(stamp)
                cells = [spreadsheet_text(c) if isinstance(c, str) else c for c in cells]
                writer.writerow([stamp.seconds, local and local.isoformat(" ", "seconds"), *cells])

    named = ("name", "state", "priority", "reason")
    table("log", ("kind", *named, "details"), (_log_row(*entry, named) for entry in store.log))
    table("hours", Hour._fields[1:], store.hours)
    table("trends", Epoch._fields[1:], store.trends)
    columns = ("record", "patient", "alarm", "reason", "alarm_at_s", "seconds")
    table("strips", columns, _write_strips(store.strips, folder))
    columns = ("record", "seconds")
    table("disclosure", columns, _write_disclosure(store.disclosure, folder))


def _log_row(stamp: Stamp, kind: str, fields: dict[str, Any], named: Sequence[str]) -> list[Any]:
    rest = {key: value for key, value in fields.items() if key not in named}
    details = json.dumps(rest, ensure_ascii=False) if rest else ""
    return [stamp, kind, *(str(fields.get(key, "")) for key in named), details]


def _write_strips(strips: Sequence[Strip], folder: Path) -> Iterator[list[Any]]:
    for strip in strips:
        name = f"strips/{strip.number:05d}-{re.sub('[^a-z_]', '', strip.alarms[0][1])[:30]}"
        last = len(strip.uv) - 1
        notes = [Annotation(min(at, last), '"', note=alarm) for at, alarm, _ in strip.alarms]
        _write_record(folder / name, strip.uv, strip.lead_names, _marks(strip.beats) + notes)
        for at, alarm, reason in strip.alarms:
            seconds = (round(count / SAMPLE_HZ, 2) for count in (at, len(strip.uv)))
            yield [strip.stamp, name, strip.patient, alarm, reason, *seconds]


def _write_disclosure(stretches: Sequence[Stretch], folder: Path) -> Iterator[list[Any]]:
    for run in unbroken_runs(stretches):
        first, parts, beats, length = run[0], [], [], 0
        for stretch in run:
            beats += [
                (length + time - int(stretch.times[0]), label) for time, label in stretch.beats
            ]
            parts.append(stretch.samples())
            length += len(parts[-1])
        if length:
            name = f"disclosure/{first.stamp.seconds:09d}-{first.times[0]}"
            marks = _marks([(at, label) for at, label in beats if 0 <= at < length])
            _write_record(
                folder / name, np.concatenate(parts)[:, None], [f"ECG{first.lead}"], marks
            )
            lasted_s = round(len(parts[0]) / SAMPLE_HZ)
            yield [first.stamp.shifted(-lasted_s), name, round(length / SAMPLE_HZ, 2)]


def unbroken_runs(stretches: Sequence[Stretch]) -> Iterator[list[Stretch]]:
    """Stretches of one lead, each beginning where the last one ended."""
    run: list[Stretch] = []
    for stretch in stretches:
        if run and (
            stretch.lead != run[-1].lead or (stretch.times[0] - run[-1].times[-1]) & CLOCK_MASK
        ):
            yield run
            run = []
        run.append(stretch)
    if run:
        yield run


def _marks(beats: Iterable[tuple[int, str]]) -> list[Annotation]:
    return [Annotation(at, label if label in _LABELS else "Q") for at, label in beats]


def _write_record(
    path: Path, uv: NDArray[np.float64], lead_names: Sequence[str], marks: list[Annotation]
) -> None:
    import wfdb

    digital = np.nan_to_num(np.rint(uv).clip(-32767, 32767), nan=_MISSING).astype(np.int64)
    count = len(lead_names)
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".") as scratch:
        wfdb.wrsamp(
            path.name,
            SAMPLE_HZ,
            ["mV"] * count,
            list(lead_names),
            d_signal=digital,
            fmt=["16"] * count,
            adc_gain=[1000] * count,
            baseline=[0] * count,
            write_dir=scratch,
        )
        with open(Path(scratch, path.name + ".mon"), "wb") as file:
            write_annotations(file, sorted(marks), SAMPLE_HZ)
        for made in sorted(Path(scratch).iterdir()):
            made.replace(path.parent / made.name)
