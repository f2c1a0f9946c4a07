"""What a report has to say. Every figure comes from one list of beats and one of alarms."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from cardiolet.formats.bedside import Epoch, Hour
from cardiolet.recording import Recording, Signal
from cardiolet.report.beats import Beats, Mask, as_alarmed
from cardiolet.report.corrections import Corrections
from cardiolet.report.log import Alarm, Log, lead_titles
from cardiolet.report.spans import Span, by_second, merged, overlap
from cardiolet.report.times import Times
from cardiolet.report.variability import Variability, measure_variability, normal_intervals
from cardiolet.spec import SETTINGS
from cardiolet.timeline import Event

_POOR_SIGNAL_DELAY_SECONDS = 10
_ST_DELAY_SECONDS = 60
_SUSPICIOUSLY_LONG = 1.6  # Times the usual interval.
_READ_SECONDS = 30
_SAME_BEAT_SECONDS = 0.15


class Summaries(NamedTuple):
    """What a board keeps of times whose beats it has dropped. Each comes with its start."""

    epochs: Sequence[tuple[float, Epoch]] = ()
    hours: Sequence[tuple[float, Hour]] = ()


class Pause(NamedTuple):
    start: float
    stop: float
    is_open: bool = False
    """It does not lie between two beats, so it may have been longer."""

    @property
    def seconds(self) -> float:
        return self.stop - self.start


class StEpisode(NamedTuple):
    """An ST alarm, and the greatest change from the baseline that led to it or came during it."""

    alarm: Alarm
    lead: int
    t: float
    uv: float
    change_uv: float


class Findings:
    def __init__(
        self,
        recording: Recording,
        events: Iterable[Event],
        corrections: Corrections | None = None,
        summaries: Summaries | None = None,
        pause_ms: int | None = None,
    ) -> None:
        self.recording, self.corrections = recording, corrections
        self.summaries = summaries or Summaries()
        self.pause_seconds = (pause_ms or int(SETTINGS["pause_ms"].default)) / 1000
        self.times, self.leads = Times(recording), lead_titles(recording)
        self.log = Log(recording, events)
        self._af_spans = self.log.af_spans()
        self.seconds = max(round(recording.seconds), 1)

        t, labels, clusters = self._labelled()
        counted = ~overlap(self.spans("vfib"), t, t)
        self.uncounted_beats = int(np.sum(~counted))
        t, labels, clusters = t[counted], labels[counted], clusters[counted]
        rr = np.diff(t, prepend=np.nan)
        self._lost = self._find_lost_signal(t, rr)
        beats = Beats(t, labels, clusters, *self._judge_intervals(t, rr))
        if not corrections:
            labels = as_alarmed(beats, self.spans("vtach"), self.spans("svt"))
        self.relabelled: Mask = labels != beats.labels
        self.beats = replace(beats, labels=labels)

    def spans(self, name: str) -> list[Span]:
        """When a condition held: by the corrections if they mark rhythms, or else by its alarm."""
        if self.corrections and self.corrections.rhythms is not None:
            return self.corrections.rhythms.get(name, [])
        return self._af_spans if name == "afib" else self.log.spans(name)

    @cached_property
    def analysed(self) -> Mask:
        """For each second, whether there was an ECG."""
        epochs = [Span(t, t + 5) for t, epoch in self.summaries.epochs if epoch.hr is not None]
        return ~by_second(self._lost, self.seconds) | by_second(epochs, self.seconds)

    @cached_property
    def beat_seconds(self) -> int:
        """For how long beats could be counted."""
        return int(np.sum(~by_second(self._lost, self.seconds)))

    @cached_property
    def in_af(self) -> Mask:
        """For each second."""
        return by_second(self.spans("afib"), self.seconds) & self.analysed

    def af_seconds(self, span: Span) -> int:
        return int(self.in_af[round(span.start) : round(span.stop)].sum())

    @cached_property
    def pauses(self) -> list[Pause]:
        beats = self.beats
        in_asystole = overlap(self.spans("asystole"), beats.t - np.nan_to_num(beats.rr), beats.t)
        ends = (np.round(beats.rr, 3) >= self.pause_seconds) & (in_asystole | ~beats.in_noise)
        between_beats = [
            Pause(t - rr, t) for t, rr in zip(beats.t[ends], beats.rr[ends], strict=True)
        ]
        return sorted([*between_beats, *self._open_pauses()])

    @cached_property
    def st_episodes(self) -> list[StEpisode]:
        levels = [self.log.st(lead) for lead in range(len(self.leads))]
        episodes = []
        for alarm in self.log.named("st_depression", "st_elevation"):
            sign = 1 if alarm.name == "st_elevation" else -1
            peaks = [StEpisode(alarm, 0, alarm.start, math.nan, math.nan)]
            for lead, rows in enumerate(levels):
                first, stop = np.searchsorted(
                    rows[:, 0], (alarm.start - _ST_DELAY_SECONDS, alarm.stop)
                )
                t, uv, baseline = rows[first : stop + 1].T
                if not np.isnan(change := uv - baseline).all():
                    at = np.nanargmax(sign * change)
                    peaks.append(StEpisode(alarm, lead, t[at], uv[at], change[at]))
            episodes.append(
                max(peaks, key=lambda p: np.nan_to_num(sign * p.change_uv, nan=-np.inf))
            )
        return episodes

    @cached_property
    def variability(self) -> Variability | None:
        beats = self.beats
        in_af = overlap(self.spans("afib"), beats.t, beats.t)
        is_nn = normal_intervals(beats, in_af, is_reviewed=bool(self.corrections))
        return measure_variability(beats.t, beats.rr, is_nn)

    def alarms_during(self, start: float, stop: float, *names: str) -> list[Alarm]:
        """Allowing for the time that the monitor takes to decide."""
        return [a for a in self.log.named(*names) if a.start <= stop + 2.5 and a.stop >= start]

    def _labelled(self) -> tuple[Signal, np.ndarray, np.ndarray]:
        """In time order. A corrected beat has the cluster of the monitor's beat in its place."""
        t, order = np.unique(np.array(self.log.beat_times), return_index=True)
        labels = np.array(self.log.labels, "U1")[order]
        clusters = np.array(self.log.clusters, np.int64)[order]
        if not self.corrections:
            return t, labels, clusters
        true_t, order = np.unique(self.corrections.beat_times, return_index=True)
        nearest = np.searchsorted(t, true_t - _SAME_BEAT_SECONDS)
        is_same = np.append(t, np.inf)[nearest] <= true_t + _SAME_BEAT_SECONDS
        clusters = np.where(is_same, np.append(clusters, 0)[nearest], 0)
        return true_t, np.array(self.corrections.labels, "U1")[order], clusters

    def _find_lost_signal(self, t: Signal, rr: Signal) -> list[Span]:
        """Where no lead has samples. Beats show that there were some, so look only between them."""
        edges = np.concatenate([[0], t, [self.recording.seconds]])
        usual = median_filter(np.diff(edges), 9, mode="reflect")
        is_long = np.diff(edges) >= np.minimum(_SUSPICIOUSLY_LONG * usual, self.pause_seconds)
        is_long[[0, -1]] = True
        lost = [
            span for at in np.flatnonzero(is_long) for span in self._missing(*edges[at : at + 2])
        ]
        return merged([*lost, *(self.corrections.unreadable if self.corrections else [])])

    def _missing(self, start: float, stop: float) -> Iterator[Span]:
        fs = self.recording.fs
        end, step = min(math.ceil(stop * fs), self.recording.length), round(_READ_SECONDS * fs)
        for first in range(int(start * fs), end, step):
            missing = np.isnan(self.recording.read(first, min(first + step, end))).all(axis=1)
            edges = first + np.flatnonzero(np.diff(missing, prepend=False, append=False))
            yield from map(Span, edges[::2] / fs, edges[1::2] / fs)

    def _judge_intervals(self, t: Signal, rr: Signal) -> tuple[Signal, Mask]:
        """The intervals in which no beat can have been lost, and which beats are in noise."""
        before = t - np.nan_to_num(rr)
        blind = [
            *self._lost,
            *self.spans("vfib"),
            *([] if self.corrections else self.log.spans("no_ecg")),
        ]
        in_vtach = overlap(self.spans("vtach"), before, t)
        is_broken = overlap(blind, before, t) | (in_vtach & (rr >= self.pause_seconds))
        poor = [] if self.corrections else self.log.spans("poor_signal")
        noise = [Span(start - _POOR_SIGNAL_DELAY_SECONDS, stop) for start, stop in poor]
        return np.where(is_broken, np.nan, rr), overlap(noise, before, t) & ~in_vtach

    def _open_pauses(self) -> Iterator[Pause]:
        """Asystole that follows fibrillation, or that lasts until the signal or the record ends."""
        edges = np.concatenate([[0], self.beats.t, [self.recording.seconds]])
        is_open = np.append(np.isnan(self.beats.rr), True)
        others = merged([*self._lost, *self.spans("vfib"), *self.spans("vtach")])
        asystoles = self.spans("asystole")
        for at in np.flatnonzero(is_open & overlap(asystoles, edges[:-1], edges[1:])):
            first, last = edges[at : at + 2]
            inside = [span for span in others if span.stop > first and span.start < last]
            starts, stops = [first, *(s.stop for s in inside)], [*(s.start for s in inside), last]
            for start, stop in zip(starts, stops, strict=True):
                if stop - start >= self.pause_seconds and overlap(asystoles, start, stop):
                    yield Pause(start, stop, is_open=True)
