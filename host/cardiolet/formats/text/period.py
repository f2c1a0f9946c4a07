"""The time between samples, from a log's first stamps."""

from dataclasses import replace

import numpy as np

from cardiolet.formats.limits import MAX_HZ
from cardiolet.formats.text.lag import (
    LONGEST_PACKET_SECONDS,
    UNNOTICED_SECONDS,
    Fit,
    Page,
    find_packet_rows,
)
from cardiolet.recording import Signal

_SHORTEST_SECONDS = 0.5 / MAX_HZ
_REFINEMENTS = 4
_FEWEST_WAITS = 5
_SHORT_WAIT_SECONDS = 0.06  # As for a radio's next turn.


def find_period(seconds: Signal, expected_fs: float | None) -> float | None:
    """Begin with one that is, if anything, too short, so that every long step looks like a gap.
    Then see whether a longer one explains those steps as the waits between packets."""
    period = _usual_slope(seconds)
    if period is None:
        return None
    best = page = _levelled(seconds, period)
    if expected_fs:
        expected = _levelled(seconds, 1 / expected_fs)
        if abs(expected.period * expected_fs - 1) < 0.01 and expected.fall <= best.fall + period:
            return min(expected, best, key=lambda page: len(page.steps_up)).period
    for _ in range(_REFINEMENTS):
        if (page := _with_waits(page)) is None:
            break
        if 2 * len(page.steps_up) <= len(best.steps_up):
            best = page
    return best.period


def _with_waits(page: Page) -> Page | None:
    """At a period that takes in the page's usual gap, if that comes all along, as a wait would."""
    rises, rows = page.rises[page.steps_up[1:]], np.diff(page.steps_up)
    if len(rows) < _FEWEST_WAITS:
        return None
    wait, spacing = np.median(rises), np.median(rows)
    is_brisk = wait + spacing * page.period < LONGEST_PACKET_SECONDS
    is_beat = wait <= _SHORT_WAIT_SECONDS and np.percentile(abs(rows - spacing), 75) < spacing / 5
    if spacing * len(rows) < len(page.seconds) / 3 or not (is_brisk or is_beat):
        return None
    usual = rises < 1.6 * wait
    longer = _levelled(page.seconds, page.period + rises[usual].sum() / rows[usual].sum())
    is_level = longer.fall < 0.7 * wait + min(wait / 2, 2 * UNNOTICED_SECONDS)
    return longer if is_level else None


def _usual_slope(seconds: Signal) -> float | None:
    """Over the shortest span that jitter leaves steady, since a longer one takes in more gaps."""
    ends = np.flatnonzero(np.diff(seconds) > 0)
    rows = np.arange(len(seconds)) if 2 * len(ends) > len(seconds) else ends
    if len(rows) < 2:
        return None
    span = 1
    while True:
        steps, counts = seconds[rows[span:]] - seconds[rows[:-span]], rows[span:] - rows[:-span]
        slopes = steps / counts
        low, usual = np.percentile(slopes, [10, 45], method="nearest")
        if 0 < 0.9 * usual <= low and usual > _SHORTEST_SECONDS:
            break
        if 8 * span > len(rows):
            usual = low if low > 0 else usual
            break
        span *= 2
    kept = (slopes <= usual + max(2.5 * (usual - low), usual / 20)) & (steps > -UNNOTICED_SECONDS)
    period = float(steps[kept].sum() / max(counts[kept].sum(), 1))
    return period if period > 0 else None


def _levelled(seconds: Signal, period: float) -> Page:
    """The times as one page, at a period near this one that keeps their floor level."""
    page = Page(seconds, 0, range(len(seconds)), period, find_packet_rows(seconds, period), False)
    for _ in range(_REFINEMENTS):
        fit = Fit()
        fit.add(page)
        tried, period = period, fit.period(period)
        page = replace(page, period=period, packet_rows=find_packet_rows(seconds, period))
        if abs(period - tried) * len(seconds) < period / 4:
            break
    return page
