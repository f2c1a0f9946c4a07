"""The declarations of `firmware/spec/`, with every column, and what each column means."""

from collections.abc import Callable
from dataclasses import dataclass
from runpy import run_path
from typing import Any, TypeVar

from cardiolet.paths import FIRMWARE

_Row = TypeVar("_Row")


@dataclass(frozen=True)
class Condition:
    name: str
    priority: str
    """`high`, `medium`, `low`, or `status` for one that has no lamp or tone."""
    title: str
    meaning: str
    short: str = ""
    """The title on the board's screen, where the full one does not fit."""
    groups: str = ""
    """An alarm that comes too often inhibits the lesser ones that share a group with it."""
    gated: bool = False
    """Withheld while the signal is below the quality gate."""
    technical: bool = False
    """About the equipment: never inhibited, never latched."""
    strips: tuple[int, int] | None = None
    """The seconds of its strip, and the default of its setting `strips_NAME`."""
    linger_s: int = 0
    """It ends only once its rule has not held for so long, so that one episode is one alarm."""
    settle_s: int = 15
    """After a restart it stays on for so long, which the new analysis needs to find it again."""
    switch: str = ""
    """It is only a message unless this setting is on."""
    hl7: str = ""
    """An event of ISO/IEEE 11073-10101 as `code^name`; or `high` or `low`, and a measurement."""
    thesis: str = ""
    """Its code in Schluter's Tables 9-2 and 9-3."""


@dataclass(frozen=True)
class Setting:
    key: str
    default: int | str
    allowed: tuple[int, int] | list[Any]
    """The lowest and the highest value, or a list of the only choices."""
    title: str
    short: str = ""
    unit: str = ""
    page: str = ""
    """The form that offers it: `limits` or `display`."""
    step: int = 1
    labels: str | dict[Any, str] | None = None
    """A format, or a word for each choice, where the number and its unit will not do."""
    meaning: str = ""


@dataclass(frozen=True)
class EventType:
    name: str
    values: str = ""
    times: str = ""
    """The fields that are moments, like `t`."""
    board: bool = False
    """Only a running board emits it, not a replay."""
    meaning: str = ""

    @property
    def fields(self) -> list[str]:
        return f"{self.values} {self.times}".split()


@dataclass(frozen=True)
class Tone:
    priority: str
    colour: str
    flash_ms: int
    """The lamp's period; 0 is steady."""
    period_ms: int
    starts_ms: tuple[int, ...]
    """When each pulse of a burst starts."""


def _module(name: str) -> dict[str, Any]:
    return run_path(str(FIRMWARE / "spec" / f"{name}.py"))


def _rows(module: dict[str, Any], row: Callable[..., _Row]) -> dict[str, _Row]:
    rows: dict[str, _Row] = {}

    def keep(name: str, *columns: Any, **named: Any) -> None:
        if name in rows:
            raise ValueError(f"{name} is declared twice")
        rows[name] = row(name, *columns, **named)

    module["declare"](keep)
    return rows


_conditions, _tones = _module("conditions"), _module("tones")

CONDITIONS = _rows(_conditions, Condition)
"""From the least urgent to the most."""
SETTINGS = _rows(_module("settings"), Setting) | {
    f"strips_{name}": Setting(
        f"strips_{name}", row.strips[1], (0, _conditions["ALL"]), f"Strips an hour: {row.title}"
    )
    for name, row in CONDITIONS.items()
    if row.strips
}
EVENTS = _rows(_module("events"), EventType)
TONES = _rows(_tones, Tone)
PITCH_HZ: int = _tones["PITCH_HZ"]
PULSE_MS: int = _tones["PULSE_MS"]
