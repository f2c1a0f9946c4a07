"""CPU time and peak memory of `cardiolet run` for 2.4 and 24 hours of ECG in three formats.

Takes about ten minutes and 1.2 GB of temporary files. Run: python tests/scale.py [HOURS...]
"""

import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

WRITE = """
import sys, edfio, numpy as np
from sleepecg import get_toy_ecg

ecg, fs = get_toy_ecg()
counts = np.resize(np.rint(ecg * 200).astype("<i2"), round(float(sys.argv[1]) * 3600) * fs)
counts.tofile("ecg.dat")
with open("ecg.hea", "w") as file:
    file.write(f"ecg 1 {fs} {len(counts)}\\necg.dat 16 200 16 0 0 0 0 ECG\\n")
lead = edfio.EdfSignal(
    counts / 200, fs, label="ECG", physical_dimension="mV", physical_range=(-163.84, 163.835)
)
edfio.Edf([lead]).write("ecg.edf")
with open("ecg.csv", "w") as file:
    file.write("time,ecg_mv\\n")
    for second, values in enumerate(counts.reshape(-1, fs)):
        rows = enumerate(values.tolist())
        file.write("".join(f"{second + at / fs:.3f},{value / 200}\\n" for at, value in rows))
"""


def python(*arguments):
    """In a process of its own, because a child starts with its parent's peak memory."""
    _, status, usage = os.wait4(
        os.spawnv(os.P_NOWAIT, sys.executable, [sys.executable, *arguments]), 0
    )
    assert status == 0
    return usage


for hours in sys.argv[1:] or ("2.4", "24"):
    with TemporaryDirectory() as folder:
        os.chdir(folder)
        python("-c", WRITE, hours)
        for name in ("ecg.hea", "ecg.edf", "ecg.csv"):
            usage = python("-m", "cardiolet", "run", name, "--out", Path(name).suffix[1:])
            seconds = usage.ru_utime + usage.ru_stime
            print(f"{name}, {hours} h: {seconds:.0f} s, {usage.ru_maxrss >> 10} MB", flush=True)
