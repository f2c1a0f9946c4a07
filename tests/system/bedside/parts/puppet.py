"""A part for the firmware that stands in for the analysis, so that pictures depend on the screen.

The alarm machine, the record and the screen stay real.
"""

# ruff: noqa: B905, RUF007
from monitor.classify.clusters import Cluster
from monitor.classify.shape import QRS, QRS_POINTS
from monitor.signals import TRACE_ZERO, Beat
from runtime.parts import Part

_INTERVAL = 288
_DELAY = 324
_PEAK = 100  # Into the interval.

# Corners of a beat: samples from its peak, and microvolts.
_NORMAL = (
    (-100, 0), (-70, 0), (-54, 130), (-38, 0), (-14, 0), (-9, -110), (0, 1150), (9, -260), (15, 0),
    (50, 40), (82, 300), (94, 280), (120, 0), (188, 0),
)  # fmt: skip
_WIDE = ((-100, 0), (-26, 0), (0, -1100), (28, 0), (70, 480), (88, 460), (130, 0), (188, 0))
_SIZES = (100, -45, 60)


def _level(corners, at):
    for (start, low), (end, high) in zip(corners, corners[1:]):
        if at < end:
            return low + (high - low) * (at - start) // (end - start)
    return 0


class Puppet(Part):
    def __init__(self, loop):
        self._loop = loop
        self.pattern, self.hr, self.st_uv, self.pr_ms, self.lost = "N", 75, 20, 150, 0
        self._findings, self._labels = {}, {}
        self._shapes = {
            label: [_level(corners, at - _PEAK) for at in range(_INTERVAL)]
            for label, corners in (("N", _NORMAL), ("S", _NORMAL), ("V", _WIDE))
        }
        loop.commands.update(puppet=self._set, condition=self._condition, live=self._live)
        self._take_over()

    def event(self, kind, time, fields):
        if kind == "restart":
            self._take_over()

    def _set(self, name, value):
        setattr(self, name, value)

    def _condition(self, name, reason):
        self._findings.pop(name, None)
        if reason:
            self._findings[name] = reason

    def _take_over(self):
        monitor = self._loop.monitor
        monitor.stages[:] = [
            ("puppet", self._act),
            ("", monitor.alarms.step),
        ]
        monitor.alarms.watch(self._findings)
        monitor.quality.sqi_db_x10[0] = 140
        clusters = monitor.labeller.extractors[0].clusters
        for label, corners, size, share, width in (
            ("N", _NORMAL, 1, 54000, 28), ("V", _WIDE, 1, 8000, 52), ("V", _WIDE, -1, 3000, 58),
        ):  # fmt: skip
            cluster = Cluster(len(clusters.members) + 1)
            cluster.label, cluster.share, cluster.width_q4 = label, share, width << 4
            for point in range(QRS_POINTS):
                level = size * _level(corners, 3 * point - 39) // 2
                cluster.template.points[QRS + point] = TRACE_ZERO + level
            clusters.members.append(cluster)
        clusters.normal = clusters.members[0]

    def _label(self, time):
        number = time // _INTERVAL
        return self._labels.setdefault(number, self.pattern[number % len(self.pattern)])

    def _act(self, _):
        monitor, emit = self._loop.monitor, self._loop.emit
        block = monitor.block
        block.beats.clear()
        block.lost = self.lost
        for time in range(block.now, block.now + 27):
            level = self._shapes[self._label(time)][time % _INTERVAL]
            lift = self.st_uv if 10 < time % _INTERVAL - _PEAK < 100 else 0
            for trace, size in zip(monitor.traces, _SIZES):
                trace.wide[time & 1023] = trace.smooth[time & 1023] = (
                    TRACE_ZERO + level * size // 100 + (lift if size > 0 else 0)
                )
            if time > _DELAY and (time - _DELAY) % _INTERVAL == _PEAK and self.hr is not None:
                self._beat(time - _DELAY)
            if time % 360 == 0:
                pvc_rate = 75 * self.pattern.count("V") // len(self.pattern)
                for lead in range(len(monitor.traces)):
                    uv = self.st_uv if _SIZES[lead] > 0 else -30
                    emit("st", time, {"lead": lead, "uv": uv, "valid": not self.lost})
                emit("vitals", time, {"hr": self.hr, "pvc_rate": pvc_rate})
        block.now += 27

    def _beat(self, time):
        beat = Beat(time, _INTERVAL)
        beat.label = self._label(time)
        beat.width = 52 if beat.label == "V" else 28
        self._loop.monitor.block.beats.append(beat)
        self._loop.emit("beat", time, {"label": beat.label})
        marks = {"p_on": time - 70, "qrs_on": time - 14, "qrs_off": time + 15}
        self._loop.emit("waves", time, dict(marks, t_peak=time + 84, pr_ms=self.pr_ms))

    def _live(self, minutes):
        """Pass the record a patient's past, all at once."""
        recorder, noise = next(p for p in self._loop.parts if hasattr(p, "statistics")), 1
        for epoch in range(12 * minutes):
            left = 12 * minutes - epoch
            noise = (noise * 75 + 74) % 65537
            interval = 250 + abs(left // 9 % 120 - 60) + noise % 14
            labels = "NNNNNN"
            if left % 700 < 260 and noise % 3:
                labels = "NNVNNN"
            elif left % 520 > 400 and noise % 2:
                labels = "NNSNNN"
            labels = {70: "NVVVVVVVVVN", 400: "NVVVVN", 1500: "NVVN"}.get(left, labels)
            for label in labels:
                early = 90 if label == "V" and left != 400 else 60 if label == "S" else 0
                beat = Beat(0, interval - early - (60 if left == 70 else 0))
                beat.label, beat.predicted = label, interval + noise % 17 - 8
                beat.width = (52 if label == "V" else 26) + noise % 5
                recorder.statistics.note(beat)
            recorder.statistics.st_uv = [20 + max(0, 260 - abs(left - 330)), -40, 50 + noise % 20]
            recorder.statistics.artifact_blocks = 67 if 560 < left < 590 else 0
            for _ in range(5):
                recorder._samples += 360
                recorder._end_second()
            while recorder.work(75):
                pass


def attach(loop):
    loop.parts.append(Puppet(loop))
