import unittest

from bedside.controls import Controls
from bedside.screen.pages.clock import from_date, step_date, to_date
from bedside.screen.pages.series import BLANK, FAST_RUN, PVCS, RATE, ST, Series
from drivers.controls import Buzzer, Keys, Lamp


class Pin:
    IRQ_FALLING = 4

    def __init__(self, level=1):
        self.level, self.handler = level, None

    def __call__(self, level=None):
        if level is None:
            return self.level
        falling, self.level = self.level > level, level
        if falling and self.handler:
            self.handler(self)

    def irq(self, handler, trigger=None):
        self.handler = handler


class Pwm:
    duty = pitch = 0

    def freq(self, pitch):
        self.pitch = pitch

    def duty_u16(self, duty):
        self.duty = duty


class Bed:
    """Stands for the loop, its board, its monitor and its alarms."""

    lamp = tone = 0
    flashing = True

    def __init__(self, fitted=True):
        self.board = self.monitor = self.alarms = self
        self.keys, self.leds, self.pwm = [Pin() for _ in range(5)], [Pin(0) for _ in "rgb"], Pwm()
        self.fitted, self.pressed = fitted, []
        self.commands = {"key": self.pressed.append}
        self.part = Controls(self)

    def controls(self):
        if not self.fitted:
            return None, None, None
        return Keys(self.keys), Lamp(*self.leds), Buzzer(self.pwm)

    def run(self, blocks):
        """What the lamp and the buzzer do, a character to a block."""
        lamp = tone = ""
        for _ in range(blocks):
            self.part.step(0)
            lamp += {"000": ".", "100": "r", "110": "y", "011": "c"}[
                "%d%d%d" % tuple(led() for led in self.leds)
            ]
            tone += "#" if self.pwm.duty else "."
        return lamp, tone


class Signals(unittest.TestCase):
    def test_high_priority(self):
        bed = Bed()
        bed.lamp = bed.tone = 3
        lamp, tone = bed.run(44)
        self.assertEqual(lamp[:12], "rrr...rrr...")
        self.assertEqual(tone, "##.##.##....##.##........##.##.##....##.##..")

    def test_an_acknowledged_alarm_is_steady_and_an_ended_one_dark(self):
        bed = Bed()
        bed.lamp, bed.flashing = 2, False
        self.assertEqual(bed.run(30), ("y" * 30, "." * 30))
        bed.lamp = 0
        self.assertEqual(bed.run(1)[0], ".")

    def test_stopping_leaves_nothing_on(self):
        bed = Bed()
        bed.lamp = bed.tone = 1
        self.assertEqual(bed.run(1), ("c", "#"))
        bed.part.stop()
        self.assertEqual([led() for led in bed.leds] + [bed.pwm.duty], [0, 0, 0, 0])

    def test_a_board_may_have_none_of_them(self):
        bed = Bed(fitted=False)
        bed.lamp = bed.tone = 3
        self.assertEqual(bed.run(3), ("...", "..."))
        self.assertTrue(bed.part.lit)


class Pressing(unittest.TestCase):
    def test_a_bouncing_tap_between_two_blocks_counts_once(self):
        bed = Bed()
        for level in (0, 1, 0, 1):
            bed.keys[2](level)
        bed.run(5)
        self.assertEqual(bed.pressed, ["3"])

    def test_only_the_stepping_keys_of_a_page_repeat(self):
        for key, page_open, count in ((3, False, 1), (4, True, 1), (3, True, 8)):
            bed = Bed()
            bed.part.page_open = page_open
            bed.keys[key](0)
            bed.run(20)
            self.assertEqual(len(bed.pressed), count)

    def test_a_key_held_from_afar_repeats_as_the_board_s_own_does(self):
        bed = Bed()
        bed.part.page_open = True
        for _ in range(4):
            bed.part.hold("4")
            bed.run(5)
        self.assertEqual(bed.pressed, ["4"] * 8)
        bed.part.hold("")
        bed.run(20)
        self.assertEqual(len(bed.pressed), 8)

    def test_it_comes_up_by_itself_when_the_host_has_gone(self):
        bed = Bed()
        bed.part.page_open = True
        bed.part.hold("3")
        bed.run(100)
        self.assertEqual(len(bed.pressed), 5)


class Dates(unittest.TestCase):
    def test_known_dates(self):
        for date, unix_s in (([2024, 2, 29, 23, 59], 1709251140), ([2087, 1, 1, 0, 0], 3692217600)):
            self.assertEqual(from_date(*date), unix_s - 1577836800)
            self.assertEqual(to_date(unix_s - 1577836800), date)

    def test_no_day_can_be_set_that_the_month_lacks(self):
        for date, field, way, expected in (
            ([2026, 11, 30], 2, 1, [2026, 11, 1]),
            ([2026, 11, 1], 2, -1, [2026, 11, 30]),
            ([2026, 10, 31], 1, 1, [2026, 11, 30]),
            ([2028, 2, 29], 0, 1, [2029, 2, 28]),
        ):
            step_date(date, field, way)
            self.assertEqual(date, expected)


def series(span, **rows):
    batch = bytearray(b"\x50" * 60 + bytes(300) + b"\xff" * 180)
    for name, values in rows.items():
        at = 60 * ("rate", "svpbs", "pvcs", "fast", "slow", "artifact", "st").index(name)
        batch[at : at + len(values)] = bytes(values)
    made = Series(span, 600)
    for _ in made.add(600, batch):
        pass
    return made.rows


class Table91(unittest.TestCase):
    def test_points(self):
        self.assertEqual([Series(span, 0).count for span in range(4)], [180, 240, 180, 144])

    def test_a_pvc_counts_for_the_averaging_interval(self):
        pvcs = [0] * 24 + [6]
        self.assertEqual(list(series(0, pvcs=pvcs)[PVCS][23:31]), [0] + [12] * 6 + [0])
        self.assertEqual(list(series(1, pvcs=pvcs)[PVCS][7:13]), [0, 6, 6, 6, 6, 0])
        self.assertEqual(list(series(2, pvcs=pvcs)[PVCS][1:6]), [0, 3, 3, 0, BLANK])

    def test_artifact_blanks_the_heart_rate_beyond_its_limit(self):
        self.assertEqual(list(series(0, artifact=[6, 7])[RATE][:2]), [80, BLANK])
        self.assertEqual(series(2, artifact=[66])[RATE][0], 80)
        self.assertEqual(series(2, artifact=[66, 1])[RATE][0], BLANK)

    def test_over_a_quarter_of_noisy_epochs_blank_the_pvc_rate(self):
        self.assertEqual(series(3, artifact=[7] * 15)[PVCS][0], 0)
        self.assertEqual(series(3, artifact=[7] * 16)[PVCS][0], BLANK)

    def test_runs_keep_their_longest_and_st_its_known_values(self):
        rows = series(3, fast=[3, 9, 4], st=[140, 150])
        self.assertEqual((rows[FAST_RUN][0], rows[ST][0], rows[ST + 1][0]), (9, 145, BLANK))
