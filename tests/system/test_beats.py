"""Beats and their labels, against the simulator's truth and faults that other detectors have."""

import numpy as np
import pytest

from cardiolet.inputs import open_recording
from cardiolet.recording import Recording
from cardiolet.sim.patient import simulate
from cardiolet.sim.runner import run_firmware
from cardiolet.timeline import CLOCK_MASK

FS = 500


def beats_of(recording, **options):
    return [event for event in run_firmware(recording, **options) if event["type"] == "beat"]


def times_of(ecg_mv):
    return np.array([beat["t"] for beat in beats_of(Recording.from_array(ecg_mv, FS))])


def samples_and_truth(scenario):
    patient = simulate(scenario)
    ecg_mv = patient.recording.read(0, patient.recording.length)
    return ecg_mv.copy(), np.array([beat.t for beat in patient.truth.beats])


def assert_same_beats(found, truth, start=1, stop=np.inf, within=0.1):
    """No beat is missed or added between two times."""
    stop = min(stop, truth[-1] - 0.2)
    for these, those in ((found, truth), (truth, found)):
        unmatched = [t for t in these if start < t < stop and np.abs(those - t).min() > within]
        assert not unmatched


@pytest.mark.parametrize(
    "scenario",
    [
        "sinus:40,rate=30",
        "sinus:30,rate=140",
        "pvc:40,lead_in=0",
        "multiform:40,lead_in=0,leads=3",
        "bigeminy:40,lead_in=0",
        "couplets:40,lead_in=0,leads=2",
        "svpb:40,lead_in=0",
        "bbb:30",
        "bbb:40,rate=90,seed=2",
        "bbb:20,rate=80+bbb:10,rate=95+bbb:10,rate=110+bbb:10,rate=125",
        "af:40,lead_in=0",
        "vt:20,lead_in=12",
        "vt:25,lead_in=0",
        "paced:25",
        "mains:25,lead_in=0",
    ],
)
def test_every_beat_is_found_and_labelled(scenario):
    patient = simulate(scenario)
    beats, truth = beats_of(patient.recording), patient.truth.beats
    found = np.array([beat["t"] for beat in beats])
    assert_same_beats(found, np.array([beat.t for beat in truth]))
    learned = [beat for beat in truth[:-1] if beat.t > 10]
    labels = [beats[np.abs(found - beat.t).argmin()]["label"] for beat in learned]
    wrong = [
        (beat, label) for beat, label in zip(learned, labels, strict=True) if beat.label != label
    ]
    assert len(wrong) <= len(learned) // 20
    assert max(beat["reported"] - beat["t"] for beat in beats) <= 1.5


@pytest.mark.parametrize("level_mv", [0, -1.5, 300])
def test_a_flat_line_has_no_beats(level_mv):
    assert not len(times_of(np.full(20 * FS, level_mv)))


@pytest.mark.parametrize("scenario", ["p_asystole", "no_capture", "asystole,muscle=50"])
def test_what_goes_on_in_asystole_is_not_a_beat(scenario):
    name, _, rest = scenario.partition(",")
    beats = beats_of(simulate(f"{name}:20,lead_in=12" + (rest and f",{rest}")).recording)
    assert len(beats) >= 12
    assert beats[-1]["t"] < 12.5


@pytest.mark.parametrize("signs", [(-1, -1), (1, -1)])
def test_a_lead_upside_down_gives_exactly_the_same_beats(signs):
    scenario = "multiform:40,leads=2,muscle=150,motion=900+paced:15+af:25,muscle=80,size=0.4"
    ecg_mv, _ = samples_and_truth(scenario)
    plain, turned = (beats_of(Recording.from_array(ecg_mv * s, FS)) for s in ((1, 1), signs))
    assert len({beat["cluster"] for beat in plain}) > 5
    assert turned == plain


@pytest.mark.parametrize("gain", [0.5, 4])
def test_gain_changes_no_beat(gain):
    ecg_mv, _ = samples_and_truth("pvc:30,lead_in=0")
    plain, changed = (beats_of(Recording.from_array(ecg_mv * g, FS)) for g in (1, gain))
    assert [beat["label"] for beat in changed] == [beat["label"] for beat in plain]
    assert [beat["t"] for beat in changed] == pytest.approx(
        [beat["t"] for beat in plain], abs=0.006
    )


def test_the_mark_is_on_the_r_peak():
    ecg_mv, truth = samples_and_truth("sinus:15,muscle=0")
    peaks = [round(t * FS) - 25 + ecg_mv[round(t * FS) - 25 :][:50].argmax() for t in truth[1:-1]]
    assert_same_beats(times_of(ecg_mv), np.array(peaks) / FS, start=2, within=0.005)


def test_t_waves_taller_than_the_complex_are_not_beats():
    t = np.arange(30 * FS) / FS % 0.75
    ecg_mv = np.maximum(1 - np.abs(t - 0.1) / 0.05, 0)
    ecg_mv += 1.2 * np.cos(np.clip((t - 0.31) / 0.18, -0.5, 0.5) * np.pi)
    assert_same_beats(times_of(ecg_mv), np.arange(0.1, 30, 0.75), start=3)


def disturb(ecg_mv, kind):
    """Each is over 15 s into the recording."""
    start, stop = 12 * FS, 15 * FS
    random = np.random.default_rng(3)
    if kind == "artifact from the start":
        ecg_mv[:stop, 0] += 12 * np.sin(np.arange(stop) / 25) * random.uniform(0.5, 1, stop)
    elif kind == "noise":
        ecg_mv[start:stop, 0] += random.normal(0, 8, stop - start)
    elif kind == "electrode pop":
        ecg_mv[stop:] += 150
    elif kind == "missing":
        ecg_mv[2 * FS : stop] = np.nan
    elif kind == "clipped":
        ecg_mv[start:] = ecg_mv[start:].clip(-0.1, 0.6)
    elif kind == "out of range":
        ecg_mv[start:stop] += 500
    else:
        before, after = {"quieter": (4, 0.5), "louder": (0.5, 4), "inverted": (1, -1)}[kind]
        ecg_mv[:stop] *= before
        ecg_mv[stop:] *= after


@pytest.mark.parametrize(
    "kind",
    [
        "artifact from the start",
        "noise",
        "electrode pop",
        "missing",
        "clipped",
        "out of range",
        "quieter",
        "louder",
        "inverted",
    ],
)
def test_detection_is_back_within_five_seconds(kind):
    ecg_mv, truth = samples_and_truth("sinus:40")
    disturb(ecg_mv, kind)
    beats = beats_of(Recording.from_array(ecg_mv, FS))
    assert_same_beats(np.array([beat["t"] for beat in beats]), truth, start=20)
    assert {beat["label"] for beat in beats if beat["t"] > 30} == {"N"}


def test_a_gap_shifts_nothing_and_makes_no_early_beat():
    ecg_mv, truth = samples_and_truth("sinus:30")
    ecg_mv[15 * FS : 17 * FS] = np.nan
    beats = beats_of(Recording.from_array(ecg_mv, FS))
    assert_same_beats(np.array([beat["t"] for beat in beats]), truth, start=17.5, within=0.02)
    assert {beat["label"] for beat in beats if beat["t"] > 5} <= {"N", "Q"}


def test_a_lead_that_comes_back_with_much_smaller_and_wider_beats_is_learned_afresh():
    before, _ = samples_and_truth("sinus:20,seed=9,size=2")
    after, truth = samples_and_truth("bbb:20,qrs=190,size=0.5,seed=1")
    ecg_mv = np.concatenate([before, np.full((5 * FS, 1), np.nan), after])
    assert_same_beats(times_of(ecg_mv), truth + 25, start=30)


@pytest.mark.parametrize("fault", ["off=0", "off=1", "motion=2500,noisy=0", "muscle=600,noisy=1"])
def test_losing_one_of_two_leads_loses_no_beat(fault):
    ecg_mv, truth = samples_and_truth(f"sinus:12,leads=2+sinus:15,{fault}+sinus:6")
    assert_same_beats(times_of(ecg_mv), truth)


def test_the_counter_wraps_unnoticed():
    recording = open_recording("sim:multiform:30,lead_in=0,leads=2")
    assert beats_of(recording, start=CLOCK_MASK + 1 - 27 * 200) == beats_of(recording)


def test_a_real_record_that_was_not_fitted_to(data):
    from cardiolet.evaluate.scores import score
    from cardiolet.formats.annotations import from_events, read_annotations

    recording = open_recording(data / "mitdb" / "119", leads="0", to_seconds=600)
    reference = read_annotations(data / "mitdb" / "119.atr")
    counts = score(reference, from_events(beats_of(recording), 360), 360, recording.length)[0].beats
    assert counts["v"].tp > 40
    assert counts["qrs"].fn + counts["qrs"].fp + counts["v"].fn + counts["v"].fp <= 2
