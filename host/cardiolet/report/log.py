"""The monitor's events, sorted by kind in one pass."""

import math
import re
from array import array
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from cardiolet.formats.beat_table import INTERVALS
from cardiolet.recording import Recording
from cardiolet.report.document import printable
from cardiolet.report.spans import Span, merged, overlap
from cardiolet.sim.runner import limb_leads
from cardiolet.timeline import Event


@dataclass(eq=False)
class Alarm:
    """From its onset to its end."""

    name: str
    priority: str
    reason: str
    start: float
    stop: float

    @property
    def seconds(self) -> int:
        return max(round(self.stop) - round(self.start), 0)


class Log:
    """Times count from the recording's first sample."""

    def __init__(self, recording: Recording, events: Iterable[Event]) -> None:
        self._recording = recording
        self.alarms: list[Alarm] = []
        self.beat_times, self.labels, self.clusters = array("d"), list[str](), array("i")
        self.intervals_ms = {name: array("i") for name in INTERVALS}
        self._st: dict[int, array[float]] = defaultdict(lambda: array("d"))
        self._af: list[Span] = []
        self._rhythm, self._af_may_resume = "", False
        self._open: dict[str, Alarm] = {}
        for event in events:
            self._add(event, min(max(event["t"] - recording.from_seconds, 0), recording.seconds))

    def named(self, *names: str) -> list[Alarm]:
        return [alarm for alarm in self.alarms if alarm.name in names]

    def spans(self, *names: str) -> list[Span]:
        return [Span(alarm.start, alarm.stop) for alarm in self.named(*names)]

    def af_spans(self) -> list[Span]:
        """As the rhythm events date them back. A board's log has only the later alarms."""
        undated = [span for span in self.spans("afib") if not overlap(self._af, *span)]
        return merged([*self._af, *undated])

    def st(self, lead: int) -> np.ndarray:
        """Rows of time, level and baseline in µV, for the valid levels. NaN is no baseline yet."""
        return np.array(self._st[lead]).reshape(-1, 3)

    def _add(self, event: Event, t: float) -> None:
        match event["type"]:
            case "beat":
                self.beat_times.append(t)
                self.labels.append(event["label"])
                self.clusters.append(event.get("cluster") or 0)
            case "rhythm":
                self._change_rhythm(event["name"], t)
            case "waves":
                for name, values in self.intervals_ms.items():
                    if event.get(name) is not None:
                        values.append(round(event[name]))
            case "st" if event["valid"]:
                baseline = event.get("baseline_uv", 0)
                self._st[event["lead"]].extend(
                    (t, event["uv"], math.nan if baseline is None else baseline)
                )
            case "alarm" if event["state"] == "on" and event["name"] not in self._open:
                said = event["name"], event["priority"], event["reason"]
                self._open[event["name"]] = Alarm(*said, t, self._recording.seconds)
                self.alarms.append(self._open[event["name"]])
            case "alarm" if event["state"] == "off" and event["name"] in self._open:
                self._open.pop(event["name"]).stop = t

    def _change_rhythm(self, name: str, t: float) -> None:
        """AF goes on under a ventricular rhythm, if it is there before and after."""
        if name == "AFIB" and self._rhythm != name:
            start = self._af.pop().start if self._af_may_resume else t
            self._af.append(Span(start, self._recording.seconds))
        elif name != "AFIB" and self._rhythm == "AFIB":
            self._af[-1] = Span(self._af[-1].start, max(t, self._af[-1].start))
        self._af_may_resume = name in ("B", "T", "IVR", "VT") and (
            self._rhythm == "AFIB" or self._af_may_resume
        )
        self._rhythm = name


def lead_titles(recording: Recording) -> list[str]:
    names = recording.lead_names
    nameless = ["ECG"] if len(names) == 1 else [f"ECG {at + 1}" for at in range(len(names))]
    return [
        printable(name) if name and not name.isdigit() else nameless[at]
        for at, name in enumerate(names)
    ]


def with_lead_titles(reason: str, recording: Recording) -> str:
    """The firmware knows leads I and II by name, and calls the others V, V' and V''."""
    if "lead" not in reason.lower():
        return reason
    titles, limb = lead_titles(recording), limb_leads(recording)
    places = {"I": limb["lead_i"], "II": limb["lead_ii"]}
    others = [at for at in range(len(titles)) if at not in places.values()]
    places |= {"V" + "'" * count: at for count, at in enumerate(others)}
    places |= {str(at): at for at in range(len(titles))}

    def title(found: re.Match[str]) -> str:
        at = places.get(found[0], -1)
        return titles[at] if at >= 0 else found[0]

    return re.sub(r"(?:\b(?:II?|V'*)|(?<=lead )\d)(?![\w'])", title, reason)
