"""Starts and ends the demo."""

from micropython import const

from bedside.screen import theme
from bedside.screen.pages.sheet import Sheet
from monitor.alarm.table import HIGH

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator


class Demo(Sheet):
    title = "Demo"
    period_s = 1

    def labels(self) -> tuple:
        return "Back", "", "End" if self.screen.loop.demo else "" if self._barred() else "Start", ""

    def press(self, number: int) -> None:
        """Not key 5, which has just opened this page: two taps must not stop the monitoring."""
        if number == 4 and not self._barred():
            loop, self.screen.menu_place = self.screen.loop, 0
            loop.commands["demo"](not loop.demo)

    def body(self) -> "Iterator[None]":
        verb = "is" if self.screen.loop.demo else "will be"
        warning = "Not during a high alarm" if self._barred() else "No patient %s monitored" % verb
        yield from self.screen.canvas.text(
            (30, 70, 260, 30), warning, theme.BOLD, theme.WHITE, theme.PURPLE, theme.CENTRE
        )
        for row, line in enumerate(
            (
                "The demo plays a made-up ECG, with PVCs and a",
                "ventricular tachycardia, and needs no ECG module.",
                "Nothing of it goes into the patient's record.",
                "It ends here, at a new patient or at power-off.",
            )
        ):
            yield from self.write((0, 116 + 20 * row, 320, 14), line, theme.WHITE, theme.CENTRE)

    def _barred(self) -> bool:
        return not self.screen.loop.demo and self.screen.loop.monitor.alarms.lamp == HIGH


page = Demo
