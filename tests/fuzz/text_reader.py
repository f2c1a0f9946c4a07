"""Fuzz the text reader: python tests/fuzz/text_reader.py CORPUS_FOLDER -max_total_time=300

Needs `pip install atheris`. Any error but an InputError is a finding, and so is a warning.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["cardiolet"]):
    from cardiolet.errors import InputError
    from cardiolet.formats import text  # noqa: F401
    from cardiolet.inputs import open_recording


def read(data):
    path.write_bytes(data)
    try:
        recording = open_recording(path, fs=250 if len(data) % 2 else None)
    except InputError:
        return
    count = min(recording.length, 5000)
    assert recording.read(0, count).shape == (count, len(recording.lead_names))


warnings.simplefilter("error", RuntimeWarning)
with tempfile.TemporaryDirectory() as folder:
    path = Path(folder) / "input.csv"
    atheris.Setup(sys.argv, read)
    atheris.Fuzz()
