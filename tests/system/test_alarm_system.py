"""The alarm system as a nurse meets it: loose leads, restarts, rate limits and pauses."""

import json

import pytest

from cardiolet import InputError, analyse_file
from cardiolet.sim.live import simulated_board
from cardiolet.sim.patient import simulate

# Runs each (second, statement) of SCRIPT on the board, and reports what is shown every second.
NURSE = """
from runtime import parts
class Nurse(parts.Part):
    blocks = 0
    def step(self, spare_ms):
        self.blocks += 1
        while SCRIPT and self.blocks * 3 >= SCRIPT[0][0] * 40:
            exec(SCRIPT.pop(0)[1])
        if self.blocks % 13 == 0:
            alarms, now = loop.monitor.alarms, loop.monitor.block.now
            loop.emit("seen", now, {"shown": alarms.shown(), "tone": alarms.tone})
def command(name, *arguments):
    loop.commands[name](*arguments)
def crash(block):
    raise ZeroDivisionError
def attach(given):
    global loop
    loop = given
    loop.parts.append(Nurse())
parts.MODULES = ("bedside.controls", __name__)
"""
RESTARTS = ["command('restart')", "loop.monitor.stages.append(('crash', crash))"]


@pytest.fixture
def ward(tmp_path):
    def run(scenario, *script, **settings):
        prelude = tmp_path / "nurse.py"
        prelude.write_text(f"SCRIPT = {list(script)!r}\n{NURSE}")
        options = {"speed": None, "folder": tmp_path, "prelude": prelude}
        settings["display"] = "none"
        with simulated_board(simulate(scenario).recording, settings, **options) as board:
            return [event for event in board if isinstance(event, dict)]

    return run


def pick(events, kind, name=None):
    return [e for e in events if e["type"] == kind and name in (None, e.get("name"))]


def seen_at(events, t):
    return next(event for event in pick(events, "seen") if event["t"] >= t)


def test_losing_the_last_lead_sounds_again_and_again(ward):
    acknowledge = "command('acknowledge')"
    events = ward(
        "sinus:10,leads=3+sinus:10,off=2+lead_off:70+sinus:5",
        *[(t, acknowledge) for t in (15, 25, 58)],
        audio_pause_s=30,
    )
    tones = [seen_at(events, t)["tone"] for t in (13, 17, 22, 27, 56, 60, 89, 93)]
    assert tones == [2, 0, 2, 0, 2, 0, 2, 0]
    assert [e["name"] for e in pick(events, "sound") if e["t"] > 5] == ["lead_off", "no_ecg"]


def test_loose_leads_are_named_and_kept_current():
    alarms = analyse_file(
        "sim:sinus:10,leads=3+sinus:5,off=2+sinus:5,off=02+sinus:5,off=0+sinus:5"
    ).alarms
    assert [(a.reason, round(a.start)) for a in alarms if a.name == "lead_off"] == [
        ("no signal from lead I", 11),
        ("no signal from lead II and I", 16),
        ("no signal from lead II", 21),
    ]


@pytest.mark.parametrize("restart", RESTARTS)
def test_a_latched_asystole_outlasts_a_restart_until_it_is_acknowledged(ward, restart):
    events = ward("sinus:15+asystole:8+sinus:40", (35, restart), (58, "command('acknowledge')"))
    assert "asystole" not in pick(events, "restart")[0]["continuing"]
    assert ["asystole", 3, "latched"] in seen_at(events, 55)["shown"]
    assert (seen_at(events, 55)["tone"], seen_at(events, 60)["tone"]) == (3, 0)


@pytest.mark.parametrize("restart", RESTARTS)
def test_an_arrest_that_goes_on_is_not_ended_by_a_restart(ward, restart):
    events = ward("sinus:15+asystole:45", (25, restart))
    assert "asystole" in pick(events, "restart")[0]["continuing"]
    assert {event["state"] for event in pick(events, "alarm", "asystole")} == {"on"}
    assert {event["tone"] for event in pick(events, "seen") if event["t"] > 21} == {3}
    assert len(pick(events, "sound", "asystole")) == 1


def test_a_high_alarm_outlasts_a_power_cut_but_not_a_new_patient(ward, tmp_path):
    ward("sinus:15+asystole:8+sinus:10")
    assert json.loads((tmp_path / "alarms.json").read_text())["version"] == 1
    events = ward("sinus:10", (5, "command('new_patient')"))
    assert ["asystole", 3, "latched"] in seen_at(events, 2)["shown"]
    assert seen_at(events, 7)["tone"] < 3
    assert not (tmp_path / "alarms.json").exists()


@pytest.mark.parametrize("text", ["", "{", "[]", '{"alarms": {"vfib": 3}}', '{"alarms": {"x": 0}}'])
def test_a_damaged_file_of_alarms_stops_nothing(ward, tmp_path, text):
    (tmp_path / "alarms.json").write_text(text)
    assert len(pick(ward("sinus:8"), "beat")) > 5


@pytest.mark.parametrize(
    ("name", "bpm", "limit"), [("hr_low", 40, 60), ("hr_high", 120, 100), ("hr_high", 120, 90)]
)
def test_a_rate_limit_alarms_within_10_s_with_its_value_and_limits(name, bpm, limit):
    scenario = f"sim:sinus:30,rate=80+sinus:20,rate={bpm}+sinus:30,rate=80"
    events = analyse_file(scenario, settings={name: limit}).events
    on, off = pick(events, "alarm", name)
    assert 30 < on["t"] <= 40 < 50 < off["t"] < 72
    assert on[name.removeprefix("hr_")] == limit
    assert not on["low"] <= on["value"] <= on["high"]
    assert [event["t"] for event in pick(events, "sound", name)] == [on["t"]]


def test_a_rate_that_hovers_at_its_limit_is_one_alarm_and_one_that_stays_inside_ends_it():
    swings = "+sinus:20,rate=104,variability=0+sinus:25,rate=98,variability=0" * 2
    events = analyse_file(
        f"sim:sinus:10{swings}+sinus:60,rate=98,variability=0", settings={"hr_high": 100}
    ).events
    on, off = pick(events, "alarm", "hr_high")
    assert on["t"] < 25 < 135 < off["t"] < 155


@pytest.mark.parametrize(("seconds", "alarms"), [(8, 0), (30, 1)])
def test_noise_that_is_already_over_closes_the_gate_and_sounds_nothing(seconds, alarms):
    scenario = f"sim:sinus:31+sinus:{seconds},motion=500+sinus:40"
    events = analyse_file(scenario, settings={"quality_gate_db": 8}).events
    assert pick(events, "status", "artifact")
    assert len(pick(events, "sound", "poor_signal")) == alarms


def test_crossed_rate_limits_are_refused():
    with pytest.raises(InputError, match=r"hr_low \(100\) must be below hr_high \(90\)"):
        analyse_file("sim:sinus:1", settings={"hr_low": 100, "hr_high": 90})


@pytest.mark.parametrize(("pause_ms", "count"), [(2000, 1), (3000, 0)])
def test_a_pause_sounds_from_its_limit(pause_ms, count):
    events = analyse_file("sim:sinus:20+pause:15+sinus:5", settings={"pause_ms": pause_ms}).events
    assert len(pick(events, "sound", "pause")) == count
