"""Run the AF detector alone on beats from a file, and write its features to another.

A beat is its interval, its label, and the bytes that the probe `features` records. The label 0
starts a new patient. Each beat gives the number of intervals so far, and the features.
"""

import struct
import sys

from monitor.quality.ensemble import Similarity
from monitor.rhythm.atrial import Atrial
from monitor.signals import Beat


def main(source_path: str, output_path: str) -> None:
    atrial, beat = Atrial(), Beat(0, 0)
    setattr(atrial, "_decide", lambda: None)  # noqa: B010 The model may be for other features.
    with open(source_path, "rb") as source, open(output_path, "wb") as output:
        while row := source.read(10):
            values = struct.unpack("<H8B", row)
            beat.interval, beat.label, beat.p_wave = values[0], chr(values[1]), values[2] - 128
            if not values[1]:
                atrial.clear()
            atrial.add(beat, Similarity(*values[3:]))
            output.write(bytes((atrial.count,)) + atrial.features)


main(*sys.argv[1:])
