"""Where the entries of a board's record fall in a gap.

The board's seconds skip ahead at a power-on and at an admission, and its sample counter starts
again at a power-on. The station knows both clocks just before the gap and just after it. Whatever
ran between two power-ons has no tie to either, and is put as early as it can have been.
"""

from collections.abc import Sequence
from typing import NamedTuple

from cardiolet.formats.bedside import LogEntry
from cardiolet.station.stay import Anchor, Gap
from cardiolet.timeline import CLOCK_MASK, SAMPLE_HZ

EXACT, APPROXIMATE = 1, 2

_STAMP_SAMPLES = 2 * SAMPLE_HZ  # Stamps are whole seconds, and so is each anchor's.
_ENTRY_SAMPLES = 120 * SAMPLE_HZ  # A stretch of disclosure is stamped at its end.


class _Run(NamedTuple):
    anchor: Anchor
    certainty: int
    patient_id: str | None
    """None for the patient who was there when the gap began."""


def seconds_at_start(gap: Gap) -> int:
    """The board's seconds when the gap began, at the earliest."""
    return gap.before.seconds + (gap.first - gap.before.sample - _STAMP_SAMPLES) // SAMPLE_HZ


class Placing:
    def __init__(self, gap: Gap, after: Anchor, log: Sequence[LogEntry], patient_id: str) -> None:
        self._gap, self._since = gap, seconds_at_start(gap)
        self._runs = runs = [_Run(gap.before, EXACT, None)]
        reached = gap.first
        for (seconds, _), kind, fields in log:
            if seconds < self._since or seconds <= gap.before.since:
                continue
            last = runs[-1]
            if kind == "start":
                runs.append(
                    _Run(Anchor(seconds, seconds, 0, reached), APPROXIMATE, last.patient_id)
                )
            elif kind == "patient":
                counter = last.anchor.counter + reached - last.anchor.sample
                anchor = Anchor(seconds, seconds, counter, reached)
                runs.append(_Run(anchor, last.certainty, str(fields.get("id", ""))))
            reached = max(reached, _by_seconds(runs[-1].anchor, seconds))
        runs[:] = [run for run in runs if run.anchor.since <= after.since]
        runs.append(_Run(after, EXACT, runs[-1].patient_id if runs else None))
        self._ours = {
            "before": {None},
            "after": {runs[-1].patient_id} - {None},
            "both": {None, patient_id},
        }[gap.side]

    def place(self, seconds: int, counter: int | None = None) -> tuple[int, int] | None:
        """The sample of an entry and how certain it is, unless it is no part of this stay's gap.

        With a `counter`, the sample is that one's, and may lie a little outside the gap.
        """
        run = next((run for run in reversed(self._runs) if run.anchor.since <= seconds), None)
        if run is None or seconds < self._since or run.patient_id not in self._ours:
            return None
        sample = _by_seconds(run.anchor, seconds)
        if counter is not None and sample < self._gap.stop + _ENTRY_SAMPLES:
            half = CLOCK_MASK // 2
            expected = run.anchor.counter + sample - run.anchor.sample
            return sample + ((counter - expected + half) & CLOCK_MASK) - half, run.certainty
        if sample > self._gap.stop + _STAMP_SAMPLES:
            return None
        return min(max(sample, self._gap.first), self._gap.stop), run.certainty


def _by_seconds(anchor: Anchor, seconds: int) -> int:
    return anchor.sample + (seconds - anchor.seconds) * SAMPLE_HZ
