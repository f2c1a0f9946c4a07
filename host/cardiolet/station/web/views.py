"""Beds as the page wants them: plain values for JSON."""

import unicodedata
from typing import Any

import numpy as np

from cardiolet.sim.patient import SCENARIOS
from cardiolet.spec import PITCH_HZ, PULSE_MS, TONES
from cardiolet.station import conditions
from cardiolet.station.bed import Bed
from cardiolet.station.feed import Feed
from cardiolet.station.recent import Samples
from cardiolet.station.stay import Stay
from cardiolet.station.web import limits
from cardiolet.timeline import SAMPLE_HZ
from cardiolet.wording import PRIORITIES, alarm_title

VERSION = 1

BACKLOG_SAMPLES = 16 * SAMPLE_HZ
LONGEST_ID = 64

View = dict[str, Any]


def hello() -> View:
    bursts = {PRIORITIES[priority]: vars(tone) for priority, tone in TONES.items()}
    return {
        "version": VERSION,
        "rhythms": SCENARIOS,
        "limits": limits.form(),
        "tones": {"pitch_hz": PITCH_HZ, "pulse_ms": PULSE_MS, "bursts": bursts},
        "longest_id": LONGEST_ID,
    }


def summary(feed: Feed) -> View:
    bed, source = feed.bed, feed.source
    return {
        "name": bed.name,
        "source": bed.source,
        "stay": bed.stay.number,
        "patient": bed.patient_id,
        "demo": bed.stay.demo,
        "state": bed.state,
        "leads": bed.lead_names,
        "rhythm": bed.rhythm,
        "numbers": bed.numbers(),
        "alarms": [
            {"title": title_in(bed.stay, name), "priority": priority, "state": state}
            | {"reason": reason, "short": conditions.short_title(name)}
            for name, priority, state, reason in bed.alarms.shown()
        ],
        "alarms_off": conditions.switched_off(bed.settings),
        "tone": bed.alarms.tone,
        "audio_pause_s": bed.alarms.audio_pause_s,
        "settings": {key: value for key, value in bed.settings.items() if "strips_" not in key},
        "screen": source.panel is not None,
        "simulator": source.simulator and source.simulator.panel() | {"plugged": feed.plugged},
    }


def traces(bed: Bed, first: int) -> View:
    first = max(first, bed.recent.stop - BACKLOG_SAMPLES)
    return {"first": first, "signals": rows(bed.recent.between(first, bed.recent.stop))}


def rows(samples: Samples) -> list[list[int | None]]:
    missing = np.isnan(samples)
    whole = np.where(missing, 0, samples).astype(int).astype(object)
    whole[missing] = None
    return whole.tolist()


def title_in(stay: Stay, alarm_name: str) -> str:
    return "DEMO " * stay.demo + alarm_title(alarm_name)


def searchable(text: str) -> str:
    """Without case or accents.

    >>> searchable("Müller ÉVA")
    'muller eva'
    """
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))
