"""Turns batches of 5 s epochs into the points of a trend, as thesis Table 9-1 lays down."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

EPOCH_S = const(5)
EPOCHS = const(60)

RATE = const(0)  # Rows of a batch, and of a series.
SVPBS = const(1)
PVCS = const(2)
FAST_RUN = const(3)
SLOW_RUN = const(4)
_ARTIFACT = const(5)
ST = const(6)  # Three rows.
BLANK = const(255)
_NOISY_BLOCKS = const(7)

# Name; seconds of the span, of a shift of the axis, of a point, of the average for ectopic beats;
# and the blocks of artifact that blank a heart rate.
SPANS = (
    ("15 min", 900, 300, 5, 30, 6),
    ("1 h", 3600, 900, 15, 60, 6),
    ("3 h", 10800, 3600, 60, 120, 66),
    ("12 h", 43200, 3600, 300, 300, 400),
)


class Series:
    """`rows` has a byte for each point: BLANK, or a value in the batch's units or per minute."""

    def __init__(self, span: int, first_s: int) -> None:
        _, seconds, _, self._step_s, average_s, self._most_artifact = SPANS[span]
        self.count = seconds // self._step_s
        self.rows = [bytearray(b"\xff" * self.count) for _ in range(ST + 3)]
        self._first = first_s // self._step_s
        self._averaged = average_s // self._step_s
        self._recent: list[tuple] = []  # SVPBs, PVCs, clean epochs and noisy ones, by point.
        self._latest = 0

    def add(self, time_s: int, batch: "bytes | bytearray") -> "Iterator[None]":
        """Give the batches in order."""
        epochs = self._step_s // EPOCH_S
        for at in range(0, EPOCHS, epochs):
            point = (time_s + at * EPOCH_S) // self._step_s - self._first
            if -self._averaged < point < self.count:
                self._add_point(
                    point, [batch[row : row + epochs] for row in range(at, 540, EPOCHS)]
                )
                yield

    def _add_point(self, point: int, rows: list) -> None:
        """Unknown values are 255, the highest, which lets sums and sorting leave them out."""
        artifact = sorted(rows[_ARTIFACT])
        known = _known(artifact)
        if not known:
            return
        clean = known
        while clean and artifact[clean - 1] >= _NOISY_BLOCKS:
            clean -= 1
        unknown = BLANK * (len(artifact) - known)
        recent = self._recent if point == self._latest + 1 else []
        recent.append((sum(rows[SVPBS]) - unknown, sum(rows[PVCS]) - unknown, known, known - clean))
        self._recent, self._latest = recent[-self._averaged :], point
        if point < 0:
            return
        svpbs, pvcs, epochs, noisy = [sum(column) for column in zip(*self._recent)]
        if 4 * noisy <= epochs:
            self.rows[SVPBS][point] = min((12 * svpbs + epochs // 2) // epochs, 254)
            self.rows[PVCS][point] = min((12 * pvcs + epochs // 2) // epochs, 254)
        if sum(artifact) - unknown <= self._most_artifact:
            self.rows[RATE][point] = _mean(rows[RATE])
        for row in (FAST_RUN, SLOW_RUN):
            self.rows[row][point] = sorted(rows[row])[known - 1]
        for row in range(ST, ST + 3):
            self.rows[row][point] = _mean(rows[row])


def _known(values: list) -> int:
    return len(values) - values.count(BLANK)


def _mean(row: bytes) -> int:
    known = _known(list(row))
    return (sum(row) - BLANK * (len(row) - known) + known // 2) // known if known else BLANK
