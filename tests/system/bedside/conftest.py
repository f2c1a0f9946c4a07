import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest

from cardiolet.formats import open_recording
from cardiolet.paths import FIRMWARE
from cardiolet.sim.live import simulated_board
from cardiolet.sim.panel import Panel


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
    events: list
    panel: Camera
    folder: Path
    status: dict

    def alarms(self, name):
        return [
            e
            for e in self.events
            if e["type"] == "alarm" and e["name"] == name and e["state"] == "on"
        ]


def rehearse(scratch, spec, script=(), settings=None, target="unix", display=True):
    """Run a whole board on an input, with the commands of rehearsal.py. Its flash is kept."""
    firmware, folder = scratch / "firmware", scratch / "flash"
    shutil.copytree(FIRMWARE, firmware, dirs_exist_ok=True)
    folder.mkdir(exist_ok=True)
    part = Path(__file__).with_name("rehearsal.py").read_text()
    (firmware / "runtime/rehearsal.py").write_text(
        f"{part}\nSCRIPT = {sorted(script, key=lambda s: s[0])!r}\n"
    )
    with open(firmware / "runtime/parts.py", "a") as parts:
        parts.write('MODULES += ("runtime.rehearsal",)\n')
    panel = Camera((settings or {}).get("display", "ili9341"))
    recording = open_recording(spec) if isinstance(spec, str) else spec
    options = {"speed": None, "folder": folder, "firmware": firmware}
    with simulated_board(
        recording, settings, target, panel=panel if display else None, **options
    ) as board:
        events = [message for message in board if isinstance(message, dict)]
    assert not (folder / "crash.log").exists(), (folder / "crash.log").read_text()
    assert not panel.faults
    return Run(events, panel, folder, board.status)


@pytest.fixture(scope="session", name="rehearse")
def _rehearse():
    return rehearse
