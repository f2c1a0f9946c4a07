"""Signal quality: contact, each beat against its lead's ensemble average, and the gate."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from cardiolet.check.reference.changes import Event, compare
from cardiolet.check.reference.difference import Difference
from cardiolet.check.reference.network import log16
from cardiolet.sim.taps import SAMPLES, History, Integers

_Flags = NDArray[np.bool_]

_OFFSETS = np.arange(-96, 96, 3)
_P_WAVE, _LATE_P_WAVE = slice(2, 23), slice(10, 23)
_QRS, _QRS_AND_ST = slice(20, 41), slice(20, 61)
_REPORT_SAMPLES = 1800
_SETTLING_BLOCKS, _OFF_BLOCKS = 20, 14
_FEWEST_BEATS = 4


class Similarity(NamedTuple):
    normal: int = 0
    repeat: int = 0
    novel: int = 0
    p_wave: int = 0
    late_p_wave: int = 0
    p_wave_uv: int = 0


@dataclass
class Assessment:
    """Each list but `events` has an item for every block."""

    lost: list[int]
    similarities: list[list[Similarity]]
    gate_closed: list[bool] = field(default_factory=list)
    findings: list[dict[str, str]] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)


def check(history: History) -> Difference | None:
    assessed = assess(history)
    states, latest = [], []
    for index, similarities in enumerate(assessed.similarities):
        latest = [list(similarity) for similarity in similarities] or latest
        states.append(
            (assessed.lost[index], assessed.gate_closed[index], assessed.findings[index], latest)
        )
    names = "lost", "gate_closed", "findings", "similarities"
    return compare("quality", history, ("quality",), assessed.events, states, names)


def _loose_leads(off: list[bool], settings: dict[str, Any]) -> dict[str, str]:
    limbs, chest = {settings["lead_i"]: "I", settings["lead_ii"]: "II"}, iter(["V", "V'", "V''"])
    names = [limbs.get(lead) or next(chest) for lead in range(len(off))]
    loose = " and ".join(name for name, is_off in zip(names, off, strict=True) if is_off)
    findings = {"lead_off": f"no signal from lead {loose}"} if loose else {}
    return findings | (
        {"no_ecg": "every lead is off, and nothing is monitored"} if all(off) else {}
    )


def assess(history: History) -> Assessment:
    leads = range(len(history.wide))
    flagged = np.array([block.lost for block in history.blocks], np.int64)
    lost = np.array([_pinned(history.wide[lead]) | (flagged >> lead & 1 > 0) for lead in leads])
    unsettled, off = np.array([_contact(row) for row in lost]).transpose(1, 0, 2)
    similarities, ratios = _compare_beats(history, unsettled)
    assessed = Assessment((lost.T @ (1 << np.arange(len(lost)))).tolist(), similarities)
    gate_db = history.settings["quality_gate_db"]
    gate: dict[str, str] = {}
    closed_reports = 0
    for index, off_now in enumerate(off.T.tolist()):
        contact = _loose_leads(off_now, history.settings)
        if (report := _period(index)) < _period(index + 1):
            rows = [_summary(lead, ratios, report, off_now[lead]) for lead in leads]
            assessed.events += [(index, "quality", history.blocks[index].now, r) for r in rows]
            best = max((r["sqi_db_x10"] for r in rows if r["sqi_db_x10"] is not None), default=None)
            if best is None or best >= 10 * gate_db:
                gate, closed_reports = {}, 0
            else:
                reason = f"signal quality {best // 10} dB, under {gate_db}"
                gate, closed_reports = {"artifact": reason} | gate, closed_reports + 1
                latest = [ratios[lead, False, report] for lead in leads]
                recovered = any(len(each) > 2 and min(each) >= 2 * gate_db for each in latest)
                if closed_reports >= 3 and not recovered:
                    gate.setdefault("poor_signal", f"{reason}, for 10 s")
        assessed.gate_closed.append(bool(gate))
        assessed.findings.append(contact | gate)
    return assessed


def _period(index: int) -> int:
    """The number of the 5 s report that a block belongs to."""
    return SAMPLES * index // _REPORT_SAMPLES


def _pinned(wide: Integers) -> _Flags:
    """By block: still for 150 ms, in a stillness during which it has been 2 mV from zero."""
    if not len(wide):
        return np.zeros(0, bool)
    padded = np.pad(wide, (SAMPLES + 4, 0))
    bends = np.abs(padded[4:] - 2 * padded[2:-2] + padded[:-4])
    still = sliding_window_view(bends, 2 * SAMPLES)[::SAMPLES].max(axis=1) <= 4
    far = np.abs(wide[SAMPLES - 1 :: SAMPLES]) >= 2000
    return _latest(still & far) > _latest(~still)


def _latest(happened: _Flags) -> Integers:
    return np.maximum.accumulate(np.where(happened, np.arange(len(happened)), -1000))


def _contact(lost: _Flags) -> tuple[_Flags, _Flags]:
    """By block: whether the lead was lost lately, and whether for 1 s in all since it settled."""
    unsettled = np.arange(len(lost)) - _latest(lost) < _SETTLING_BLOCKS
    total = np.cumsum(lost)
    return unsettled, total - np.maximum.accumulate(np.where(unsettled, 0, total)) >= _OFF_BLOCKS


def _compare_beats(
    history: History, unsettled: _Flags
) -> tuple[list[list[Similarity]], dict[tuple[int, bool, int], list[int]]]:
    """Likenesses by block, and ratios by lead, by whether ventricular, and by report."""
    smooth = np.pad(history.smooth, ((0, 0), (1024, 0)))
    average, previous = np.zeros((2, len(smooth), len(_OFFSETS)), np.int64)
    learnt = [0] * len(smooth)
    similarities: list[list[Similarity]] = [[] for _ in history.blocks]
    ratios = defaultdict(list)
    after_ventricular = False
    for index, block in enumerate(history.blocks):
        for beat in block.beats:
            if not 96 <= block.now - beat.centre <= 900:
                similarities[index].append(Similarity())
                continue
            ventricular, seen = beat.label in "VF", [Similarity()]
            for lead in np.flatnonzero(~unsettled[:, index]).tolist():
                uv = smooth[lead, 1024 + beat.centre + _OFFSETS]
                points = 4 * np.clip(uv - uv.sum() // len(uv), -8000, 8000)
                repeat = _similarity(points, previous[lead], _QRS_AND_ST)
                seen.append(Similarity(repeat=repeat))
                kept = ratios[lead, ventricular, _period(index)]
                if learnt[lead] >= _FEWEST_BEATS:
                    seen.append(_against_average(points, average[lead], repeat))
                    if not ventricular:
                        kept.append(_half_decibels(points, average[lead]))
                if not ventricular:
                    learnt[lead] = min(learnt[lead] + 1, 16)
                    average[lead] += (points - average[lead]) * (256 // learnt[lead]) + 128 >> 8
                elif after_ventricular:
                    kept.append(_half_decibels(points, previous[lead]))
                previous[lead] = points
            similarities[index].append(Similarity(*map(max, zip(*seen, strict=True))))
            after_ventricular = ventricular
    return similarities, ratios


def _against_average(points: Integers, average: Integers, repeat: int) -> Similarity:
    normal, p_wave, late = (_similarity(points, average, x) for x in (_QRS, _P_WAVE, _LATE_P_WAVE))
    p_wave_uv = int(np.abs(2 * average[8:20] - average[2:14] - average[14:26]).max()) // 8
    return Similarity(normal, 0, max(1, repeat) if normal < 70 else 0, p_wave, late, p_wave_uv)


def _similarity(a: Integers, b: Integers, part: slice) -> int:
    x, y = ((points[3:] - points[:-3] + 16 >> 5)[part] for points in (a, b))
    power = 8 + int(x @ x + y @ y)
    excess = max(0, power.bit_length() - 22)
    return 200 * (int(x @ y) >> excess) // (power >> excess)


def _half_decibels(points: Integers, ideal: Integers) -> int:
    level, error = ideal + 8 >> 4, points - ideal + 8 >> 4
    signal, noise = log16(1 + int(level @ level)), log16(1 + int(error @ error))
    return max(-100, min(100, (signal - noise) * 385 + 512 >> 10))


def _summary(
    lead: int, ratios: dict[tuple[int, bool, int], list[int]], report: int, off: bool
) -> dict[str, Any]:
    for ventricular in (False, True):
        window = [x for at in range(report - 5, report + 1) for x in ratios[lead, ventricular, at]]
        if len(window) >= _FEWEST_BEATS and not off:
            mean, quartile = 5 * sum(window) // len(window), 5 * sorted(window)[len(window) // 4]
            return {"lead": lead, "snr_db_x10": mean, "sqi_db_x10": quartile}
    return {"lead": lead, "snr_db_x10": None, "sqi_db_x10": None}
