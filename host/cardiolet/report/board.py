"""One patient's part of what `cardiolet pull` fetched, as a recording with its events."""

import csv
from bisect import bisect_right
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cardiolet.errors import InputError
from cardiolet.formats.bedside import Stamp, Store, Stretch, Strip, read_store
from cardiolet.formats.bedside.export import unbroken_runs
from cardiolet.formats.limits import MAX_SECONDS
from cardiolet.recording import Recording, Signal
from cardiolet.report.findings import Summaries
from cardiolet.report.spans import Span, overlap
from cardiolet.timeline import CLOCK_MASK, SAMPLE_HZ, Event
from cardiolet.wording import clock

_STAMP_ERROR_SECONDS = 30


class Pulled(NamedTuple):
    recording: Recording
    events: list[Event]
    patient_id: str
    summaries: Summaries


class _Piece(NamedTuple):
    """A stretch of full disclosure, from a sample of the recording on."""

    first: int
    stretch: Stretch


def read_pulled(folder: Path, patient_id: str = "") -> Pulled:
    """The latest stay, or the latest of the patient with that ID."""
    whole = read_store(folder)
    store, patient_id = _stay(whole, patient_id)
    if not (store.disclosure or store.strips or store.trends):
        raise InputError(f"{folder}: it holds no ECG or trends of that patient")
    at, start, warnings = _clock(store, folder)
    pieces = list(_place_disclosure(store.disclosure, at))
    strips = [(_place_strip(strip, pieces, at), strip) for strip in store.strips]
    epochs = [(at(epoch.stamp), epoch) for epoch in store.trends]
    ends = [first + np.ptp(stretch.times) for first, stretch in pieces[-1:]]
    ends += [first + len(strip.uv) for first, strip in strips]
    ends += [SAMPLE_HZ * (t + 5) for t, _ in epochs[-1:]]
    ends += [SAMPLE_HZ * at(entry.stamp) for entry in store.log[-1:]]
    length, names = max(int(max(ends)), 1), _lead_names(store)
    if length > MAX_SECONDS * SAMPLE_HZ:
        raise InputError(f"{folder}: the stay is longer than a report can be")

    disclosed = sum(np.ptp(stretch.times) for _, stretch in pieces) / SAMPLE_HZ
    if disclosed < length / SAMPLE_HZ - 60:
        warnings.append(
            f"beats are counted only in the {clock(disclosed)} of ECG that the board kept, and in "
            "its strips; the trends, alarms and the board's own summaries cover more"
        )
    recording = Recording(
        folder.resolve().name,
        SAMPLE_HZ,
        length,
        names,
        _reader(pieces, strips, len(names)),
        warnings=(*warnings, *whole.problems[:3]),
        start=start,
    )
    events = sorted([*_beats(pieces, strips), *_alarms(store, at)], key=lambda event: event["t"])
    for t, epoch in epochs:
        levels = enumerate((epoch.st_0_uv, epoch.st_1_uv, epoch.st_2_uv))
        events += [
            {"type": "st", "t": t + 5, "lead": lead, "uv": uv, "valid": True}
            for lead, uv in levels
            if uv is not None
        ]
    hours = [(at(hour.stamp), hour) for hour in store.hours]
    return Pulled(recording, events, patient_id, Summaries(epochs, hours))


def _stay(store: Store, wanted: str) -> tuple[Store, str]:
    """What is older than the log and the strips may be of any patient, and is left out."""
    signs = [(strip.stamp.seconds, False, strip.patient) for strip in store.strips]
    for stamp, kind, fields in store.log:
        if kind in ("patient", "start"):
            name = fields.get("id" if kind == "patient" else "patient", "")
            signs.append((stamp.seconds, kind == "patient", str(name)))
    known = [entry.stamp.seconds for entry in (*store.log[:1], *store.strips[:1])]
    stays: list[tuple[float, str]] = []
    for seconds, is_admission, name in sorted(signs, key=lambda sign: (sign[0], not sign[1])):
        if not stays:
            stays = [(min(known) - _STAMP_ERROR_SECONDS, "" if is_admission else name)]
        if is_admission or name != stays[-1][1]:
            stays.append((seconds, name))
    stays = stays or [(min(known, default=0), "")]
    matching = [at for at, (_, name) in enumerate(stays) if name == wanted and wanted]
    if wanted and not matching and stays[-1][1]:
        names = ", ".join(repr(name) for name in dict.fromkeys(name for _, name in stays) if name)
        raise InputError(f"the board has no patient {wanted!r}; it has {names}")
    at = matching[-1] if matching else len(stays) - 1
    (first, name), (stop, _) = [*stays, (np.inf, "")][at : at + 2]

    def of_stay(entries: list) -> list:
        return [entry for entry in entries if first <= entry.stamp.seconds < stop]

    # The last of the patient before is written out at the admission.
    disclosure = [stretch for stretch in of_stay(store.disclosure) if stretch.stamp.seconds > first]
    log, hours, trends, strips = map(of_stay, (store.log, store.hours, store.trends, store.strips))
    return Store(log, hours, trends, strips, disclosure), name or wanted


def _clock(store: Store, folder: Path) -> tuple[Callable[[Stamp], int], datetime | None, list[str]]:
    """Seconds into the report from a stamp, the time of its start, and any doubts.

    The board counts seconds of monitoring, so only its clock tells how long it was switched off.
    """
    stamps = [entry.stamp for shelf in (store.log, store.trends, store.strips) for entry in shelf]
    stamps += [s.stamp.shifted(-int(np.ptp(s.times)) // SAMPLE_HZ) for s in store.disclosure]
    first, last = (of(stamp.seconds for stamp in stamps) for of in (min, max))
    power_ons = {entry.stamp.seconds for entry in store.log if entry.kind == "start"}
    begins = sorted({first, *(on for on in power_ons if on > first + _STAMP_ERROR_SECONDS)})
    zeros: dict[int, datetime] = {}
    for seconds, local in sorted([*stamps, *_dated_by_pull(folder)], key=lambda s: s.seconds):
        if local and first <= seconds <= last:
            zeros[bisect_right(begins, seconds) - 1] = local - timedelta(seconds=seconds - first)
    shifts = [int((zero - zeros.get(0, zero)).total_seconds()) for zero in zeros.values()]
    if len(zeros) < len(begins) or shifts != sorted(shifts):
        doubt = "the board's clock does not date every power-on, so times leave out when it was off"
        return lambda stamp: stamp.seconds - first, None, [doubt] * (len(begins) > 1)

    def at(stamp: Stamp) -> int:
        return stamp.seconds - first + shifts[max(bisect_right(begins, stamp.seconds) - 1, 0)]

    return at, zeros[0], []


def _dated_by_pull(folder: Path) -> Iterator[Stamp]:
    """A pull dates the log by the computer's clock if the board's was not set."""
    with (
        suppress(OSError, ValueError, LookupError, TypeError, csv.Error),
        (folder / "log.csv").open(encoding="utf-8", newline="") as file,
    ):
        for row in csv.DictReader(file):
            if row["local_time"]:
                local = datetime.fromisoformat(row["local_time"]).replace(tzinfo=None)
                yield Stamp(int(row["board_seconds"]), local)


def _place_disclosure(stretches: list[Stretch], at: Callable[[Stamp], int]) -> Iterator[_Piece]:
    """A stamp is good to a second, so within a run the samples are counted."""
    first = 0
    for run in unbroken_runs(stretches):
        first = max(first, SAMPLE_HZ * at(run[0].stamp) - int(np.ptp(run[0].times)))
        for stretch in run:
            yield _Piece(first, stretch)
            first += int(np.ptp(stretch.times))


def _place_strip(strip: Strip, pieces: list[_Piece], at: Callable[[Stamp], int]) -> int:
    """By the sample counter, if full disclosure has the same moment."""
    by_stamp = SAMPLE_HZ * at(strip.stamp) - strip.alarms[0][0]
    for first, stretch in pieces[
        max(bisect_right(pieces, by_stamp, key=lambda p: p.first) - 1, 0) :
    ][:2]:
        ahead = ((strip.start - int(stretch.times[0]) + (1 << 28)) & CLOCK_MASK) - (1 << 28)
        if abs(first + ahead - by_stamp) < _STAMP_ERROR_SECONDS * SAMPLE_HZ:
            return first + ahead
    return by_stamp


def _lead_names(store: Store) -> tuple[str, ...]:
    names = max((strip.lead_names for strip in store.strips), key=len, default=())
    leads = [stretch.lead for stretch in store.disclosure if stretch.lead < 3]
    leads += [at for e in store.trends for at, uv in enumerate(e[-3:]) if uv is not None]
    names += ("",) * (max(leads, default=0) + 1 - len(names))
    return tuple("" if name.startswith("ECG") else name for name in names)


def _reader(
    pieces: list[_Piece], strips: list[tuple[int, Strip]], leads: int
) -> Callable[[int, int], Signal]:
    """A strip has every lead as it was, so it is laid over full disclosure."""
    firsts = [piece.first for piece in pieces]

    def read(start: int, stop: int) -> Signal:
        uv = np.full((stop - start, leads), np.nan)

        def lay(first: int, values: Signal, columns: slice) -> None:
            if (begin := max(first, start)) < (end := min(first + len(values), stop)):
                uv[begin - start : end - start, columns] = values[begin - first : end - first]

        near = slice(max(bisect_right(firsts, start) - 1, 0), bisect_right(firsts, stop))
        for first, stretch in pieces[near]:
            lay(first, stretch.samples()[:, np.newaxis], slice(stretch.lead, stretch.lead + 1))
        for first, strip in strips:
            lay(first, strip.uv, slice(len(strip.lead_names)))
        return uv / 1000

    return read


def _beats(pieces: list[_Piece], strips: list[tuple[int, Strip]]) -> Iterator[Event]:
    beats = {
        first + time - int(stretch.times[0]): label
        for first, stretch in pieces
        for time, label in stretch.beats
    }
    for first, strip in strips:
        known = [
            Span(sample - SAMPLE_HZ / 6, sample + SAMPLE_HZ / 6)
            for sample in beats
            if -SAMPLE_HZ < sample - first < len(strip.uv) + SAMPLE_HZ
        ]
        beats |= {
            first + at: label
            for at, label in strip.beats
            if not overlap(known, first + at, first + at)
        }
    for sample, label in beats.items():
        if sample >= 0:
            yield {
                "type": "beat",
                "t": sample / SAMPLE_HZ,
                "label": label if label in "NSVF/" else "Q",
            }


def _alarms(store: Store, at: Callable[[Stamp], int]) -> Iterator[Event]:
    """Those that were on when the power went end with the last that the board wrote."""
    active: set[str] = set()
    stamps = sorted(entry.stamp.seconds for entry in (*store.log, *store.trends, *store.disclosure))
    for stamp, kind, fields in store.log:
        if kind in ("start", "stop"):
            before = stamps[max(bisect_right(stamps, stamp.seconds - (kind == "start")) - 1, 0)]
            for name in sorted(active):
                yield {"type": "alarm", "t": at(Stamp(before, None)), "name": name, "state": "off"}
            active.clear()
        elif kind == "alarm" and fields.get("priority") in ("high", "medium", "low"):
            said = {
                key: str(fields.get(key, "")) for key in ("name", "state", "priority", "reason")
            }
            (active.add if said["state"] == "on" else active.discard)(said["name"])
            yield {"type": "alarm", "t": at(stamp)} | said
