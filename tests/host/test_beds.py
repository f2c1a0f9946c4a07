import numpy as np
import pytest

from cardiolet.station import bed as bed_module
from cardiolet.station.bed import Bed, Outlet
from cardiolet.station.simulator import Simulator
from cardiolet.station.trends import Trends


class Clock:
    now = 1000.0

    def time(self):
        return self.now

    monotonic = time


class Listener(Outlet, list):
    def alarm(self, bed, alarm):
        self.append((alarm.name, "off" if alarm.stop else "on"))


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(bed_module, "time", clock := Clock())
    return clock


@pytest.fixture
def heard():
    return Listener()


@pytest.fixture
def bed(clock, heard):
    bed = Bed(1, "test", [heard])
    bed.connect(["II"], {})
    return bed


def alarm(name, state, t=0):
    fields = {"name": name, "state": state, "priority": "high", "reason": "why"}
    return {"type": "alarm", "t": t} | fields


def status(*names):
    shown, tone = [[name, 3, "active"] for name in names], 3 if names else 0
    return {"active": dict.fromkeys(names, "why"), "shown": shown, "tone": tone, "audio_pause_s": 0}


def vitals(hr):
    return {"type": "vitals", "t": 0, "hr": hr, "pvc_rate": 0}


def states(bed):
    return [(row.name, row.state) for row in bed.alarms.shown()]


def analysis_restarts(bed):
    bed.take_status(status())  # The new account overtakes the event.
    bed.take_event({"type": "restart", "t": 0, "cause": "crash", "detail": "MemoryError()"})


def board_resets(bed):
    bed.connect(["II"], {}, uptime=0.2)


RESTARTS = [analysis_restarts, board_resets]


def test_silence_is_flagged_within_three_seconds_and_hides_no_alarm(bed, clock):
    bed.take_event({"type": "vitals", "t": 0, "hr": 0, "pvc_rate": 0})
    bed.take_status(status("asystole"))
    clock.now += 1.5
    bed.check_silence()
    assert (bed.state, bed.numbers()["hr"]) == ("live", 0)
    clock.now += 1
    bed.check_silence()
    assert (bed.state, bed.numbers()["hr"], bed.alarms.tone) == ("silent", None, 3)
    assert [row[0] for row in bed.alarms.shown()] == ["asystole", "bed_silent"]
    bed.alarms.acknowledge_here()
    bed.lose("another reason")
    assert bed.alarms.tone == 0
    bed.take_status(status("asystole"))
    assert (bed.state, bed.alarms.tone, len(bed.alarms.shown())) == ("live", 3, 1)


def test_a_number_that_is_not_renewed_goes(bed, clock):
    bed.take_event({"type": "st", "t": 0, "lead": 0, "uv": 50, "valid": True})
    assert bed.numbers()["st_uv"] == [50]
    clock.now += 16
    assert bed.numbers()["st_uv"] == [None]


def test_missed_events_are_made_up_for_and_crossed_ones_are_not_doubled(bed, heard):
    bed.take_event(alarm("vtach", "on"))
    bed.take_status(status())  # From just before the event.
    bed.take_status(status("vtach"))
    assert heard == [("vtach", "on")]
    bed.take_status(status("vfib"))
    bed.take_status(status("vfib"))
    assert heard[1:] == [("vtach", "off"), ("vfib", "on")]


def test_no_intervals_or_st_stand_beside_an_arrest(bed):
    for cause in (alarm("vtach", "on"), vitals(None), vitals(0), alarm("vfib", "on")):
        bed.take_event(vitals(70))
        bed.take_event({"type": "st", "t": 0, "lead": 0, "uv": 50, "valid": True})
        bed.take_event({"type": "waves", "t": 0, "qt_ms": 400})
        assert (bed.numbers()["st_uv"], bed.numbers()["qt_ms"]) == ([50], 400)
        bed.take_event(cause)
        assert (bed.numbers()["st_uv"], bed.numbers()["qt_ms"]) == ([None], None)
    assert bed.numbers()["hr"] is None


def test_what_goes_on_is_shown_before_what_has_ended_and_messages_last(bed):
    shown = [["asystole", 3, "latched"], ["vtach", 3, "acknowledged"], ["svt", 1, "active"]]
    account = status("vtach", "svt", "afib", "mild_tachy") | {"shown": shown}
    bed.take_status(account)
    bed.take_status(account)
    assert states(bed) == [
        ("vtach", "acknowledged"), ("svt", "active"), ("asystole", "latched"), ("afib", "message"),
    ]  # fmt: skip


@pytest.mark.parametrize("restart", RESTARTS)
def test_a_latched_alarm_outlasts_a_restart_until_it_is_acknowledged(bed, restart):
    bed.take_status(status() | {"shown": [["asystole", 3, "latched"]]})
    restart(bed)
    for _ in range(300):
        bed.take_event(vitals(70))
        bed.take_status(status())
    assert (states(bed), bed.alarms.tone) == ([("asystole", "latched")], 3)
    bed.take_event({"type": "acknowledge", "t": 0})
    assert (states(bed), bed.alarms.tone) == ([], 0)


@pytest.mark.parametrize("restart", RESTARTS)
def test_a_restart_ends_no_condition_that_goes_on(bed, heard, restart):
    bed.take_event(alarm("asystole", "on"))
    bed.take_status(status("asystole"))
    restart(bed)
    for _ in range(300):  # It cannot analyse, so it cannot tell.
        bed.take_event(vitals(None))
        bed.take_status(status())
    assert (states(bed), bed.alarms.tone) == ([("asystole", "active")], 3)
    bed.take_event(alarm("asystole", "on"))
    assert heard == [("asystole", "on")]


@pytest.mark.parametrize("restart", RESTARTS)
def test_a_condition_that_is_not_found_again_ends_and_stays_latched(bed, heard, restart):
    bed.take_event(alarm("vtach", "on"))
    bed.take_status(status("vtach"))
    restart(bed)
    for second in range(40):
        assert second >= 15 or "vtach" in bed.alarms.open
        bed.take_event(vitals(70))
        bed.take_status(status())
    assert (heard, states(bed)) == ([("vtach", "on"), ("vtach", "off")], [("vtach", "latched")])


def test_a_new_patient_takes_over_no_alarm(bed, heard):
    bed.take_samples(0, np.zeros((2, 360), np.float32))
    bed.take_event(alarm("vtach", "on"))
    bed.take_status(status("vtach"))
    bed.take_event({"type": "restart", "t": 1, "cause": "new_patient"})
    bed.take_event({"type": "patient", "t": 1, "id": "next"})
    assert (bed.patient_id, states(bed), heard[-1]) == ("next", [], ("vtach", "off"))
    assert np.isnan(bed.recent.between(0, bed.recent.stop)).all()


def test_trends():
    trends = Trends(kept_seconds=60)
    for t in range(120):
        trends.add({"type": "vitals", "t": t, "hr": 60 + t % 2 * 10})
        trends.add({"type": "beat", "t": t, "label": "V" if 95 <= t < 98 else "N"})
    trends.add({"type": "st", "t": 100, "lead": 0, "uv": 80, "valid": True})
    points = trends.points(0, 5, 30, 1)
    assert points["hr"][2:] == [65, 65, None]
    assert (points["hr"][0], points["hr_low"][3], points["hr_high"][3]) == (None, 60, 70)
    assert (points["pvc"][2:], points["run"][2:]) == ([0, 6, None], [0, 3, None])
    assert points["st"] == [[None, None, None, 80, None]]


def test_st_reports_that_straddle_the_epochs_leave_no_gaps():
    trends = Trends()
    for t in (4.99, 10.02, 14.97, 19.99, 25.02):
        trends.add({"type": "st", "t": t, "lead": 0, "uv": 80, "valid": True})
    assert trends.points(0, 5, 5, 1)["st"] == [[80] * 5]


def test_the_simulator_follows_its_script_until_a_knob_is_turned():
    simulator = Simulator("sinus:2,muscle=40+af:2,rate=130,muscle=40+asystole")
    recording = simulator.recording()
    for start in range(0, 4000, 400):
        assert recording.read(start, start + 400).shape == (400, 3)
    assert simulator.panel().items() >= {"rhythm": "af", "rate": 130}.items()
    simulator.turn({"rhythm": "vt"})
    simulator.turn({"off": "1"})
    latest = recording.read(4000, 9000)
    assert simulator.panel().items() >= {"rhythm": "vt", "rate": 170, "muscle": 40}.items()
    assert np.isnan(latest[-1]).tolist() == [False, True, False]
