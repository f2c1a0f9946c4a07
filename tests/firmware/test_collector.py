import gc
import sys
import unittest

from runtime.collector import Collector


class Counting(Collector):
    collections = 0

    def collect(self):
        self.collections += 1
        super().collect()


def started():
    collector = Counting()
    collector.start()
    collector.collections = 0
    return collector


def make_garbage_until_due(collector):
    while not collector.due:
        collector.note(tuple(bytearray(1000)[:40]))


class CollectorTest(unittest.TestCase):
    def blocks_until_collection(self, spare_ms):
        collector = started()
        make_garbage_until_due(collector)
        for block, spare in enumerate(spare_ms):
            collector.tend(spare)
            if collector.collections:
                self.assertFalse(collector.due)
                return block
        return None

    def test_a_collection_is_due_when_the_heap_is_nearly_full(self):
        collector = started()
        free = gc.mem_free()
        make_garbage_until_due(collector)
        self.assertTrue(0 < gc.mem_free() < free // 10)

    def test_it_waits_for_a_light_block(self):
        self.assertEqual(self.blocks_until_collection([72, 60, 72, 55, 60, 72, 72]), 5)

    def test_it_settles_for_less_when_no_light_block_comes(self):
        self.assertEqual(self.blocks_until_collection([72] + [65] * 40), 18)

    def test_a_collection_by_someone_else_is_not_repeated(self):
        collector = started()
        collector.note(self)  # An old object lies where a new one would after a collection.
        self.assertTrue(collector.due)
        collector.tend(70)
        self.assertEqual((collector.due, collector.collections), (False, 0))


class SplitHeap:
    """An ESP32's `gc` and `esp32`: 60 KB free in the heap, and 110 KB that it may gain."""

    free_bytes = 60_000

    def mem_free(self):
        return self.free_bytes + 110_000

    def idf_heap_info(self, capabilities):
        return [(15_000, 9_000, 8_000, 8_000), (140_000, 120_000, 110_000, 110_000)]


class Esp32Test(unittest.TestCase):
    def test_a_collection_is_due_before_the_present_heap_is_full(self):
        heap = sys.modules["esp32"] = SplitHeap()
        sys.path.append(next(path for path in sys.path if path.endswith("/boards")) + "/esp32")
        module = __import__("collector")
        module.gc = heap
        collector = module.CountingCollector()
        collector.start()
        while not collector.due:
            heap.free_bytes -= 1000
            collector.note(self)  # Its address would mislead the usual collector.
        self.assertTrue(25_000 < heap.free_bytes < 30_000)
