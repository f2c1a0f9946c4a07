"""Ventricular tachycardia from a run of beats, whatever they are labelled."""

from micropython import const

from monitor.clock import elapsed
from monitor.rhythm.rate import PER_MINUTE, bpm

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from monitor.detect.search import Candidate
    from monitor.quality.ensemble import Similarity
    from monitor.rhythm.conditions import Conditions
    from monitor.rhythm.lead_fusion import LeadFusion
    from monitor.settings import Settings
    from monitor.signals import Beat

_HOLD_TICKS = const(8)
_LONGEST_RUN = const(20)
_LONG_RUN = const(8)  # What it takes when only the change of shape and rate speak for it.

_AKIN = const(60)  # Similarities.
_CHANGED = const(80)
_TWIN = const(85)
_NORMAL = const(90)
_UNCHANGED = const(95)

_SUSPECT_BEAT = const(-96)  # Log odds times 16: that a beat is ventricular,
_CLEAR_BEAT = const(96)  # that it is a beat,
_POSSIBLE = const(-64)  # and that the waveform is ventricular.
_PLAUSIBLE = const(-32)

WIDE_AND_FAST = const(144)  # From 150 bpm, even the usual shape does not speak against VT.
_WIDE = const(38)  # Samples of steep slopes, in a complex of about 130 ms.
_BROAD = const(27)  # Enough if the waveform could be ventricular too.
_SURELY_BPM = const(125)  # A slower wide rhythm of unknown origin may be bundle branch block.
_KNOWN_BEATS = const(4)

_LABELLED = const(1)  # What is noted of each beat in a run.
_SUSPECT = const(2)
_WIDER = const(4)
_LIKE_LAST = const(8)


class VentricularRun:
    """Keeps the rate and width of the patient's own beats through a loose lead and Relearn."""

    def __init__(
        self,
        settings: "Settings",
        fusion: "LeadFusion",
        active: "Conditions",
        withheld: "Conditions",
    ) -> None:
        self.beats: list[tuple[int, int]] = []  # The interval and notes of each.
        self.running = False
        self._settings, self._fusion = settings, fusion
        self._active, self._withheld = active, withheld
        self._last: Beat | None = None
        self._width = 0  # Of its latest beats.
        self._clean = False  # The beat before the run was plainly the patient's own.
        self._own_interval = self._own_width = self._own_beats = self._strays = 0

    def add(self, beat: "Beat", interval: int, similarity: "Similarity") -> None:
        notes = self._note(beat, similarity)
        on_pace = self.running and 8 * interval <= 9 * self.beats[-1][0]
        odd = self._is_odd(beat, interval, similarity, notes)
        if beat.label != "/" and (odd or self._goes_on(interval, similarity, notes, on_pace)):
            self._last, self._strays = beat, int(interval <= 0)
            self._width = (self._width + beat.width + 1) >> 1 if self.beats else beat.width
            if interval > 0 or not self.beats:
                self.beats = self.beats[1 - _LONGEST_RUN :] + [(max(interval, 0), notes)]
                self.running = self._judge(self.beats)
        elif on_pace and self._strays < 2:
            self._strays += 1  # Noise or a gap has spoilt its shape.
        else:
            if self.beats:
                self.beats, self.running = [], False
            self._learn(beat, interval, similarity)

    def on_qrs(self, time: int, undecided: "list[Candidate]") -> None:
        """Labels take a second, so complexes that keep the run's pace and size count at once."""
        last = self._last
        if len(self.beats) < 2 or self.running or not last or not self.beats[-1][1] & _LIKE_LAST:
            return
        pace, ahead, latest = self.beats[-1][0], [], last.time
        for each in [time] + [c.time for c in undecided if _is_as_tall(c.best.height_uv, last)]:
            interval = elapsed(each, latest)
            skipped = pace < WIDE_AND_FAST and 2 * interval > 3 * pace
            if 5 * abs(interval - (pace << skipped)) <= pace:
                ahead.append((interval, self.beats[-1][1] & ~_LABELLED))
                latest = each
        if ahead:
            self._judge(self.beats + ahead)

    def _note(self, beat: "Beat", similarity: "Similarity") -> int:
        notes, last, width = 0, self._last, beat.width
        unsure = beat.label == "Q" and self._own_beats and not 0 < similarity.repeat < _AKIN
        if beat.label == "V" or (unsure and beat.ventricular > 0):
            notes = _LABELLED
        suspect = beat.ventricular > _SUSPECT_BEAT or 0 < beat.interval <= WIDE_AND_FAST
        if suspect and similarity.novel and similarity.normal < _UNCHANGED:
            notes |= _SUSPECT
        if self._own_beats < _KNOWN_BEATS:
            wide = width >= (_BROAD if self._fusion.ventricular > _POSSIBLE else _WIDE)
            if wide and beat.interval * self._settings.vtach_rate <= PER_MINUTE + 900:
                notes |= _WIDER
        elif 10 * width >= 13 * self._own_width + 20 and similarity.normal < _NORMAL:
            notes |= _WIDER
        if similarity.repeat or similarity.novel or similarity.normal:
            alike = similarity.repeat >= _AKIN
        else:  # Next to lost signal, shapes are not compared.
            alike = last and _is_as_tall(beat.height_uv, last) and abs(width - last.width) <= 10
        return notes | _LIKE_LAST if alike else notes

    def _is_odd(self, beat: "Beat", interval: int, similarity: "Similarity", notes: int) -> bool:
        alone = self.beats and not notes & (_LABELLED | _LIKE_LAST)
        if alone and beat.certainty >= _CLEAR_BEAT and 5 * interval >= 4 * self._own_interval:
            return False  # The patient's own beat, on the T wave of the run's last.
        if notes & (_LABELLED | _SUSPECT | _WIDER) or beat.label == "F":
            return True
        if similarity.novel >= _NORMAL:  # One lead repeats a new shape.
            return True
        return similarity.normal < _CHANGED and similarity.normal + similarity.novel > 0

    def _goes_on(self, interval: int, similarity: "Similarity", notes: int, on_pace: bool) -> bool:
        """The average beat soon takes the shape of a run labelled N, so twins carry it on."""
        if not (self.beats and notes & _LIKE_LAST):
            return False
        twin = not 0 < similarity.repeat < _TWIN
        if self.running:
            return twin and (on_pace or not self._strays)
        faster = 10 * interval <= 9 * self._own_interval
        return faster and (twin or self._active.is_evident("vtach"))

    def _learn(self, beat: "Beat", interval: int, similarity: "Similarity") -> None:
        """The interval falls at once and rises slowly, as a missed beat must not make it long."""
        count = self._own_beats
        if interval > 0 and (similarity.normal or similarity.novel):
            self._clean = similarity.normal >= _CHANGED and self._fusion.noise < _PLAUSIBLE
        if interval > 0 and (similarity.normal >= _CHANGED or count < _KNOWN_BEATS):
            self._own_beats = count = count + (count < _KNOWN_BEATS)
            longer = (beat.predicted or interval) - self._own_interval
            self._own_interval += longer // count if longer > 0 else longer
            self._own_width += (beat.width - self._own_width + count // 2) // count

    def _judge(self, beats: "list[tuple[int, int]]") -> bool:
        needed, limit = self._settings.vtach_beats, self._settings.vtach_rate
        run = beats[-needed:]
        if len(run) < 3:
            return False
        intervals = [beat[0] for beat in run[1:]]
        count, shortest = len(run), min(intervals)
        if self._fusion.ventricular > _POSSIBLE:  # Then a double interval hides a beat.
            hidden = sum(17 * shortest <= 10 * interval <= 24 * shortest for interval in intervals)
            count += hidden if 3 * hidden <= 2 * len(intervals) else 0
        rate = bpm(count - 1, sum(intervals))
        if count < needed or rate < (limit - limit // 16 if self.running else limit):
            return False
        if not self.running and not self._begins(run, count, rate):
            return False
        self._withheld.drop("vtach")
        self._active.hold("vtach", _HOLD_TICKS, "%d ventricular beats at %d bpm", count, rate)
        return True

    def _begins(self, run: "list[tuple[int, int]]", count: int, rate: int) -> bool:
        if 2 * _count(run, _LABELLED) < len(run) and not self._is_new_rhythm(run, rate):
            return False
        akin = _count(run[1:], _LIKE_LAST)
        if max(self._fusion.noise, self._fusion.recent_noise) > 0:
            reason = "%d odd beats, but noise in every lead"
            self._withheld.hold("vtach", _HOLD_TICKS, reason, count)
        elif 2 * akin < len(run) - 1 and self._fusion.ventricular < _PLAUSIBLE:
            reason = "%d odd beats, but only %d like the one before"
            self._withheld.hold("vtach", _HOLD_TICKS, reason, count, akin)
        else:
            return True
        return False

    def _is_new_rhythm(self, run: "list[tuple[int, int]]", rate: int) -> bool:
        """For a run not labelled ventricular. A patient who turns over keeps the same rate."""
        middle, long = sorted(run[1:])[(len(run) - 1) // 2][0], self.beats[-_LONG_RUN:]
        lasting = len(long) == _LONG_RUN and _count(long, _LIKE_LAST) >= _LONG_RUN - 1
        lasting = lasting and 8 * max(long[2:])[0] <= 9 * min(long[2:])[0]
        if self._own_beats == _KNOWN_BEATS:
            if 10 * middle > 9 * self._own_interval:
                return False
            alike = _count(run, _LIKE_LAST) >= len(run) - 2 or self._fusion.ventricular > 0
            fresh = self._clean and len(self.beats) <= _LONG_RUN + 4
            wider = self._width > max(6 * self._own_width // 5, _BROAD) + 3
            lasting = lasting and (fresh or wider)  # After noise, the average beat is no guide.
            return lasting or (alike and _count(run, _LABELLED | _SUSPECT) >= len(run) - 1)
        if not lasting or _count(long, _WIDER) < _LONG_RUN - 2:
            return False
        sure = rate >= _SURELY_BPM and self._width >= _WIDE - 4
        if not sure:
            reason = "wide beats at %d bpm from the start: VT, or bundle branch block"
            self._withheld.hold("vtach", _HOLD_TICKS, reason, rate)
        return sure


def _is_as_tall(height_uv: int, beat: "Beat") -> bool:
    return 4 * abs(height_uv - beat.height_uv) <= beat.height_uv


def _count(run: "list[tuple[int, int]]", notes: int) -> int:
    return sum(beat[1] & notes > 0 for beat in run)
