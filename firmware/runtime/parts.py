"""Optional parts, such as a display or a log. Monitoring goes on without any of them."""

from micropython import const

from runtime import memory

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from runtime.loop import Loop

_RECORDER = const("bedside.record.recorder")

# Modules with a function `attach(loop)`, which appends Parts to `loop.parts`. It may also add to
# `loop.commands`, and call `loop.notify`. `loop.monitor` is replaced after a `restart` event.
MODULES: tuple[str, ...] = (_RECORDER, "bedside.controls", "runtime.relief")


class Part:
    """Override what you need. A part that raises is logged and detached, with an alarm."""

    def event(self, kind: str, time: int, fields: dict) -> None:
        """Called from within a stage, so only take note. `fields` may be reused afterwards."""

    def step(self, spare_ms: int) -> None:
        """Called after every block. With no time to spare, do only what an alarm needs."""

    def work(self, spare_ms: int) -> bool:
        """Do a few milliseconds of what can wait. True to be called again before the next block."""
        return False

    def release(self) -> None:
        """`loop.monitor` is about to be replaced: let go of it, as there is no room for two."""

    def key(self, name: str) -> None:
        """A key was pressed from afar."""

    def stop(self) -> None:
        """Monitoring has ended: leave nothing that looks live."""


def attach_parts(loop: "Loop") -> None:
    for name in MODULES:
        title, needed_bytes = memory.RECORD
        if name == _RECORDER and not loop.has_room(title, needed_bytes + memory.CONTROLS_BYTES):
            continue
        try:
            __import__(name, None, None, ("attach",)).attach(loop)
        except Exception as error:
            loop.report_failure(name, error)
