import os
import unittest

from flash import Flash

from bedside.record.entries import Timebase
from bedside.record.opening import open_store
from bedside.record.reading import list_files, read_entries
from bedside.record.statistics import Statistics
from bedside.record.store import Store
from monitor.signals import Beat
from runtime import store as settings_store


class NoStrips:
    def write(self):
        return False

    def cancel(self):
        pass


class OnFlash(unittest.TestCase):
    def setUp(self):
        self.flash = Flash(128)
        self.flash.power_on()
        self.open()

    def tearDown(self):
        for shelf in self.store.shelves:
            shelf.commit()
        self.flash.power_off()

    def open(self):
        self.complaints, self.timebase = [], Timebase()
        self.store = Store(self.complaints.append)
        open_store(self.store, self.timebase)

    def put(self, shelf, payload):
        self.store.put(shelf, self.timebase.stamp("L", payload))
        self.settle()

    def settle(self):
        while self.store.work(NoStrips()):
            pass

    def names(self, shelf):
        return sorted(path[-10:] for path, _ in list_files(shelf.folder))

    def payloads(self, shelf):
        paths = [shelf.folder + "/" + name for name in self.names(shelf)]
        return [entry[3] for path in paths for entry in read_entries(path)]

    def strip(self, severity, size):
        shelf = self.store.strips
        shelf.begin(severity)
        shelf.write(bytes(size))
        shelf.commit()
        shelf.crowded = True
        self.settle()


class PowerCuts(OnFlash):
    def test_the_log_loses_at_most_the_entry_in_hand(self):
        earlier = [b"%d" % number * 90 for number in range(5)]
        for payload in earlier:
            self.put(self.store.log, payload)
        outcomes = set()
        for _ in self.flash.cuts(lambda: self.put(self.store.log, b"cut")):
            found = [entry[3] for entry in read_entries("record/log/0-00000000")]
            self.assertEqual(found[:5], earlier)
            outcomes.add(tuple(found[5:]))
        self.assertEqual(outcomes, {(), (b"cut",)})

    def test_the_settings_are_the_old_or_the_new(self):
        def save(limit):
            settings_store.Config({"settings": {"extreme_brady": limit}}).save()

        save(45)
        limits = {
            settings_store.load().settings.extreme_brady for _ in self.flash.cuts(lambda: save(55))
        }
        self.assertEqual(limits, {45, 55})


class Settings(unittest.TestCase):
    def test_no_flipped_bit_changes_a_setting(self):
        settings_store.Config({"settings": {"extreme_brady": 45}}).save()
        with open("settings.json", "rb") as file:
            text = file.read()
        for bit in range(8 * len(text)):
            flipped = bytearray(text)
            flipped[bit >> 3] ^= 1 << (bit & 7)
            with open("settings.json", "wb") as file:
                file.write(flipped)
            config = settings_store.load()
            self.assertEqual(config.settings.extreme_brady, 45 if config.source == "file" else 40)


class Damage(OnFlash):
    def test_a_damaged_log_alarms_once_and_goes_on_in_a_new_file(self):
        self.put(self.store.log, b"first")
        with open(self.store.log.path(), "ab") as file:
            file.write(b"\xf5\x01L")
        self.open()
        self.assertIn("damaged", self.complaints[0])
        self.put(self.store.log, b"second")
        self.open()
        self.assertEqual(self.complaints, [])
        self.assertEqual(self.names(self.store.log), ["0-00000000", "0-00000001"])

    def test_the_time_goes_on_beyond_what_is_stored(self):
        self.timebase.now = 1000
        self.put(self.store.log, b"")
        self.open()
        self.assertEqual(self.timebase.now, 1500)


class Room(OnFlash):
    def test_the_least_severe_and_oldest_strips_go_first(self):
        self.store.strips.most_bytes = 4 * 8192
        for severity in (3, 1, 2, 1, 2):
            self.strip(severity, 8000)
        names = ["1-00000003", "2-00000002", "2-00000004", "3-00000000"]
        self.assertEqual(self.names(self.store.strips), names)
        for severity in (3, 3, 1):
            self.strip(severity, 8000)
        names = ["1-00000007", "3-00000000", "3-00000005", "3-00000006"]
        self.assertEqual(self.names(self.store.strips), names)

    def test_the_log_keeps_its_newest_entries_within_its_share(self):
        written = [b"%400d" % number for number in range(300)]
        for payload in written:
            self.put(self.store.log, payload)
        kept = self.payloads(self.store.log)
        self.assertTrue(130 < len(kept) < 172)
        self.assertEqual(kept, written[-len(kept) :])

    def test_a_full_flash_alarms_and_gives_up_disclosure_for_the_log(self):
        for _ in range(200):
            self.put(self.store.disclosure, bytes(380))
        self.store.disclosure.commit()
        self.strip(3, 8000)
        self.put(self.store.log, bytes(600))
        try:
            for number in range(400):
                with open("other%d" % number, "wb") as file:
                    file.write(bytes(4000))
        except OSError:
            pass
        self.put(self.store.log, b"kept")
        self.assertEqual(self.complaints, ["the flash is full"])
        self.store.rest_s = 0
        self.settle()
        self.assertEqual(self.payloads(self.store.log), [bytes(600), b"kept"])
        self.assertEqual(self.names(self.store.strips), ["3-00000000"])

    def test_strange_files_are_left_alone(self):
        with open("record/strips/notes.txt", "w") as file:
            file.write("mine")
        self.store.strips.most_bytes = 0
        self.strip(1, 100)
        self.strip(1, 100)
        self.assertEqual(sorted(os.listdir("record/strips")), ["1-00000001", "notes.txt"])


class Counting(unittest.TestCase):
    def count(self, labels, ventricular_interval, heart_rate=70):
        statistics = Statistics()
        for label in labels:
            beat = Beat(0, ventricular_interval if label == "V" else 300)
            beat.label = label
            statistics.note(beat)
        statistics.end_epoch(11, heart_rate)
        return [statistics.batch[11 + 60 * row] for row in range(9)], statistics

    def test_an_epoch_and_an_hour(self):
        epoch, statistics = self.count("NVNSVVNVVVVN", 150)
        self.assertEqual(epoch, [102, 1, 7, 4, 0, 0, 255, 255, 255])
        self.assertEqual(list(statistics.hour), [5, 5, 12, 102, 102, 102, 7, 7, 7, 1, 1, 1, 4, 1])
        self.assertEqual(
            statistics.histograms[64 + 150 // 12], 2
        )  # Only those after a normal beat.

    def test_a_run_under_100_bpm_is_slow(self):
        self.assertEqual(self.count("NVVVN", 217)[0][3:5], [0, 3])
        self.assertEqual(self.count("NVVVN", 216)[0][3:5], [3, 0])

    def test_a_run_shows_before_it_ends(self):
        self.assertEqual(self.count("N" + "V" * 12, 120)[0][3], 12)

    def test_beats_give_no_rate_while_the_monitor_has_none(self):
        self.assertEqual(self.count("NVVVVVV", 100, None)[0][0], 255)

    def test_no_rate_is_not_a_rate_of_zero(self):
        statistics = Statistics()
        statistics.end_epoch(0, None)
        statistics.end_epoch(1, 0)
        self.assertEqual(list(statistics.batch[:2]), [255, 0])
