"""What the board logged while the station was away, in cases that a simulated cable cannot make."""

import numpy as np
import pytest

from cardiolet.formats.bedside import Epoch, LogEntry, Stamp, Store, Stretch
from cardiolet.station.bed import Bed
from cardiolet.station.gaps.filling import fill_log, fill_trends, trace_blocks
from cardiolet.station.gaps.placing import APPROXIMATE, EXACT, Placing
from cardiolet.station.history import queries
from cardiolet.station.stay import Anchor, Gap
from cardiolet.timeline import CLOCK_MASK, LATENCY_SAMPLES

# The gap is from 100 to 200 s on the bed's count, and began at 1100 board seconds.
BEFORE = Anchor(since=1000, seconds=1050, counter=CLOCK_MASK - 359, sample=50 * 360)
UNBROKEN = Anchor(1000, 1200, 149 * 360, 200 * 360)


def entry(seconds, kind, **fields):
    return LogEntry(Stamp(seconds, None), kind, fields)


def episode(name, on, off):
    said = {"name": name, "priority": "high", "reason": "why"}
    ends = {"on": on, "off": off}.items()
    return [entry(seconds, "alarm", state=state, **said) for state, seconds in ends if seconds]


def gap(side="both"):
    return Gap(100 * 360, 200 * 360, 100, 200, BEFORE, side=side)


def fill(bed, log, after=UNBROKEN, side="both"):
    log = sorted(log, key=lambda entry: entry.stamp.seconds)
    fill_log(bed, bed.journal, gap(side), Placing(gap(side), after, log, bed.patient_id), log)
    return [
        (a.name, a.sample / 360, a.stop_sample and a.stop_sample / 360, a.recovered)
        for a in bed.alarms.log
    ]


@pytest.fixture
def bed():
    bed = Bed(1, "test")
    bed.connect(["II"], {})
    bed.identify("A")
    return bed


def at(bed, seconds):
    bed.stay.stop = seconds * 360
    return bed.alarms


def test_only_what_lies_in_the_gap_is_added(bed):
    log = episode("vfib", 1060, 1070) + episode("vtach", 1120, 1130) + episode("vfib", 1210, 1220)
    assert fill(bed, [*log, entry(1140, "acknowledge")]) == [("vtach", 120, 130, EXACT)]
    assert bed.alarms.log[0].acknowledged_at == 140


def test_alarms_across_its_edges_get_their_true_times_and_are_not_doubled(bed):
    at(bed, 90).begin("vtach", 3, "why")
    at(bed, 201).end("vtach")
    at(bed, 201).begin("asystole", 3, "why")
    log = episode("vtach", 1090, 1110) + episode("asystole", 1190, None)
    assert fill(bed, log) == [("vtach", 90, 110, 0), ("asystole", 190, None, EXACT)]


def test_a_ride_on_a_battery_between_two_power_cuts(bed):
    log = [entry(1500, "start"), *episode("vtach", 1520, 1530), *episode("vfib", 1540, None)]
    log += [entry(2100, "start"), *episode("asystole", 2105, 2110)]
    assert fill(bed, log, after=Anchor(2100, 2120, 20 * 360, 200 * 360)) == [
        ("vtach", 120, 130, APPROXIMATE),
        ("vfib", 140, 180, APPROXIMATE),
        ("asystole", 185, 190, EXACT),
    ]


@pytest.mark.parametrize(("side", "expected"), [("before", "vtach"), ("after", "asystole")])
def test_each_patient_gets_only_their_own(bed, side, expected):
    log = [*episode("vtach", 1110, 1120), entry(1200, "patient", id="B")]
    log += [*episode("vfib", 1210, 1220), entry(1500, "patient", id="C")]
    log += episode("asystole", 1510, 1520)
    found = fill(bed, log, Anchor(1500, 1530, 149 * 360, 200 * 360), side)
    assert [name for name, *_ in found] == [expected]


def test_a_patient_admitted_during_a_gap_shares_it_with_the_last(bed):
    bed.identify("A", Anchor(0, 0, 0, 0))
    for t in (1, 100):
        bed.reach(t)
    bed.identify("B", Anchor(300, 350, 36000, 36000))
    sides = [(journal.stay.patient_id, gap.side) for journal, gap in bed.gaps]
    assert sides == [("A", "before"), ("B", "after")]


def test_trends_come_from_the_beats_until_the_board_has_stored_its_own(bed):
    def counter(seconds):
        return round((seconds - 51) * 360)

    beats = [(counter(120 + n / 2), "V") for n in range(20)]
    stretch = Stretch(Stamp(1130, None), 0, False, np.array([counter(120)]), np.zeros(1), beats)
    stored = Epoch(Stamp(1125, None), 121, 0, 10, 20, 0, 0, 50, None, None)
    store = Store(trends=[stored], disclosure=[stretch])
    fill_trends(bed.journal, gap(), Placing(gap(), UNBROKEN, [], "A"), store)
    trends = bed.history.ask(queries.trends, bed.stay.number, 0, 300).result()
    points = trends.points(115, 4, 5, 1)
    assert (points["hr"], points["run"]) == ([None, 120, 121, None], [None, 10, 20, None])
    assert points["st"] == [[None, None, 50, None]]


def test_a_beat_from_just_before_the_gap_whose_label_was_missed_is_found(bed):
    times, beats = np.array([45, 55]) * 360, [(round(47.5 * 360), "N")]
    store = Store(disclosure=[Stretch(Stamp(1106, None), 0, False, times, np.zeros(2), beats)])
    for row in trace_blocks(gap(), Placing(gap(), UNBROKEN, [], "A"), store, ["II"]):
        bed.journal.add_block(row)
    excerpt = bed.history.ask(queries.excerpt, bed.stay, 98 * 360, 102 * 360).result()
    assert excerpt.beats == [(180, "N")]


def test_a_board_that_ran_on_is_joined_to_the_sample(bed):
    bed.connect(["II"], {}, uptime=1000)
    bed.identify("A", Anchor(0, 1000, 1000 * 360 + LATENCY_SAMPLES, 1000 * 360))
    bed.reach(1001)
    stop = bed.stay.stop
    bed.stay.heard -= 59.3
    bed.connect(["II"], {}, uptime=1061)
    bed.reach(1061)
    assert bed.stay.stop == stop + 60 * 360


def test_samples_are_placed_across_the_counters_wrap():
    placing = Placing(gap(), UNBROKEN, [], "A")
    assert placing.place(1151, 99 * 360 + 7) == (150 * 360 + 7, EXACT)
