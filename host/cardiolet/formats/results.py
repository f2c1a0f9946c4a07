"""The files that `cardiolet run` writes for each input."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, Self, TextIO

from cardiolet.formats.annotations import stream_from_events, write_annotations
from cardiolet.formats.missed_beats import explain
from cardiolet.formats.output import whole_file
from cardiolet.recording import Recording
from cardiolet.timeline import Event

VERSION = 1
LABELS = "NVSFQ/"

_LONGEST_INTERVAL_SECONDS = 4.0  # 15 bpm. A longer one is asystole or lost signal, not a rate.


class ResultPaths(NamedTuple):
    annotations: Path
    events: Path
    summary: Path
    plot: Path
    beat_table: Path
    edf: Path

    @classmethod
    def of(cls, folder: Path, name: str) -> Self:
        ends = "mon", "events.jsonl", "summary.json", "png", "beats.csv", "annotated.edf"
        return cls(*(folder / f"{name}.{end}" for end in ends))


class Tally:
    """What the summary says about the events."""

    def __init__(self) -> None:
        self._beats = dict.fromkeys(LABELS, 0)
        self._alarms: Counter[str] = Counter()
        self._sounds: Counter[str] = Counter()
        self._latest_beat: float | None = None
        self._intervals, self._interval_seconds = 0, 0.0

    def add(self, event: Event) -> None:
        if event["type"] == "alarm" and event["state"] == "on":
            self._alarms[event["name"]] += 1
        elif event["type"] == "sound":
            self._sounds[event["name"]] += 1
        elif event["type"] == "beat":
            self._beats[event["label"]] += 1
            if self._latest_beat is not None:
                interval = event["t"] - self._latest_beat
                if 0 < interval <= _LONGEST_INTERVAL_SECONDS:
                    self._intervals += 1
                    self._interval_seconds += interval
            self._latest_beat = event["t"]

    def summary(self, recording: Recording) -> dict[str, Any]:
        rate = round(60 * self._intervals / self._interval_seconds, 1) if self._intervals else None
        missed = explain(recording, sum(self._beats.values()), alarmed=bool(self._alarms))
        return {
            "version": VERSION,
            "seconds": round(recording.seconds, 6),
            "from_seconds": round(recording.from_seconds, 6),
            "fs": recording.fs,
            "leads": list(recording.lead_names),
            "beats": self._beats,
            "mean_hr": rate,
            "alarms": dict(self._alarms),
            "sounds": self._sounds.total(),
            "sounds_by_alarm": dict(self._sounds),
            "warnings": [*recording.warnings, *filter(None, [recording.shortfall]), *missed],
        }


def write_results(
    paths: ResultPaths, recording: Recording, events: Iterable[Event], origin: dict[str, Any]
) -> dict[str, Any]:
    """Stream the events to disk, and give the summary, which ends with `origin`.

    The summary appears last, so whoever finds it finds the others whole and of the same run.
    """
    tally = Tally()

    def logged(log: TextIO) -> Iterator[Event]:
        log.write(json.dumps({"type": "start", "t": 0.0, "version": VERSION}) + "\n")
        for event in events:
            log.write(json.dumps(event) + "\n")
            tally.add(event)
            yield event

    with (
        whole_file(paths.summary) as summary_draft,
        whole_file(paths.annotations) as annotation_draft,
        whole_file(paths.events) as event_draft,
    ):
        with annotation_draft.open("wb") as file, event_draft.open("w", encoding="utf-8") as log:
            marks = stream_from_events(logged(log), recording.fs)
            write_annotations(
                file, (m._replace(sample=recording.inside(m.sample)) for m in marks), recording.fs
            )
        summary = tally.summary(recording) | origin
        summary_draft.write_text(json.dumps(summary, indent=1) + "\n", encoding="utf-8")
        paths.summary.unlink(missing_ok=True)
    return summary


def read_summary(path: Path) -> dict[str, Any]:
    """An earlier run's summary; empty if there is none that can be read."""
    try:
        summary = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return summary if isinstance(summary, dict) else {}


def read_events(path: Path) -> Iterator[Event]:
    with path.open(encoding="utf-8") as log:
        yield from map(json.loads, log)
