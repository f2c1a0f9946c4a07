"""Fuzz the text reader's timing: python tests/fuzz/text_timing.py SECONDS [FIRST_SEED]

Each case is a log from clocks.py whose samples are their own numbers, so that the reader's result
can be held against the truth. One in four has its times mangled, and must give a recording or a
message. A crash or a warning from numpy is a finding; a misplaced sample is counted by its kind.
"""

import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
from clocks import as_text, make_log, misplacement

from cardiolet.errors import InputError
from cardiolet.inputs import open_recording


def mangle(log, random):
    count = min(len(log.seconds), random.choice([1, 2, 3, 10, 100, 3000]))
    log.samples, log.seconds = log.samples[:count], log.seconds[:count] - log.seconds[0]
    for _ in range(random.integers(0, 5)):
        first, stop = np.sort(random.integers(0, count + 1, 2))
        part = log.seconds[first : random.choice([first + 1, stop, count])]
        size = random.choice([-1, 1]) * 10.0 ** random.uniform(-7, 5)
        noise = random.normal(0, min(abs(size), 1), len(part))
        part[:] = [part + size, part * abs(size), part[:1], part[::-1], part + noise][
            random.integers(5)
        ]
    log.seconds = np.abs(log.seconds) % 1e6


def outcome(seed, path):
    log, random = make_log(seed), np.random.default_rng(seed)
    is_mangled = seed % 4 == 0
    if is_mangled:
        mangle(log, random)
    path.write_text(as_text(log, random))
    fs = round(log.fs) if is_mangled and random.random() < 0.5 else None
    try:
        recording = open_recording(path, fs=fs)
    except InputError as error:
        return "mangled, refused" if is_mangled else f"refused: {str(error)[len(str(path)) :]}"
    if is_mangled:
        for first in (0, max(recording.length - 5000, 0)):
            stop = min(first + 5000, recording.length)
            assert recording.read(first, stop).shape == (stop - first, 1)
        return "mangled, read"
    return misplacement(log, recording) or "right"


def main(seconds, seed):
    warnings.simplefilter("error", RuntimeWarning)
    counts, began = Counter(), time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        while time.monotonic() - began < seconds:
            try:
                result = outcome(seed, Path(folder) / "log.csv")
            except Exception:
                result = "crash: " + traceback.format_exc()
            counts[result.partition(":")[0]] += 1
            if not result.startswith(("right", "mangled")):
                print(seed, make_log(seed).how, "->", result, flush=True)
            seed += 1
    print(f"{counts.total()} cases in {time.monotonic() - began:.0f} s", end=", ")
    print(f"{time.process_time():.0f} s of CPU: {dict(counts)}")
    return bool(counts["crash"])


if __name__ == "__main__":
    sys.exit(main(float(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0))
