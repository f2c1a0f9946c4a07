"""Write docs/reference.md from firmware/spec/. `make manual` runs this."""

from collections.abc import Iterable
from pathlib import Path

from cardiolet.spec import CONDITIONS, EVENTS, PITCH_HZ, SETTINGS, TONES, Condition, Setting

OUTPUT = Path(__file__).parents[2] / "docs/reference.md"

_PAGE = """# Conditions, settings and events

`make manual` writes this page from `firmware/spec/`. [Alarms](alarms.md) explains the policy.

## Conditions

From the most urgent down. In patterns, `V` is a ventricular beat and `x` any other. A technical
condition is about the equipment. A gated one is withheld while the signal is below the quality
gate. One that lingers ends only when its rule has not held for so long. The last column has
the codes of Schluter's Tables 9-2 and 9-3.

{conditions}

## Settings

Change one with `--set KEY=VALUE`, the link's `set` command, or the forms of the board and the
station. A value out of range is refused, with the range.

{settings}

Each alarm that has a strip also has a setting `strips_NAME`: from 0 to 60 an hour, or 61 for every
episode. The table of conditions gives the defaults.

## Events

Every event has a `type`, and a time `t` in seconds. Skip types and fields that you do not know.

{events}

A running board also emits these:

{board_events}

## Lamp and tone

The pitch is {pitch_hz} Hz.

{tones}
"""


def _table(headings: str, rows: Iterable[Iterable[object]]) -> str:
    lines = [headings.split(", "), ["---"] * len(headings.split(", ")), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def _condition(row: Condition) -> list[str]:
    kind = [row.priority, *["technical"] * row.technical, *["gated"] * row.gated]
    strips = ""
    if row.strips:
        seconds, per_hour = row.strips
        strips = f"{seconds} s, " + (f"{per_hour} an hour" if per_hour <= 60 else "all")
    kind += [f"a message unless `{row.switch}`"] * bool(row.switch)
    meaning = row.meaning + f". Lingers {row.linger_s} s" * bool(row.linger_s)
    return [f"`{row.name}`", row.title, ", ".join(kind), meaning, strips, row.thesis]


def _setting(row: Setting) -> list[str]:
    joint = ", " if isinstance(row.allowed, list) else " to "
    default = f"{row.default} {row.unit}".strip()
    return [f"`{row.key}`", row.title, default, joint.join(map(str, row.allowed)), row.meaning]


def _events(board: bool) -> str:
    rows = [
        [f"`{row.name}`", ", ".join(f"`{name}`" for name in row.fields), row.meaning]
        for row in EVENTS.values()
        if row.board == board
    ]
    return _table("Type, Fields, Meaning", rows)


def page() -> str:
    conditions = map(_condition, reversed(CONDITIONS.values()))
    settings = (_setting(row) for key, row in SETTINGS.items() if not key.startswith("strips_"))
    tones = (
        [
            row.priority,
            f"{row.colour}, " + (f"{1000 / row.flash_ms:.2g} Hz" if row.flash_ms else "steady"),
            f"{len(row.starts_ms)} pulses every {row.period_ms / 1000:g} s",
        ]
        for row in reversed(TONES.values())
    )
    return _PAGE.format(
        conditions=_table("Name, Title, Kind, Condition, Strips, Thesis", conditions),
        settings=_table("Key, Title, Default, Allowed, Notes", settings),
        events=_events(False),
        board_events=_events(True),
        pitch_hz=PITCH_HZ,
        tones=_table("Priority, Lamp, Tone", tones),
    )


if __name__ == "__main__":
    OUTPUT.write_text(page())
