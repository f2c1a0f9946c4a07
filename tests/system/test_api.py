"""The Python API and the pytest fixture, on the real firmware."""

import json
import pickle
import queue
import shutil
import subprocess
import sys
from dataclasses import asdict
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas
import pytest
import wfdb

import cardiolet
from cardiolet.inputs import open_recording
from cardiolet.paths import FIRMWARE
from cardiolet.sim import unix
from cardiolet.sim.blocks import stream_blocks
from cardiolet.sim.interpreter import find_replayer
from cardiolet.sim.patient import simulate
from cardiolet.sim.runner import make_job, run_firmware
from cardiolet.timeline import Timeline

EXAMPLE = Path(__file__).parents[2] / "examples" / "firmware_ci"
EVENTFUL = "sim:sinus:150,leads=2,pulse=1,fs=250+af:90+bigeminy:20+vt:15+vf:15+asystole:10"
TRACE = """
def trace():
    import io, sys
    try:
        raise ValueError
    except ValueError as error:
        sys.print_exception(error, text := io.StringIO())
    return text.getvalue()
"""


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


@pytest.fixture(scope="module")
def bigeminy():
    return cardiolet.analyse_file("sim:sinus:30,leads=2+bigeminy:30+asystole:10")


@pytest.mark.parametrize(
    ("leads", "names"),
    [
        ([0], ["II"]),
        (1, ["V1"]),
        (("V1", 0), ["V1", "II"]),
        (np.array([1]), ["V1"]),
        (range(2), ["II", "V1"]),
        (np.int64(0), ["II"]),
        ("1,0", ["V1", "II"]),
    ],
)
def test_leads_take_natural_types(leads, names):
    assert cardiolet.analyse_file("sim:sinus:1,leads=2", leads=leads).summary["leads"] == names


def test_the_other_arguments_take_natural_types():
    result = cardiolet.analyse_file(
        "sim:sinus:30,pulse=1",
        pulse=False,
        fs=np.float32(500),
        from_seconds=np.timedelta64(2, "s"),
        to_seconds=timedelta(seconds=5),
        settings={"mains": np.int64(50), "vtach_beats": 5.0, "low_alarms": False},
    )
    assert (result.summary["from_seconds"], result.summary["seconds"]) == (2, 3)
    assert (
        json.dumps(result.summary["settings"]) == '{"mains": 50, "vtach_beats": 5, "low_alarms": 0}'
    )
    frame = pandas.DataFrame({"ii": ecg("sinus:10")[:, 0]})
    assert cardiolet.analyse(frame, 500).beats == cardiolet.analyse(frame["ii"], 500).beats != []


@pytest.mark.parametrize(
    "options",
    [
        {"leads": []},
        {"leads": [0.5]},
        {"leads": [-1]},
        {"pulse": [1]},
        {"fs": "fast"},
        {"settings": ["mains"]},
        {"settings": {"mains": 50.5}},
        {"from_seconds": 99},
        {"from_seconds": -1},
        {"to_seconds": []},
        {"firmware": 3},
    ],
    ids=str,
)
def test_an_unnatural_argument_is_an_input_error(options):
    with pytest.raises(cardiolet.InputError):
        cardiolet.analyse_file("sim:sinus:2", **options)


def test_a_later_start_keeps_the_inputs_clock(bigeminy):
    part = cardiolet.analyse_file("sim:sinus:30,leads=2+bigeminy:30+asystole:10", from_seconds=10.3)
    assert part.beats[0].t > 10.3
    late, whole = ([beat for beat in r.beats if beat.t > 20] for r in (part, bigeminy))
    assert [beat.label for beat in late] == [beat.label for beat in whole]
    assert [beat.sample for beat in late] == pytest.approx([beat.sample for beat in whole], abs=5)


@pytest.mark.parametrize("has_pandas", [True, False])
def test_tables(bigeminy, monkeypatch, has_pandas):
    if not has_pandas:
        monkeypatch.setitem(sys.modules, "pandas", None)
    beats, alarms, vitals = map(bigeminy.table, ("beats", "alarms", "vitals"))
    assert isinstance(beats, pandas.DataFrame if has_pandas else dict)
    assert list(beats["sample"]) == [beat.sample for beat in bigeminy.beats]
    assert np.isnan(beats["rr_ms"][0])
    assert list(beats["rr_ms"][1:]) == pytest.approx(1000 * np.diff(beats["t"]), abs=0.1)
    assert np.isnan(alarms["stop"][alarms["name"] == "asystole"]).all()
    assert "asystole" in list(alarms["name"])
    assert np.isnan(vitals["hr"][0]) and 50 < np.nanmedian(vitals["hr"]) < 100
    assert list(cardiolet.analyse([], 250).table("st"))[:3] == ["t", "lead", "uv"]
    with pytest.raises(cardiolet.InputError, match="there are beats, alarms"):
        bigeminy.table("vital")


def test_each_stages_signals_line_up_with_the_input(bigeminy):
    stages = bigeminy.stages(35, 45)
    assert stages.smooth.shape == stages.wide.shape == stages.acquired.shape == (3600, 2)
    mv = ecg("sinus:30,leads=2+bigeminy:30+asystole:10")[:, 1]
    lagged = [np.interp((stages.t + lag / 360) * 500, range(len(mv)), mv) for lag in (0, -1, 1)]
    for signal, least in ((stages.acquired, 0.99), (stages.wide, 0.99), (stages.smooth, 0.9)):
        in_step, *out_of_step = np.corrcoef(signal[:, 1], lagged)[0, 1:]
        assert in_step > least
        assert in_step > max(out_of_step) or signal is stages.smooth  # Its high-pass leads.
    shown = [beat for beat in bigeminy.beats if 35 <= beat.t < 45]
    assert list(stages.table("beats")["label"]) == [beat.label for beat in shown]
    for name in ("vertices", "morphs", "candidates", "detections"):
        times = np.array(stages.table(name)["t"])
        assert all(np.abs(times - beat.t).min() < 0.08 for beat in shown)


def test_a_plot_of_any_stretch(bigeminy, tmp_path):
    figure = bigeminy.plot(40.5, 44, lead="V1", path=tmp_path / "part.svg")
    strip = figure.axes[-1]
    assert strip.get_xlim() == (40.5, 44)
    shown = [beat.label for beat in bigeminy.beats if 40.5 <= beat.t < 44]
    assert sorted(text.get_text() for text in strip.texts) == sorted(shown)
    assert "<svg" in (tmp_path / "part.svg").read_text()
    whole = bigeminy.plot(0, 1e9)
    assert (whole.axes[2].get_xlim()[0], whole.axes[-1].get_xlim()[1]) == (0, 70)
    with pytest.raises(cardiolet.InputError, match="it lasts from 0 to 70"):
        bigeminy.plot(80, 90)


def test_a_result_is_still_plain_data(bigeminy):
    assert list(json.loads(json.dumps(asdict(bigeminy)))) == [
        "summary",
        "beats",
        "alarms",
        "events",
    ]
    result = cardiolet.analyse(ecg("sinus:8"), 500)
    copied = pickle.loads(pickle.dumps(result))
    assert copied == result and len(copied.stages(1, 2).t) == 360


def test_the_scorer_takes_beats_in_any_form(bigeminy, tmp_path):
    truth = simulate("sinus:30,leads=2+bigeminy:30+asystole:10").truth.beats
    samples, labels = np.array([round(500 * b.t) for b in truth]), [b.label for b in truth]
    wfdb.wrann("r", "atr", samples, labels, fs=500, write_dir=tmp_path)
    forms = (
        tmp_path / "r.atr",
        wfdb.rdann(str(tmp_path / "r"), "atr"),
        zip(samples, labels, strict=True),
    )
    first, *others = (cardiolet.score(form, bigeminy, from_seconds=10) for form in forms)
    assert others == [first, first]
    assert first["v"]["tp"] == labels.count("V") and first["qrs"]["se"] == 100
    counts = cardiolet.score(samples, [*samples[1:], 99999], 500, from_seconds=0)["qrs"]
    assert (counts["fn"], counts["fp"]) == (1, 1)
    with pytest.warns(UserWarning, match="from_seconds=0"):
        cardiolet.score(samples, bigeminy)
    for arguments in ((samples, samples), (samples / 500, bigeminy), (None, bigeminy)):
        with pytest.raises(cardiolet.InputError):
            cardiolet.score(*arguments)


def test_the_faster_micropython_gives_the_same_events(micropython, monkeypatch):
    monkeypatch.delenv("CARDIOLET_MICROPYTHON", raising=False)
    if find_replayer() == micropython:
        pytest.skip("run `cardiolet setup unix64` to test the faster MicroPython")
    source = EVENTFUL
    fast = cardiolet.analyse_file(source)
    monkeypatch.setenv("CARDIOLET_MICROPYTHON", str(micropython))
    assert find_replayer() == micropython
    assert cardiolet.analyse_file(source).events == fast.events


@pytest.fixture
def planted(tmp_path):
    """planted(line) gives a firmware that runs this line at each event after 200 s."""

    def plant(line):
        path = shutil.copytree(FIRMWARE, tmp_path / "firmware") / "monitor/pipeline.py"
        call = "        self._listener(kind, time, fields)\n"
        path.write_text(path.read_text().replace(call, f"{call}        if time > 72000: {line}\n"))
        return tmp_path / "firmware"

    return plant


def test_native_code_gives_the_events_of_bytecode(planted):
    recording = open_recording(EVENTFUL)
    expected = list(run_firmware(recording, native=False))
    job = make_job(recording) | {"eager": False}
    raw = unix._run(recording, job, FIRMWARE, stream_blocks, native=True)  # With no second try.
    timeline = Timeline()
    assert [timeline.event(*event) for event in raw] == expected
    firmware = planted("assert 'line' in trace()")  # Which stops native code halfway.
    with (firmware / "monitor/pipeline.py").open("a") as file:
        file.write(TRACE)
    assert list(run_firmware(recording, firmware=firmware)) == expected


def test_a_crash_in_a_long_run_names_its_line(planted):
    with pytest.raises(cardiolet.TargetError, match=r'ZeroDivision.*pipeline.py", line \d+'):
        cardiolet.analyse_file(EVENTFUL, firmware=planted("time //= 0"))


def test_a_capture_is_cut_at_a_block():
    path = Path(__file__).parents[1] / "compatibility/released/captures/in_edf.edf"
    whole, part = (cardiolet.analyse_file(path, from_seconds=start) for start in (0, 1))
    assert part.summary["from_seconds"] == pytest.approx(13 * 0.075)
    late = [beat.t for beat in whole.beats if beat.t > 3]
    assert late and [b.t for b in part.beats if b.t > 3] == pytest.approx(late, abs=0.02)
