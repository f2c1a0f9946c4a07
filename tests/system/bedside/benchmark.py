"""The figures of docs/storage.md, and the time that each page of the screen takes.

python tests/system/bedside/benchmark.py storage INPUT...
python tests/system/bedside/benchmark.py speed
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from stage import rehearse

from cardiolet.formats.bedside import read_store
from cardiolet.inputs import open_recording
from cardiolet.link import Traces

PAGES = ("menu", "trends", "log", "strips", "hours", "families", "histograms", "live")
MINUTES = 10
RAW_BYTES_PER_SECOND = 2 * 360
ROTATING_BLOCKS = 128  # Full disclosure's share of a Pico, and the reserve: the rest may lie still.
ENDURANCE = 100_000


def storage(scratch, *specs):
    print("input | disclosure B/s | ratio | RMS error µV | PRD % | strip bits | erases/day | years")
    for number, spec in enumerate(specs):
        recording = open_recording(spec, to_seconds=60 * MINUTES)
        run = rehearse(scratch / f"{number}", recording, streams=("smooth",), panel=None)
        store = read_store(run.flash)
        blocks = [message for message in run.messages if isinstance(message, Traces)]
        first, smooth = round(blocks[0].t * 360) + 12, np.concatenate([b.uv for b in blocks])
        kept = [stretch for stretch in store.disclosure[1:] if not stretch.lost]
        line = np.concatenate([stretch.samples() for stretch in kept])
        true = np.concatenate(
            [smooth[s.times[0] - first : s.times[-1] - first, s.lead] for s in kept]
        )
        error = np.sqrt(np.mean((line - true) ** 2))
        rate = _bytes(run.flash / "record/disclosure") / recording.seconds
        samples = sum(strip.uv.size for strip in store.strips)
        bits = f"{8 * _bytes(run.flash / 'record/strips') / samples:.1f}" if samples else "-"

        script = [[10, "count_erases"], [recording.seconds - 1, "count_erases"]]
        run = rehearse(
            scratch / f"w{number}", recording, script, parts=("wear", "rehearsal"), panel=None
        )
        daily = run.events("erases")[1]["count"] * 86400 / (recording.seconds - 11)
        print(
            f"{Path(spec).name} | {rate:.0f} | {RAW_BYTES_PER_SECOND / rate:.1f} | {error:.0f} | "
            f"{100 * error / np.std(true):.1f} | {bits} | {daily:.0f} | "
            f"{ENDURANCE * ROTATING_BLOCKS / daily / 365:.1f}"
        )


def speed(scratch):
    script = [[4, "lap", "start"], [13, "lap", "sinus"], [28, "lap", "VT sets in"]]
    script.append([28.1, "key", "1"])
    for number, page in enumerate(PAGES):
        script += [[28.2 + number, "turn_to", page], [29.1 + number, "lap", page]]
    source = f"sim:sinus:13,leads=3+vt:{script[-1][0] - 11:.0f}"
    rehearse(scratch, source, script, None, ("stopwatch", "rehearsal"), _print_lap, target="rp2040")


def _print_lap(lap):
    if lap["type"] == "lap":
        shares = {kind: spent / lap["blocks"] / 750 for kind, spent in lap["total_us"].items()}
        parts = [
            f"{k} {shares[k]:.2f} % ({lap['longest_us'][k] / 1000:.1f} ms)" for k in sorted(shares)
        ]
        print(f"{lap['title']}: {sum(shares.values()):.2f} % of a core; with the longest slice:")
        print(" ", ", ".join(parts))
        print(f"  {lap['dropped']} samples dropped, {lap['heap']} bytes of heap in use", flush=True)


def _bytes(folder):
    return sum(path.stat().st_size for path in folder.iterdir())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        {"storage": storage, "speed": speed}[sys.argv[1]](Path(folder), *sys.argv[2:])
