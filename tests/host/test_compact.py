"""The shorter names of the code for stock MicroPython."""

import shutil

from cardiolet.device.boards import known_boards
from cardiolet.device.bundle import read_sources
from cardiolet.device.compact import compact
from cardiolet.paths import FIRMWARE
from cardiolet.sim.live import simulated_board
from cardiolet.sim.patient import simulate

BASE = """
def _helper(amount, factor=2):
    return amount * factor
class Base:
    def __init__(self, start):
        self._own, self._inherited, self._peeked, self._by_text = start, 1, 2, 3
    def total(self):
        return _helper(self._own, factor=3) + getattr(self, "_by_text")
"""
HEIR = """
class Heir(Base):
    def more(self, other):
        self._mine = 5
        return self._inherited + other._peeked + self._mine
"""


def test_only_what_no_other_module_can_mean_is_renamed():
    made = compact({"base": BASE, "heir": HEIR})
    for gone in ("_helper", "amount", "start", "_own", "other"):
        assert gone not in made["base"] + made["heir"]
    assert made["base"].count("\n") == BASE.count("\n")
    names = {}
    exec(made["base"] + made["heir"], names)
    heir = names["Heir"](7)
    assert (heir.more(heir), heir.total()) == (8, 24)


def test_the_compact_firmware_gives_the_same_events(tmp_path):
    shutil.copytree(FIRMWARE, tmp_path, dirs_exist_ok=True)
    for name, text in compact(read_sources(known_boards()["pico"])).items():
        if "/" in name:
            (tmp_path / name).write_text(text, "utf-8")
    recording = simulate("multiform:30,leads=3,pulse=1+af:60+vt:15+vf:10+asystole:8").recording

    def events(firmware):
        with simulated_board(recording, speed=None, firmware=firmware) as board:
            return list(board)

    assert events(tmp_path) == events(FIRMWARE)
