"""Write `released/` with the code of a release, never with today's.

git worktree add ../release 41833ec
PYTHONPATH=../release/host python tests/compatibility/snapshot.py [--facts-only]
"""

import json
import lzma
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import surface
from surface import CAPTURES, RELEASED

import cardiolet
from cardiolet.paths import FIRMWARE
from cardiolet.sim.live import simulated_board
from cardiolet.sim.patient import simulate

RELEASE = "41833ec"
SETTINGS = {
    "mains": 50,
    "extreme_brady": 70,
    "extreme_tachy": 110,
    "sex": "female",
    "strips_pvc": 0,
}


def write_board():
    """Two spells of monitoring: a quiet hour, and an arrest of a patient admitted by name."""
    folder = RELEASED / "board"
    folder.mkdir()
    hour = simulate("sinus:3700,leads=2,rate=85,fs=250").recording
    with simulated_board(hour, {"display": "none"}, speed=None, folder=folder) as board:
        list(board)
    shutil.rmtree(folder / "record/disclosure")  # An hour of it would be the largest fixture.
    arrest = simulate("sinus:40,leads=2,rate=85+vt:12+sinus:60,rate=85").recording
    with simulated_board(arrest, speed=10, folder=folder) as board:
        board.command("set_clock", 1773144000)
        board.command("new_patient", "Ward 4/17")
        for key, value in SETTINGS.items():
            board.command("set", key, value)
        for event in board:
            if isinstance(event, dict) and event.get("name") == "vtach":
                board.command("acknowledge")


def write_captures():
    for name in CAPTURES:
        source = "sim:sinus:60,leads=2,pulse=1"
        assert not surface.command(
            "record", source, "--out", RELEASED / "captures" / name, "--seconds", 6
        )


def write_firmware():
    tree = subprocess.check_output(["git", "archive", RELEASE, "firmware"], cwd=FIRMWARE.parent)
    (RELEASED / "firmware.tar.xz").write_bytes(lzma.compress(tree))


def write_facts():
    for section in surface.SECTIONS:
        with tempfile.TemporaryDirectory() as scratch:
            write_lines(section.__name__, sorted(set(section(Path(scratch)))))
    write_lines("conditions", surface.ranked_conditions())
    table = surface.in_firmware(
        "import json\nfrom monitor.settings import TABLE\n"
        "print(json.dumps({key: (default, type(allowed) is list, allowed) "
        "for key, (default, allowed) in TABLE.items()}))"
    )
    write_lines(
        "settings",
        (
            json.dumps({"key": key, "default": default, "choices" if listed else "range": allowed})
            for key, (default, listed, allowed) in sorted(table.items())
        ),
    )
    events = cardiolet.analyse_file(f"sim:{surface.ARREST}").events
    write_lines("alarms_and_beats", surface.alarms_and_beats(events))


def write_lines(name, lines):
    (RELEASED / f"{name}.txt").write_text("".join(f"{line}\n" for line in lines))


if __name__ == "__main__":
    head = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=FIRMWARE, text=True)
    if not head.startswith(RELEASE) or Path(__file__).resolve().is_relative_to(FIRMWARE.parent):
        sys.exit(f"put a separate checkout of {RELEASE} on PYTHONPATH")
    if "--facts-only" not in sys.argv:
        shutil.rmtree(RELEASED, ignore_errors=True)
        RELEASED.mkdir()
        write_board()
        write_captures()
        write_firmware()
    write_facts()
