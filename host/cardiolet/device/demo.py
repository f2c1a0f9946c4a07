"""Makes the ECG of the demo, as the module `demo_ecg` that firmware/bedside/demo.py plays.

It is three drawn beats and a score, because a minute of recording would not fit a stock board.
"""

import math
from functools import cache
from pathlib import Path

FILE_NAME = "demo_ecg.py"

_FRAME_SECONDS = 3 / 1600
_STEP_UV = 16

# A wave is its start, peak and end in ms, and its microvolts in leads I, II and V.
_Wave = tuple[int, int, int, tuple[int, int, int]]
_BEATS: dict[str, tuple[_Wave, ...]] = {
    "normal": (
        (0, 50, 100, (80, 140, 60)),
        (160, 173, 190, (-60, -90, 150)),
        (174, 200, 224, (700, 1200, -850)),
        (208, 227, 250, (-140, -240, -100)),
        (335, 455, 530, (200, 300, 140)),
    ),
    "pvc": (
        (0, 25, 55, (-100, 120, 200)),
        (6, 72, 145, (-850, -1450, 1250)),
        (86, 120, 162, (-300, -550, 550)),
        (150, 320, 430, (300, 520, -430)),
    ),
    "vt": (
        (0, 70, 145, (-800, -1400, 1200)),
        (85, 120, 160, (-300, -500, 500)),
        (145, 255, 340, (350, 600, -500)),
    ),
}
_SINUS_MS = 790
_VT_MS = 350
_COUPLING_MS = 570  # From the P wave before it to a ventricular beat's onset.
# N is a sinus beat, V one with a PVC after it, and T one that starts a tachycardia.
_RHYTHM = "N" * 16 + "NNVNNNNVNNNN" + "VVVVV" + "NNNNNN" + "T" + "N" * 22
_VT_BEATS = 24


def write_module(folder: Path) -> Path:
    (folder / FILE_NAME).write_text(source())
    return folder / FILE_NAME


@cache
def source() -> str:
    """`BEATS`, with a byte for each lead of each frame, and `SCORE`."""
    names = list(_BEATS)
    score = b"".join(
        bytes([names.index(name), *divmod(round(ms / 1000 / _FRAME_SECONDS), 256)])
        for name, ms in _score()
    )
    beats = tuple(_draw(waves) for waves in _BEATS.values())
    return f"STEP_UV = {_STEP_UV}\nBEATS = {beats!r}\nSCORE = {score!r}\n"


def _score() -> list[tuple[str, float]]:
    """Each beat, with the milliseconds until the next begins."""
    score: list[tuple[str, float]] = []
    for count, letter in enumerate(_RHYTHM):
        sinus_ms = _SINUS_MS + 22 * math.sin(2 * math.pi * count / 4.6)  # Breathing.
        if letter == "N":
            score.append(("normal", sinus_ms))
        elif letter == "V":
            score += [("normal", _COUPLING_MS), ("pvc", 2 * sinus_ms - _COUPLING_MS)]
        else:
            score += [("normal", _COUPLING_MS), *[("vt", _VT_MS)] * _VT_BEATS, ("vt", sinus_ms)]
    return score


def _draw(waves: tuple[_Wave, ...]) -> bytes:
    frames = range(math.ceil(max(wave[2] for wave in waves) / 1000 / _FRAME_SECONDS))
    return bytes(
        128
        + round(sum(_level(wave, lead, 1000 * _FRAME_SECONDS * at) for wave in waves) / _STEP_UV)
        for at in frames
        for lead in range(3)
    )


def _level(wave: _Wave, lead: int, ms: float) -> float:
    start, peak, end, uv = wave
    share = (ms - start) / (peak - start) if ms < peak else (end - ms) / (end - peak)
    return uv[lead] * math.sin(math.pi / 2 * max(share, 0)) ** 2
