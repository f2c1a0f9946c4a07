"""Each simulated rhythm, through the chip model and the firmware, gives the right alarm."""

from dataclasses import replace

import numpy as np
import pytest

from cardiolet.check.reference import alarm as alarm_machine
from cardiolet.check.reference import quality, rhythm
from cardiolet.evaluate.alarms import alarm_episodes
from cardiolet.evaluate.conformance.cases import cases
from cardiolet.sim import taps
from cardiolet.sim.patient import simulate
from cardiolet.sim.runner import run_firmware

HIGH = {"asystole", "vfib", "vtach", "extreme_brady", "extreme_tachy"}


def alarms(scenario):
    return alarm_episodes(run_firmware(simulate(scenario).recording))


@pytest.mark.parametrize(
    ("scenario", "name", "high"),
    [
        ("brady:20", "extreme_brady", {"extreme_brady"}),
        ("tachy:15,rate=200", "extreme_tachy", {"extreme_tachy"}),
        ("pvc:15", "pvc", set()),
        ("multiform:30", "multiform", set()),
        ("r_on_t:15", "r_on_t", set()),
        ("bigeminy:15", "bigeminy", set()),
        ("trigeminy:15", "trigeminy", set()),
        ("couplets:15", "couplet", set()),
        ("salvo:20", "salvo", set()),
        ("svt:10", "svt", set()),
        ("pause:20", "missed_beat", set()),
        ("aivr:15", "idioventricular", set()),
        ("af:40", "afib", set()),
        ("vt:40,leads=2", "vtach", {"vtach"}),
        ("vt:40,rate=125,seed=1", "vtach", {"vtach"}),
        ("vf:30,leads=3,pulse=1", "vfib", {"vfib", "vtach", "extreme_tachy"}),
        ("vf:30,size=0.4,seed=2", "vfib", {"vfib", "vtach", "extreme_tachy"}),
        ("vflutter:15", "vfib", {"vfib", "vtach", "extreme_tachy"}),
        ("lead_off:15", "lead_off", set()),
        ("motion:40,motion=1500", "poor_signal", set()),
    ],
)
def test_a_rhythm_raises_its_alarm_and_no_other_high_one(scenario, name, high):
    found = alarms(scenario)
    assert name in {alarm.name for alarm in found}
    assert {alarm.name for alarm in found} & HIGH <= high
    assert min(alarm.start for alarm in found) > 30
    assert all(alarm.reason for alarm in found)
    if name in HIGH:
        assert [alarm.stop for alarm in found if alarm.name == name] == [np.inf]


@pytest.mark.parametrize(
    "scenario",
    [
        "sinus",
        "sinus:40,variability=10",
        "sinus:40,rate=45",
        "bbb:40,rate=90",
        "paced:30",
        "mains:20",
    ],
)
def test_a_harmless_rhythm_raises_nothing(scenario):
    assert [alarm.name for alarm in alarms(scenario) if not alarm.name.startswith("long_")] == []


@pytest.mark.parametrize("leads", [1, 3])
@pytest.mark.parametrize(
    "episode",
    ["asystole", "p_asystole", "no_capture", "asystole,hum=500", "asystole,muscle=50,pulse=1"],
)
def test_asystole_comes_within_5_s_and_stays(episode, leads):
    patient = simulate(f"{episode},seconds=25,lead_in=15,leads={leads},seed={leads}")
    (alarm,) = (a for a in alarm_episodes(run_firmware(patient.recording)) if a.name == "asystole")
    assert 4 <= alarm.start - patient.truth.beats[-1].t <= 5
    assert alarm.stop == np.inf


@pytest.mark.parametrize("level_mv", [np.nan, 450, 5, -10.24, 300])
def test_a_loose_or_saturated_lead_is_never_asystole(level_mv):
    recording = simulate("sinus:50").recording

    def read(start, stop):
        mv = recording.read(start, stop)
        mv[max(0, 15 * 500 - start) :] = level_mv
        return mv

    found = alarm_episodes(run_firmware(replace(recording, read=read)))
    assert not {alarm.name for alarm in found} & HIGH
    assert [alarm.stop for alarm in found if alarm.name == "lead_off"] == [np.inf]


def test_one_loose_lead_does_not_hide_an_arrest_in_the_other():
    names = {alarm.name for alarm in alarms("sinus:15,leads=2+sinus:5,off=0+asystole:8,off=0")}
    assert {"lead_off", "asystole"} <= names


def test_noise_in_one_lead_is_not_an_arrhythmia():
    found = alarms("sinus:30,leads=2+motion:40,motion=2000,noisy=0")
    assert not {alarm.name for alarm in found} & (HIGH | {"poor_signal"})


def test_the_ratio_follows_the_noise_and_not_the_st_level():
    scenario = "sinus:30,muscle=30+sinus:30,muscle=30,st=250+sinus:30,muscle=300"
    events = run_firmware(simulate(f"{scenario}+sinus:1").recording)
    snr_db = {round(event["t"]): event["snr_db"] for event in events if event["type"] == "quality"}
    assert snr_db[60] > 14
    assert snr_db[90] == pytest.approx(snr_db[30] - 18, abs=4)


@pytest.mark.parametrize("rate", [120, 150, 190])
def test_vtach_takes_the_beats_that_are_set(rate):
    for beats in (3, 4, 5):
        scenario = (
            f"salvo:22,lead_in=15,pattern={'N' * 8 + 'V' * beats},run_rate={rate},seed={beats}"
        )
        found = alarm_episodes(run_firmware(simulate(scenario).recording, {"vtach_beats": 5}))
        assert ("vtach" in {alarm.name for alarm in found}) == (beats == 5)


def test_the_references_agree_through_every_rhythm():
    episodes = "multiform:25 svt:8 lead_off:3,off=1 motion:20,motion=1500 vt:10 vf:10 asystole:8"
    episodes += " af:30 lead_off:3 brady:15 bigeminy:12"
    patient = simulate(f"sinus:15,leads=2,pulse=1+{'+'.join(episodes.split())}")
    history = taps.record(patient.recording, {"vtach_beats": 5})
    assert [stage.check(history) for stage in (quality, rhythm, alarm_machine)] == [None] * 3
    index = next(at for at, block in enumerate(history.blocks) if at > 300 and block.beats)
    history.blocks[index].beats[0].centre += 2
    assert quality.check(history).sample == history.blocks[index].now
    history.settings |= {"strips_asystole": 0}
    assert alarm_machine.check(history).stage == "alarms"


@pytest.mark.parametrize("group", sorted({case.group for case in cases()}))
def test_the_bench_tests_pass(group):
    outcomes = {case.condition: case.run() for case in cases() if case.group == group}
    assert {name: got.measured for name, got in outcomes.items() if got.passed is False} == {}
