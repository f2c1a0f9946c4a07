import unittest
from array import array

import micropython
from alarm_rig import Rig

from monitor.clock import CLOCK_MASK
from monitor.rhythm.rate import HEART_RANGES, move_range

_PULSE = (0, 2000, 6000, 11000, 14000, 15000) + tuple(range(14400, 0, -600))


def started(**settings):
    rig = Rig(**settings)
    rig.beats("N" * 8)
    return rig


class PatternTest(unittest.TestCase):
    def alarms_of(self, labels, interval_ms=500, **settings):
        rig = started(**settings)
        rig.beats(labels, interval_ms)
        rig.beats("NN")
        return [name for name in rig.names() if not name.startswith("pvc_rate")]

    def test_ventricular_sequences(self):
        self.assertEqual(self.alarms_of("V"), ["pvc"])
        self.assertEqual(self.alarms_of("VV"), ["couplet"])
        self.assertEqual(self.alarms_of("VNVNVN"), ["pvc"])
        self.assertEqual(self.alarms_of("VNVNVNV"), ["pvc", "bigeminy"])
        self.assertEqual(self.alarms_of("VNNVNNV"), ["pvc", "trigeminy"])
        self.assertEqual(self.alarms_of("VVV"), ["salvo"])
        self.assertEqual(self.alarms_of("VVV", 700), ["slow_run"])
        self.assertEqual(self.alarms_of("V" * 8, 700), ["slow_run", "idioventricular"])

    def test_vtach_takes_exactly_the_beats_that_are_set(self):
        for beats in (3, 5, 8):
            self.assertFalse("vtach" in self.alarms_of("V" * (beats - 1), vtach_beats=beats))
            self.assertIn("vtach", self.alarms_of("V" * beats, vtach_beats=beats))

    def test_multiform_takes_two_clusters(self):
        self.assertIn("multiform", self.alarms_of("VNNNWNNNVNNNW"))
        self.assertFalse("multiform" in self.alarms_of("VNNNWNNNVNNNV"))

    def test_r_on_t(self):
        self.assertIn("r_on_t", self.alarms_of("V", 330))

    def test_svt_takes_four_fast_beats(self):
        self.assertEqual(self.alarms_of("SSSS", 450), ["svt"])
        self.assertEqual(self.alarms_of("SSS", 450), [])
        self.assertEqual(self.alarms_of("SSSS", 650), [])

    def test_a_missed_beat_is_not_a_compensatory_pause(self):
        self.assertEqual(self.alarms_of("N", 1300), ["missed_beat"])
        rig = started()
        rig.beats("V", 500)
        rig.beats("N", 1300)
        rig.beats("NN")
        self.assertEqual(rig.names(), ["pvc"])

    def test_pvc_rates_climb_through_their_ranges(self):
        rig = started()
        rig.beats("NNV" * 40, 700, 700)
        rates = [name for name in rig.names() if name.startswith("pvc_rate")]
        self.assertEqual(rates, ["pvc_rate_moderate", "pvc_rate_high", "pvc_rate_very_high"])


class RateTest(unittest.TestCase):
    def test_ranges_overlap(self):
        index, names = 2, []
        for rate in (115, 121, 115, 109, 61, 59, 64, 30, 200):
            index = move_range(HEART_RANGES, index, rate)
            names.append(HEART_RANGES[index][0].split("_")[1][0] + str(index))
        self.assertEqual(" ".join(names), "n2 t3 t3 n2 n2 b1 b1 b0 t4")

    def test_no_rate_is_not_zero(self):
        rig = started()
        self.assertEqual(rig.rhythm.heart_rate, 75)
        rig.wait(6)
        self.assertEqual(rig.rhythm.heart_rate, 0)
        rig.block.lost = 1
        rig.wait(3)
        self.assertIsNone(rig.rhythm.heart_rate)
        self.assertEqual([name for name in rig.alarms.active if name[0] in "al"], ["lead_off"])

    def test_a_pause_is_asystole_from_4_s(self):
        for pause_ms, expected in ((3900, False), (4050, True)):
            rig = started()
            rig.beats("N", pause_ms)
            rig.beats("NN")
            self.assertEqual("asystole" in rig.names(), expected)

    def test_a_pulse_turns_asystole_into_a_technical_alarm_while_it_lasts(self):
        rig = Rig()
        for block in range(200):
            rig.block.pulse = array("H", (20000 + _PULSE[(3 * block + i) % 30] for i in range(3)))
            rig.step()
        self.assertIn("pulse of 80", rig.alarms.withheld["asystole"])
        self.assertIn("poor_signal", rig.alarms.active)
        rig.block.pulse = array("H", (20000, 20000, 20000))
        rig.wait(5)
        self.assertIn("asystole", rig.alarms.active)


class MachineTest(unittest.TestCase):
    def test_the_clock_may_wrap(self):
        seen = []
        for start in (0, CLOCK_MASK - 3000):
            rig = started(start=start)
            rig.beats("V" * 12, 350)
            rig.wait(9)
            for event in rig.events:
                if "reported" in event[3]:
                    event[3]["reported"] = (event[3]["reported"] - start) & CLOCK_MASK
            seen.append([(block, kind, fields) for block, kind, _, fields in rig.events])
        self.assertIn("asystole", rig.names())
        self.assertTrue(seen[0] == seen[1])

    def test_a_block_without_beat_or_event_allocates_nothing(self):
        rig = started()
        rig.block.pulse = array("H", (1, 2, 3))
        quality, rhythm, alarms, block = rig.quality, rig.rhythm, rig.alarms, rig.block
        for lost in (0, 1):
            block.lost = lost
            rig.wait(40)
            count = len(rig.events)
            while len(rig.events) == count:
                rig.step()
            micropython.heap_lock()
            try:
                for _ in range(11):  # Two ticks and a survey, before the next second's event.
                    block.now += 27
                    quality.step(block)
                    rhythm.step(block)
                    alarms.step(block)
            finally:
                micropython.heap_unlock()
            self.assertIn("lead_off" if lost else "asystole", alarms.active)
