import re
import runpy

import numpy as np
import pytest

from cardiolet.check.reference.network import Network
from cardiolet.evaluate import databases
from cardiolet.paths import FIRMWARE
from cardiolet.training import beats, cases, model_files, perceptron
from cardiolet.training.examples import FEATURE_COUNTS, collect


def test_a_packed_model_gives_the_odds_that_were_fitted(tmp_path):
    random = np.random.default_rng(0)
    features = random.integers(0, 256, (4000, 8), np.uint8)
    classes = (features[:, 0] > features[:, 1]) + (features[:, 2] > 200).astype(int)
    layers = perceptron.fit(features, classes, np.ones(len(classes)), (8,), 0.01, epochs=80)
    (tmp_path / "monitor" / "models").mkdir(parents=True)
    model = perceptron.quantise(layers, features)
    model_files.write(model_files.model_path(tmp_path, "toy"), model, "A toy.", [])
    network = Network("toy", tmp_path)
    packed = np.array([network(row.astype(int) - 128) for row in features[:300]]) / 16
    hidden = np.maximum((features[:300] - 128.0) / 48 @ layers[0][0] + layers[0][1], 0)
    assert packed == pytest.approx((hidden @ layers[1][0] + layers[1][1]).clip(-16, 15.9), abs=0.4)
    assert np.mean(np.c_[np.zeros(300), packed].argmax(axis=1) == classes[:300]) > 0.85


def test_the_firmware_agrees_with_the_answers_it_is_taught():
    examples = collect(cases.TrainingCase("sim", "3", "simulated"), FIRMWARE)
    assert {name: each.features.shape[1] for name, each in examples.items()} == FEATURE_COUNTS
    shape = examples["shape"]
    assert shape.classes.sum() > 40
    assert np.mean((shape.outputs >= 0) == shape.classes) > 0.9


def test_no_lesson_comes_from_a_record_that_is_reported_as_unfitted(data):
    used = {
        case.record.removeprefix("sel")
        for case in beats.plan()
        if case.database in ("mitdb", "qtdb")
    }
    assert len(used) > 40
    assert not used & {*databases.DS2, "118", "119"}


@pytest.mark.parametrize("model", ["shape", "context", "waveform", "p_wave", "qrs_wave", "t_wave"])
def test_every_input_of_a_model_has_a_name_of_its_own(model):
    inputs = runpy.run_path(str(model_files.model_path(FIRMWARE, model)))["LAYERS"][0][0]
    names = model_files.feature_names(model)
    assert len(names) == len(set(names)) == inputs


def test_a_model_file_says_what_made_it(tmp_path):
    records = [("svdb", "801"), ("mitdb", "101"), ("svdb", "800"), ("svdb", "801"), ("sim", "7")]
    model_files.write(tmp_path / "toy.py", [(4, bytes(8))], "A toy.", records, seed=5)
    said = runpy.run_path(str(tmp_path / "toy.py"))["__doc__"]
    assert re.search(r"^Commit: ([0-9a-f]{7}|unknown)", said, re.MULTILINE)
    assert "Seed: 5\nRecords:\n    mitdb: 101\n    sim: the simulator's patients\n" in said
    assert "    svdb: 800 801\n" in said
