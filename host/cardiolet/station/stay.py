"""One patient's time in one bed, and the gaps in it that are still to be filled."""

import json
import sqlite3
import time
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, NamedTuple, Self

_latest_number = 0


def fresh_number() -> int:
    """Microseconds since 1970, so that stations which share a history need not agree on any."""
    global _latest_number
    _latest_number = max(_latest_number + 1, time.time_ns() // 1000)
    return _latest_number


class Anchor(NamedTuple):
    """One instant on the board's two clocks, and on the bed's count of samples."""

    since: int
    """The board seconds from which those clocks have run together."""
    seconds: int
    counter: int
    sample: int


@dataclass(eq=False)
class Gap:
    """Samples `first` to `stop`, during which the station did not hear the board."""

    first: int
    stop: int
    first_time: float
    stop_time: float
    before: Anchor
    after: Anchor | None = None
    side: Literal["both", "before", "after"] = "both"
    """Which end belongs to this stay, if the patient changed meanwhile."""
    readings: int = 0
    """How often the board's record has been read for it."""

    def time_at(self, sample: int) -> float:
        share = (sample - self.first) / (self.stop - self.first)
        return self.first_time + share * (self.stop_time - self.first_time)


@dataclass
class Stay:
    bed_key: str
    bed: str
    source: str
    admitted: float
    heard: float
    """When the monitor was last heard, which was at sample `stop`."""
    first: int = 0
    stop: int = 0
    patient_id: str = ""
    demo: bool = False
    discharged: float | None = None
    number: int = field(default_factory=fresh_number)
    lead_names: tuple[str, ...] = ()
    strip_count: int = 0
    settings: dict[str, Any] = field(default_factory=dict)
    """Those that were changed while the station watched, for a simulated board's next start."""
    anchor: Anchor | None = None
    gaps: list[Gap] = field(default_factory=list)

    def row(self) -> dict[str, Any]:
        row = asdict(self)
        names = ("lead_names", "strip_count", "settings", "anchor", "gaps")
        state = {name: row.pop(name) for name in names}
        return row | {"state": json.dumps(state)}

    @classmethod
    def from_row(cls, row: sqlite3.Row) -> Self:
        values = dict(row)
        values |= json.loads(values.pop("state"))
        values["demo"], values["lead_names"] = bool(values["demo"]), tuple(values["lead_names"])
        for holder, name in [
            (values, "anchor"),
            *((gap, end) for gap in values["gaps"] for end in ("before", "after")),
        ]:
            holder[name] = holder[name] and Anchor(*holder[name])
        return cls(**values | {"gaps": [Gap(**gap) for gap in values["gaps"]]})
