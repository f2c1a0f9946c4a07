"""Run a whole simulated board to a script, and keep its events, its pictures and its flash."""

import shutil
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from cardiolet.inputs import open_recording
from cardiolet.paths import FIRMWARE
from cardiolet.sim.live import simulated_board
from cardiolet.sim.panel import Panel

HERE = Path(__file__).parent


class Camera(Panel):
    """Keeps the picture at each NOP."""

    def __init__(self, controller):
        super().__init__(controller)
        self.photos = []

    def _take_command(self, command):
        if command == 0:
            self.photos.append(self.pixels())
        super()._take_command(command)


@dataclass
class Run:
    messages: list
    panel: Camera
    flash: Path

    def events(self, kind, **wanted):
        events = [m for m in self.messages if isinstance(m, dict) and m["type"] == kind]
        return [event for event in events if wanted.items() <= event.items()]

    def lines(self):
        """For each photo, its lines of text from the top, with ` | ` between the cells of one."""
        return [
            [
                " | ".join(text for _, _, text in cells)
                for _, cells in groupby((t for t in photo["texts"] if t[2]), lambda t: t[0])
            ]
            for photo in self.events("photo")
        ]


def presses(second, keys):
    """A script that presses keys, and takes a photo at each `p`."""
    script = []
    for key in keys:
        second += 1.5 if key == "p" else 0.6
        script.append([second, "photo"] if key == "p" else [second, "key", key])
    return script


def rehearse(
    scratch, source, script=(), settings=None, parts=("rehearsal",), watch=None, **options
):
    """`parts` names modules of parts/ that join the firmware. `wear` goes before its own."""
    firmware, flash = scratch / "firmware", scratch / "flash"
    shutil.copytree(FIRMWARE, firmware, dirs_exist_ok=True)
    flash.mkdir(exist_ok=True)
    if "wear" in parts:
        shutil.copy(HERE.parents[1] / "firmware" / "flash.py", firmware / "runtime")
    for name in parts:
        part = (HERE / "parts" / f"{name}.py").read_text()
        timed = sorted(script, key=lambda step: step[0]) if "SCRIPT" in part else None
        (firmware / f"runtime/{name}.py").write_text(f"{part}\nSCRIPT = {timed!r}\n")
        with open(firmware / "runtime/parts.py", "a") as file:
            added = f"('runtime.{name}',)"
            file.write(
                f"MODULES = {added} + MODULES\n" if name == "wear" else f"MODULES += {added}\n"
            )
    panel = Camera("st7789" if (settings or {}).get("display") == "st7789" else "ili9341")
    recording = open_recording(source) if isinstance(source, str) else source
    options = {"speed": None, "folder": flash, "firmware": firmware, "panel": panel} | options
    with simulated_board(recording, settings, **options) as board:
        run = Run([], panel, flash)
        for message in board:
            run.messages.append(message)
            if watch:
                watch(message)
    assert not run.events("alarm", name="restarted"), run.events("alarm", name="restarted")
    assert not panel.faults
    return run
