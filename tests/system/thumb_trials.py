"""Runs on the RP2040: gives each Thumb kernel and its viper twin the same inputs."""

import random
from array import array
from binascii import crc32

from monitor import twins

pairs = {}


def keep_both(module, name):
    def keep(portable):
        pairs[name] = getattr(__import__(module), name), portable
        return portable

    return keep


twins.twin = keep_both

# ruff: noqa: E402, F401
from monitor import acquire, condition, network
from monitor.classify import shape
from monitor.detect import matched, qrs_features
from monitor.measure import kernels, places
from monitor.rhythm import waveform


def noise(typecode, count, trial, low=0, high=None):
    """By turns anywhere in the range, at its ends, and close to its middle."""
    high = high or (255 if typecode == "B" else 65535)
    middle = (low + high + 1) // 2
    draws = (
        lambda: random.randint(low, high),
        lambda: random.choice((low, high)),
        lambda: middle + random.randint(-trial, trial),
    )
    return array(typecode, (draws[trial % 3]() for _ in range(count)))


def trace(trial, count=1024):
    return noise("H", count, trial, 32768 - 16000, 32768 + 16000)


def decode(kernel, t):
    frames, raw_uv = noise("B", 400, t, 0x30, 0xC3), noise("i", 51, t, 0, 1 << 21)
    for at in 1 + 3 * (t % 3), 101 + 3 * (t % 3):
        frames[at], frames[at + 1], frames[at + 2] = 0x79, 0x80, 0
    return array("i", (kernel(frames, raw_uv, 1 + 3 * (t % 3), t & 1),)), raw_uv


def is_smooth(kernel, t):
    state = array("i", (t, t))
    raw_uv = noise("i", 51, t, (1 << 20) - 25 * t, (1 << 20) + 25 * t)
    return array("i", (kernel(raw_uv, state),)), state


def remove_offset(kernel, t):
    state, signal = array("i", (900_000 * t,)), trace(t, 47)
    kernel(noise("i", 51, t, (1 << 20) - 20000 * t, (1 << 20) + 20000 * t), state, signal)
    return state, signal


def resample(kernel, t):
    samples = trace(t, 27)
    kernel(trace(t, 47), acquire._TAPS, samples)
    return (samples,)


def filtered(kernel, t, source):
    state = array("i", (32768, 32768, 1 << 20, 1 << 20, 1 << 20, 1 << 19, 1 << 23, 5183))
    out = trace(2)
    for start in range(27 * t - 108, 27 * t, 27):
        kernel(source, state, out, start)
    return state, out


def notch(kernel, t):
    return filtered(kernel, t, noise("H", 27, t, 32768 - 21000, 32768 + 21000))


def band_pass(kernel, t):
    return filtered(kernel, t, trace(t))


def compare_lags(kernel, t):
    found = trace(t, 27)
    kernel(noise("H", 240, t, 1, 1023), found)
    return (found,)


def layer(kernel, t):
    neurons = noise("B", 84 * 6, t)
    for at in range(0, len(neurons), 84):
        neurons[at], neurons[at + 1] = random.randint(6, 14), 128
    outputs = bytearray(6)
    kernel(noise("B", 80, t // 3), neurons, outputs, 6 << 8 | 80)
    return (outputs,)


def slopes(kernel, t):
    found = array("i", range(7))
    return array(
        "i", (kernel(noise("H", 1024, t), 127 * t, qrs_features.STRETCH_TABLE, found),)
    ), found


def bends(kernel, t):
    found = array("i", range(9))
    kernel(noise("H", 1024, t), 127 * t, found)
    return (found,)


def scale(kernel, t):
    window = bytearray(84)
    kernel(trace(t), 127 * t - 40, window, (5, 300, 1474)[t // 3] << 16 | 32764 + t)
    return (window,)


def correlate(kernel, t):
    found = array("i", range(4))
    kernel(noise("B", 84, t), noise("B", 20, t // 3), found)
    return (found,)


def misfit(kernel, t):
    found = array("i", range(2))
    kernel(noise("H", 84, t), noise("H", 28, t // 3), found)
    return (found,)


def blend(kernel, t):
    points = noise("H", 216, t // 3)
    kernel(trace(t), points, 127 * t - 40, array("i", (131072, (640, 65536)[t & 1], 256 >> t % 4)))
    return (points,)


def rises(kernel, t):
    found = trace(t, 119)
    kernel(trace(t), 127 * t - 40, found, 119)
    return (found,)


def add_errors(kernel, t):
    errors = array("i", range(37))
    kernel(
        noise("H", 119, t, 0, 2800), noise("H", 12, t // 3, 0, 2800), errors, 1 + t % 2 << 8 | 37
    )
    return (errors,)


def shapes(kernel, t):
    features = bytearray(23)
    plan = 8 + 900 * (t // 3) << 8 | 7 * t << 2 | 1 + t // 3
    kernel(noise("H", 3 * 87, t, 0, 49000), places._SHAPES, features, plan)
    return (features,)


results = {}
for name, pair in pairs.items():
    for kernel in pair:
        random.seed(1)
        sums = [crc32(b"".join(map(bytes, globals()[name](kernel, t)))) for t in range(9)]
        results.setdefault(name, []).append(sums)
print("=", results)
