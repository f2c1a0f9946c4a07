import unittest

from alarm_rig import BLOCKS_PER_MINUTE, Rig

from monitor.alarm import patterns
from monitor.alarm.table import HIGH, LOW, MEDIUM


class PolicyTest(unittest.TestCase):
    def setUp(self):
        self.rig = Rig(pvc_alarms=1, pattern_alarms=1, repeat_alarm_min=0)
        self.alarms = self.rig.alarms

    def test_alarms_are_shown_most_urgent_first(self):
        self.rig.raised.update({"pvc": "a", "asystole": "b", "couplet": "c"})
        self.rig.step_alarms()
        self.assertEqual([row[0] for row in self.alarms.shown()], ["asystole", "couplet", "pvc"])
        self.assertEqual(self.rig.names("strip"), ["asystole"])

    def test_latches_last_30_15_and_0_minutes(self):
        for name, minutes in (("vtach", 30), ("afib", 1 + 15)):  # AF first lingers a minute.
            self.rig.flash(name, 60 * minutes - 1)
            self.assertEqual(self.alarms.shown()[0][2], "latched")
            self.rig.step_alarms(BLOCKS_PER_MINUTE + 20)
            self.assertEqual(self.alarms.lamp, 0)
        for name in ("check_patient", "lead_off"):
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
            self.rig.flash(name, 17)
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


class SoundTest(unittest.TestCase):
    def setUp(self):
        self.rig = Rig()
        self.alarms = self.rig.alarms

    def hold(self, *names, seconds=1):
        self.rig.raised.clear()
        self.rig.raised.update({name: "test" for name in names})
        self.rig.step_alarms(seconds * 40 // 3)

    def test_an_alarm_under_a_more_urgent_tone_counts_and_a_reminder_does_not(self):
        self.hold("asystole", "afib")
        self.alarms.acknowledge()
        self.hold("asystole", "afib", seconds=130)
        self.assertEqual((self.rig.names("sound"), self.alarms.tone), (["asystole", "afib"], HIGH))

    def test_an_alarm_that_begins_in_an_audio_pause_sounds_at_its_end(self):
        self.alarms.pause_audio()
        self.hold("afib", seconds=119)
        self.assertEqual(self.rig.names("sound"), [])
        self.hold("afib", seconds=2)
        self.assertEqual(self.rig.names("sound"), ["afib"])

    def test_pvcs_patterns_and_intervals_are_messages_until_set_to_sound(self):
        self.hold("pvc", "bigeminy", "long_qtc")
        self.assertEqual(self.alarms.messages(), ["bigeminy", "long_qtc", "pvc"])
        self.assertEqual((self.alarms.lamp, self.rig.names("sound")), (0, []))
        self.rig.settings.set("pattern_alarms", 1)
        self.alarms.review()
        self.assertEqual((self.alarms.tone, self.rig.names("sound")), (MEDIUM, ["bigeminy"]))

    def test_an_alarm_that_is_switched_off_becomes_a_message(self):
        self.hold("afib")
        self.rig.settings.set("medium_alarms", 0)
        self.alarms.review()
        self.assertEqual((self.alarms.lamp, self.alarms.messages()), (0, ["afib"]))
        self.assertTrue(self.alarms.switched_off())

    def test_a_condition_that_flickers_is_one_alarm(self):
        for _ in range(20):
            self.rig.flash("hr_high", 8)
        self.assertEqual((self.rig.names(), self.rig.names("sound")), (["hr_high"], ["hr_high"]))
        self.hold(seconds=4)
        self.assertEqual(self.alarms.active, {})

    def test_a_medium_alarm_that_returns_soon_has_the_lamp_and_sounds_if_it_lasts(self):
        self.rig.flash("hr_high", 60)
        self.hold("hr_high", seconds=230)
        self.assertEqual((self.alarms.lamp, self.alarms.tone), (MEDIUM, 0))
        self.hold("hr_high", seconds=12)
        self.assertEqual(self.rig.names("sound"), ["hr_high"] * 2)

    def test_a_high_or_technical_alarm_sounds_every_time(self):
        for name in ["vtach", "lead_off"] * 3:
            self.rig.flash(name, 30)
        self.assertEqual(self.rig.names("sound"), ["vtach", "lead_off"] * 3)

    def test_no_ecg_sounds_again_after_each_acknowledgement_and_one_loose_lead_does_not(self):
        for names, tone in ((["lead_off"], 0), (["lead_off", "no_ecg"], MEDIUM)):
            for _ in range(2):
                self.hold(*names)
                self.alarms.acknowledge()
                self.hold(*names, seconds=121)
                self.assertEqual(self.alarms.tone, tone)

    def test_an_acknowledged_poor_signal_sounds_again_for_a_withheld_high_alarm(self):
        self.hold("poor_signal")
        self.alarms.acknowledge()
        self.rig.rhythm.withheld["asystole"] = "test"
        self.hold("poor_signal")
        self.assertEqual(self.rig.names("sound"), ["poor_signal"] * 2)
        self.alarms.acknowledge()
        self.hold("poor_signal", seconds=121)
        self.assertEqual(self.alarms.tone, MEDIUM)

    def test_a_restart_keeps_latches_and_ends_only_what_is_not_found_again(self):
        self.rig.flash("asystole", 30)
        self.hold("afib", "vtach")
        before, state = self.alarms.shown(), self.alarms.state()
        self.setUp()
        self.alarms.resume(state, 0)
        self.hold(seconds=40)
        self.assertEqual(list(self.alarms.active), ["afib"])
        self.hold("afib", seconds=200)
        self.assertEqual([row[0] for row in self.alarms.shown()], [row[0] for row in before])
        changes = [(e[3]["name"], e[3]["state"]) for e in self.rig.events]
        self.assertEqual(changes, [("vtach", "on"), ("afib", "on"), ("vtach", "off")])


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
