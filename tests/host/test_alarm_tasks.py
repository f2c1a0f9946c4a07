"""The alarm tasks and the bench tests, on simulated records whose answers are known."""

import json
import math

import numpy as np
import pytest
import wfdb
from click.testing import CliRunner

from cardiolet.cli import conformance
from cardiolet.errors import InputError
from cardiolet.evaluate.alarms import AlarmEpisode, alarm_episodes, first_on
from cardiolet.evaluate.conformance.signals import Bench, Pacing
from cardiolet.evaluate.request import Request
from cardiolet.evaluate.rhythms import RhythmEpisode, alarm_answer, spells
from cardiolet.evaluate.split import for_fitting
from cardiolet.evaluate.tasks import af, challenge2015, challenge2017, false_alarms, runs, snr, vf
from cardiolet.formats.annotations import Annotation, write_annotations
from cardiolet.sim.patient import simulate

FS = 250


def write(folder, name, scenario, comments=(), rhythms=(), beats=True):
    patient = simulate(f"{scenario},fs={FS}")
    mv = patient.recording.read(0, patient.recording.length)
    wfdb.wrsamp(name, FS, ["mV"], ["II"], mv, fmt=["16"], comments=list(comments), write_dir=folder)
    marks = [Annotation(round(beat.t * FS), beat.label) for beat in patient.truth.beats if beats]
    marks += [Annotation(t * FS, "+", note=note) for t, note in rhythms]
    with (folder / f"{name}.atr").open("wb") as file:
        write_annotations(file, sorted(marks), FS)


def score(task, folder, *names):
    return task.evaluate(Request(folder, list(names), jobs=1))["all"]


def test_soundings_pair_on_with_off():
    events = [
        {"type": "alarm", "t": t, "name": name, "state": state, "reason": ""}
        for t, name, state in ((1, "a", "on"), (2, "b", "on"), (3, "a", "off"))
    ]
    found = alarm_episodes(events)
    assert found == [AlarmEpisode("a", 1, 3, ""), AlarmEpisode("b", 2, math.inf, "")]
    assert [first_on(found, "a", start, 9) for start in (0, 2, 3)] == [1, 2, None]


def test_brackets_interrupt_a_rhythm():
    marks = [Annotation(1, "+", note="(AFIB"), Annotation(2, "["), Annotation(4, "]")]
    assert spells(marks, 1, 9)[1:] == [
        RhythmEpisode("AFIB", 1, 2),
        RhythmEpisode("VF", 2, 4),
        RhythmEpisode("AFIB", 4, 9),
    ]


def test_nothing_is_fitted_to_ds2_or_to_an_unknown_database():
    assert for_fitting("mitdb", "201")
    assert not for_fitting("mitdb", "202") and not for_fitting("afdb", "04015")


def test_a_missed_alarm_costs_five_times_a_false_one(tmp_path):
    write(tmp_path, "hit", "sinus:290+asystole:10", ["Bradycardia", "True alarm"])
    write(tmp_path, "early", "sinus:20+asystole:10+sinus:270", ["Asystole", "True alarm"])
    total = score(challenge2015, tmp_path, "hit", "early")
    assert (total["tp"], total["fn"], total["missed_in_silence"], total["score"]) == (
        1,
        1,
        1,
        1 / 6,
    )


def test_a_record_without_its_answer_is_refused(tmp_path):
    write(tmp_path, "plain", "sinus:2")
    with pytest.raises(InputError, match="does not name an alarm"):
        alarm_answer(tmp_path / "plain")


def test_only_fibrillation_of_10_s_counts(tmp_path):
    rhythms = [(20, "(VF"), (25, "(N"), (40, "(VF")]
    write(tmp_path, "r", "sinus:20+vf:5+sinus:15+vf:15", rhythms=rhythms)
    total = score(vf, tmp_path, "r")
    assert (total["episodes"], total["vfib"]) == (1, 1)
    assert 1 < total["median_delay_s"] < 6


def test_an_alarm_is_false_without_grounds_in_the_reference(tmp_path):
    write(tmp_path, "with", "vt:10")
    write(tmp_path, "without", "vt:10", rhythms=[(0, "(N")], beats=False)
    total = score(false_alarms, tmp_path, "with", "without")
    assert (total["true vtach"], total["false vtach"], total["false vfib"]) == (1, 1, 0)


def test_af_and_runs_are_scored_after_five_minutes(tmp_path):
    write(tmp_path, "r", "sinus:300+couplets:17+salvo:14+af:100", rhythms=[(331, "(AFIB")])
    detectors, kinds = score(af, tmp_path, "r"), score(runs, tmp_path, "r")
    # Each detector then stays on, so the share of the 100 s that it misses is its delay.
    delays_s = [100 - detectors[name]["se"] for name in ("monitor", "markov", "predictive")]
    assert max(delays_s[1:]) < 20
    assert delays_s[0] < 45  # The model waits for its means over 32 intervals to turn.
    assert detectors["monitor"]["pp"] == 100
    assert [(kinds[name]["found"], kinds[name]["reference"]) for name in kinds] == [(2, 2), (1, 1)]


def test_short_records_are_judged_at_their_end(tmp_path):
    write(tmp_path, "A1", "af:20,lead_in=0")
    write(tmp_path, "A2", "sinus:20")
    (tmp_path / "REFERENCE.csv").write_text("A1,A\nA2,N\n")
    assert score(challenge2017, tmp_path, "A1", "A2")["f1"] == 1


def test_the_estimated_ratio_follows_real_electrode_motion(data):
    assert score(snr, data / "mitdb", "115")["correlation"] > 0.95


def test_bench_signals_have_their_stated_sizes():
    mv = Bench(((60, 2),), qrs_mv=2, t_mv=1.2).recording().read(0, 1000)[:, 0]
    assert (mv[550], mv[760]) == pytest.approx((2, 1.2))
    assert np.flatnonzero(mv > 1e-9)[[0, -1]].tolist() == [501, 849]
    paced = Bench(((0, 1),), pacing=Pacing(700, 0.1)).recording().read(0, 10_000)
    assert paced.sum() == 700


def test_conformance_prints_a_table_and_claims_no_certification(tmp_path):
    arguments = ["--only", "step response", "--jobs", "1", "--json", tmp_path / "out.json"]
    result = CliRunner().invoke(conformance.command, arguments)
    assert result.exit_code == 0
    assert "2 passed, 0 failed" in result.output and "not certification" in result.output
    assert len(json.loads((tmp_path / "out.json").read_text())["tests"]) == 2
