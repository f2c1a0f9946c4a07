import unittest

from alarm_rig import BLOCKS_PER_MINUTE, Rig

from monitor.alarm import patterns
from monitor.alarm.table import HIGH, LOW, MEDIUM


class PolicyTest(unittest.TestCase):
    def setUp(self):
        self.rig = Rig()
        self.alarms = self.rig.alarms

    def test_alarms_are_shown_most_urgent_first(self):
        self.rig.raised.update({"pvc": "a", "asystole": "b", "couplet": "c"})
        self.rig.step_alarms()
        self.assertEqual([row[0] for row in self.alarms.shown()], ["asystole", "couplet", "pvc"])
        self.assertEqual(self.rig.names("strip"), ["asystole"])

    def test_latches_last_30_15_and_0_minutes(self):
        for name, minutes in (("vtach", 30), ("couplet", 15)):
            self.rig.flash(name, 60 * minutes - 1)
            self.assertEqual(self.alarms.shown()[0][2], "latched")
            self.rig.step_alarms(BLOCKS_PER_MINUTE + 20)
            self.assertEqual(self.alarms.lamp, 0)
        for name in ("pvc", "lead_off"):
            self.rig.flash(name, 0.1)
            self.assertEqual(self.alarms.shown(), [])

    def test_acknowledging_clears_a_latch_and_rearms(self):
        self.rig.flash("vtach")
        self.assertEqual(self.alarms.tone, HIGH)
        self.alarms.acknowledge()
        self.assertEqual((self.alarms.lamp, self.alarms.tone), (0, 0))
        self.rig.flash("vtach")
        self.assertEqual(self.alarms.tone, HIGH)

    def test_an_acknowledged_high_alarm_that_lasts_sounds_again(self):
        self.rig.raised["asystole"] = "test"
        self.rig.step_alarms()
        self.alarms.acknowledge()
        self.rig.step_alarms(2 * BLOCKS_PER_MINUTE - 1)
        self.assertEqual((self.alarms.lamp, self.alarms.flashing, self.alarms.tone), (3, False, 0))
        self.rig.step_alarms()
        self.assertEqual(self.alarms.tone, HIGH)

    def test_an_audio_pause_keeps_the_lamp_and_ends_by_itself(self):
        self.rig.raised["afib"] = "test"
        self.rig.step_alarms()
        self.alarms.pause_audio()
        self.assertEqual((self.alarms.lamp, self.alarms.tone), (MEDIUM, 0))
        self.assertEqual(self.alarms.pause_left_s(), 120)
        self.rig.step_alarms(2 * BLOCKS_PER_MINUTE)
        self.assertEqual(self.alarms.tone, MEDIUM)

    def test_a_new_high_alarm_ends_the_pause(self):
        self.alarms.pause_audio()
        self.rig.flash("vfib", 1)
        self.assertEqual(self.alarms.tone, HIGH)

    def test_a_burst_uses_up_the_ration_and_inhibits_its_lesser_kin(self):
        for name in ["couplet"] * 8 + ["pvc", "svt", "salvo"]:
            self.rig.flash(name)
        self.assertEqual(self.rig.names("strip"), ["couplet"] * 5 + ["svt", "salvo"])
        self.assertEqual(self.rig.names().count("couplet"), 8)
        self.rig.step_alarms(12 * BLOCKS_PER_MINUTE)
        self.rig.flash("couplet")
        self.assertEqual(self.rig.names("strip")[-1], "couplet")

    def test_a_steady_flood_gets_about_the_wanted_strips_an_hour(self):
        for _ in range(240):
            self.rig.flash("pvc", 30)
        self.assertAlmostEqual(len(self.rig.names("strip")), 4 + 2 * 4, delta=1)

    def test_a_strip_covers_lesser_alarms_for_8_s(self):
        self.rig.flash("couplet", 7)
        self.rig.flash("svt", 2)
        self.rig.flash("missed_beat")
        self.assertEqual(self.rig.names("strip"), ["couplet", "missed_beat"])

    def test_no_strips_still_leaves_the_lamp(self):
        self.rig.settings.set("strips_couplet", 0)
        self.rig.flash("couplet")
        self.assertEqual((self.rig.names("strip"), self.alarms.lamp), ([], MEDIUM))

    def test_switching_off_medium_alarms_spares_the_technical_ones(self):
        self.rig.settings.set("medium_alarms", 0)
        self.rig.raised.update({"afib": "a", "lead_off": "b"})
        self.rig.step_alarms()
        self.assertEqual(self.alarms.shown(), [("lead_off", MEDIUM, "active")])

    def test_the_gate_withholds_a_minor_alarm_and_says_why(self):
        self.rig.quality.gate_closed, self.rig.quality.gate_reason = True, "noise"
        self.rig.raised.update({"couplet": "two", "vtach": "eight"})
        self.rig.step_alarms()
        self.assertEqual(self.rig.names(), ["vtach"])
        self.assertEqual(self.alarms.withheld, {"couplet": "two; but noise"})


class PatternTest(unittest.TestCase):
    def starts(self, signal, priority, span_ms):
        on = [False] + [signal(priority, ms) for ms in range(0, span_ms, 75)]
        return [75 * at for at in range(len(on) - 1) if on[at + 1] and not on[at]]

    def test_bursts_have_10_3_and_2_pulses(self):
        counts = [
            len(self.starts(patterns.sounding, each, 7000)) for each in (HIGH, MEDIUM, LOW, 0)
        ]
        self.assertEqual(counts, [10, 3, 2, 0])

    def test_lamps_flash_within_the_standards_ranges(self):
        self.assertTrue(14 <= len(self.starts(patterns.lamp_lit, HIGH, 10000)) <= 28)
        self.assertTrue(4 <= len(self.starts(patterns.lamp_lit, MEDIUM, 10000)) <= 8)
        self.assertEqual(self.starts(patterns.lamp_lit, LOW, 10000), [0])
