import unittest

from monitor.measure.average import AverageBeat
from monitor.measure.baseline import Baseline
from monitor.measure.episode import Episode
from monitor.measure.intervals import add_intervals, root
from monitor.measure.ischemia import summarise
from monitor.measure.st import StLead, grade
from monitor.measure.trend import Trend
from monitor.settings import Settings
from monitor.signals import TRACE_ZERO, Trace


def after(*stretches):
    """The alarm after each (microvolts, seconds) in turn."""
    episode = Episode()
    for uv, seconds in stretches:
        for _ in range(seconds // 5):
            episode.step(uv, 100)
    return episode.name


class EpisodeTest(unittest.TestCase):
    def test_each_criterion_needs_its_level_and_its_time(self):
        for uv, seconds, name in (
            (100, 600, "st_elevation"),
            (200, 60, "st_elevation"),
            (-100, 60, "st_depression"),
        ):
            self.assertEqual(after((uv, seconds)), name)
            self.assertIsNone(after((uv, seconds - 5)))
            self.assertIsNone(after((uv - uv // abs(uv), seconds)))

    def test_a_normal_level_resets_the_timer(self):
        self.assertIsNone(after((-150, 55), (0, 5), (-150, 55)))

    def test_high_levels_count_towards_the_ten_minutes(self):
        self.assertEqual(after((250, 50), (120, 550)), "st_elevation")

    def test_a_spell_hidden_by_a_gate_counts_if_the_elevation_outlasts_it(self):
        self.assertEqual(after((120, 200), (None, 240), (120, 160)), "st_elevation")
        self.assertIsNone(after((120, 400), (None, 300)))
        self.assertIsNone(after((120, 5), (None, 3600), (120, 290)))
        self.assertIsNone(after((-150, 30), (None, 240), (-150, 25)))

    def test_a_slight_dip_only_halts_the_ten_minutes(self):
        self.assertEqual(after((120, 300), (75, 60), (120, 300)), "st_elevation")
        self.assertIsNone(after((120, 300), (74, 5), (120, 300)))

    def test_it_ends_30_s_after_coming_within_50_uv(self):
        self.assertEqual(after((-150, 60), (-51, 900)), "st_depression")
        self.assertEqual(after((-150, 60), (-50, 30)), "st_depression")
        self.assertIsNone(after((-150, 60), (-50, 5), (-90, 30)))

    def test_a_relapse_restarts_the_cool_down(self):
        self.assertEqual(after((-150, 60), (0, 25), (-100, 5), (0, 25)), "st_depression")

    def test_depression_can_turn_into_elevation(self):
        self.assertEqual(after((-150, 60), (300, 60)), "st_elevation")


class BaselineTest(unittest.TestCase):
    def onsets(self, *stretches, rest_uv=-150, error_uv=5):
        """The alarms after 10 min of rest, and then each (change, seconds, bpm, turned) in turn."""
        self.baseline = baseline = Baseline()
        names = []
        for stretch in ((0, 600),) + stretches:
            change, seconds, bpm, turned = (stretch + (70, False))[:4]
            for report in range(seconds // 5):
                before, error = baseline.name, error_uv if change else 5
                baseline.step(rest_uv + change, error, bpm, turned and not report, 100)
                if baseline.name and baseline.name != before:
                    names.append(baseline.name)
        return names

    def test_no_resting_level_alarms(self):
        for uv in -400, -150, 0, 300:
            self.assertEqual(self.onsets((0, 3600), rest_uv=uv), [])
            self.assertEqual(self.baseline.uv, uv)

    def test_a_change_needs_75_uv_for_20_s(self):
        self.assertEqual(self.onsets((-77, 20)), ["st_depression"])
        self.assertEqual(self.onsets((77, 20), rest_uv=100), ["st_elevation"])
        self.assertEqual(self.onsets((-74, 600)), [])
        self.assertEqual(self.onsets((-300, 15), (0, 5), (-300, 15)), [])

    def test_a_depression_that_eases_is_no_elevation(self):
        self.assertEqual(self.onsets((140, 600)), [])
        self.assertEqual(self.onsets((350, 20)), ["st_elevation"])

    def test_one_episode_is_one_alarm(self):
        wavering = ((-110, 30), (-65, 60), (-20, 25)) * 5
        self.assertEqual(self.onsets(*wavering), ["st_depression"])
        self.onsets((-110, 30), (-40, 35))
        self.assertIsNone(self.baseline.name)

    def test_slow_drift_is_followed_and_a_change_from_there_is_seen(self):
        drift = [(-2 * minute, 60) for minute in range(150)]
        self.assertEqual(self.onsets(*drift), [])
        self.assertEqual(self.onsets(*drift + [(-300, 1800), (-400, 20)]), ["st_depression"])

    def test_a_large_change_is_never_learnt(self):
        self.onsets((250, 6 * 3600), rest_uv=0)
        self.assertEqual((self.baseline.name, self.baseline.uv), ("st_elevation", 0))

    def test_a_slight_one_takes_hours(self):
        self.onsets((-150, 3600))
        self.assertEqual(self.baseline.name, "st_depression")
        self.onsets((-150, 2 * 3600))
        self.assertIsNone(self.baseline.name)

    def test_a_step_with_a_turn_moves_the_baseline_unless_it_is_large(self):
        turn = -150, 600, 70, True
        self.assertEqual(self.onsets(turn), [])
        self.assertEqual(self.onsets(turn, (-250, 20)), ["st_depression"])
        self.assertEqual(self.onsets((-250, 20, 70, True)), ["st_depression"])

    def test_a_much_faster_heart_needs_a_larger_change(self):
        self.assertEqual(self.onsets((-120, 300, 130, False)), [])
        self.assertEqual(self.onsets((-200, 20, 180, False)), ["st_depression"])

    def test_a_high_resting_level_needs_a_larger_change(self):
        self.assertEqual(self.onsets((150, 300), rest_uv=350), [])
        self.assertEqual(self.onsets((200, 20), rest_uv=700), ["st_elevation"])

    def test_a_few_wild_beats_raise_nothing(self):
        self.assertEqual(self.onsets((-150, 30), error_uv=35), [])
        self.assertEqual(self.onsets((-250, 30), error_uv=35), ["st_depression"])


class TrendTest(unittest.TestCase):
    def correlation(self, pairs):
        trend = Trend()
        for first, second in pairs:
            trend.add(first, second)
        return trend.correlation_percent()

    def test_only_the_order_matters(self):
        self.assertEqual(self.correlation((8 * n, 8 * n * n) for n in range(11)), 100)

    def test_opposite_trends(self):
        self.assertEqual(self.correlation((8 * n, -8 * n) for n in range(120)), -100)

    def test_a_constant_has_no_trend(self):
        self.assertEqual(self.correlation((8 * n, 5000) for n in range(120)), 0)

    def test_it_forgets_after_ten_minutes(self):
        old = [(8 * n, -8 * n) for n in range(100)]
        self.assertEqual(self.correlation(old + [(8 * n, 8 * n) for n in range(120)]), 100)


class GateTest(unittest.TestCase):
    def watch(self, levels, sqi_db_x10=200, **values):
        """Give the two estimators their own levels, for 5 s each."""
        trace = Trace()
        lead = StLead(Settings({"st_mode": "absolute"} | values), trace)
        for first_uv, second_uv in levels:
            for uv, add, times in (
                (first_uv, lead.add, (480, 510)),
                (second_uv, lead.add_unaided, (495, 22)),
            ):
                for t in range(500, 600):
                    trace.wide[t] = TRACE_ZERO + uv
                for _ in range(8):
                    add(*times)
            report = lead.report(sqi_db_x10, AverageBeat([trace]), 0)
        return report["gate"], lead.alarm.name

    def test_steady_estimates_that_agree_pass(self):
        self.assertEqual(self.watch([(-200, -180)] * 12), (None, "st_depression"))

    def test_the_quality_gate_is_at_6_db(self):
        self.assertEqual(self.watch([(-200, -180)] * 12, 55), ("quality", None))
        self.assertEqual(self.watch([(-200, -180)] * 12, 60), (None, "st_depression"))
        off = self.watch([(-200, -180)] * 12, -400, st_quality_gate=-20)
        self.assertEqual(off, (None, "st_depression"))

    def test_a_precise_change_passes_6_db_lower_and_despite_an_offset(self):
        levels = [(0, 200)] * 30 + [(-100, 100)] * 10
        self.assertEqual(self.watch(levels, 0, st_mode="baseline"), (None, "st_depression"))
        self.assertEqual(self.watch(levels, -5, st_mode="baseline"), ("quality", None))

    def test_a_change_that_the_second_estimate_lacks_is_gated(self):
        levels = [(0, 8)] * 12 + [(-200, 8)] * 24
        self.assertEqual(self.watch(levels), ("trend", None))
        self.assertEqual(self.watch(levels, st_trend_gate=0), (None, "st_depression"))

    def test_a_shared_trend_passes_despite_an_offset(self):
        levels = [(-10 * n, 300 - 10 * n) for n in range(30)]
        self.assertEqual(self.watch(levels), (None, "st_depression"))


class IschemiaTest(unittest.TestCase):
    def test_grades(self):
        self.assertEqual([grade(uv) for uv in (99, -100, 199, 200, -300, 900)], [0, 1, 1, 2, 3, 3])

    def test_derived_leads_and_weights(self):
        fields = summarise([-100, 200, 300], 0, 1, 0)
        derived = [fields[name + "_uv"] for name in ("iii", "avr", "avl", "avf")]
        self.assertEqual(derived, [300, -50, -200, 250])
        self.assertEqual(fields["st_points"], 2 * 1 + 3 * 2 + 2 * 3 + 3 + 2 + 2)
        self.assertEqual(fields["index"], 50)

    def test_nothing_is_derived_without_both_limb_leads(self):
        self.assertIsNone(summarise([100, None], 0, 1, 0)["iii_uv"])
        self.assertIsNone(summarise([100, 100], -1, 0, 0)["iii_uv"])

    def test_no_index_without_a_valid_lead(self):
        self.assertIsNone(summarise([None], 0, 1, 6)["index"])


class IntervalsTest(unittest.TestCase):
    def fields(self, qt_samples, interval, sex="unknown"):
        fields = {"p_on": None, "qrs_on": 100, "qrs_off": 136, "t_off": 100 + qt_samples}
        fields.update(rejected=None, pr_ms=None, qt_ms=None, qtc_ms=None)
        add_intervals(fields, interval, sex)
        return fields

    def test_roots(self):
        for value in 0, 1, 7, 8, 26, 27, 10**9 - 1, 10**9, 2**30 - 1:
            for degree in 2, 3:
                found = root(value, degree)
                self.assertTrue(found**degree <= value < (found + 1) ** degree)

    def test_corrections(self):
        for interval in 100, 180, 360, 720, 1440:
            fields = self.fields(144, interval)
            self.assertAlmostEqual(fields["qtc_ms"], 400 / (interval / 360) ** 0.5, delta=2)
            fridericia = 400 / (interval / 360) ** (1 / 3)
            self.assertAlmostEqual(fields["qtc_fridericia_ms"], fridericia, delta=2)

    def test_limits_by_sex(self):
        grades = [self.fields(165, 360, sex)["qtc"] for sex in ("male", "female", "unknown")]
        self.assertEqual(grades, ["prolonged", "borderline", "borderline"])

    def test_what_is_unknown_is_absent(self):
        fields = self.fields(144, 0)
        self.assertEqual((fields["pr_ms"], fields["qt_ms"], fields["qtc_ms"]), (None, 400, None))


class PWaveOddsTest(unittest.TestCase):
    def after(self, *surveys):
        average = AverageBeat([Trace()])
        for odds in surveys:
            average.weigh_p_wave(odds)
            average.mark((150, 168, 186), (), (90, 110, 130))
        return average.p_odds

    def test_one_doubtful_survey_does_not_undo_a_confident_one(self):
        self.assertEqual([self.after(4), self.after(22, 4), self.after(4, 22)], [4, 13, 22])

    def test_a_verdict_against_or_a_second_doubt_counts_in_full(self):
        self.assertEqual([self.after(22, -5), self.after(22, 4, 4)], [-5, 4])
