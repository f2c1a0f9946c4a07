"""Identity on ecgiddb: each person's first recording is enrolled, and the rest are probes."""

import re
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from cardiolet.errors import InputError
from cardiolet.evaluate import motion
from cardiolet.evaluate.counts import percent
from cardiolet.evaluate.figures import Figure, Figures, share
from cardiolet.evaluate.request import Request
from cardiolet.evaluate.tables import print_table
from cardiolet.identity import DISTANCES, GATE_DB, IdentityTemplate, nearest, portray
from cardiolet.recording import Recording

_NOISE_SIZES = (0, 0.25, 0.5, 1)  # Times the recorded size of `em`.
_OFF_SECONDS = 5
_REPEATS = 3  # A recording lasts 20 s, and the board wants 30 s and more.


class _Record(NamedTuple):
    person: int
    number: int
    name: str
    date: str


def evaluate(request: Request) -> dict[str, Any]:
    records = sorted(_describe(request, name) for name in request.records)
    first = {record.person: record for record in reversed(records)}
    probes = [record for record in records if record != first[record.person]]
    if len(first) < 2 or not probes:
        raise InputError("identity needs two people or more, and a second recording of one")
    work = [(record.name, 0) for record in first.values()]
    work += [(record.name, size) for record in probes for size in _NOISE_SIZES]
    portraits = dict(zip(work, request.map(partial(_portray, request), work), strict=True))
    enrolled = {r.name: portrait for r in first.values() if (portrait := portraits[r.name, 0])}

    def tally(group: list[_Record], sizes: tuple, method: str, gate_db: float) -> tuple[int, int]:
        """How many probes are matched rightly, and how many at all."""
        found = [
            (nearest(portraits[probe.name, size], enrolled, method, gate_db).name, probe)
            for probe in group
            for size in sizes
        ]
        right = sum(name == first[probe.person].name for name, probe in found)
        return right, sum(name is not None for name, _ in found)

    later = [probe for probe in probes if probe.date != first[probe.person].date]
    groups = {"all": probes, "same_day": [p for p in probes if p not in later], "other_days": later}
    matched = {
        method: {
            name: percent(tally(group, (0,), method, GATE_DB)[0], len(group))
            for name, group in groups.items()
        }
        for method in DISTANCES
    }
    headings = [f"{name.replace('_', ' ')} ({len(group)})" for name, group in groups.items()]
    print_table(["matched %", *headings], [[name, *row.values()] for name, row in matched.items()])

    noise = {}
    for sizes in [*((size,) for size in _NOISE_SIZES), _NOISE_SIZES]:
        ungated, gated = (tally(probes, sizes, "elastic", gate) for gate in (-np.inf, GATE_DB))
        noise[f"x {sizes[0]}" if len(sizes) == 1 else "pooled"] = {
            "precision_ungated": percent(*ungated),
            "precision_gated": percent(*gated),
            "answered_gated": percent(gated[1], len(sizes) * len(probes)),
        }
    headings = ["em noise", "precision %, no gate", "with the gate", "answered %"]
    print_table(headings, [[name, *row.values()] for name, row in noise.items()])
    notices, noticed = _on_board(request, first, probes)
    by_probe = {
        probe.name: {
            "matched": (tally([probe], (0,), "elastic", GATE_DB)[0], 1),
            "in_noise": tally([probe], _NOISE_SIZES, "elastic", GATE_DB),
        }
        | {
            case: (int(raised.get(probe.name, False)), int(probe.name in raised))
            for case, raised in noticed.items()
        }
        for probe in probes
    }
    return {"matched": matched, "noise": noise, "check_patient": notices, "records": by_probe}


def figures(results: dict[str, Any]) -> Figures:
    def of(key: str, lower: bool = False) -> Figure:
        return share({name: row[key] for name, row in results["records"].items()}, lower)

    return {
        "matched": of("matched"),
        "precision_in_noise": of("in_noise"),
        "check_patient.another_person": of("another_person"),
        "check_patient.same_person": of("same_person", lower=True),
    }


def _describe(request: Request, name: str) -> _Record:
    numbers = re.fullmatch(r"(?:p|Person_)(\d+)[_/]rec_(\d+)", name)
    if not numbers:
        raise InputError(f"{name} is not named like a record of ecgiddb, Person_01/rec_1")
    header = (request.folder / f"{name}.hea").read_text(errors="replace")
    date = re.search(r"ECG date: *(\S+)", header)
    return _Record(int(numbers[1]), int(numbers[2]), name, date[1] if date else "")


def _portray(request: Request, item: tuple[str, float]) -> IdentityTemplate | None:
    name, size = item
    recording = request.open(name)
    mv = recording.read(0, recording.length)[:, :1]
    if size:
        rng = np.random.default_rng(list(name.encode()))
        mv = mv + size * motion.burst(len(mv), 1, recording.fs, rng)
    return portray(Recording.from_array(mv, recording.fs), request.firmware)


def _on_board(
    request: Request, first: dict[int, _Record], probes: list[_Record]
) -> tuple[dict[str, Any], dict[str, dict[str, bool]]]:
    """Move the leads to the same person or to another. Gives totals, and each probe's outcome."""
    people = list(first)
    strangers = [people[(people.index(p.person) + 1 + p.number) % len(people)] for p in probes]
    pairs = {
        "same_person": [(first[probe.person].name, probe.name) for probe in probes],
        "another_person": [
            (first[person].name, probe.name)
            for person, probe in zip(strangers, probes, strict=True)
            if person != probe.person
        ],
    }
    raised = {name: request.map(partial(_notices, request), each) for name, each in pairs.items()}
    results = {name: {"raised": sum(each), "of": len(each)} for name, each in raised.items()}
    rows = [[name.replace("_", " "), *row.values()] for name, row in results.items()]
    print_table(["check_patient", "raised", "of"], rows)
    return results, {
        case: {probe: notice for (_, probe), notice in zip(each, raised[case], strict=True)}
        for case, each in pairs.items()
    }


def _notices(request: Request, pair: tuple[str, str]) -> bool:
    recordings = [request.open(name) for name in pair]
    fs = recordings[0].fs
    before, after = (np.tile(r.read(0, r.length)[:, 0], _REPEATS) for r in recordings)
    mv = np.concatenate([before, np.full(round(_OFF_SECONDS * fs), np.nan), after])
    events = request.run(Recording.from_array(mv, fs), {"mains": 50, **request.settings})
    return "check_patient" in [event["name"] for event in events if event["type"] == "alarm"]
