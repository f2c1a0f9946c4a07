"""What the monitor made of a recording, and the ways to look at it."""

from collections.abc import Callable, Mapping
from dataclasses import InitVar, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from cardiolet.api import arguments
from cardiolet.api.arguments import Location, Seconds
from cardiolet.errors import InputError
from cardiolet.formats.alarm_spans import Alarm
from cardiolet.formats.tables import Table, make_table
from cardiolet.recording import Recording
from cardiolet.sim.stages import Stages, replay_stages
from cardiolet.spec import EVENTS
from cardiolet.timeline import Event

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Beat(NamedTuple):
    t: float
    sample: int
    label: str


class Run(NamedTuple):
    """All that is needed to run the firmware again. It holds no open file, and can be pickled."""

    open: Callable[[], Recording]
    settings: Mapping[str, int | str]
    firmware: Path


@dataclass(frozen=True)
class Analysis:
    summary: dict[str, Any]
    beats: list[Beat] = field(repr=False)
    alarms: list[Alarm] = field(repr=False)
    events: list[Event] = field(repr=False)
    run: InitVar[Run | None] = None

    def __post_init__(self, run: Run | None) -> None:
        vars(self)["_run"] = run  # No field, so that `asdict` gives plain data.

    def table(self, name: str = "beats") -> Table:
        """`beats`, `alarms`, or any type of event, such as `vitals`, `st` or `waves`.

        It is a pandas DataFrame, or without pandas a dictionary of numpy arrays.
        """
        if name == "alarms":
            return make_table(Alarm._fields, [alarm._asdict() for alarm in self.alarms])
        if name == "beats":
            return make_table([*Beat._fields, "rr_ms", *EVENTS["beat"].fields], self._beat_rows())
        rows = [event for event in self.events if event["type"] == name]
        if not rows and name not in EVENTS:
            kinds = ", ".join(kind for kind, row in EVENTS.items() if not row.board)
            raise InputError(f"there is no table {name!r}; there are beats, alarms, {kinds}")
        declared = EVENTS[name].fields if name in EVENTS else []
        found = (key for row in rows for key in row if key != "type")
        return make_table(["t", *declared, *found], rows)

    def plot(
        self,
        start: Seconds | None = None,
        stop: Seconds | None = None,
        *,
        lead: int | str = 0,
        path: Location | None = None,
    ) -> "Figure":
        """The rate and alarms throughout, over one lead from `start` to `stop` with its labels.

        By default it shows the most eventful 21 s. `path` also saves it, in its suffix's format.
        """
        from cardiolet.plots.analysis import analysis_figure

        run = self._again()
        recording = run.open()
        names = recording.lead_names
        if lead not in (*names, *range(len(names))):
            raise InputError(f"there is no lead {lead!r}; there are {', '.join(names)}")
        figure = analysis_figure(
            recording,
            lambda: self.events,
            run.settings,
            run.firmware,
            *(self._stretch(start, stop) if stop is not None else (self._start(start), None)),
            names.index(lead) if isinstance(lead, str) else lead,
        )
        if path is not None:
            figure.savefig(arguments.location(path, "path"), dpi=100)
        return figure

    def stages(self, start: Seconds | None = None, stop: Seconds | None = None) -> Stages:
        """What passed between the firmware's stages, from a second run with taps."""
        run = self._again()
        return replay_stages(run.open(), run.settings, run.firmware, *self._stretch(start, stop))

    def _beat_rows(self) -> list[dict[str, Any]]:
        events = [event for event in self.events if event["type"] == "beat"]
        return [
            event | beat._asdict() | {"rr_ms": last and round(1000 * (beat.t - last.t), 1)}
            for event, beat, last in zip(events, self.beats, [None, *self.beats], strict=False)
        ]

    def _again(self) -> Run:
        if not (run := vars(self).get("_run")):
            raise InputError("only a result of `analyse` or `analyse_file` knows its signal")
        return run

    def _start(self, start: Seconds | None) -> float | None:
        return None if start is None else self._stretch(start, None)[0]

    def _stretch(self, start: Seconds | None, stop: Seconds | None) -> tuple[float, float]:
        """Cut to the signal."""
        first = self.summary.get("from_seconds", 0.0)
        last = first + self.summary["seconds"]
        low, high = arguments.seconds(start, "start"), arguments.seconds(stop, "stop")
        low, high = first if low is None else low, last if high is None else high
        if max(low, first) >= min(high, last):
            extent = f"it lasts from {first:g} to {last:g}"
            raise InputError(f"there is no signal from {low:g} to {high:g} s: {extent}")
        return max(low, first), min(high, last)
