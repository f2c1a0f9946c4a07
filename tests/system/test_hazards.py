"""No lethal rhythm in silence, no normal rate for one, and no wrong emergency."""

import numpy as np
import pytest
from scipy.signal import sawtooth

from cardiolet.check.reference import stages
from cardiolet.evaluate.alarms import alarm_episodes
from cardiolet.evaluate.conformance import cases, hazards
from cardiolet.evaluate.conformance.arrests import ARRESTS, HZ, donor
from cardiolet.inputs import open_recording
from cardiolet.recording import Recording
from cardiolet.sim.runner import run_firmware

HIGH = {"asystole", "vfib", "vtach", "extreme_brady", "extreme_tachy"}
KINDS = list(hazards.INTERRUPTIONS)
SAMPLE = [
    (arrest, KINDS[(3 * row + step) % len(KINDS)])
    for row, arrest in enumerate(ARRESTS)
    for step in range(3)
]


def simulated(scenario):
    recording = open_recording(f"sim:{scenario},fs={HZ}")
    return recording.read(0, recording.length)[:, 0]


def seconds_of(mv):
    return np.arange(len(mv)) / HZ


class Run:
    def __init__(self, mv, **settings):
        self.events = list(run_firmware(Recording.from_array(mv, HZ), settings))
        self.alarms = alarm_episodes(self.events)
        self.high = [alarm.name for alarm in self.alarms if alarm.name in HIGH]

    def lasts_from(self, name):
        return min(
            (a.start for a in self.alarms if (a.name, a.stop) == (name, np.inf)), default=np.inf
        )

    def rates(self, start):
        return {e["hr"] for e in self.events if e["type"] == "vitals" and e["t"] >= start}


@pytest.mark.parametrize(("arrest", "interruption"), SAMPLE)
def test_something_sounds_after_an_interruption(data, arrest, interruption):
    trial = hazards.make_trial(arrest, interruption, seed=0)
    assert hazards.judge(trial, arrest, hazards.play(trial)).sounds


def test_a_trial_without_an_arrest_is_judged_silent():
    trial = hazards.Trial("sinus", simulated("sinus:52"))
    assert hazards.judge(trial, "asystole", hazards.play(trial)) == (False, False)


def test_the_irregular_rhythms_read_as_the_standard_says(data):
    outcomes = [case.run() for case in cases.irregular_rhythms()]
    assert outcomes
    assert [outcome.measured for outcome in outcomes if not outcome.passed] == []


@pytest.mark.parametrize(("lost_s", "every_s"), [(0.004, 3.1), (0.1, 2.3), (0.4, 4.7)])
def test_brief_gaps_restart_no_timer(lost_s, every_s):
    def run(scenario):
        mv = simulated(scenario)
        mv[(seconds_of(mv) > 12) & (seconds_of(mv) % every_s < lost_s)] = np.nan
        return Run(mv)

    assert run("asystole:20,lead_in=15").lasts_from("asystole") < 21
    assert run("brady:30,rate=28,lead_in=15").lasts_from("extreme_brady") < 27
    assert run("vt:25,rate=140,lead_in=15").lasts_from("vtach") < 25
    sinus = run("sinus:45,rate=75")
    assert not sinus.high
    assert sinus.rates(8) <= set(range(68, 83))


def test_gaps_that_hide_every_second_beat_are_a_technical_alarm():
    mv = np.tile(simulated("sinus:5,rate=60,variability=0,wander=0")[HZ : 2 * HZ], 45)
    peak_s = mv[:HZ].argmax() / HZ
    mv[(seconds_of(mv) > 15) & ((seconds_of(mv) - peak_s + 0.1) % 2 < 0.2)] = np.nan
    run = Run(mv)
    assert not run.high
    assert run.lasts_from("poor_signal") < 25
    assert run.rates(25) == {None}


@pytest.mark.parametrize("record", ["mitdb/101", "mitdb/116", "svdb/821"])
def test_p_waves_and_t_waves_are_no_beats(data, record):
    patient, rng = donor(record), np.random.default_rng(0)
    waves = ARRESTS["P waves alone"].make(patient, rng, 40 * HZ)
    waves *= 0.25 / np.ptp(waves)
    at_switch_on = Run(waves)
    assert min(map(at_switch_on.lasts_from, ("asystole", "poor_signal"))) < 10
    assert at_switch_on.rates(10) <= {0, None}
    reattached = np.concatenate([patient.opening, waves[: 8 * HZ], [np.nan] * 5 * HZ, waves])
    assert Run(reattached).lasts_from("asystole") < 43
    peaked = np.concatenate(
        [patient.opening, ARRESTS["peaked T waves"].make(patient, rng, 30 * HZ)]
    )
    assert Run(peaked).lasts_from("extreme_brady") < 37
    assert stages.first_difference(Recording.from_array([*peaked, *waves], HZ)) is None


def test_a_t_wave_that_passes_for_a_beat_is_a_technical_alarm():
    beat = simulated("sinus:5,rate=30,variability=0,wander=0")[: 2 * HZ]
    run = Run(np.tile(beat + np.roll(beat, HZ // 3), 15))
    assert run.lasts_from("poor_signal") < 10
    assert run.rates(10) == {None}


@pytest.mark.parametrize("paced", [0, 1])
def test_the_reference_refuses_the_same_pacer_pulses(paced):
    pulses = ARRESTS["pacer pulses alone"].make(None, np.random.default_rng(paced), 15 * HZ)
    mv = np.concatenate(
        [simulated("sinus:10,wander=0"), pulses + simulated("p_asystole:15,lead_in=0")]
    )
    assert Run(mv, paced=paced).lasts_from("no_capture") < 20
    assert stages.first_difference(Recording.from_array(mv, HZ), {"paced": paced}) is None


@pytest.mark.parametrize("height_mv", [0.18, 0.22, 0.3])
def test_a_small_qrs_complex_counts_from_the_start(height_mv):
    mv = simulated("sinus:15,rate=72,wander=0")
    run = Run(mv * height_mv / np.ptp(mv))
    assert sum(event["type"] == "beat" for event in run.events) >= 17
    assert not run.high
    assert run.rates(6) <= set(range(65, 80))


def test_complexes_under_the_floor_are_a_technical_alarm():
    mv = simulated("sinus:15,wander=0")
    run = Run(mv * 0.12 / np.ptp(mv))
    assert (run.high, run.rates(0)) == ([], {None})
    assert run.lasts_from("poor_signal") < 5


@pytest.mark.parametrize("muscle_uv", [150, 400, 800])
def test_noise_is_not_a_heart_rate(muscle_uv):
    run = Run(simulated(f"sinus:20+asystole:40,muscle={muscle_uv}"))
    sounding = [a for a in run.alarms if a.name in ("asystole", "poor_signal")]
    assert all(any(a.start <= t < a.stop for a in sounding) for t in range(30, 60))
    assert run.rates(30) <= {0, None}


def test_fibrillation_has_no_rate():
    run = Run(simulated("vf:25,lead_in=15"))
    assert run.rates(run.lasts_from("vfib") + 0.5) == {None}


def test_breathing_is_not_fibrillation():
    mv = simulated("asystole:30,lead_in=15")
    run = Run(mv + 1.2 * np.sin(2 * np.pi * 0.3 * seconds_of(mv)))
    assert run.high == ["asystole"]
    assert run.lasts_from("asystole") < 21


@pytest.mark.parametrize(("wave", "hz"), [(np.sin, 4.5), (np.sin, 6.5), (sawtooth, 5)])
def test_tremor_and_flutter_waves_beside_normal_beats_are_not_shockable(wave, hz):
    mv = simulated("sinus:45")
    t = seconds_of(mv)
    assert not Run(mv + (t > 20) * 0.2 * np.ptp(mv) * wave(2 * np.pi * hz * t)).high


def test_a_tachycardia_that_ends_while_the_leads_are_off_does_not_come_back():
    run = Run(simulated("sinus:15+vt:12,rate=170+lead_off:6+sinus:15"))
    assert run.high == ["vtach"]
    assert all(alarm.stop < 34 for alarm in run.alarms if alarm.name == "vtach")


def test_drift_in_a_real_asystole_is_not_shockable(data):
    recording = open_recording(data / "vfdb" / "427")
    mv = recording.read(round(1880 * recording.fs), round(1965 * recording.fs))
    names = {
        each.name for each in alarm_episodes(run_firmware(Recording.from_array(mv, recording.fs)))
    }
    assert names & {"asystole", "poor_signal"}
    assert not names & {"vfib", "vtach"}


def test_the_beat_that_ends_a_salvo_does_not_lengthen_it():
    recording = open_recording("sim:sinus:20,leads=3,seed=2+pvc:25+salvo:40")
    assert not {alarm.name for alarm in alarm_episodes(run_firmware(recording))} & HIGH


def test_a_rate_that_hovers_at_its_limit_is_one_episode():
    dips = "+".join(["sinus:12,rate=36+sinus:14,rate=50"] * 5)
    run = Run(simulated(f"sinus:15+{dips}+sinus:75"))
    assert run.high == ["extreme_brady"] * 2
    assert run.lasts_from("extreme_brady") == np.inf


def test_a_lingering_alarm_does_not_keep_asystole_off():
    run = Run(simulated("sinus:15+vt:8+sinus:10+vt:8+asystole:12"))
    assert run.lasts_from("asystole") < 48
    assert run.lasts_from("vtach") == np.inf
