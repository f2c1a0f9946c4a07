"""The arithmetic of `evaluate --compare`, on figures whose answers are known."""

import importlib
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cardiolet.cli.evaluate import _TASKS
from cardiolet.errors import InputError
from cardiolet.evaluate import databases
from cardiolet.evaluate.compare import pages
from cardiolet.evaluate.compare.changes import change
from cardiolet.evaluate.compare.gate import Gate
from cardiolet.evaluate.compare.marks import Difference, differences
from cardiolet.evaluate.compare.outcome import Outcome
from cardiolet.evaluate.figures import count, moments, only_shown, rate, share, spread
from cardiolet.evaluate.run_log import RunLog


def faults(before, after, tolerances=(), requirements=()):
    verdicts = Gate.parse(tolerances, requirements).judge(after, before, str)
    return [verdict.name for verdict in verdicts if verdict.faults]


def percent(value):
    return share({"a": (value, 100)})


def test_a_pooled_deviation_is_that_of_all_the_values():
    values = np.random.default_rng(0).normal(5, 3, (4, 50))
    figure = spread({str(at): moments(np.append(row, np.nan)) for at, row in enumerate(values)}, "")
    assert figure.value == pytest.approx(values.std(ddof=1))


def test_the_interval_is_that_of_the_mean_over_patients():
    losses = np.random.default_rng(1).normal(20, 10, 200)
    before = share({str(at): (1000, 1000) for at in range(200)})
    after = share({str(at): (1000 - loss, 1000) for at, loss in enumerate(losses)})
    error = 1.96 * losses.std() / np.sqrt(200)
    expected = (-losses.mean() - error) / 10, (-losses.mean() + error) / 10
    assert change(before, after, str).interval == pytest.approx(expected, abs=0.015)


def test_many_records_of_one_patient_are_no_more_evidence_than_one():
    names = [f"{patient}{record}" for patient in "abc" for record in range(10)]
    before = share(dict.fromkeys(names, (100, 100)))
    after = share({name: (50 if name[0] == "a" else 100, 100) for name in names})
    assert change(before, after, str).interval[1] < 0
    assert change(before, after, lambda name: name[0]).interval[1] == 0
    assert change(before, after, lambda name: "one").interval is None


def test_records_are_ranked_by_their_effect_on_the_whole():
    before = share({"small": (2, 2), "large": (900, 900), "still": (98, 98)})
    after = share({"small": (0, 2), "large": (810, 900), "still": (98, 98)})
    assert change(before, after, str).moves == [
        ("large", 100, 90, pytest.approx(-9)),
        ("small", 100, 0, pytest.approx(-0.2)),
    ]


@pytest.mark.parametrize(
    ("database", "same", "other"),
    [
        ("mitdb", ("201", "202"), "203"),
        ("nstdb", ("118e06", "118e_6"), "119e06"),
        ("afpdb", ("p03", "p04c"), "p05"),
        ("ltstdb_excerpts", ("s20271_quiet", "s20274_1234"), "s20281_quiet"),
        ("ecgiddb", ("Person_01/rec_1", "Person_01/rec_2"), "Person_02/rec_1"),
    ],
)
def test_records_of_one_patient(database, same, other):
    first, second, third = (databases.patient(database, name) for name in (*same, other))
    assert first == second != third


def test_tolerances():
    before = {"v.se": percent(90), "s.se": percent(90)} | only_shown({"runs": percent(90)})
    after = {"v.se": percent(89.5), "s.se": percent(85)} | only_shown({"runs": percent(0)})
    assert faults(before, after) == ["v.se", "s.se"]
    assert faults(before, after, ["0.5"]) == ["s.se"]
    assert faults(before, after, ["s.*=5", "0"]) == ["v.se"]
    assert faults(before, after, ["9", "runs=9"]) == ["runs"]
    assert faults(after, before, ["0"]) == []


def test_more_of_something_unwanted_is_a_loss():
    few, many = ({"rate": rate({"a": (n, 2)}, "/h"), "n": count({"a": n}, "")} for n in (2, 8))
    assert (faults(few, many), faults(many, few)) == (["rate", "n"], [])
    assert faults(None, many, [], ["rate=3", "n<=8"]) == ["rate"]


def test_floors_and_figures_without_cases():
    none = {"v.pp": share({"a": (0, 0)})}
    assert faults(None, {"v.pp": percent(90)}, [], ["v.pp>=90"]) == []
    assert faults(None, {"v.pp": percent(89.9)}, [], ["V.PP = 90"]) == ["v.pp"]
    assert faults(None, none, [], ["v.pp=1"]) == ["v.pp"]
    assert faults(none, {"v.pp": percent(0)}) == ["v.pp"]
    assert faults(none, {"v.pp": percent(80)}) == faults(none, none) == []


@pytest.mark.parametrize(
    ("tolerance", "requirement"),
    [("-1", "v=1"), ("nan", "v=1"), ("w=1", "v=1"), ("1", "90"), ("1", "w=1"), ("1", "v<=1")],
)
def test_a_limit_that_would_hold_nothing_is_refused(tolerance, requirement):
    with pytest.raises(InputError):
        faults({"v": percent(1)}, {"v": percent(1)}, [tolerance], [requirement])


def test_what_has_only_moved_a_little_has_not_changed():
    before = [(1, "N"), (2, "V"), (3, "N"), (3.5, "pvc"), (5, "N"), (9, "afib")]
    after = [(1.1, "N"), (2, "N"), (4, "S"), (4.5, "pvc"), (5, "N"), (20, "afib")]
    assert differences(before, after) == [
        *[(2, "V", "N"), (3, "N", None), (4, None, "S"), (9, "afib", None), (20, None, "afib")]
    ]


@given(st.lists(st.tuples(st.integers(-50, 10**8), st.sampled_from("NVS/"))))
def test_the_log_keeps_every_beat(beats):
    log = RunLog()
    list(log.note_events("r", ({"type": "beat", "t": ms / 1000, "label": x} for ms, x in beats)))
    marks = RunLog.from_json(log.as_json()).marks_of("r")
    assert marks == sorted((ms / 1000, label) for ms, label in beats)
    assert differences(marks, marks) == []


def test_a_records_name_stays_text(tmp_path):
    name = "a|b <i>[x](y)\x07"
    verdicts = Gate().judge({"v": share({name: (1, 2)})}, {"v": share({name: (2, 2)})}, str)
    results = {"task": "t", "database": name, "record_names": [name], "settings": {}}
    results["firmware_hash"] = "0"
    outcome = Outcome(results, verdicts, results, 1, {name: [Difference(1, "V", "N")]})
    pages.write_markdown(outcome, tmp_path / "page.md")
    pages.write_junit(outcome, tmp_path / "page.xml")
    assert r"| v | a\|b \<i\>\[x\](y)? | 100.00 | 50.00 |" in (tmp_path / "page.md").read_text()
    assert "a|b <i>" in ElementTree.parse(tmp_path / "page.xml").find(".//failure").text


@pytest.mark.parametrize("task", sorted(_TASKS))
def test_every_task_has_figures_and_runs_the_firmware_on_trial(task):
    module = importlib.import_module(_TASKS[task])
    assert callable(module.figures)
    assert not hasattr(module, "run_firmware"), "use request.run, which applies --firmware"
