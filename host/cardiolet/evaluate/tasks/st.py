"""ST alarms against marked episodes: the Long-Term or European ST Database, qtdb's, or excerpts."""

from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import Any

from cardiolet.errors import InputError
from cardiolet.evaluate.counts import Counts
from cardiolet.evaluate.figures import Figures, detection, only_shown, share
from cardiolet.evaluate.request import Request
from cardiolet.evaluate.st_episodes import Episode, alarms, false_alarms, read_episodes
from cardiolet.evaluate.tables import print_table
from cardiolet.timeline import Event

_LARGE_UV = 135
_QUIET_SECONDS = 1800
_CLEARANCE_SECONDS = 300  # A quiet half hour is this far from any episode.
_SHOWN_EPISODES = 60


def evaluate(request: Request) -> dict[str, Any]:
    if request.leads:
        raise InputError("the marks refer to a record's own leads, so --leads cannot be used")
    names = [name for name in request.records if Path(name).name.startswith("sele")]
    names = names or request.records
    outcomes = request.map(partial(_compare, request), names)
    rows = [row for episodes, _ in outcomes for row in episodes]
    records = {name: counts for name, (_, counts) in zip(names, outcomes, strict=True)}
    total: dict[str, int] = defaultdict(int)
    for counts in records.values():
        for key in "tp", "fn", "fp", "large", "large_found", "quiet", "quiet_alarmed":
            total[key] += counts[key]
    gross = Counts(total["tp"], total["fn"], total["fp"])
    if len(rows) <= _SHOWN_EPISODES:
        headings = ["record", "lead", "from s", "to s", "marked uV", "change uV", "level uV"]
        print_table([*headings, "alarm", "delay s"], [list(row.values()) for row in rows])
    print(f"{gross.tp} of {len(rows)} marked episodes met an alarm; {gross.fp} alarms met none.")
    print(
        f"Episodes of {_LARGE_UV} uV or more that raised a new alarm: "
        f"{total['large_found']} of {total['large']}."
    )
    print(f"Quiet half hours with an ST alarm: {total['quiet_alarmed']} of {total['quiet']}.")
    return {"gross": gross.as_json() | total, "episodes": rows, "records": records}


def figures(results: dict[str, Any]) -> Figures:
    records = results["records"]
    large = {name: (each["large_found"], each["large"]) for name, each in records.items()}
    quiet = {name: (each["quiet_alarmed"], each["quiet"]) for name, each in records.items()}
    shares = {"st.large_se": share(large), "st.quiet_alarmed": share(quiet, lower=True)}
    return only_shown(shares) | detection("st", records)


def _compare(request: Request, record: str) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """A row for each ischaemic episode, and the record's counts."""
    recording = request.open(record)
    marked = read_episodes(request.folder / record, recording.fs, recording.seconds)
    events = [e for e in request.run(recording, record=record) if e["type"] in ("st", "alarm")]
    raised = alarms(events, recording.seconds)
    ischaemic = [episode for episode in marked if not episode.rate_related]
    rows: list[dict[str, Any]] = [
        {"record": record} | _row(episode, events, raised) for episode in ischaemic
    ]
    found = sum(row["alarm"] for row in rows)
    large = [row for row in rows if abs(row["marked_uv"] or 0) >= _LARGE_UV]
    quiet = [
        any(alarm.start < start + _QUIET_SECONDS and start < alarm.end for alarm in raised)
        for start in range(0, round(recording.seconds) - _QUIET_SECONDS + 1, _QUIET_SECONDS)
        if not any(_near(episode, start) for episode in marked)
    ]
    return rows, Counts(found, len(rows) - found, false_alarms(ischaemic, raised)).as_json() | {
        "large": len(large),
        "large_found": sum(row["delay_s"] is not None for row in large),
        "quiet": len(quiet),
        "quiet_alarmed": sum(quiet),
    }


def _near(episode: Episode, start: float) -> bool:
    first, last = episode.start - _CLEARANCE_SECONDS, episode.end + _CLEARANCE_SECONDS
    return first < start + _QUIET_SECONDS and start < last


def _row(episode: Episode, events: list[Event], raised: list[Episode]) -> dict[str, Any]:
    """With the level that is furthest from its baseline, and the delay of a new alarm."""
    levels = [
        (event["uv"] - (event.get("baseline_uv") or 0), event["uv"])
        for event in events
        if event["type"] == "st" and event["valid"] and event["lead"] == episode.lead
        if episode.holds(event["t"])
    ]
    change_uv, level_uv = max(levels, key=lambda uv: episode.sign * uv[0], default=(None, None))
    onsets = [
        alarm.start for alarm in raised if episode.meets(alarm) and episode.holds(alarm.start)
    ]
    return {
        "lead": episode.lead,
        "start": round(episode.start),
        "end": round(episode.end),
        "marked_uv": episode.peak_uv,
        "change_uv": change_uv,
        "level_uv": level_uv,
        "alarm": any(map(episode.meets, raised)),
        "delay_s": round(onsets[0] - episode.start) if onsets else None,
    }
