"""The top of every screen: the most urgent alarm, and the clock or the audio pause."""

from micropython import const

from bedside.screen import theme, words

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from bedside.screen.screen import Screen

_HIGH = const(3)
_SIGN = const((0, 0, 28, 22))
_MESSAGE = const((28, 0, 176, 22))
_MORE = const((204, 0, 26, 22))
_CLOCK = const((232, 0, 88, 22))


def paint_banner(screen: "Screen") -> "Iterator[None]":
    """The most urgent alarm has every other turn. One that is high and active has them all."""
    text, alarms = screen.canvas.text, screen.loop.monitor.alarms
    shown = alarms.shown()
    sign, message, ink, paper = theme.BELL, "No alarms", theme.GREY, theme.PANEL
    if shown:
        urgent = [row for row in shown if row[1:] == (_HIGH, "active")]
        turn = 0 if urgent or screen.seconds & 2 else screen.seconds // 4
        name, priority, state = (urgent or shown)[turn % len(shown)]
        message = words.title(name).upper() if priority == _HIGH else words.title(name)
        message += " (ended)" if state == "latched" else ""
        sign, ink = theme.TICK, theme.BY_PRIORITY[priority]
        if state != "acknowledged":
            sign, ink, paper = "!" * priority, theme.WHITE if priority == _HIGH else 0, ink
    screen.sign = sign, ink, paper
    yield from text(_MESSAGE, message, theme.BOLD, ink, paper, theme.CENTRE)
    yield from paint_sign(screen)
    message = "+%d" % (len(shown) - 1) if len(shown) > 1 else ""
    yield from text(_MORE, message, theme.SMALL, ink, paper, theme.CENTRE)

    timebase, left_s = screen.recorder.timebase, alarms.pause_left_s()
    message, ink = words.clock(timebase.local(), bool(timebase.wall_offset)), theme.WHITE
    if left_s:
        message, ink = "%s %d:%02d" % (theme.SILENCED, left_s // 60, left_s % 60), theme.YELLOW
    yield from text(_CLOCK, message, theme.BOLD, ink, theme.PANEL, theme.CENTRE)


def paint_sign(screen: "Screen") -> "Iterator[None]":
    """Only this corner flashes, which keeps the message readable and costs little."""
    sign, ink, paper = screen.sign
    if paper != theme.PANEL and not screen.lit:
        ink, paper = paper, theme.PANEL
    return screen.canvas.text(_SIGN, sign, theme.BOLD, ink, paper, theme.CENTRE)
