"""Reference for triangular morphs, their R-wave quality, the candidates and the flutter test."""

from bisect import bisect_right
from collections import defaultdict

from cardiolet.check.reference.difference import Difference, in_sequence
from cardiolet.sim.taps import SAMPLES, History, Integers, Morph

Found = list[tuple[int, Morph]]
"""Morphs, each with the block in which it becomes known."""

_LONGEST_LEG = 60
_NEIGHBOURHOOD = 25


def morphs(smooth: Integers, vertices: list[tuple[int, int]]) -> Found:
    values = [*smooth.tolist(), 0]
    blocks = [0] + [block for block, _ in vertices]
    points = [(-1, 0)] + [(time, values[time]) for _, time in vertices]
    found = []
    for index in range(1, len(points) - 1):
        (_, before), (peak, top), (_, after) = points[index - 1 : index + 2]
        block = max(blocks[index + 1], (peak + _LONGEST_LEG) // SAMPLES)
        sign = 1 if top > before else -1
        if top == before or sign * (top - after) < 0 or block >= len(smooth) // SAMPLES:
            continue
        known = min(bisect_right(blocks, block), index + 13)
        rise = _leg(peak, top, sign, points[max(index - 12, 0) : index][::-1])
        fall = _leg(peak, top, sign, points[index + 1 : known])
        width = rise[0] + fall[0]
        quality = min(rise[1] + fall[1], 3 * min(rise[1], fall[1])) * min(178 - width, 128) // 128
        if width >= 7 and quality >= 100:
            found.append((block, Morph(peak, int(sign > 0), *rise, *fall, quality)))
    return found


def _leg(peak: int, top: int, sign: int, outwards: list[tuple[int, int]]) -> tuple[int, int]:
    span = height = 0
    for time, value in outwards:
        reach, drop = abs(time - peak), sign * (top - value)
        if reach > _LONGEST_LEG or drop < 0:
            break
        if drop > height and 3 * (drop - height) * span >= height * (reach - span):
            span, height = reach, drop
    return span, height


def candidates(found: Found) -> Found:
    """The best of each neighbourhood, known when a morph beyond it arrives or none can."""
    chosen: Found = []
    best, due = None, 0
    for block, morph in found:
        if best and (due < block or morph.peak - best.peak > _NEIGHBOURHOOD):
            chosen.append((min(due, block), best))
            best = None
        if best is None or morph.quality > best.quality:
            best = morph
            due = max(block, (morph.peak + _LONGEST_LEG + _NEIGHBOURHOOD) // SAMPLES)
    return [*chosen, (due, best)] if best else chosen


def flutter(found: Found, block_count: int) -> list[bool]:
    """By block: are the last eight waves wide, of like quality, overlapping and alternating?"""
    by_block = defaultdict(list)
    for block, morph in found:
        by_block[block].append(morph)
    verdicts, waves, usual, last = [], 0, 0, None
    for block in range(block_count):
        for morph in by_block.get(block, ()):
            if waves and 2 * morph.quality < usual:
                continue
            if morph.span_before + morph.span_after < 43:
                waves = 0
                continue
            joins = last and morph.peak - last.peak <= morph.span_before + _NEIGHBOURHOOD
            if waves and last and joins and morph.upright != last.upright:
                waves, usual = waves + 1, usual + (morph.quality - usual) // 4
            else:
                waves, usual = 1, morph.quality
            last = morph
        if last and SAMPLES * (block + 1) - last.peak > 200:
            waves = 0
        verdicts.append(waves >= 8)
    return verdicts


def check(history: History) -> Difference | None:
    for lead, got in enumerate(history.found_morphs):
        expected = morphs(history.smooth[lead], history.found_vertices[lead])
        names = "block", "morph"
        if difference := in_sequence("morphs", expected, got, lambda item: item[1].peak, names):
            return difference
    by_lead = [flutter(found, len(history.blocks)) for found in history.found_morphs]
    expected = [(block.now, any(of)) for block, *of in zip(history.blocks, *by_lead, strict=True)]
    got = [(block.now, block.flutter) for block in history.blocks]
    return in_sequence("flutter", expected, got, lambda item: item[0], ("time", "flutter"))
