import time

import numpy as np
import pytest

from cardiolet.station import bed as bed_module
from cardiolet.station.bed import Bed, Outlet
from cardiolet.station.simulator import Simulator
from cardiolet.station.strips import Strip, Strips
from cardiolet.trends import Trends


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
    shown = [[name, 3, "active"] for name in names]
    return {"active": dict.fromkeys(names, "why"), "shown": shown, "tone": 3, "audio_pause_s": 0}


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


def test_a_strip_has_the_seconds_around_its_alarm_and_its_gaps(bed):
    for second in range(20):
        if second != 8:
            bed.take_samples(second, np.full((2, 360), second, np.float32))
        bed.take_event({"type": "beat", "t": second + 0.5, "label": "V"})
        if second == 10:
            bed.take_event(alarm("salvo", "on", 11))
            bed.take_event({"type": "strip", "t": 11, "name": "salvo", "seconds": 8})
    (strip,) = bed.strips.kept.values()
    np.testing.assert_equal(strip.samples[0, ::360], [5, 6, 7, np.nan, 9, 10, 11, 12])
    assert (len(strip.beats), bed.lost_samples) == (8, 360)

    bed.take_event({"type": "patient", "t": 20, "id": "next"})
    assert (bed.patient_id, bed.strips.kept) == ("next", {})
    assert np.isnan(bed.recent.between(0, bed.recent.stop)).all()


def test_the_oldest_mild_strip_goes_first():
    strips = Strips()
    for number in range(62):
        strips.begin(Strip(number, "x", 1 if number else 3, "", time.time(), 0, 8))
    assert list(strips.kept)[:2] == [0, 3]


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
