"""Change a copy of the firmware, and let `evaluate` and the example's workflow judge it."""

import json
import os
import re
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import wfdb
import yaml

from cardiolet.cli import main
from cardiolet.paths import FIRMWARE
from cardiolet.provenance import firmware_hash
from cardiolet.sim.patient import simulate

WORKFLOW = Path(__file__).parents[2] / "examples/firmware_ci/workflow.yml"
SCENARIOS = {"calm": "sinus:330", "ectopic": "sinus:300,seed=1+bigeminy:30"}


def write_record(folder, name, scenario, annotated=True):
    patient = simulate(f"{scenario},fs=250")
    mv = patient.recording.read(0, patient.recording.length)
    folder.mkdir(exist_ok=True)
    wfdb.wrsamp(name, 250, ["mV"], ["II"], mv, fmt=["16"], write_dir=folder)
    if annotated:
        samples = np.array([round(250 * beat.t) for beat in patient.truth.beats])
        wfdb.wrann(name, "atr", samples, [b.label for b in patient.truth.beats], write_dir=folder)


def worsen(firmware):
    """One line: the beats that were V are reported as N."""
    path = firmware / "monitor/pipeline.py"
    line = "        self._listener(kind, time, fields)\n"
    worse = line.replace("fields", 'dict(fields, label="N") if kind == "beat" else fields')
    assert line in path.read_text()
    path.write_text(path.read_text().replace(line, worse))


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    """A database, a worse firmware, and the installed one's result."""
    folder = tmp_path_factory.mktemp("bench")
    for name, scenario in SCENARIOS.items():
        write_record(folder / "db", name, scenario)
    worsen(shutil.copytree(FIRMWARE, folder / "worse"))
    with pytest.raises(SystemExit):
        main(["evaluate", str(folder / "db"), "--jobs", "1", "--json", str(folder / "before.json")])
    return folder


@pytest.fixture
def cardiolet(bench, tmp_path, monkeypatch, capsys):
    """Gives the exit status, and all that was printed."""
    monkeypatch.chdir(shutil.copytree(bench, tmp_path / "bench"))

    def run(line):
        with pytest.raises(SystemExit) as ending:
            main([*line.split(), "--jobs", "1"])
        return ending.value.code, "".join(capsys.readouterr())

    return run


def load(path):
    return json.loads(Path(path).read_text())


def test_a_result_names_its_firmware_settings_and_records(cardiolet):
    before = load("before.json")
    assert (before["firmware_hash"], before["record_names"]) == (
        firmware_hash(FIRMWARE),
        [*SCENARIOS],
    )
    assert before["figures"]["v.se"] == before["gross"]["v"]["se"]
    assert cardiolet("run db/ectopic --out out --firmware worse --set mains=50 --from 290")[0] == 0
    summary = load("out/ectopic.summary.json")
    assert summary["firmware_hash"] == firmware_hash(Path("worse")) != before["firmware_hash"]
    assert (summary["settings"], summary["record_names"]) == ({"mains": 50}, ["ectopic"])
    assert (summary["from_seconds"], summary["seconds"], summary["beats"]["V"]) == (290, 40, 0)
    found, real = wfdb.rdann("out/ectopic", "mon").sample, wfdb.rdann("db/ectopic", "atr").sample
    assert found[-20:-2] == pytest.approx(real[np.abs(real - found[-20]).argmin() :][:18], abs=15)
    assert found.min() >= 290 * 250


def test_a_batch_is_redone_when_the_copy_changes(cardiolet):
    line = "run sim:sinus:2 sim:sinus:3 --out out --firmware worse"
    assert ["done earlier" in cardiolet(line)[1] for _ in range(2)] == [False, True]
    with open("worse/monitor/clock.py", "a") as file:
        file.write("# changed\n")
    assert "done earlier" not in cardiolet(line)[1]


def test_the_same_firmware_passes_even_against_a_result_of_the_first_release(cardiolet):
    new_keys = ("firmware_hash", "record_names", "figures", "marks", "record_checksums")
    old = {key: value for key, value in load("before.json").items() if key not in new_keys}
    Path("old.json").write_text(json.dumps(old))
    status, printed = cardiolet("evaluate db --compare old.json --tolerance 0 --junit out.xml")
    assert status == 0 and printed.endswith("beats on db: passed\n")
    assert ElementTree.parse("out.xml").getroot().get("failures") == "0"


def test_a_floor_needs_no_earlier_result(cardiolet):
    status, printed = cardiolet("evaluate db --records ectopic --firmware worse --require v.se=90")
    assert status == 1 and "v.se is 0.00 %, under the required 90" in printed


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("--records calm", "this run lacks ectopic"),
        ("--task runs", "made with --task beats"),
        ("--leads 0", "made with no --leads"),
        ("--gain 2", "made with --gain 1.0"),
        ("--require v.ss=9", "there is no figure v.ss"),
        ("--json before.json", "would replace"),
        ("--firmware db", "is not a copy"),
    ],
)
def test_unlike_runs_are_refused_before_any_work(cardiolet, options, reason):
    status, printed = cardiolet(f"evaluate db --compare before.json {options}")
    assert status == 2 and reason in printed and printed.count("\n") == 1


@pytest.mark.parametrize(
    "damage",
    [{"records": {"calm": 1}}, {"marks": {"calm": "?x"}}, {"version": 2}, {"failed": {"calm": ""}}],
    ids=str,
)
def test_a_damaged_or_incomplete_result_is_refused(cardiolet, damage):
    Path("bad.json").write_text(json.dumps(load("before.json") | damage))
    status, printed = cardiolet("evaluate db --compare bad.json")
    assert status == 2 and "bad.json" in printed and printed.count("\n") == 1


def test_other_data_under_the_same_names_is_refused(cardiolet):
    shutil.copy("db/calm.atr", "db/ectopic.atr")
    status, printed = cardiolet("evaluate db --compare before.json")
    assert status == 2 and "annotations of ectopic were different" in printed


def test_a_record_that_fails_is_an_error_and_no_verdict(cardiolet):
    os.remove("db/calm.atr")
    assert cardiolet("evaluate db --compare before.json --junit out.xml")[0] == 2
    assert ElementTree.parse("out.xml").getroot().get("errors") == "1"


def test_burden_counts_sounds_without_annotations(cardiolet):
    write_record(Path("holter"), "arrests", "sinus:30+asystole:10+sinus:100+vf:20", annotated=False)
    write_record(Path("holter"), "quiet", "sinus:20", annotated=False)
    assert cardiolet("evaluate holter --task burden --json a.json --require sounds.high=1")[0] == 1
    assert cardiolet("run holter/arrests --out out")[0] == 0
    gross, summary = load("a.json")["gross"], load("out/arrests.summary.json")
    events = map(json.loads, Path("out/arrests.events.jsonl").read_text().splitlines())
    sounds = Counter(event["name"] for event in events if event["type"] == "sound")
    assert (sounds["asystole"], sounds["vfib"]) == (1, 1)
    assert gross["alarms"] == summary["sounds_by_alarm"] == sounds
    assert gross["per_hour"] == pytest.approx(20 * summary["sounds"])  # In three minutes.
    assert gross["priorities"]["high"] >= 2

    line = "evaluate holter --task burden --compare a.json --set hr_low=100"
    status, printed = cardiolet(line)
    assert status == 1 and "sounds.all rose" in printed and "with hr_low=100" in printed
    assert re.search(r"sounds.hr_low +/h +0.00 ", printed)


def run_workflow(folder, **environment):
    """The workflow's own commands from scoring on, less the alarm tests. Gives their statuses."""
    job = yaml.safe_load(WORKFLOW.read_text())["jobs"]["accuracy"]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env = os.environ | job["env"] | {"PATH": path, "GITHUB_STEP_SUMMARY": "page.md"} | environment
    return [
        subprocess.run(["bash", "-ec", step["run"]], cwd=folder, env=env).returncode
        for step in job["steps"]
        if "results/" in step.get("run", "") and "pytest" not in step["run"]
    ]


def test_one_line_for_the_worse_turns_the_workflow_red_and_shows_where(bench, tmp_path):
    shutil.copytree(FIRMWARE, tmp_path / ".before/firmware")
    shutil.copytree(bench / "worse", tmp_path / "firmware")
    statuses = run_workflow(tmp_path, CARDIOLET_DATA=str(bench), DATABASE="db", OPTIONS="--jobs 2")
    assert statuses == [0, 1, 0]
    page = (tmp_path / "page.md").read_text()
    assert "| v.se | % | 100.00 | 0.00 | -100.00 | -100.00 to -100.00 | **FAILED** |" in page
    assert "| v.se | ectopic | 100.00 | 0.00 | -100.00 |" in page
    ventricular = load(bench / "before.json")["gross"]["v"]["tp"]
    assert f"| ectopic | {ventricular} | 0 | V to N {ventricular} |" in page
    assert "| calm |" not in page
    (sheet,) = re.findall(r"\[ectopic\]\((.+)\)", page)
    assert (tmp_path / "results" / sheet).read_bytes().startswith(b"\x89PNG")
    cases = ElementTree.parse(tmp_path / "results/accuracy.xml").iter("testcase")
    assert [case.get("name") for case in cases if case.find("failure") is not None] == ["v.se"]
    assert load(tmp_path / "results/after.json")["verdict"]["figures"]["v.se"]["change"] == -100
