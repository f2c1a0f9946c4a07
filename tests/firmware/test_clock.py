import unittest

from monitor.clock import CLOCK_MASK, elapsed, samples


class ClockTest(unittest.TestCase):
    def test_elapsed_crosses_the_wrap_in_both_directions(self):
        self.assertEqual(elapsed(3, CLOCK_MASK - 1), 5)
        self.assertEqual(elapsed(CLOCK_MASK - 1, 3), -5)

    def test_durations_round_to_the_nearest_sample(self):
        self.assertEqual([samples(ms) for ms in (1, 2, 75, 1000)], [0, 1, 27, 360])
