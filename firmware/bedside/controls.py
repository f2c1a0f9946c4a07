"""The keys, the lamp and the buzzer. They work whether or not there is a screen."""

from micropython import const

from monitor.alarm.patterns import COLOURS, PITCH_HZ, lamp_lit, sounding
from runtime import memory
from runtime.parts import Part

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from runtime.loop import Loop

_NAMES = ("1", "2", "3", "4", "5")
_BLOCK_MS = const(75)
_COMMON_PERIOD_MS = const(180_000)  # Of every pattern.
_STEPPING_KEYS = const(0b01100)  # These repeat while they are held, on a page.
_REPEAT_BLOCKS = const(7)
_WAIT_BLOCKS = const(20)
_HOLD_BLOCKS = const(14)


class Controls(Part):
    """Key 1 always acknowledges. Key 2 pauses the audio, unless a page of the screen is open."""

    def __init__(self, loop: "Loop") -> None:
        self.page_open = False
        self.lit = False  # The screen flashes in step with the lamp.
        self.waiting = ""  # The keys that do nothing just now.
        self._loop = loop
        self._keys, self._lamp, self._buzzer = loop.board.controls()
        self._lamp_priority = self._tone_priority = self._lamp_ms = self._tone_ms = 0
        self._held_blocks = self._wait_blocks = self._afar = self._afar_blocks = 0
        self._paused = False

    def wait(self, names: str) -> None:
        """These keys have changed their meaning, so ignore them for a second and a half."""
        self.waiting, self._wait_blocks = max(names, self.waiting, key=len), _WAIT_BLOCKS

    def hold(self, name: str) -> None:
        """A key goes down from afar, or stays down for another second. No name lets it go."""
        was, self._afar = self._afar, 1 << _NAMES.index(name) if name else 0
        self._afar_blocks = _HOLD_BLOCKS
        if self._afar & ~was:
            self._press(self._afar)

    def event(self, kind: str, time: int, fields: dict) -> None:
        if kind == "pause_audio":
            self._paused = fields["paused"]

    def step(self, spare_ms: int) -> None:
        alarms, keys = self._loop.monitor.alarms, self._keys
        if self._paused and not alarms.pause_left_s():  # A new high alarm has ended it, or time.
            self._paused = False
            if not self.page_open:
                self.wait("2")
        pressed = keys.poll() if keys else 0
        if held := self._afar | (keys.held if keys else 0):
            self._press(pressed, held)
            self._afar_blocks -= 1
            if self._afar_blocks <= 0:
                self._afar = 0
        if self.waiting:
            self._wait_blocks -= 1
            if not self._wait_blocks:
                self.waiting = ""
        if alarms.lamp or self._lamp_priority:
            self._light(alarms.lamp, alarms.flashing)
        if alarms.tone or self._tone_priority:
            self._sound(alarms.tone)

    def key(self, name: str) -> None:
        loop = self._loop
        if name == "1":
            loop.commands["acknowledge"]()
        elif name == "2" and not (self.page_open or self.waiting):
            loop.commands["pause_audio"](not loop.monitor.alarms.pause_left_s())

    def stop(self) -> None:
        self._light(0, False)
        self._sound(0)
        if self._keys:
            self._keys.close()

    def _press(self, pressed: int, held: int = 0) -> None:
        self._held_blocks = 0 if pressed else self._held_blocks + 1
        if self.page_open and self._held_blocks >= _REPEAT_BLOCKS and self._held_blocks & 1:
            pressed = held & _STEPPING_KEYS
        for number in range(len(_NAMES)):
            if pressed >> number & 1:
                self._loop.commands["key"](_NAMES[number])

    def _light(self, priority: int, flashing: bool) -> None:
        same = priority == self._lamp_priority
        self._lamp_ms = (self._lamp_ms + _BLOCK_MS) % _COMMON_PERIOD_MS if same else 0
        self._lamp_priority = priority
        lit = lamp_lit(priority, self._lamp_ms) if flashing else priority > 0
        if self._lamp and (lit != self.lit or not same):
            self._lamp.show(COLOURS[priority if lit else 0])
        self.lit = lit

    def _sound(self, priority: int) -> None:
        same = priority == self._tone_priority
        self._tone_ms = (self._tone_ms + _BLOCK_MS) % _COMMON_PERIOD_MS if same else 0
        self._tone_priority = priority
        if self._buzzer:
            self._buzzer.sound(PITCH_HZ if sounding(priority, self._tone_ms) else 0)


def _switch_demo(loop: "Loop", on: bool) -> None:
    if on or loop.demo:
        from bedside.demo import switch

        switch(loop, on)


def attach(loop: "Loop") -> None:
    controls = Controls(loop)
    loop.parts.append(controls)
    loop.commands.update(hold=controls.hold, demo=lambda on=True: _switch_demo(loop, bool(on)))
    wanted = loop.config.settings.display != "none" and loop.has_room(*memory.SCREEN)
    if display := wanted and loop.board.display():
        from bedside.screen.screen import attach_screen

        attach_screen(loop, display, controls)
