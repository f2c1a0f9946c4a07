"""Counts beats into the trends, the hourly summary and the histograms (thesis 9.1, 9.2, 9.4)."""

from array import array

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from monitor.signals import Beat

EPOCH_S = const(5)
BATCH_S = const(300)

_EPOCHS = const(60)  # A batch has a row of this many bytes for each of the measures:
_RATE = const(0)
_SVPBS = const(60)
_PVCS = const(120)
_FAST_RUN = const(180)
_SLOW_RUN = const(240)
_ARTIFACT = const(300)
_ST = const(360)  # Three rows.
_BATCH_BYTES = const(540)
_UNKNOWN = const(255)
_NOISY_BLOCKS = const(7)  # Over half a second.

_SECONDS = const(0)  # The summary of an hour.
_CLEAN_SECONDS = const(1)
_BEATS = const(2)
_LOWEST_RATE = const(3)
_MEAN_RATE = const(4)
_HIGHEST_RATE = const(5)
_FEWEST_PVCS = const(6)
_MOST_PVCS = const(7)
_ALL_PVCS = const(8)
_ISOLATED = const(9)
_RUNS = const(11)  # After the couplets.
_LONGEST_RUN = const(12)
_ALL_SVPBS = const(13)
_NONE = const(0xFFFF)

_BINS = const(64)
_PER_MINUTE = const(21600)
_FAST_INTERVAL = const(216)  # 100 bpm


class Statistics:
    """`histograms` has 64 bins each of RR interval and of PVC coupling interval (33 ms a bin),
    then, fading, of QRS width (5.6 ms) and of the interval over its prediction (1/32)."""

    def __init__(self) -> None:
        self.batch = bytearray(_BATCH_BYTES)
        self.histograms = array("H", bytes(8 * _BINS))
        self.st_uv: list[int | None] = [None] * 3
        self.artifact_blocks = 0
        self._samples = self._intervals = self._svpbs = self._pvcs = self._minute_pvcs = 0
        self._run = self._run_samples = self._fast_run = self._slow_run = self._unfaded = 0
        self._after_normal = False
        self.begin_batch()
        self.begin_hour()

    def begin_batch(self) -> None:
        self.batch[:] = b"\xff" * _BATCH_BYTES

    def begin_hour(self) -> None:
        self.hour = hour = array("H", bytes(2 * _ALL_SVPBS + 2))
        hour[_LOWEST_RATE] = hour[_MEAN_RATE] = hour[_HIGHEST_RATE] = hour[_FEWEST_PVCS] = _NONE
        self._rate_sum = self._rate_count = 0

    def note(self, beat: "Beat") -> None:
        interval, label = beat.interval, beat.label
        self.hour[_BEATS] += 1
        if self._run and (label != "V" or not interval):
            self._end_run()
        if label == "V":
            self._pvcs += 1
            if self._run:
                self._run_samples += interval
            elif interval and self._after_normal:
                self._count(_BINS, interval // 12, 1)
            self._run += 1
        elif label == "S":
            self._svpbs += 1
        self._after_normal = label == "N"
        if interval:
            self._samples += interval
            self._intervals += 1
            self._count(0, interval // 12, 1)
            if beat.predicted:
                self._count(3 * _BINS, 32 * interval // beat.predicted, 16)
        self._count(2 * _BINS, beat.width >> 1, 16)
        self._unfaded = (self._unfaded + 1) % 30
        if not self._unfaded:
            self._fade(2 * _BINS, 4 * _BINS)

    def end_epoch(self, epoch: int, heart_rate: "int | None") -> None:
        """`heart_rate` is the monitor's own. It stands in when no interval has ended, and where it
        is None the intervals are not believed either."""
        batch, hour = self.batch, self.hour
        if self._intervals and heart_rate is not None:
            heart_rate = (_PER_MINUTE * self._intervals + self._samples // 2) // self._samples
        if self._run > 2:
            self._note_run()  # A run that goes on shows in every epoch that it touches.
        batch[_RATE + epoch] = _UNKNOWN if heart_rate is None else min(heart_rate, 254)
        batch[_SVPBS + epoch], batch[_PVCS + epoch] = self._svpbs, self._pvcs
        batch[_FAST_RUN + epoch], batch[_SLOW_RUN + epoch] = self._fast_run, self._slow_run
        batch[_ARTIFACT + epoch] = self.artifact_blocks
        for lead, uv in enumerate(self.st_uv):
            if uv is not None and heart_rate:
                batch[_ST + lead * _EPOCHS + epoch] = min(max((uv + 1275) // 10, 0), 254)
        hour[_SECONDS] += EPOCH_S
        hour[_ALL_PVCS] += self._pvcs
        hour[_ALL_SVPBS] += self._svpbs
        self._minute_pvcs += self._pvcs
        if self.artifact_blocks < _NOISY_BLOCKS and heart_rate is not None:
            self._rate_sum += heart_rate
            self._rate_count += 1
            hour[_CLEAN_SECONDS] += EPOCH_S
            hour[_LOWEST_RATE] = min(hour[_LOWEST_RATE], heart_rate)
            hour[_HIGHEST_RATE] = max(hour[_HIGHEST_RATE] % _NONE, heart_rate)
            hour[_MEAN_RATE] = (self._rate_sum + self._rate_count // 2) // self._rate_count
        if epoch % 12 == 11:
            hour[_FEWEST_PVCS] = min(hour[_FEWEST_PVCS], self._minute_pvcs)
            hour[_MOST_PVCS] = max(hour[_MOST_PVCS], self._minute_pvcs)
            self._minute_pvcs = 0
        self._samples = self._intervals = self._svpbs = self._pvcs = 0
        self._fast_run = self._slow_run = self.artifact_blocks = 0

    def skip_epoch(self) -> None:
        """The patient was not monitored."""
        self.hour[_SECONDS] += EPOCH_S

    def _end_run(self) -> None:
        self._note_run()
        self.hour[min(_ISOLATED + self._run - 1, _RUNS)] += 1
        self._run = self._run_samples = 0

    def _note_run(self) -> None:
        """A single PVC has no rate, and is drawn with the fast runs."""
        run = self._run
        self.hour[_LONGEST_RUN] = max(self.hour[_LONGEST_RUN], min(run, _NONE - 1))
        if self._run_samples <= _FAST_INTERVAL * (run - 1):
            self._fast_run = max(self._fast_run, min(run, 254))
        else:
            self._slow_run = max(self._slow_run, min(run, 254))

    def _count(self, first: int, value: int, weight: int) -> None:
        value = first + min(value, _BINS - 1)
        self.histograms[value] += weight
        if self.histograms[value] == _NONE:
            self._fade(first, first + _BINS)

    def _fade(self, first: int, end: int) -> None:
        bins = self.histograms
        for index in range(first, end):
            bins[index] = bins[index] * 7 >> 3
