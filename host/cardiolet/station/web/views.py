"""Beds as the page wants them: plain values for JSON."""

import time
from typing import Any

import numpy as np

from cardiolet.sim.patient import SCENARIOS
from cardiolet.station.bed import Bed
from cardiolet.station.feed import Feed
from cardiolet.station.strips import Samples, Strip
from cardiolet.timeline import SAMPLE_HZ
from cardiolet.wording import alarm_title

VERSION = 1

BACKLOG_SAMPLES = 16 * SAMPLE_HZ

# Table 9-1 of the thesis. By span: seconds a point, and seconds over which ectopic beats count.
TREND_SPANS = {900: (5, 30), 3600: (15, 60), 10800: (60, 120), 43200: (300, 300)}

View = dict[str, Any]


def hello() -> View:
    return {"version": VERSION, "rhythms": SCENARIOS}


def summary(feed: Feed) -> View:
    bed, source = feed.bed, feed.source
    return {
        "name": bed.name,
        "source": bed.source,
        "patient": bed.patient_id,
        "state": bed.state,
        "leads": bed.lead_names,
        "rhythm": bed.rhythm,
        "numbers": bed.numbers(),
        "alarms": [
            {"title": alarm_title(name), "priority": priority, "state": state, "reason": reason}
            for name, priority, state, reason in bed.alarms.shown()
        ],
        "tone": bed.alarms.tone,
        "audio_pause_s": bed.alarms.audio_pause_s,
        "settings": {key: value for key, value in bed.settings.items() if "strips_" not in key},
        "screen": source.panel is not None,
        "simulator": source.simulator and source.simulator.panel() | {"plugged": feed.plugged},
    }


def traces(bed: Bed, first: int) -> View:
    first = max(first, bed.recent.stop - BACKLOG_SAMPLES)
    return {"first": first, "signals": _rows(bed.recent.between(first, bed.recent.stop))}


def trends(bed: Bed, span: int) -> View:
    step, averaging = TREND_SPANS[span]
    start = int(time.time() - 2) // step * step + (step if step > 5 else 0) - span
    return bed.trends.points(start, span // step, step, len(bed.lead_names), averaging)


def log(bed: Bed) -> list[View]:
    return [{"title": alarm_title(alarm.name)} | vars(alarm) for alarm in reversed(bed.alarms.log)]


def strip_heading(strip: Strip) -> View:
    said = {key: getattr(strip, key) for key in ("number", "priority", "reason", "time", "seconds")}
    return said | {"title": alarm_title(strip.name)}


def strip(strip: Strip) -> View:
    return strip_heading(strip) | {
        "leads": _rows(strip.samples[:-1]),
        "alarm_at": strip.alarm_sample - strip.first,
        "beats": [(number - strip.first, label) for number, label in strip.beats],
    }


def _rows(samples: Samples) -> list[list[int | None]]:
    missing = np.isnan(samples)
    whole = np.where(missing, 0, samples).astype(int).astype(object)
    whole[missing] = None
    return whole.tolist()
