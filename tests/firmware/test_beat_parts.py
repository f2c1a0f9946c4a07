import unittest

from beat_rig import blocks_of, monitor_with_events, triangles

from monitor.classify.atrial_run import AtrialRun
from monitor.classify.clusters import Clusters
from monitor.classify.histogram import Histogram
from monitor.classify.shape import Complex
from monitor.classify.timing import Timing
from monitor.fixed import clip, log16, push, ranked, ratio
from monitor.network import Network, store
from monitor.signals import TRACE_SAMPLES, TRACE_ZERO, filled


class FixedPoint(unittest.TestCase):
    def test_log16(self):
        values = (-5, 0, 1, 2, 3, 1024, 1535, 1536, 2**29)
        self.assertEqual([log16(v) for v in values], [0, 0, 0, 16, 24, 160, 167, 168, 464])

    def test_ratio(self):
        self.assertEqual([ratio(300, 300), ratio(600, 300), ratio(300, 600)], [0, 85, -86])
        self.assertEqual([ratio(0, 0), ratio(2**22, 0)], [0, 255])

    def test_push_and_ranked(self):
        values = filled("H", 6, 9)
        for value in (5, 700, 5, 3, 65535):
            push(values, 5, value)
        self.assertEqual(list(values), [65535, 3, 5, 700, 5, 9])
        self.assertEqual([ranked(values, 5, rank) for rank in range(5)], [3, 5, 5, 700, 65535])

    def test_clip(self):
        self.assertEqual([clip(v, -2, 3) for v in (-9, 0, 9)], [-2, 0, 3])


class Perceptron(unittest.TestCase):
    def test_a_neuron_weighs_shifts_and_clips(self):
        neuron = bytes((1, 0x80, 0x01, 0x00, 128 + 3, 128 - 2, 128, 128))  # (256 + 3a - 2b) / 2
        network = Network(((4, neuron),))
        for a, b, expected in ((10, 5, 20), (0, 255, -256), (255, 0, 254)):
            self.assertEqual(network.run(bytearray((a, b, 99, 99))), expected)

    def test_store_offsets_and_clips(self):
        features = bytearray(5)
        store(features, 1, (-500, -1, 0, 500))
        self.assertEqual(list(features), [0, 0, 127, 128, 255])


class Predictor(unittest.TestCase):
    def steady(self):
        timing = Timing()
        for _ in range(10):
            timing.observe(300, 0)
        return timing

    def test_an_ectopic_beat_and_its_pause_hardly_move_it(self):
        timing = self.steady()
        timing.observe(180, 400)
        self.assertEqual(timing.prematurity, ratio(180, 300))
        timing.observe(420, 0)
        self.assertAlmostEqual(timing.predicted, 300, delta=2)

    def test_the_beat_after_an_interpolated_one_is_on_time(self):
        timing = self.steady()
        timing.observe(150, 400)
        timing.observe(160, 0)
        self.assertAlmostEqual(timing.prematurity, 0, delta=6)

    def test_the_sinus_interval_stands_through_a_run(self):
        timing = self.steady()
        for _ in range(100):
            timing.observe(150, 0)
        self.assertEqual(timing.sinus, 300)

    def test_it_follows_a_new_rate(self):
        timing = self.steady()
        for _ in range(16):
            timing.observe(150, 0)
        self.assertAlmostEqual(timing.predicted, 150, delta=3)


class Histograms(unittest.TestCase):
    def test_the_edge_is_the_foot_of_the_main_mode(self):
        histogram = Histogram(0)
        for value in (19, 20, 20, 21, 5, 20) * 10:
            histogram.add(value)
        self.assertEqual(histogram.edge, 18)


class AtrialRuns(unittest.TestCase):
    def relabelled(self, labels, intervals):
        run = AtrialRun()
        return "".join(run.relabel(label, intervals[i], 300) for i, label in enumerate(labels))

    def test_a_run_lasts_while_it_keeps_its_pace(self):
        intervals = [300] + [150] * 7 + [350, 300]
        self.assertEqual(self.relabelled("NSSSNNNNNN", intervals), "NSSSSSSSNN")

    def test_it_outlives_a_pvc(self):
        intervals = [150] * 4 + [120, 180, 150]
        self.assertEqual(self.relabelled("SSSNVNN", intervals), "SSSSVNS")

    def test_a_couplet_opens_none(self):
        self.assertEqual(self.relabelled("SSNNN", [150] * 5), "SSNNN")

    def test_fibrillation_ends_it(self):
        intervals = [150, 150, 150, 200, 110, 230, 150, 150]
        self.assertEqual(self.relabelled("SSSNNNNN", intervals), "SSSNNNNN")


def complex_of(*lobes):
    """Triangles, each as (centre, half width, height), around sample 500."""
    smooth = filled("H", TRACE_SAMPLES, TRACE_ZERO)
    for centre, half_width, height in lobes:
        for offset in range(-half_width, half_width):
            smooth[500 + centre + offset] += height * (half_width - abs(offset)) // half_width
    beat = Complex()
    beat.take(smooth, 500)
    return beat, smooth


def file(clusters, lobes, interval=300, prematurity=0):
    beat, smooth = complex_of(*lobes)
    normal = clusters.normal
    cluster, lag = clusters.match(beat, beat.distance(normal.template) if normal else 0, 0)
    beat.align(smooth, lag)
    cluster.absorb(beat, prematurity, False)
    clusters.count(cluster, interval, prematurity)
    return cluster


NARROW, WIDE, INVERTED = [(0, 12, 1000)], [(0, 30, 1500)], [(0, 12, -1000)]


class Clustering(unittest.TestCase):
    def test_distance_ignores_a_shift_but_not_a_shape(self):
        template = complex_of(*NARROW)[0].template
        self.assertEqual(complex_of((7, 12, 1000))[0].distance(template), 0)
        self.assertTrue(complex_of(*WIDE)[0].distance(template) > 200)

    def test_a_wide_tachycardia_never_becomes_the_normal(self):
        clusters = Clusters(0)
        for _ in range(20):
            normal = file(clusters, NARROW)
        for _ in range(400):
            file(clusters, WIDE, interval=150)
        self.assertIs(clusters.normal, normal)

    def test_nor_does_a_ventricular_one_of_the_same_width_that_began_late(self):
        clusters = Clusters(0)
        for _ in range(20):
            normal = file(clusters, NARROW)
        for _ in range(400):
            file(clusters, INVERTED, interval=190).note_label("V", 190, 300)
        self.assertIs(clusters.normal, normal)

    def test_a_new_axis_becomes_the_normal(self):
        clusters = Clusters(0)
        for _ in range(300):
            file(clusters, NARROW)
        for _ in range(13):
            turned = file(clusters, INVERTED)
        self.assertIs(clusters.normal, turned)

    def test_starting_in_bigeminy_finds_the_normal(self):
        clusters = Clusters(0)
        for _ in range(4):
            file(clusters, WIDE, 200, -40)
            normal = file(clusters, NARROW, 400, 30)
        self.assertIs(clusters.normal, normal)

    def test_artifact_evicts_neither_of_the_commonest_clusters(self):
        clusters = Clusters(0)
        for _ in range(30):
            kept = file(clusters, NARROW), file(clusters, WIDE, 280, -40)
        for step in range(60):
            lobes = [
                (step % 5 * 6 - 18, 5, 300 << step % 5),
                (step % 7 * 4, 4, (-3) ** (step % 4) * 200),
            ]
            file(clusters, lobes)
        self.assertEqual(len(clusters.members), 12)
        self.assertTrue(all(cluster in clusters.members for cluster in kept))


class Relearning(unittest.TestCase):
    def test_it_forgets_the_shapes_and_loses_no_beat(self):
        monitor, events = monitor_with_events()
        for index, frames in enumerate(blocks_of(triangles, 12)):
            monitor.process(frames, 0)
            if index == 80:
                monitor.relearn()
                self.assertEqual(monitor.labeller.extractors[0].clusters.members, [])
        monitor.flush()
        self.assertEqual(sum(event[0] == "beat" for event in events), 15)
