"""Ventricular flutter and fibrillation that lasts 10 s or more: is it alarmed, and how soon?"""

from functools import partial
from statistics import median
from typing import Any, NamedTuple

from cardiolet.evaluate.alarms import alarm_episodes, first_on, sides
from cardiolet.evaluate.counts import percent
from cardiolet.evaluate.episodes import find_episodes
from cardiolet.evaluate.figures import Figures, rate, share
from cardiolet.evaluate.request import Request
from cardiolet.evaluate.tables import print_table
from cardiolet.formats.annotations import read_annotations

_SHORTEST_SECONDS = 10


class _Episode(NamedTuple):
    start: float
    stop: float
    delay: float | None
    """To vfib or vtach; 0 if one was on already."""
    vfib: bool


def evaluate(request: Request) -> dict[str, Any]:
    scored = request.map(partial(_score, request), request.records)
    rows = dict(zip(request.records, scored, strict=True))
    totals = {name: _total(episodes) for name, episodes in rows.items() if episodes}
    groups = {
        side: _total([episode for row in chosen for episode in row])
        for side, chosen in sides(request.folder, rows)
    }
    print_table(
        ["", "episodes", "alarmed", "%", "as vfib", "%", "median delay, s"],
        [[name, *total.values()] for name, total in (totals | groups).items()],
    )
    return {"records": {name: [e._asdict() for e in row] for name, row in rows.items()}} | groups


def figures(results: dict[str, Any]) -> Figures:
    alarmed, vfib, delay = {}, {}, {}
    for name, episodes in results["records"].items():
        delays = [episode["delay"] for episode in episodes if episode["delay"] is not None]
        alarmed[name] = len(delays), len(episodes)
        vfib[name] = sum(episode["vfib"] for episode in episodes), len(episodes)
        delay[name] = sum(delays), len(delays)
    return {"alarmed": share(alarmed), "as_vfib": share(vfib), "mean_delay": rate(delay, "s")}


def _total(episodes: list[_Episode]) -> dict[str, float | None]:
    delays = [episode.delay for episode in episodes if episode.delay is not None]
    vfib = sum(episode.vfib for episode in episodes)
    return {
        "episodes": len(episodes),
        "alarmed": len(delays),
        "alarmed_percent": percent(len(delays), len(episodes)),
        "vfib": vfib,
        "vfib_percent": percent(vfib, len(episodes)),
        "median_delay_s": float(median(delays)) if delays else None,
    }


def _score(request: Request, record: str) -> list[_Episode]:
    recording = request.open(record)
    reference = read_annotations(request.folder / f"{record}.atr", recording.fs)
    spans = [
        (first / recording.fs, min(last, recording.length) / recording.fs)
        for first, last in find_episodes(reference, "VF")
    ]
    spans = [(start, stop) for start, stop in spans if stop - start >= _SHORTEST_SECONDS]
    found = alarm_episodes(request.run(recording, record=record)) if spans else []
    episodes = []
    for start, stop in spans:
        raised = first_on(found, ("vfib", "vtach"), start, stop)
        vfib = first_on(found, ("vfib",), start, stop) is not None
        episodes.append(_Episode(start, stop, None if raised is None else raised - start, vfib))
    return episodes
