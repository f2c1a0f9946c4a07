"""Find the waves of the average beat: a small network scores each place for every mark."""

import micropython
from micropython import const

from monitor.fixed import clip, log16
from monitor.measure.average import POINTS, AverageBeat
from monitor.measure.places import Places
from monitor.models import p_wave, qrs_wave, t_wave
from monitor.network import Network

_QRS = const(0)  # The waves, in the order in which they are found: each bounds the next.
_T = const(1)
_P = const(2)
_STRIDES = b"\x01\x03\x02"  # Points to a place.
_USUAL_SIZES = (1000, 900, 200)
_QRS_FIRST = const(58)
_MOST_PLACES = const(63)
_FEWEST_PLACES = const(6)
_STEPS = const(6)  # Half a wave a block.
_HOPELESS = const(88)  # The place after one whose scores are all lower is skipped.

_LEAST_UV = const(40)  # From the lowest to the highest point where a T or P wave is looked for.
_MOST_T_SPREAD = const(13)  # The variance of its end in places squared: 60 ms either way.
_FREE_P_SPREAD = const(6)  # More variance of its onset, 27 ms either way, comes off its odds.
_LEAST_P_ODDS = const(-12)  # Summed over the places; 0 is evens, and 8 a factor of e.


@micropython.viper
def _score(scores: ptr8, place: int, stop: int, places: object, network: object):
    """Each mark's row of scores from `place` to `stop`: 128 plus eight times the log odds."""
    describe, run = places.describe, network.run  # pyright: ignore[reportAttributeAccessIssue]
    marks = ptr8(network.outputs)  # pyright: ignore[reportAttributeAccessIssue]
    for at in range(place, stop):
        scores[at] = scores[_MOST_PLACES + at] = scores[2 * _MOST_PLACES + at] = 0
    while place < stop:
        run(describe(place))
        stride = 2
        for mark in range(3):
            scores[mark * _MOST_PLACES + place] = marks[mark]
            if marks[mark] >= _HOPELESS:
                stride = 1
        place += stride


@micropython.viper
def _weigh(scores: ptr8, at: int, count: int) -> object:
    """The mean place in sixteenths, with each weighted by its odds; their variance; their sum.

    Odds halve every 5.5 steps of score. Bound: 63 * 2048 * 62**2 < 2**29.
    """
    top = 0
    for place in range(count):
        if scores[at + place] > top:
            top = scores[at + place]
    mass = moment = square = 0
    for place in range(count):
        elevenths = 2 * (top - scores[at + place])
        if elevenths < 88:
            odds = (2048 - 93 * (elevenths % 11)) >> (elevenths // 11)
            mass += odds
            moment += odds * place
            square += odds * place * place
    mean_q4 = (moment << 4) // mass
    log_odds = top - 128 + (11 * (int(log16(mass)) - 176) >> 5)
    return mean_q4, square // mass - (mean_q4 * mean_q4 >> 8), log_odds


class Survey:
    """Gives an average beat its marks, a little at each `step`."""

    def __init__(self, average: AverageBeat) -> None:
        self.steps_left = 0
        self._average = average
        self._networks = [Network(model.LAYERS) for model in (qrs_wave, t_wave, p_wave)]
        self._places = Places(len(average.points))
        self._scores = bytearray(3 * _MOST_PLACES)
        self._found: list = []
        self._leads: list = []
        self._first = self._count = self._t_off = 0

    def start(self, average: AverageBeat, leads: "list[int]") -> None:
        self._average, self._found = average, []
        self._leads = [average.points[lead] for lead in leads]
        self.steps_left = _STEPS

    def step(self) -> None:
        wave = _STEPS - self.steps_left >> 1
        self.steps_left -= 1
        if self.steps_left & 1:
            self._open(wave)
            _score(self._scores, 0, self._count >> 1, self._places, self._networks[wave])
        else:
            _score(self._scores, self._count >> 1, self._count, self._places, self._networks[wave])
            self._found.append(self._close(wave) if self._count else ())
            if not self.steps_left:
                self._average.mark(*self._found)

    def _open(self, wave: int) -> None:
        first, count, interval = _QRS_FIRST, _MOST_PLACES, self._average.before
        if wave == _T:
            on, _, off = self._found[_QRS]
            first, interval = (off >> 1) + 2, self._average.after
            count = (clip((on + interval >> 1) - 2, 0, POINTS) - first) // 3
            self._t_off = on + 100
        elif wave == _P:
            last = self._found[_QRS][0] >> 1
            count = last - clip((self._t_off - interval >> 1) - 6, 0, last) >> 1
            first = last - 2 * count
        self._first, self._count = first, count if count >= _FEWEST_PLACES else 0
        if self._count:
            self._places.load(self._leads, first, count, _STRIDES[wave])
            first_time = 2 * first - (168 if wave == _T else 0)
            self._places.scale(1 if wave else 2, _USUAL_SIZES[wave], first_time, interval)

    def _close(self, wave: int) -> tuple:
        stride = _STRIDES[wave]
        on, on_spread, _ = self._mark(0, stride)
        peak, _, odds = self._mark(1, stride)
        off, spread, _ = self._mark(2, stride)
        if wave == _QRS:
            return min(on, peak - 4), peak, max(off, peak + 4)
        if wave == _T:
            self._t_off = off
            present = spread <= _MOST_T_SPREAD
        else:
            self._average.weigh_p_wave(odds - max(0, on_spread - _FREE_P_SPREAD))
            present = odds >= _LEAST_P_ODDS
        present = present and self._places.size >= _LEAST_UV * stride
        return (on, peak, off) if present and on < peak < off else ()

    def _mark(self, index: int, stride: int) -> "tuple[int, int, int]":
        place_q4, spread, odds = _weigh(self._scores, index * _MOST_PLACES, self._count)  # pyright: ignore
        return 2 * self._first + stride - 1 + (place_q4 * stride + 4 >> 3), spread, odds
