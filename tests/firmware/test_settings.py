import unittest

from monitor.settings import TABLE, Settings


class SettingsTest(unittest.TestCase):
    def refusal(self, key, value):
        settings = Settings()
        try:
            settings.set(key, value)
        except ValueError as error:
            self.assertEqual(settings.values(), Settings().values())
            return str(error)
        return "accepted"

    def test_the_defaults_are_allowed(self):
        self.assertEqual(len(Settings(Settings().values()).values()), len(TABLE))

    def test_rate_limits_are_checked_against_each_other_in_any_order(self):
        self.assertEqual(Settings({"hr_low": 200, "hr_high": 250}).hr_low, 200)
        self.assertEqual(Settings({"hr_high": 31, "hr_low": 30}).hr_high, 31)
        self.assertIn("hr_low (130) must be below hr_high (130)", self.refusal("hr_low", 130))
        self.assertIn("must be below", self.refusal("hr_high", 40))
        with self.assertRaises(ValueError):
            Settings({"hr_low": 90, "hr_high": 90})

    def test_the_extreme_limits_take_what_they_always_took(self):
        self.assertEqual(self.refusal("extreme_brady", 100), "accepted")
        self.assertEqual(self.refusal("extreme_tachy", 100), "accepted")
        self.assertEqual(Settings({"extreme_brady": 100, "extreme_tachy": 100}).extreme_brady, 100)

    def test_a_number_may_be_text(self):
        self.assertEqual(Settings({"mains": "50"}).mains, 50)

    def test_a_refusal_names_the_range_and_changes_nothing(self):
        for value in (2, 21, 5.0, True, None, "many", ""):
            self.assertIn("from 3 to 20", self.refusal("vtach_beats", value))
        self.assertIn("50 or 60", self.refusal("mains", 55))
        self.assertIn("extreme_brady", self.refusal("values", 1))
