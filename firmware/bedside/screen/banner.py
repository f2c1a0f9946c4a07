"""The top of every screen: the most urgent alarm, what is switched off, and the clock."""

from micropython import const

from bedside.screen import theme, words
from monitor.alarm.table import PRIORITY, RANKS

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from bedside.screen.screen import Screen
    from monitor.alarm.machine import Alarms

_HIGH = const(3)
_SIGN = const((0, 0, 26, 22))
_MESSAGE = const((26, 0, 178, 22))
_MORE = const((204, 0, 26, 22))
_OFF = const((232, 0, 20, 22))
_CLOCK = const((252, 0, 68, 22))
_SWITCHED_OFF = (("Medium, low alarms off", "Medium alarms off"), ("Low alarms off", ""))


def rank_alarms(alarms: "Alarms") -> "list[tuple]":
    """(name, priority, state): all that go on, most urgent first, and then those that have ended.

    One with no lamp or tone is a `message`. It comes last if a more urgent alarm has ended unseen.
    """
    rows = alarms.shown()
    ended = [row for row in rows if row[2] == "latched"]
    going = [row for row in rows if row[2] != "latched"]
    for name in alarms.messages():
        lesser = ended and RANKS[name] < RANKS[ended[0][0]]
        (ended if lesser else going).append((name, PRIORITY[RANKS[name]], "message"))
    going.sort(key=lambda row: -RANKS[row[0]])
    return going + ended


def describe(name: str, priority: int, state: str) -> tuple:
    """An alarm's words, ink and paper. Only one that waits for an answer has a coloured ground."""
    message = words.title(name).upper() if priority == _HIGH else words.title(name)
    message += " (ended)" if state == "latched" else ""
    colour = theme.BY_PRIORITY[priority]
    if state in ("active", "latched"):
        return message, theme.WHITE if priority == _HIGH else theme.BLACK, colour
    return message, colour, theme.PANEL


def paint_banner(screen: "Screen") -> "Iterator[None]":
    """The first of `screen.alarms` has it for good. The others are counted beside it."""
    text, alarms, settings = screen.canvas.text, screen.alarms, screen.loop.config.settings
    off = _SWITCHED_OFF[settings.medium_alarms][settings.low_alarms]
    sign, message = theme.BELL, "No alarms"
    ink, paper = theme.GREY, theme.PANEL
    if alarms:
        _, priority, state = alarms[0]
        message, ink, paper = describe(*alarms[0])
        sign = {"acknowledged": theme.TICK, "message": ""}.get(state, "!" * priority)
    elif off:
        sign, message = "", off
    screen.sign = sign, ink, paper
    yield from text(_MESSAGE, message, theme.BOLD, ink, paper, theme.CENTRE)
    yield from paint_sign(screen)

    message = "+%d" % (len(alarms) - 1) if len(alarms) > 1 else ""
    if message:
        _, ink, paper = describe(*max(alarms[1:], key=_claim))
    yield from text(_MORE, message, theme.SMALL, ink, paper, theme.CENTRE)
    yield from text(
        _OFF, off and theme.ALARM_OFF, theme.BOLD, theme.YELLOW, theme.PANEL, theme.CENTRE
    )
    yield from _paint_clock(screen)


def paint_sign(screen: "Screen") -> "Iterator[None]":
    """Only this corner flashes, which keeps the message readable and costs little."""
    sign, ink, paper = screen.sign
    if paper != theme.PANEL and not screen.lit:
        ink, paper = paper, theme.PANEL
    return screen.canvas.text(_SIGN, sign, theme.BOLD, ink, paper, theme.CENTRE)


def _claim(alarm: tuple) -> int:
    """On the attention: those that wait for an answer first, and then by priority."""
    return alarm[1] + 4 * (alarm[2] in ("active", "latched"))


def _paint_clock(screen: "Screen") -> "Iterator[None]":
    timebase, left_s = screen.recorder.timebase, screen.loop.monitor.alarms.pause_left_s()
    message = words.clock(timebase.local(), bool(timebase.wall_offset))
    ink, paper = theme.WHITE, theme.PANEL
    if screen.loop.demo:
        message, paper = (theme.SILENCED if left_s else "") + "DEMO", theme.PURPLE
    elif left_s:
        message, ink = "%s %d:%02d" % (theme.SILENCED, left_s // 60, left_s % 60), theme.YELLOW
    return screen.canvas.text(_CLOCK, message, theme.BOLD, ink, paper, theme.CENTRE)
