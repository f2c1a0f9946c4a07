import re
import runpy
import shutil

import numpy as np
import pytest

from cardiolet.check.reference.network import Network
from cardiolet.evaluate import databases
from cardiolet.evaluate.atrial import listen
from cardiolet.evaluate.counts import Overlaps
from cardiolet.paths import FIRMWARE
from cardiolet.sim.patient import simulate
from cardiolet.training import (
    atrial,
    cases,
    examples,
    long_term,
    model_files,
    perceptron,
    retiming,
    validation,
    variations,
)
from cardiolet.training.labelled_signal import NORMAL, VENTRICULAR, Ecg, main_peaks

MODELS = ["shape", "context", "label", "waveform", "atrial", "p_wave", "qrs_wave", "t_wave"]
SIMULATION = cases.TrainingCase("sim", "3", "simulated")


def test_a_packed_model_gives_the_odds_that_were_fitted(tmp_path):
    random = np.random.default_rng(0)
    features = random.integers(0, 256, (4000, 8), np.uint8)
    classes = np.sum([features[:, 0] > features[:, 1], features[:, 2] > 200], axis=0, dtype=int)
    layers = perceptron.fit(features, classes, np.ones(len(classes)), (8,), 0.01, epochs=80)
    (tmp_path / "monitor" / "models").mkdir(parents=True)
    model = perceptron.quantise(layers, features)
    model_files.write(model_files.model_path(tmp_path, "toy"), model, "A toy.", [])
    network = Network("toy", tmp_path)
    packed = np.array([network(row.astype(int) - 128) for row in features[:300]]) / 16
    hidden = np.maximum((features[:300] - 128.0) / 48 @ layers[0][0] + layers[0][1], 0)
    assert packed == pytest.approx((hidden @ layers[1][0] + layers[1][1]).clip(-16, 15.9), abs=0.4)
    assert np.mean(np.c_[np.zeros(300), packed].argmax(axis=1) == classes[:300]) > 0.85


def test_attention_leaves_the_odds_as_they_were():
    features, classes = np.full((4000, 4), 128, np.uint8), np.arange(4000) % 8 // 7
    attention = np.where(classes, 1, 1 / 8)
    ((_, bias),) = perceptron.fit(features, classes, np.ones(4000), (), 0, 60, attention=attention)
    assert bias == pytest.approx(np.log(1 / 7), abs=0.1)


def test_the_firmware_agrees_with_the_answers_it_is_taught():
    found = examples.collect(SIMULATION, FIRMWARE)
    for name in ("shape", "context", "label"):
        assert found[name].features.shape[1] == len(model_files.feature_names(name))
    shape = found["shape"]
    assert shape.classes.sum() > 40
    assert np.mean((shape.outputs >= 0) == shape.classes) > 0.9


def test_examples_are_kept_until_the_code_that_makes_them_changes(tmp_path, monkeypatch):
    monkeypatch.setenv("CARDIOLET_DATA", str(tmp_path))
    monkeypatch.setattr(examples, "cache_folder", lambda name: tmp_path / name)
    runs = []
    monkeypatch.setattr(examples, "collect", lambda *_: runs.append(1) or {"label": 1, "atrial": 2})
    firmware = shutil.copytree(FIRMWARE / "monitor", tmp_path / "firmware" / "monitor").parent
    for edited, expected in (("alarm/table", 1), ("models/label", 1), ("classify/timing", 2)):
        with (firmware / "monitor" / f"{edited}.py").open("a") as file:
            file.write("# Edited.\n")
        assert examples.gather_cached([SIMULATION], firmware, 1)[SIMULATION]["atrial"] == 2
        assert len(runs) == expected
    assert len(list((tmp_path / "training").iterdir())) == 1


def test_the_af_model_is_taught_the_features_that_it_meets_in_the_monitor():
    case = cases.TrainingCase("sim", "0", "atrial")
    streams = list(atrial.from_signals({case: examples.collect(case, FIRMWARE)}))
    (taught,) = atrial.replay(FIRMWARE, streams)
    met = {reading.features for reading in listen(cases.prepare(case).recording)[1]}
    assert len(taught.features) > 30
    assert np.mean([row.tobytes() in met for row in taught.features]) > 0.9  # A block's last beat.


def test_no_case_comes_from_a_record_that_is_reported_as_unfitted(data):
    every = cases.detector_cases() + cases.label_cases() + cases.atrial_cases()
    used = {record for case in every for record in case.records()}
    names = {name.removeprefix("sel") for database, name in used if database in ("mitdb", "qtdb")}
    assert len(names) > 40
    assert not names & {*databases.DS2, "118", "119"}
    assert not {database for database, _ in used} & {"afdb", "nstdb", "afpdb", "challenge2015"}


@pytest.fixture(scope="module")
def donor():
    patient = simulate("trigeminy:60,lead_in=30")
    beats = patient.truth.beats
    source, times = patient.recording, np.array([beat.t for beat in beats])
    mv = np.interp(
        np.arange(0, source.seconds, 1 / 360) * source.fs,
        np.arange(source.length),
        source.read(0, source.length)[:, 0],
    )
    classes = np.array([VENTRICULAR if beat.label == "V" else NORMAL for beat in beats])
    return Ecg(mv, main_peaks(mv, times, 360), classes)


@pytest.mark.parametrize("seed", range(4))
def test_varied_signals_keep_their_beats_at_their_marks(donor, seed):
    random = np.random.default_rng(seed)
    retimed = retiming.retime(random, donor, retiming.tachycardia(random))
    for ecg in (variations.stretch(random, donor), retimed):
        assert np.median(np.abs(main_peaks(ecg.mv, ecg.times, 360) - ecg.times)) < 0.01
        assert ecg.height_mv() > 0.5 * donor.height_mv()


def test_blended_pvcs_lie_between_the_two_shapes(donor):
    def gap(ecg):
        normal, pvc = (ecg.beats(kind, -0.05, 0.2).mean(axis=0) for kind in (NORMAL, VENTRICULAR))
        return np.std(pvc - normal)

    assert 0.3 < gap(variations.blend_pvcs(np.random.default_rng(0), donor)) / gap(donor) < 0.75


def test_an_excerpt_has_what_is_sought():
    times = np.arange(5000.0)
    marks = long_term.Marks(times, np.zeros(5000, int), (times >= 4000).astype(int))
    excerpt = long_term.excerpt(np.random.default_rng(0), marks, 400, "changes")
    assert [episode.name for episode in excerpt.episodes()] == ["N", "AFIB"]


def test_the_spread_leaves_out_patients_with_too_few_beats():
    patients = [Overlaps(found, 100, found, 100) for found in range(0, 101, 10)]
    assert validation.spread([*patients, Overlaps(0, 3, 0, 5)], 20) == [50, 50, 10, 10]


def test_one_patient_s_records_share_a_fold():
    for folds in range(2, 9):
        assert len({validation.fold_of(("mitdb", name), folds) for name in ("201", "202")}) == 1


@pytest.mark.parametrize("model", MODELS)
def test_every_input_of_a_model_has_a_name_of_its_own(model):
    inputs = runpy.run_path(str(model_files.model_path(FIRMWARE, model)))["LAYERS"][0][0]
    names = model_files.feature_names(model)
    assert len(names) == len(set(names)) == inputs


def test_the_labeller_computes_its_features_in_the_order_of_their_names():
    names, found = " ".join(model_files.feature_names("label")), 0
    for module in ("features", "timing"):
        source = (FIRMWARE / "monitor" / "classify" / f"{module}.py").read_text()
        for group in re.findall(r"(?:.*,  # \w+\n)+", source):
            own = re.findall(r"# (\w+)", group)
            assert " ".join(own) in names
            found += len(own)
    assert found == len(names.split())


def test_the_af_detector_keeps_its_measures_in_the_order_of_their_names():
    source = (FIRMWARE / "monitor" / "rhythm" / "atrial.py").read_text()
    for index, name in enumerate(model_files.feature_names("atrial")[::2]):
        assert f"\n_{name.removesuffix('_over_8').upper()} = const({index})" in source


def test_a_model_file_says_what_made_it(tmp_path):
    records = [("svdb", "801"), ("mitdb", "101"), ("svdb", "800"), ("svdb", "801"), ("sim", "7")]
    model_files.write(tmp_path / "toy.py", [(4, bytes(8))], "A toy.", records, seed=5)
    said = runpy.run_path(str(tmp_path / "toy.py"))["__doc__"]
    assert re.search(r"^Commit: ([0-9a-f]{7}|unknown)", said, re.MULTILINE)
    assert "Seed: 5\nRecords:\n    mitdb: 101\n    sim: the simulator's patients\n" in said
    assert "    svdb: 800 801\n" in said
