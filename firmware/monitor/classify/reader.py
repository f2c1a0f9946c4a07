"""Describe each beat as one lead shows it, against that lead's history."""

from micropython import const

from monitor.classify.families import Families, Family
from monitor.classify.histogram import Histogram
from monitor.classify.shape import (
    P_POINTS,
    QRS,
    QRS_POINTS,
    T_POINTS,
    Complex,
    Outline,
    P,
    T,
    area,
    likeness,
    sharpest_bend,
)
from monitor.detect.evidence import Sighting
from monitor.fixed import log16, ratio
from monitor.network import store
from monitor.signals import Trace

FEATURES = const(80)
TIMING_AT = const(47)  # Where the labeller puts what all leads share,
LATER_AT = const(70)  # and what only the next beat can tell.


def closeness(distance: int) -> int:
    """A distance between shapes as a feature."""
    return (log16(distance + 4) - 100) * 3 >> 1


class Reading:
    """One lead's account of one beat."""

    def __init__(self, family: Family, beat: Complex, normal_distance: int) -> None:
        self.family = family
        self.centre, self.width = beat.centre, beat.width
        self.normal_distance = normal_distance
        self.previous_distance = 0
        self.p_wave = 0
        self.weight = 1
        self.features = bytearray(FEATURES)


class Reader:
    def __init__(self, lead: int, trace: Trace, beat: Complex) -> None:
        self._lead, self._trace, self._beat = lead, trace, beat
        self._previous = Outline()
        self.relearn()

    def relearn(self) -> None:
        self.families = Families(self._lead)
        self._widths = Histogram(1, 20)
        self._last: Reading | None = None
        self._usual_distance_q4 = 0
        self._usual_p_wave_q4 = 640
        self._novelty_q4 = 0

    def read(self, peak: int) -> Reading:
        """Measure the beat and find its family. `describe` must follow before the next `read`."""
        beat, normal = self._beat, self.families.normal
        beat.take(self._trace.smooth, peak)
        previous_distance = beat.distance(self._previous) if self._last else 0
        distance = beat.distance(normal.outline) if normal else 0
        self._errors = beat.last_fit()[1:] if normal else (0, 0)
        family, lag = self.families.match(beat, distance)
        beat.align(self._trace.smooth, lag)
        reading = Reading(family, beat, distance)
        reading.previous_distance = previous_distance
        expected = normal.outline if normal else beat.outline
        reading.p_wave = likeness(beat.outline.points, expected.points, P, P_POINTS)
        return reading

    def describe(
        self,
        reading: Reading,
        sighting: Sighting | None,
        interval: int,
        prematurity: int,
        spiked: bool,
    ) -> None:
        """Add the beat to its family, and fill in the features that concern its shape."""
        beat, family, families = self._beat, reading.family, self.families
        last = self._last or reading
        own = beat.outline
        expected = families.normal.outline if families.normal else own
        against_normal = (
            closeness(reading.normal_distance),
            (self._errors[0] >> 1) - 80,
            (self._errors[1] >> 1) - 80,
            likeness(own.points, expected.points, QRS, QRS_POINTS),
            reading.p_wave,
            likeness(own.points, expected.points, T, T_POINTS),
            ratio(own.area, expected.area) >> 1,
            ratio(own.perimeter, expected.perimeter) >> 1,
            ratio(area(own.points, P, P_POINTS), area(expected.points, P, P_POINTS)) >> 1,
            ratio(area(own.points, T, T_POINTS), area(expected.points, T, T_POINTS)) >> 1,
        )
        family.absorb(beat, prematurity, spiked)
        normal = families.normal or family
        kin, usual = family.outline.points, normal.outline.points
        of_history = (
            (beat.width - 36) * 3,
            (log16(beat.spread) - 104) * 3,
            ratio(own.area, own.perimeter) - 32,
            (beat.width - 2 * self._widths.edge) * 3,
            ratio(beat.spread << 4, normal.spread_q4) >> 1,
            ((normal.width_q4 >> 4) - 36) * 3,
            normal.p_steadiness_q4 >> 4,
            normal.prematurity_q4 >> 3,
            (normal.share >> 8) - 128,
            64 if family is normal else -64,
            log16(family.population) * 3 // 2 - 96,
            (log16(family.share + 512) - 200) << 1,
            family.prematurity_q4 >> 3,
            (family.width_q4 - normal.width_q4) >> 2,
            ratio(family.spread_q4, normal.spread_q4) >> 1,
            family.p_steadiness_q4 >> 4,
            likeness(kin, usual, QRS, QRS_POINTS),
            likeness(kin, usual, P, P_POINTS),
            likeness(kin, usual, T, T_POINTS),
            closeness(families.nearest_distance),
            closeness(families.on_time_distance),
            closeness(reading.previous_distance),
            closeness(last.normal_distance),
            closeness(self._usual_distance_q4 >> 4),
            (self._novelty_q4 >> 3) - 64,
            sighting.score >> 1 if sighting else -48,
            sighting.likeness - 128 if sighting else -128,
            (sighting.width - 40) << 1 if sighting else 0,
            (log16(sharpest_bend(self._trace.wide, beat.centre)) - log16(own.perimeter) + 64) << 1,
            (family.spiked_q4 >> 4) - 50,
            ratio(area(kin, P, P_POINTS), area(usual, P, P_POINTS)) >> 1,
            (log16(area(own.points, T, T_POINTS)) - log16(own.perimeter)) << 1,
            (log16(normal.spread_q4) - 168) * 3,
            likeness(own.points, self._previous.points, P, P_POINTS) if self._last else 0,
            self._usual_p_wave_q4 >> 4,
            reading.p_wave - (self._usual_p_wave_q4 >> 4),
            last.p_wave,
        )
        store(reading.features, 0, against_normal + of_history)
        self._remember(reading, interval, prematurity)

    def _remember(self, reading: Reading, interval: int, prematurity: int) -> None:
        if prematurity > -8:
            self._widths.add(reading.width >> 1)
            distance_q4 = min(reading.normal_distance, 255) << 4
            self._usual_distance_q4 += (distance_q4 - self._usual_distance_q4) >> 3
            if reading.normal_distance < 96:
                self._usual_p_wave_q4 += ((reading.p_wave << 4) - self._usual_p_wave_q4) >> 4
        self._novelty_q4 += (1600 * (reading.family.population < 3) - self._novelty_q4) >> 3
        self._previous.blend(self._beat.outline, 0)
        self._last = reading
        self.families.count(reading.family, interval, prematurity)
