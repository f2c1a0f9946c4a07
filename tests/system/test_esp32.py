"""The ESP32 board files, on a fake `machine` that has that port's limits."""

import json
from pathlib import Path

import pytest

from cardiolet.link import Frames, Lost
from cardiolet.sim.live import simulated_board
from cardiolet.sim.patient import simulate
from cardiolet.sim.rig import Fault
from cardiolet.sim.runner import run_firmware

MACHINE = Path(__file__).parents[1] / "firmware" / "esp32_machine.py"

_HELLO_AT_FIVE_SECONDS = f"""
import sys
sys.path.append({str(MACHINE.parent)!r})
import esp32_machine
from runtime import parts
class Asker(parts.Part):
    blocks = 0
    def step(self, spare_ms):
        self.blocks += 1
        if self.blocks == 66:
            self.loop.remote._obey(b'[0, "hello", []]')
def attach(loop):
    Asker.loop = loop
    loop.parts.append(Asker())
parts.MODULES += (__name__,)
"""


def run(folder, recording, board="esp32", freeze=(1000, 0), streams=("events",), **options):
    (folder / "esp32.json").write_text(json.dumps({"board": board, "freeze": freeze}))
    options = {"speed": None, "folder": folder, "prelude": MACHINE, "streams": streams} | options
    with simulated_board(recording, **options) as monitor:
        assert monitor.info["board"] == board
        return list(monitor)


def of_type(messages, kind):
    return [event for event in messages if isinstance(event, dict) and event["type"] == kind]


@pytest.mark.parametrize("board", ["esp32", "esp32s3"])
def test_undisturbed_it_gives_the_unix_beats_across_the_wrap_of_both_tick_clocks(tmp_path, board):
    recording = simulate("sinus:20,leads=3").recording
    events = run(tmp_path, recording, board, ticks_offset_ms=2**30 - 10_000)
    expected = of_type(run_firmware(recording), "beat")
    assert of_type(events, "beat")[:20] == expected[:20]
    assert of_type(events, "alarm") == []
    assert not (tmp_path / "crash.log").exists()


def test_raw_frames_and_a_pulse_fit_through_the_uart(tmp_path):
    """Even beside the long answer to `hello`, which takes the wire for two blocks."""
    hello = tmp_path / "hello.py"
    hello.write_text(_HELLO_AT_FIVE_SECONDS)
    recording = simulate("sinus:10,pulse=1").recording
    messages = run(tmp_path, recording, streams=("events", "frames"), prelude=hello)
    blocks = [m for m in messages if isinstance(m, Frames)]
    assert [block.time for block in blocks] == [27 * n for n in range(1, len(blocks) + 1)]
    assert len(blocks) > 130
    assert not any(isinstance(m, Lost) for m in messages)
    assert all(30000 <= min(block.pulse) <= 30006 for block in blocks[1:])


@pytest.mark.parametrize(("freeze_ms", "lost_each_time"), [(10, 5), (80, 42)])
def test_late_callbacks_are_counted_and_marked_and_never_a_pause(
    tmp_path, freeze_ms, lost_each_time
):
    """Field reports: a queue 8 deep with 10 ms delays, and 80 ms freezes at each flash write."""
    patient = simulate("sinus:45,rate=70")
    messages = run(tmp_path, patient.recording, "esp32", (4000, freeze_ms), ("events", "frames"))
    gaps = [m.time for m in messages if isinstance(m, Frames) and m.flags & 0x100]
    freezes = sum(
        later - earlier > 360 for earlier, later in zip([-999, *gaps], gaps, strict=False)
    )
    assert freezes == 11
    assert len(gaps) <= freezes * (2 + lost_each_time // 40)
    assert {event["name"] for event in of_type(messages, "alarm")} == {"samples_lost"}
    truth = [beat.t for beat in patient.truth.beats]
    beats = of_type(messages, "beat")
    assert len(beats) > 35
    assert all(min(abs(beat["t"] - t) for t in truth) < 0.05 for beat in beats)  # No time is lost.
    assert not {beat["label"] for beat in beats} & {"S", "V"}


def test_it_recovers_from_a_reset_of_the_chip(tmp_path):
    events = run(tmp_path, simulate("sinus:15").recording, faults=[Fault("reset", 6, 0)])
    states = [event["state"] for event in of_type(events, "alarm") if event["name"] == "front_end"]
    assert states == ["on", "off"]
    assert of_type(events, "beat")[-1]["t"] > 12
