import re
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cardiolet.errors import InputError
from cardiolet.sim.patient import SCENARIOS, LivePatient, simulate

QUIET = "muscle=0,wander=0,lead_in=0"


def whole(scenario):
    recording = simulate(scenario).recording
    return recording.read(0, recording.length)


@given(st.sampled_from(list(SCENARIOS)), st.integers(1, 3999), st.integers(0, 99))
def test_samples_do_not_depend_on_how_they_are_read(name, cut, seed):
    scenario = f"sinus:2+{name}:6,leads=3,pulse=1,fs=500,seed={seed}"
    a, b = simulate(scenario).recording, simulate(scenario).recording
    for one, other in ((a.read, b.read), (a.read_pulse, b.read_pulse)):
        pieces = np.concatenate([other(0, cut), other(cut, 9999)])
        np.testing.assert_allclose(one(0, 4000), pieces, atol=1e-12)


def test_the_seed_changes_the_patient():
    assert np.abs(whole(f"sinus:5,{QUIET},seed=1") - whole(f"sinus:5,{QUIET},seed=2")).max() > 0.05


@pytest.mark.parametrize("name", ["sinus", "svt", "vt", "af", "paced", "av_block3"])
@pytest.mark.parametrize("rate", [40, 150])
def test_the_rate_is_the_one_asked_for(name, rate):
    beats = simulate(f"{name}:5m,rate={rate},lead_in=0").truth.beats
    assert len(beats) == pytest.approx(5 * rate, rel=0.04)


def test_patterns_give_their_labels():
    for name, expected in (("bigeminy", "NVNVNV"), ("trigeminy", "NNVNNV"), ("svpb", "NNNNNNNS")):
        labels = "".join(beat.label for beat in simulate(f"{name},lead_in=0").truth.beats)
        assert labels.startswith(expected)


def test_waves_lie_exactly_where_the_truth_says():
    patient = simulate(f"sinus:10,rate=60,pr=200,qrs=100,qt=400,{QUIET},fs=1000")
    mv, beat = patient.recording.read(0, 10_000)[:, 0], patient.truth.beats[4]
    t = np.arange(10_000) / 1000
    assert (beat.qrs_on - beat.p_on, beat.t_off - beat.qrs_on) == pytest.approx((0.2, 0.4))
    active = t[(np.abs(t - beat.t) < 0.45) & (np.abs(mv) > 1e-9)]
    assert (active[0], active[-1]) == pytest.approx((beat.p_on, beat.t_off), abs=0.002)
    assert t[np.argmax(mv * (np.abs(t - beat.t) < 0.4))] == pytest.approx(beat.t, abs=0.002)


def test_the_st_shift_is_the_one_asked_for():
    patient = simulate(f"st_depression,st=-200,{QUIET}")
    at = round((patient.truth.beats[-3].qrs_off + 0.06) * 500)
    assert patient.recording.read(at, at + 1)[0, 0] == pytest.approx(-0.2, abs=0.002)


def test_a_pacer_pulse_is_narrow_and_keeps_its_area():
    mv = whole(f"no_capture:1,spike_mv=10,spike_ms=0.6,{QUIET}")[:, 0]
    assert np.count_nonzero(mv) <= 4
    assert mv.sum() / 4 == pytest.approx(6)


@pytest.mark.parametrize("kind", ["muscle", "motion"])
def test_noise_has_the_rms_asked_for(kind):
    mv = whole(f"asystole:5m,{QUIET},{kind}=100,leads=2,noisy=1")
    assert mv.std(axis=0) == pytest.approx([0, 0.1], rel=0.1)


def test_a_loose_lead_is_missing():
    mv = whole("sinus:1,leads=2+sinus:1,off=1")
    assert np.isnan(mv).sum(axis=0).tolist() == [0, 500]


def test_an_emergency_follows_sinus_rhythm():
    assert [(e.name, e.stop) for e in simulate("vt").truth.episodes] == [("sinus", 30), ("vt", 90)]


def test_days_cost_nothing_until_they_are_read():
    recording = simulate("af:30d").recording
    assert recording.seconds == 30 * 86400 + 30
    assert recording.read(0, 10).shape == (10, 1)


def test_a_live_patient_changes_and_forgets():
    patient = LivePatient("sinus", fs=200)
    before, _ = patient.read(2000)
    patient.change("asystole,off=2")
    after, pulse = zip(*(patient.read(200) for _ in range(10)), strict=True)
    assert np.ptp(before[:, 0]) > 0.8 and np.ptp(after[-1][:, 0]) < 0.1 and np.ptp(pulse[-1]) < 0.1
    assert np.isnan(after[-1][:, 2]).all()
    patient.change("tachy")
    for _ in range(60):
        patient.read(200)
    assert Counter(beat.label for beat in patient._heart.beats)["N"] < 20


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ("torsade", "sinus, brady"),
        ("", "unknown scenario"),
        ("sinus,rate=0", "from 10 to 600"),
        ("sinus,rate=nan", "from 10 to 600"),
        ("sinus,speed=3", "rate, run_rate"),
        ("sinus:-4", "not a duration"),
        ("sinus,pattern=NX", "made of N S V"),
        ("sinus,leads=1.5", "whole number"),
    ],
)
def test_a_bad_scenario_says_what_is_wrong(scenario, message):
    with pytest.raises(InputError, match=re.escape(message)):
        simulate(scenario)
