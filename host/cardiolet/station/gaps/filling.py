"""Adds what a board stored during a gap to a stay's history, and tells the outlets."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cardiolet.formats.bedside import LogEntry, Store
from cardiolet.station.alarms import Alarm
from cardiolet.station.bed import Bed
from cardiolet.station.conditions import priority_of
from cardiolet.station.gaps.placing import Placing
from cardiolet.station.history.blocks import LABEL_DELAY_SAMPLES, LONGEST_SAMPLES, Origin, block_row
from cardiolet.station.history.journal import Journal
from cardiolet.station.notes import note_for
from cardiolet.station.stay import Gap, fresh_number
from cardiolet.station.trends import EPOCH_SECONDS, Epoch, Trends
from cardiolet.timeline import SAMPLE_HZ
from cardiolet.wording import PRIORITIES

_SAME_ALARM_SAMPLES = 2 * SAMPLE_HZ
_LONGEST_RR = 4 * SAMPLE_HZ
_FOUND_AGAIN_SAMPLES = 60 * SAMPLE_HZ


@dataclass
class _Episode:
    """An alarm in the board's log. Either end may lie outside the gap, and is then None."""

    fields: dict[str, Any]
    certainty: int
    first: int | None = None
    stop: int | None = None
    acknowledged: int | None = None
    interrupted: int | None = None
    """By a restart, after which the monitor has not found it again."""


def fill_log(
    bed: Bed, journal: Journal, gap: Gap, placing: Placing, log: Sequence[LogEntry]
) -> None:
    entries = [(at, entry) for entry in log if (at := placing.place(entry.stamp.seconds))]
    for (sample, certainty), (_, kind, fields) in entries:
        seen_live = min(sample - gap.first, gap.stop - sample) <= 0 and kind != "start"
        if (text := note_for(kind, fields)) and not seen_live:
            journal.add_note(kind, text, gap.time_at(sample), sample, certainty)
    found = sum(_merge(bed, journal, gap, episode) for episode in _episodes(entries))
    text = f"Gap filled: {found} alarm{'s' * (found != 1)} from the board's record"
    journal.add_note("gap", text, gap.stop_time, gap.stop)


def fill_strips(journal: Journal, gap: Gap, placing: Placing, store: Store) -> None:
    """Lists them. Their samples come with the trace."""
    for strip in store.strips:
        if placed := placing.place(strip.stamp.seconds, strip.start):
            first, certainty = placed
            for at, name, reason in strip.alarms:
                if gap.first < first + at < gap.stop:
                    alarm = Alarm(0, name, priority_of(name) or 1, reason, 0, recovered=certainty)
                    seconds = 30 if len(strip.uv) > 20 * SAMPLE_HZ else 8
                    journal.add_strip(alarm, seconds, gap.time_at(first + at), first + at)


def fill_trends(journal: Journal, gap: Gap, placing: Placing, store: Store) -> None:
    """The beats of the disclosure stand in for those trends that the board has not stored yet."""
    trends, before = Trends(), -math.inf
    for stretch in store.disclosure:
        start = int(stretch.times[0])
        if placed := placing.place(stretch.stamp.seconds, start):
            for at, label in stretch.beats:
                sample = placed[0] + at - start
                interval, before, t = sample - before, sample, gap.time_at(sample)
                rate = round(60 * SAMPLE_HZ / interval) if 0 < interval < _LONGEST_RR else None
                trends.add({"type": "vitals", "t": t, "hr": rate})
                trends.add({"type": "beat", "t": t, "label": label})
    for epoch in store.trends:
        placed = placing.place(epoch.stamp.seconds)
        if placed and epoch.hr is not None:
            levels = enumerate((epoch.st_0_uv, epoch.st_1_uv, epoch.st_2_uv))
            st_uv = {lead: uv for lead, uv in levels if uv is not None}
            run, number = (
                max(epoch.fast_run, epoch.slow_run),
                gap.time_at(placed[0]) / EPOCH_SECONDS,
            )
            trends.epochs[round(number)] = Epoch([epoch.hr], epoch.pvcs, epoch.svpbs, run, st_uv)
    for number, epoch in trends.epochs.items():
        if gap.first_time < number * EPOCH_SECONDS < gap.stop_time - EPOCH_SECONDS:
            journal.add_epoch(number * EPOCH_SECONDS, epoch)


def trace_blocks(
    gap: Gap, placing: Placing, store: Store, lead_names: Sequence[str]
) -> Iterator[dict[str, Any]]:
    """Every lead where the board has a strip, and one lead of its full disclosure elsewhere."""
    # A beat's label comes after it, and the live trace may resume a little after the events.
    earliest, latest = gap.first - LABEL_DELAY_SAMPLES, gap.stop + SAMPLE_HZ

    def blocks(
        first: int,
        uv: np.ndarray,
        names: Sequence[str],
        beats: list[tuple[int, str]],
        origin: Origin,
    ) -> Iterator[dict[str, Any]]:
        events = [
            {"type": "beat", "t": round(at / SAMPLE_HZ, 6), "label": label, "cluster": 0}
            for at, label in beats
            if earliest <= at < latest
        ]
        stop = min(latest, first + uv.shape[1])
        for start in range(max(earliest, first), stop, LONGEST_SAMPLES):
            piece = uv[:, start - first : min(stop, start + LONGEST_SAMPLES) - first]
            later = [e for e in events if e["t"] * SAMPLE_HZ >= start + LONGEST_SAMPLES]
            own, events = events[: len(events) - len(later)], later
            yield block_row(start, gap.time_at(start), names, piece, own, origin)

    for strip in store.strips:
        if placed := placing.place(strip.stamp.seconds, strip.start):
            beats = [(placed[0] + at, label) for at, label in strip.beats]
            uv = strip.uv.T[: len(lead_names)]
            yield from blocks(placed[0], uv, lead_names[: len(uv)], beats, Origin.BOARD_STRIP)
    for stretch in store.disclosure:
        start = int(stretch.times[0])
        placed = placing.place(stretch.stamp.seconds, start)
        if placed and stretch.lead < len(lead_names):
            beats = [(placed[0] + at - start, label) for at, label in stretch.beats]
            uv, names = stretch.samples()[np.newaxis], [lead_names[stretch.lead]]
            yield from blocks(placed[0], uv, names, beats, Origin.BOARD_DISCLOSURE)


def _episodes(entries: Sequence[tuple[tuple[int, int], LogEntry]]) -> list[_Episode]:
    episodes: list[_Episode] = []
    going_on: dict[str, _Episode] = {}
    for (sample, certainty), (_, kind, fields) in entries:
        if kind == "alarm" and fields.get("priority") in PRIORITIES:
            name, beginning = str(fields.get("name")), fields.get("state") == "on"
            episode = going_on.pop(name, None)
            if episode and sample - (episode.interrupted or sample) > _FOUND_AGAIN_SAMPLES:
                episode = None
            if episode is None:
                episodes.append(
                    episode := _Episode(fields, certainty, sample if beginning else None)
                )
            episode.interrupted = None
            if beginning:
                going_on[name] = episode
            else:
                episode.stop = sample
        elif kind in ("start", "restart"):
            for episode in going_on.values():
                episode.interrupted = episode.interrupted or sample
        elif kind == "acknowledge":
            for episode in episodes:
                episode.acknowledged = episode.acknowledged or sample
    return episodes


def _merge(bed: Bed, journal: Journal, gap: Gap, episode: _Episode) -> bool:
    """Correct what the station guessed at the gap's edges. Returns whether the alarm is news."""
    stay, name = journal.stay, str(episode.fields["name"])
    known = [alarm for alarm in bed.alarms.log if alarm.name == name and alarm.stay is stay]
    first, stop = episode.first, episode.stop or episode.interrupted
    earlier = next((a for a in known if a.sample <= gap.first <= (a.stop_sample or gap.stop)), None)
    later = next((a for a in known if a.sample >= gap.stop - _SAME_ALARM_SAMPLES), None)

    if first is None or (earlier and first <= gap.first + _SAME_ALARM_SAMPLES):
        if earlier and earlier.stop is not None and episode.stop:
            earlier.stop, earlier.stop_sample = gap.time_at(episode.stop), episode.stop
            journal.add_alarm(earlier)
        return False
    if later and (episode.stop or gap.stop) >= gap.stop:
        later.start, later.sample = gap.time_at(first), first
        later.recovered = episode.certainty
        journal.add_alarm(later)
        return True
    if not stop and name in bed.alarms.open and bed.stay is stay:
        return False

    reason, repeats = str(episode.fields.get("reason", "")), episode.fields.get("repeats")
    reason += f" (and {repeats} before it that the board only counted)" if repeats else ""
    priority = PRIORITIES[episode.fields["priority"]]
    alarm = Alarm(
        fresh_number(), name, priority, reason, gap.time_at(first), sample=first, stay=stay
    )
    alarm.stop, alarm.stop_sample = gap.time_at(stop or gap.stop), stop or gap.stop
    alarm.recovered = episode.certainty
    alarm.measure = {k: episode.fields[k] for k in ("value", "low", "high") if k in episode.fields}
    if episode.acknowledged:
        alarm.acknowledged, alarm.acknowledged_at = True, gap.time_at(episode.acknowledged)
    bed.alarms.add(alarm)
    return True
