"""The Python API and the pytest fixture, on the real firmware."""

import queue
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import cardiolet
from cardiolet.paths import FIRMWARE
from cardiolet.sim.patient import simulate

EXAMPLE = Path(__file__).parents[2] / "examples" / "firmware_ci"


def ecg(scenario):
    recording = simulate(scenario).recording
    return recording.read(0, recording.length)


@pytest.mark.parametrize("fs", [100, 125, 257.3, 1000, 2048])
def test_the_same_beats_at_any_rate(fs):
    patient = simulate("sinus:30,fs=4000")
    fine = patient.recording.read(0, patient.recording.length)[:, 0]
    result = cardiolet.analyse(
        np.interp(np.arange(30 * fs) / fs, np.arange(len(fine)) / 4000, fine), fs
    )
    found = [beat for beat in result.beats if 5 < beat.t < 29]
    assert [beat.t for beat in found] == pytest.approx(
        [b.t for b in patient.truth.beats if 5 < b.t < 29], abs=0.03
    )
    assert all(beat.sample == round(beat.t * fs) for beat in found)


@pytest.mark.parametrize("samples", [0, 1, 1000])
def test_a_very_short_signal_has_no_rate_yet(samples):
    result = cardiolet.analyse(ecg("sinus:2,rate=30")[:samples], 500)
    assert (result.summary["mean_hr"], result.alarms) == (None, [])


def test_alarms_have_a_start_and_a_stop():
    result = cardiolet.analyse_file("sim:sinus:20+asystole:10+sinus:15+asystole:10")
    first, second = (alarm for alarm in result.alarms if alarm.name == "asystole")
    assert 20 < first.start < 30 < first.stop < 45 < second.start
    assert second.stop is None


def test_units_are_explicit():
    mv = ecg("sinus:15")
    assert cardiolet.analyse(mv * 1000, 500, units="uV").beats == cardiolet.analyse(mv, 500).beats
    for factor in (1000, 0.001):
        with pytest.raises(cardiolet.InputError, match="which no ECG does; pass units="):
            cardiolet.analyse(mv * factor, 500)
    with pytest.warns(UserWarning, match="unusual"):
        cardiolet.analyse(mv * 30, 500)


@pytest.mark.parametrize(
    ("samples", "options", "message"),
    [
        (np.zeros((2, 500)), {}, r"shaped \(2, 500\)"),
        (["a"], {}, "not an array of numbers"),
        (np.zeros(9), {"fs": 50}, "50 Hz is outside"),
        (np.zeros(9), {"pulse": [1, 2]}, "one value for each"),
        (np.zeros(9), {"settings": {"mains": 55}}, "mains"),
        (np.zeros(9), {"firmware": "nowhere"}, "not a firmware folder"),
    ],
)
def test_bad_arguments_are_named(samples, options, message):
    with pytest.raises(cardiolet.InputError, match=message):
        cardiolet.analyse(samples, **{"fs": 250} | options)


@pytest.mark.parametrize(("fs", "size"), [(125, 1), (500, 77), (360, 100_000)])
def test_a_stream_gives_the_same_events_whatever_its_chunks(fs, size):
    mv = ecg(f"pvc:12,lead_in=0,leads=2,fs={fs}")[:-3]
    mv[4 * fs : 5 * fs, 0] = np.nan
    chunks = (mv[at : at + size] for at in range(0, len(mv), size))
    assert list(cardiolet.stream(chunks, fs)) == cardiolet.analyse(mv, fs).events


def test_a_stream_answers_before_its_input_ends():
    arrivals = queue.Queue()
    arrivals.put(ecg("sinus:15+asystole:10"))
    events = cardiolet.stream((arrivals.get(timeout=60) for _ in range(2)), 500)
    assert next(event for event in events if event.get("name") == "asystole")["t"] < 25
    arrivals.put([])
    assert all(event["t"] < 25.1 for event in events)


def test_a_stream_passes_on_its_sources_error():
    with pytest.raises(cardiolet.InputError, match="2 leads, but the first had 1"):
        list(cardiolet.stream([np.zeros(500), np.zeros((500, 2))], 250))
    assert list(cardiolet.stream([], 250)) == []


def test_the_worked_example_passes_and_catches_a_broken_firmware(tmp_path):
    def run(*arguments):
        command = [
            sys.executable,
            "-m",
            "pytest",
            "-q",
            "-p",
            "no:cacheprovider",
            EXAMPLE,
            *arguments,
        ]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout

    assert "3 passed" in run()
    shutil.copytree(FIRMWARE, tmp_path / "mine")
    with (tmp_path / "mine" / "monitor" / "alarm" / "machine.py").open("a") as file:
        file.write("\nstarted = lambda steps: lambda block: None\n")
    assert "2 failed, 1 passed" in run("--firmware=mine")
