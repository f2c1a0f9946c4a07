"""Find the waves of the average beat: a small network scores every place for every mark."""

import micropython
from micropython import const

from monitor.fixed import log16
from monitor.measure.average import POINTS, AverageBeat
from monitor.models import p_wave, qrs_wave, t_wave
from monitor.network import Network
from monitor.signals import filled

_QRS = const(0)  # The waves, in the order in which they are found: each bounds the next.
_T = const(1)
_P = const(2)
_STRIDES = b"\x01\x03\x02"  # Points to a place.
_QRS_FIRST = const(58)
_MOST_PLACES = const(63)
_FEWEST_PLACES = const(6)
_REACH = const(12)
_ROW = const(87)  # One lead's places, with the first and the last repeated for _REACH.
_STEPS = const(6)  # Half a wave a block.

_LEAST_UV = const(40)  # From the lowest to the highest point where a T or P wave is looked for.
_MOST_T_SPREAD = const(30)  # The variance of its end in places squared: 91 ms either way.
_LEAST_P_ODDS = const(-12)  # Summed over the places; 0 is evens, and 8 a factor of e.

# A shape is |x[a] + x[c] - 2 x[b]| summed over the leads: a chord if a is c, or else a bend.
# Each word spells a, b and c, with m for the place itself, l for the one before and so on.
_SHAPES = (
    b"mlm mkm mim mfm mam ljl jgj gcg mnm mom mqm mtm mym npn psp sws lnl lmn kmo imq emu mjg mps"
)
_SHAPE_COUNT = const(23)

# Slots of the state.
_LEADS = const(0)
_COUNT = const(1)
_STRIDE = const(2)
_SIZE = const(3)
_KNEE = const(4)
_EFFORT = const(5)
_SPREAD = const(6)
_ODDS = const(7)


@micropython.viper
def _gather(points: ptr16, first: int, rows: ptr16, state: ptr32):
    """Add one lead's row, in microvolts times the stride, and its range to the size."""
    stride = state[_STRIDE]
    at = state[_LEADS] * _ROW
    lowest = 65535
    highest = 0
    for i in range(state[_COUNT] + 2 * _REACH):
        total = 0
        for point in range(first, first + stride):
            total += points[point]
        total >>= 2
        rows[at + i] = total
        if total < lowest:
            lowest = total
        if total > highest:
            highest = total
        if i >= _REACH and i < _REACH + state[_COUNT] - 1:
            first += stride
    state[_LEADS] = state[_LEADS] + 1
    state[_SIZE] = state[_SIZE] + highest - lowest


@micropython.viper
def _sum_effort(rows: ptr16, state: ptr32, efforts: ptr8):
    """For each place, the share of the squared slopes that lies up to it."""
    for sharing in range(2):
        effort = 0
        for place in range(state[_COUNT]):
            slope = 0
            for lead in range(state[_LEADS]):
                at = lead * _ROW + _REACH + place
                rise = rows[at] - rows[at - 1]
                slope += rise if rise > 0 else 0 - rise
            slope = (slope << 6) // (state[_SIZE] + 1)
            effort += slope * slope
            if sharing:
                efforts[place] = 255 * effort // (state[_EFFORT] + 1)
        state[_EFFORT] = effort


@micropython.viper
def _describe(rows: ptr16, place: int, state: ptr32, shapes: ptr8, features: ptr8):
    """The shapes at a place, its distance from the level at either end, and from those ends."""
    end = state[_LEADS] * _ROW
    for index in range(_SHAPE_COUNT + 2):
        if index < _SHAPE_COUNT:
            a = place + shapes[4 * index] - 97
            b = place + shapes[4 * index + 1] - 97
            c = place + shapes[4 * index + 2] - 97
        else:
            a = c = place + _REACH
            b = 0 if index == _SHAPE_COUNT else state[_COUNT] + _REACH
        total = row = 0
        while row < end:
            shape = rows[row + a] + rows[row + c] - 2 * rows[row + b]
            total += shape if shape > 0 else 0 - shape
            row += _ROW
        features[index] = 255 * total // (total + state[_KNEE])
    features[26] = 255 * place // (place + 8)
    features[27] = 255 * (state[_COUNT] - 1 - place) // (state[_COUNT] + 7 - place)


@micropython.viper
def _locate(scores: ptr8, at: int, state: ptr32) -> int:
    """The mean place, in sixteenths, with each weighted by its odds. Notes their spread and sum.

    Odds halve every 5.5 steps of score. Bound: 63 * 2048 * 62**2 < 2**29.
    """
    top = 0
    for place in range(state[_COUNT]):
        if scores[at + place] > top:
            top = scores[at + place]
    mass = moment = square = 0
    for place in range(state[_COUNT]):
        elevenths = 2 * (top - scores[at + place])
        if elevenths < 88:
            odds = (2048 - 93 * (elevenths % 11)) >> (elevenths // 11)
            mass += odds
            moment += odds * place
            square += odds * place * place
    mean_q4 = (moment << 4) // mass
    state[_SPREAD] = square // mass - (mean_q4 * mean_q4 >> 8)
    state[_ODDS] = top + (11 * (int(log16(mass)) - 176) >> 5)
    return mean_q4


class Survey:
    """Gives an average beat its `marks`, a little at each `step`."""

    def __init__(self, average: AverageBeat) -> None:
        self.average = average
        self.steps_left = 0
        self._networks = [Network(model.LAYERS) for model in (qrs_wave, t_wave, p_wave)]
        self._rows = filled("H", _ROW * len(average.points))
        self._state = filled("i", 8)
        self._features = bytearray(32)
        self._scores = bytearray(4 * _MOST_PLACES)  # By mark, and then the efforts.
        self._found: list = []
        self._leads: list[int] = []
        self._first = self._t_off = 0

    def start(self, average: AverageBeat, leads: "list[int]") -> None:
        self.average, self._leads = average, leads
        self._found = []
        self.steps_left = _STEPS

    def step(self) -> None:
        self.steps_left -= 1
        if self.steps_left & 1:
            self._open(len(self._found))
            self._score(0, self._state[_COUNT] >> 1)
        else:
            self._score(self._state[_COUNT] >> 1, self._state[_COUNT])
            self._found.append(self._close(len(self._found)))
            if not self.steps_left:
                self.average.marks = self._found

    def _open(self, wave: int) -> None:
        state, features, stride = self._state, self._features, _STRIDES[wave]
        first, count, interval = _QRS_FIRST, _MOST_PLACES, self.average.before
        if wave == _T:
            on, _, off = self._found[_QRS]
            first, interval = (off >> 1) + 2, self.average.after
            count = (min(POINTS, (on + interval >> 1) - 2) - first) // 3
            self._t_off = on + 100
        elif wave == _P:
            last = self._found[_QRS][0] >> 1
            count = last - max(0, (self._t_off - interval >> 1) - 6) >> 1
            first = last - 2 * count
        self._first = first
        state[_LEADS] = state[_SIZE] = state[_COUNT] = 0
        if count < _FEWEST_PLACES:
            return
        state[_COUNT], state[_STRIDE] = count, stride
        for lead in self._leads:
            _gather(self.average.points[lead], first, self._rows, state)
        size = state[_SIZE]
        state[_KNEE] = (size >> (1 if wave else 2)) + 8 * stride
        _sum_effort(self._rows, state, memoryview(self._scores)[3 * _MOST_PLACES :])
        features[29] = min(255, 51000 // (interval + 100))
        features[30] = 255 * size // (size + (1000, 900, 200)[wave])
        features[31] = 4 * count

    def _score(self, start: int, stop: int) -> None:
        wave = len(self._found)
        network, features, scores = self._networks[wave], self._features, self._scores
        zero = 2 * self._first - (168 if wave == _T else 0)
        for place in range(start, stop):
            _describe(self._rows, place, self._state, _SHAPES, features)
            features[25] = scores[3 * _MOST_PLACES + place]
            features[28] = max(0, min(255, zero + 2 * place * _STRIDES[wave]))
            scores[place] = (network.run(features) >> 1) + 128
            scores[_MOST_PLACES + place] = (network.output(1) >> 1) + 128
            scores[2 * _MOST_PLACES + place] = (network.output(2) >> 1) + 128

    def _close(self, wave: int) -> "tuple | None":
        state = self._state
        if not state[_COUNT]:
            return None
        peak = self._mark(1)
        odds = state[_ODDS] - 128
        on, off = self._mark(0), self._mark(2)
        if wave == _QRS:
            return min(on, peak - 4), peak, max(off, peak + 4)
        if wave == _T:
            self._t_off = off
            present = state[_SPREAD] <= _MOST_T_SPREAD
        else:
            self.average.p_odds = odds
            present = odds >= _LEAST_P_ODDS
        present = present and state[_SIZE] >= _LEAST_UV * state[_STRIDE]
        return (on, peak, off) if present and on < peak < off else None

    def _mark(self, index: int) -> int:
        stride = self._state[_STRIDE]
        place_q4 = _locate(self._scores, index * _MOST_PLACES, self._state)
        return 2 * self._first + stride - 1 + (place_q4 * stride + 4 >> 3)
