"""Record what goes into the rhythm and measuring kernels and what comes out, for `taps`.

When a kernel runs, and what is made of its result, is left to the firmware.
"""

from micropython import const

from monitor.measure import identity, ischemia, shapes, st
from monitor.measure.average import AverageBeat, Fit
from monitor.measure.delineate import Survey
from monitor.measure.trend import Trend
from monitor.rhythm.atrial import Atrial
from monitor.rhythm.pulse import Pulse
from monitor.rhythm.waveform import Waveform

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from monitor.signals import Trace


def attach(traces: "list[Trace]", note: "Callable[[str, object], None]") -> None:
    """From now on, note each call as (kernel, inputs, outputs)."""
    running = []

    def tap(owner: object, name: str, kernel: str) -> "Callable":
        """Decorates a function from the call's result and arguments to its inputs and outputs."""
        original = getattr(owner, name)

        def install(describe: "Callable") -> None:
            def tapped(*arguments: object) -> object:
                running.append(kernel)
                result = original(*arguments)
                running.pop()
                if not running:  # One kernel's use of another is its own affair.
                    note("calls", (kernel,) + describe(result, *arguments))
                return result

            setattr(owner, name, tapped)

        return install

    leads = {}
    for lead, trace in enumerate(traces):
        leads[id(trace)] = leads[id(trace.wide)] = leads[id(trace.smooth)] = lead
    _tap_rhythm(tap, leads)
    _tap_waves(tap, leads)
    _tap_levels(tap, leads)


def _tap_rhythm(tap: "Callable", leads: "dict[int, int]") -> None:
    @tap(Waveform, "judge", "waveform")
    def _(_: None, waveform: Waveform, trace: "Trace", now: int) -> tuple:
        outputs = {"size_uv": waveform.size_uv, "features": list(waveform._features)}
        outputs["ripple_uv"] = waveform.ripple_uv
        return {"lead": leads[id(trace)], "now": now}, outputs

    @tap(Atrial, "add", "atrial")
    def _(_: None, atrial: Atrial, beat: object, similarity: tuple) -> tuple:
        outputs = {"by_markov": atrial.by_markov, "by_prediction": atrial.by_prediction}
        inputs = {"beat": dict(beat.__dict__), "similarity": list(similarity)}
        return inputs, outputs | {"features": list(atrial.features)}

    @tap(Atrial, "clear", "atrial_clear")
    def _(_: None, atrial: Atrial) -> tuple:
        return {}, {}

    @tap(Pulse, "step", "pulse")
    def _(_: None, pulse: Pulse, samples: "Any") -> tuple:
        outputs = {"bpm": pulse.bpm(), "steady_bpm": pulse.steady_bpm()}
        outputs["longest_gap_ms"] = pulse.longest_gap_ms()
        return {"samples": samples and list(samples)}, outputs


def _tap_waves(tap: "Callable", leads: "dict[int, int]") -> None:
    """An average beat goes by the `id` of its points."""

    @tap(shapes, "_travel", "travel")
    def _(travel: int, smooth: object, centre: int) -> tuple:
        return {"lead": leads[id(smooth)], "centre": centre}, {"travel": travel}

    @tap(AverageBeat, "learn", "learn")
    def _(_: None, average: AverageBeat, origin: int, learnt: "list[int]") -> tuple:
        inputs = {"shape": id(average.points), "beats": average.beats}
        outputs = {"points": [list(average.points[lead]) for lead in learnt]}
        return inputs | {"origin": origin, "leads": learnt}, outputs

    @tap(Fit, "find", "fit")
    def _(shift: int, fit: Fit, points: object, origin: int, end: int, reach: int) -> tuple:
        inputs = {"shape": id(points), "origin": origin, "end": end, "reach": reach}
        outputs = {"shift": shift, "error": fit.error, "own": fit.own, "energy": fit.energy}
        return inputs | {"leads": fit.leads}, outputs

    @tap(Survey, "_open", "region")
    def _(_: None, survey: Survey, wave: int) -> tuple:
        average = survey._average
        every = [id(points) for points in average.points]
        inputs = {"shape": id(average.points), "before": average.before, "after": average.after}
        used = [every.index(id(points)) for points in survey._leads]
        return inputs | {"wave": wave, "leads": used}, {"places": survey._count}

    @tap(Survey, "_close", "delineate")
    def _(marks: tuple, survey: Survey, wave: int) -> tuple:
        odds = {"odds": survey._average._last_p_odds} if wave == 2 else {}
        return {}, odds | {"marks": marks}

    @tap(identity, "distance", "identity")
    def _(distance: int, a: "Any", a_interval: int, b: "Any", b_interval: int) -> tuple:
        return {"known": (list(a), a_interval), "met": (list(b), b_interval)}, {
            "distance": distance
        }


def _tap_levels(tap: "Callable", leads: "dict[int, int]") -> None:
    @tap(st, "_level", "st_level")
    def _(level_q3: int, wide: object, zero: int, point: int) -> tuple:
        return {"lead": leads[id(wide)], "zero": zero, "point": point}, {"level_q3": level_q3}

    @tap(st, "estimate", "second_st_level")
    def _(level_q3: int, wide: object, smooth: object, peak: int, delay: int) -> tuple:
        return {"lead": leads[id(wide)], "peak": peak, "delay": delay}, {"level_q3": level_q3}

    @tap(Trend, "correlation_percent", "st_trend")
    def _(percent: int, trend: Trend) -> tuple:
        first, second = (list(each[: trend._count]) for each in (trend._first, trend._second))
        return {"first": first, "second": second}, {"percent": percent}

    @tap(ischemia, "summarise", "ischemia")
    def _(fields: dict, levels_uv: list, lead_i: int, lead_ii: int, others: int) -> tuple:
        inputs = {"levels_uv": levels_uv, "lead_i": lead_i, "lead_ii": lead_ii, "others": others}
        return inputs, dict(fields)
