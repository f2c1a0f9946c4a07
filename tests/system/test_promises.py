"""The firmware keeps each alarm's promises, and a wrong rule breaks one."""

import shutil
from functools import cache

import pytest
from click.testing import CliRunner

from cardiolet.check.promises import PROMISES, broken
from cardiolet.cli import check
from cardiolet.inputs import open_recording
from cardiolet.paths import FIRMWARE
from cardiolet.sim import taps
from cardiolet.sim.runner import run_firmware

SCENARIOS = (
    "sinus:35+sinus:45,rate=130+sinus:40,rate=165+tachy:20+sinus:45,rate=58+sinus:45,rate=45"
    "+brady:25+sinus:15",
    "sinus:25+pvc:60+multiform:40+r_on_t:25+trigeminy:45+bigeminy:70+sinus:10",
    "sinus:25+couplets:25+sinus:20,pattern=NNNNNNNNVVVV,run_rate=80+aivr:20+sinus:90+salvo:25",
    "sinus:25,leads=2+pause:30+svt:15+sinus:15+af:80",
    "sinus:25,leads=3,pulse=1+vt:15+sinus:15+vf:15+asystole:10+sinus:15",
    "av_block1:100+sinus:100,qt=520+st_elevation:130+sinus:80+st_depression:130",
    "sinus:25+sinus:40,motion=1500+sinus:30+lead_off:10+sinus:15",
)
NAMES = [promise.name for promise in PROMISES]

pytestmark = pytest.mark.usefixtures("micropython")


@cache
def defaults():
    return taps.record(open_recording("sim:sinus:1")).settings


@cache
def run(scenario, firmware=FIRMWARE, **settings):
    return list(run_firmware(open_recording(f"sim:{scenario}"), settings, firmware=firmware))


def names_broken(events):
    return {each.name for each in broken(events, defaults())}


def changes(events, name):
    return [e for e in events if e["type"] in ("alarm", "status") and e["name"] == name]


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_every_promise_is_kept(scenario):
    assert broken(run(scenario), defaults()) == []


@pytest.mark.parametrize("record", ["mitdb/203", "mitdb/207"])
def test_every_promise_is_kept_on_a_real_record(data, record):
    assert broken(run_firmware(open_recording(data / record, leads="0")), defaults()) == []


@pytest.mark.parametrize("name", [promise.name for promise in PROMISES if promise.due])
def test_an_alarm_that_never_comes_is_caught(name):
    raising = (run(scenario) for scenario in SCENARIOS if changes(run(scenario), name))
    silenced = ([e for e in events if e.get("name") != name] for events in raising)
    assert any(name in names_broken(events) for events in silenced)


@pytest.mark.parametrize("name", NAMES)
def test_an_alarm_from_nowhere_is_caught(name):
    events = run(f"sinus:60,variability=0,rate={135 if name == 'rate_normal' else 72}")
    false = {"type": "alarm", "t": 50.0, "name": name, "state": "on"}
    assert names_broken([*events, false]) == {name}


@pytest.mark.parametrize(
    ("scenario", "name"), [("asystole:8", "asystole"), ("brady:20", "extreme_brady")]
)
def test_an_alarm_that_never_ends_is_caught(scenario, name):
    events = run(f"{scenario}+sinus:100")
    assert not names_broken(events)
    stuck = [e for e in events if (e.get("name"), e.get("state")) != (name, "off")]
    assert name in names_broken(stuck)


@pytest.mark.parametrize(
    ("scenario", "name", "wrong"),
    [
        ("asystole:10", "asystole", {"asystole_ms": 5500}),
        ("asystole:10", "asystole", {"asystole_ms": 2500}),
        ("brady:30,rate=37", "extreme_brady", {"extreme_brady": 34}),
        ("brady:30,rate=44", "extreme_brady", {"extreme_brady": 47}),
        ("tachy:20,rate=190", "extreme_tachy", {"extreme_tachy": 200}),
        ("tachy:20,rate=170", "extreme_tachy", {"extreme_tachy": 160}),
        ("salvo:25,run_rate=120", "salvo", {"vtach_rate": 130}),
        ("sinus:300+sinus:90,st=-350", "st_depression", {"st_limit_uv": 600}),
    ],
)
def test_a_rule_with_the_wrong_limit_is_caught(scenario, name, wrong):
    assert not names_broken(run(scenario))
    assert name in names_broken(run(scenario, **wrong))


def planted(tmp_path, file, right, wrong):
    firmware = shutil.copytree(FIRMWARE, tmp_path / "firmware")
    path = firmware / "monitor" / file
    assert path.read_text().count(right) == 1
    path.write_text(path.read_text().replace(right, wrong))
    return firmware


@pytest.mark.parametrize(
    ("scenario", "name", "file", "right", "wrong"),
    [
        ("bigeminy:20", "bigeminy", "rhythm/ectopy.py", "0b010101010", "0b010101011"),
        ("couplets:30", "couplet", "rhythm/ectopy.py", "_run_beats == 2", "_run_beats == 3"),
        ("sinus:30", "vitals", "rhythm/rate.py", "const(21600)", "const(25000)"),
        ("sinus:60", "long_pr", "measure/conduction.py", "const(200)", "const(100)"),
        ("sinus:20", "st", "measure/stage.py", "const(1800)", "const(3600)"),
    ],
)
def test_a_wrong_rule_is_caught(tmp_path, scenario, name, file, right, wrong):
    assert name in names_broken(run(scenario, planted(tmp_path, file, right, wrong)))


def test_the_command_reports_a_broken_promise(tmp_path):
    firmware = planted(tmp_path, "rhythm/ectopy.py", "0b010101010", "0b010101011")
    result = CliRunner().invoke(check.command, ["sim:bigeminy:12", "--firmware", str(firmware)])
    assert result.exit_code == 1
    assert "s: bigeminy had not come on after beats NVNVNVNVN at" in result.stdout
