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

    def test_a_number_may_be_text(self):
        self.assertEqual(Settings({"mains": "50"}).mains, 50)

    def test_a_refusal_names_the_range_and_changes_nothing(self):
        for value in (2, 21, 5.0, True, None, "many", ""):
            self.assertIn("from 3 to 20", self.refusal("vtach_beats", value))
        self.assertIn("50 or 60", self.refusal("mains", 55))
        self.assertIn("extreme_brady", self.refusal("values", 1))
