"""Waves, ST level and identity, through the firmware."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.signal import lfilter

from cardiolet.check.reference import measure
from cardiolet.cli import identify
from cardiolet.inputs import open_recording
from cardiolet.recording import Recording
from cardiolet.sim import taps
from cardiolet.sim.patient import simulate
from cardiolet.sim.runner import run_firmware
from cardiolet.timeline import CLOCK_MASK

FINDINGS = {"long_pr", "long_qtc", "av_block", "st_elevation", "st_depression", "check_patient"}
FINDINGS |= {"abnormal_st"}
MARKS = ["p_on", "p_peak", "p_off", "qrs_on", "qrs_peak", "qrs_off", "t_on", "t_peak", "t_off"]
BUSY = (
    "sinus:25,leads=3+bigeminy:10+av_block2:25,st=-250+sinus:6,off=1+motion:10+lead_off:3"
    "+bbb:25,rate=120,qt=420+vt:10+af:15"
)

pytestmark = pytest.mark.usefixtures("micropython")


@cache
def run(scenario, **settings):
    return list(run_firmware(simulate(scenario).recording, settings))


def of(kind, events, since=0):
    return [event for event in events if event["type"] == kind and event["t"] >= since]


def findings(events):
    return [(e["name"], e["state"]) for e in of("alarm", events) if e["name"] in FINDINGS]


def swap(before, after):
    """Five seconds without leads between two simulated patients."""
    a, b = (simulate(scenario).recording for scenario in (before, after))
    parts = a.read(0, a.length), np.full((2500, 1), np.nan), b.read(0, b.length)
    return Recording.from_array(np.concatenate(parts), a.fs)


@pytest.mark.parametrize(
    "scenario",
    ["sinus:30", "sinus:30,rate=45", "sinus:30,rate=130,leads=3", "bbb:40", "av_block1:30"],
)
def test_marks_are_near_the_truth(scenario):
    truth = simulate(scenario).truth.beats
    beats = of("waves", run(scenario), since=20)[:-1]
    assert len(beats) > 5
    # At 130 bpm the simulated T wave starts at the J point, so no flat stretch marks the end.
    qrs_off_s = 0.025 if "rate=130" in scenario else 0.02
    for event in beats:
        beat = min(truth, key=lambda beat: abs(beat.t - event["t"]))
        for name, tolerance in (
            ("p_on", 0.03),
            ("qrs_on", 0.02),
            ("qrs_off", qrs_off_s),
            ("t_off", 0.04),
        ):
            assert event[name] == pytest.approx(getattr(beat, name), abs=tolerance), name
        assert [event[name] for name in MARKS] == sorted(event[name] for name in MARKS)
        assert event["qt_ms"] == pytest.approx(1000 * (event["t_off"] - event["qrs_on"]), abs=1)


def test_every_beat_has_one_event_to_the_very_end():
    events = run("pvc:20")
    assert [e["t"] for e in of("waves", events)] == [e["t"] for e in of("beat", events)]


def test_ventricular_beats_are_not_measured():
    events = run("pvc:20")
    ventricular = {e["t"] for e in of("beat", events) if e["label"] == "V"}
    assert ventricular
    for event in of("waves", events, since=5):
        unmeasured = event["pr_ms"] is None and event["qt_ms"] is None
        assert unmeasured == (event["rejected"] == "ventricular") == (event["t"] in ventricular)


@pytest.mark.parametrize("scenario", ["af", "flutter", "flutter,rate=100", "flutter,rate=150"])
def test_no_p_wave_in_fibrillation_or_flutter(scenario):
    beats = of("waves", run(scenario), since=60)
    assert np.mean([event["qrs_ms"] is not None for event in beats]) > 0.9
    assert np.mean([event["p_on"] is None for event in beats]) > 0.9
    assert not findings(run(scenario))


@pytest.mark.parametrize(
    ("scenario", "name"),
    [
        ("av_block1:40", "long_pr"),
        ("sinus:40,qt=520", "long_qtc"),
        ("av_block2:30", "av_block"),
        ("av_block2:30,pattern=NP", "av_block"),
        ("av_block3:45", "av_block"),
        ("st_elevation:100", "st_elevation"),
        ("st_depression:100", "st_depression"),
    ],
)
def test_an_alarm_comes_and_goes(scenario, name):
    assert findings(run(f"{scenario}+sinus:80")) == [(name, "on"), (name, "off")]


@pytest.mark.parametrize(
    "scenario",
    [
        "sinus",
        "brady",
        "pause",
        "svpb",
        "bigeminy",
        "paced:30",
        "svt:15+sinus:30",
        "tachy:20+brady",
    ],
)
def test_other_rhythms_raise_none(scenario):
    assert not findings(run(scenario))


def worn(bpm, p_mv):
    """A minute from a chest strap with a 1 Hz high-pass filter. PR is about 140 ms."""
    fs, rng = 130, np.random.default_rng(bpm)
    t = np.arange(60 * fs) / fs
    since = t[:, np.newaxis] - np.cumsum(rng.normal(60 / bpm, 0.012, bpm))
    waves = (p_mv, -0.115, 0.017), (1.1, 0, 0.01), (-0.25, 0.026, 0.009), (0.38, 0.215, 0.04)
    mv = sum(size * np.exp(-(((since - at) / sd) ** 2) / 2).sum(axis=1) for size, at, sd in waves)
    mv = lfilter([1, -1], [1, -np.exp(-2 * np.pi / fs)], mv + rng.normal(0, 0.01, len(t)))
    return list(run_firmware(Recording.from_array(mv, fs)))


@pytest.mark.parametrize("bpm", [46, 75, 95, 110])
@pytest.mark.parametrize("p_mv", [0, 0.025, 0.045, 0.1])
def test_a_faint_p_wave_gives_the_right_pr_or_none(bpm, p_mv):
    events = worn(bpm, p_mv)
    measured = [e["pr_ms"] for e in of("waves", events, since=20) if e["pr_ms"]]
    assert not findings(events)
    assert all(110 < pr_ms < 190 for pr_ms in measured)
    if p_mv in (0, 0.1):
        assert bool(measured) == bool(p_mv)


def test_a_pvc_has_no_p_wave_and_a_beat_in_noise_no_intervals():
    assert not any(e["p_on"] for e in of("waves", run("bigeminy:40")) if e["rejected"])
    beats = of("waves", run("motion:60,motion=1500"), since=60)
    assert not any(e["pr_ms"] or e["qt_ms"] for e in beats)


def test_a_length_that_wavers_about_its_limit_is_one_alarm_or_none():
    wavering = "+".join(["sinus:50,pr=240+sinus:25,pr=190"] * 3)
    assert findings(run(wavering)) == [("long_pr", "on")]
    assert not findings(run("sinus:100,pr=200,qt=450"))


@pytest.mark.parametrize("uv", [-300, 150])
def test_st_level_is_within_20_uv(uv):
    level = of("st", run(f"sinus:65,st={uv}"))[-1]
    assert level["valid"]
    assert level["uv"] == pytest.approx(uv, abs=20)
    assert level["second_uv"] == pytest.approx(uv, abs=20)


def test_st_alarms_go_by_the_change_from_the_patients_own_level():
    scenario = "sinus:200,st=-150+sinus:100,st=-500+sinus:80,st=-150"
    events = run(scenario)
    assert findings(events) == [("st_depression", "on"), ("st_depression", "off")]
    assert 200 < next(e["t"] for e in of("alarm", events) if e["name"] == "st_depression") < 245
    level = of("st", events, since=290)[0]
    assert (level["uv"], level["baseline_uv"]) == pytest.approx((-500, -150), abs=25)
    events = run(scenario, st_mode="absolute")
    assert findings(events) == [("st_depression", "on")]
    assert {level["baseline_uv"] for level in of("st", events)} == {0}


def test_a_level_that_is_far_out_at_admission_gets_one_notice():
    events = run("sinus:260,st=300,leads=2")
    assert findings(events) == [("abnormal_st", "on"), ("abnormal_st", "off")]


@pytest.mark.parametrize(
    ("change", "alarmed"),
    [
        ("st=-130", True),
        ("st=-130,size=1.5", False),
        ("st=-130,size=0.6", False),
        ("st=350,size=0.6", True),
        ("rate=150", False),
        ("st=-250,rate=130", True),
    ],
)
def test_a_change_of_posture_or_rate_is_told_from_an_episode(change, alarmed):
    names = {name for name, _ in findings(run(f"sinus:150+sinus:100,{change}"))}
    assert bool(names & {"st_depression", "st_elevation"}) == alarmed


def test_the_baseline_outlives_a_loose_lead():
    events = run("sinus:150+lead_off:20+sinus:80,st=-130")
    assert findings(events) == [("st_depression", "on")]


@pytest.mark.parametrize("rhythm", ["vt", "vf", "asystole"])
def test_no_st_level_or_qt_in_a_lethal_rhythm(rhythm):
    events = run(f"{rhythm}:40")
    assert of("st", events, since=40)
    assert {level["uv"] for level in of("st", events, since=40)} == {None}
    assert not any(e["qt_ms"] or e["pr_ms"] for e in of("waves", events, since=40))


def test_the_measuring_point_is_a_setting():
    early, late = (of("st", run("sinus:20,rate=110", st_point_ms=ms))[-1]["uv"] for ms in (20, 100))
    assert late > early + 30  # On the way up the T wave.


def test_limb_leads_are_derived_from_those_named_i_and_ii():
    events = run("sinus:40,st=200,leads=3")
    ii, _, i = (event["uv"] for event in of("st", events)[-3:])
    assert of("ischemia", events)[-1]["iii_uv"] == ii - i
    assert of("ischemia", run("sinus:20,leads=2"))[-1]["iii_uv"] is None


def test_no_st_level_from_a_loose_lead():
    levels = of("st", run("sinus:30,leads=2+sinus:12,off=1"))[-2:]
    assert [(level["valid"], level["uv"] is None) for level in levels] == [(1, 0), (0, 1)]


def test_motion_closes_the_quality_gate():
    assert not any(level["valid"] for level in of("st", run("motion:60,motion=1500"), since=60))


def test_another_heart_raises_check_patient():
    events = run_firmware(swap("sinus:40", "sinus:60,qrs=125,qt=330,pr=130,size=0.6"))
    assert ("check_patient", "on") in findings(list(events))


def test_the_same_heart_at_another_rate_does_not():
    assert not findings(list(run_firmware(swap("sinus:40", "sinus:60,rate=95,size=0.85"))))


@pytest.mark.parametrize("scenario", [BUSY, "av_block3:40,lead_in=15+flutter:20+paced:15"])
def test_the_reference_matches(scenario):
    history = taps.record(simulate(scenario).recording, {"sex": "male", "st_point_ms": 80})
    assert measure.check(history) is None


def test_the_reference_matches_on_a_change_of_patient_and_sees_one_bit():
    history = taps.record(swap("sinus:30", "bbb:50"))
    assert "identity" in {kernel for _, kernel, _, _ in history.calls}
    assert measure.check(history) is None
    _, _, time, fields = next(e for e in history.events if e[1] == "waves" and e[3]["t_off"])
    fields["qt_ms"] ^= 1
    assert measure.check(history)[:3] == ("measure", time, "waves.qt_ms")


@pytest.mark.parametrize("record", ["mitdb/207", "nstdb/119e06"])
def test_the_reference_matches_on_real_records(data, record):
    whole = open_recording(data / record)
    first = round(270 * whole.fs)
    part = replace(whole, length=first // 2, read=lambda a, b: whole.read(first + a, first + b))
    assert measure.check(taps.record(part)) is None


def test_events_are_the_same_at_32_bits_full_scale_and_across_the_wrap(micropython32, monkeypatch):
    recording = simulate(BUSY).recording
    huge = replace(recording, read=lambda start, stop: 12 * recording.read(start, stop))

    def measured(**options):
        events = run_firmware(huge, **options)
        return [event for event in events if event["type"] in ("waves", "st", "ischemia")]

    expected = measured()
    monkeypatch.setenv("CARDIOLET_MICROPYTHON", str(micropython32))
    assert measured(start=CLOCK_MASK + 1 - 8 * 1024) == expected


def test_identify(tmp_path):
    people = ["sim:sinus:20", "sim:bbb:20", "sim:av_block1:20,qt=470"]
    probes = ["sim:bbb:15,rate=85,size=0.8", "sim:sinus:15,rate=60", "sim:asystole:15,lead_in=0"]
    probes.append("sim:motion:20,motion=2000,lead_in=0")
    output = tmp_path / "matches.json"
    words = ["--enrol", *people, "--probe", *probes, "--json", str(output), "--jobs", "1"]
    assert CliRunner().invoke(identify.command, words).exit_code == 0
    results = json.loads(output.read_text())
    assert [result["probe"] for result in results] == probes
    assert [result["match"] for result in results] == [people[1], people[0], None, None]
    assert [result["distance"] is None for result in results] == [False, False, True, True]
