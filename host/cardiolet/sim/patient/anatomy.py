"""What one patient's waves look like in leads II, V1 and I.

Every wave is a sum of smooth bumps that begin and end exactly, so its boundaries are known.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from cardiolet.recording import Signal

LEAD_NAMES = ("II", "V1", "I")
P_SECONDS = 0.1
PEAK_SHARE = 0.45  # The main peak comes this far through the QRS complex.

# Millivolts in each lead (columns) of the first, main and last deflection and the T wave (rows).
_FORMS = {
    "narrow": [[-0.09, 0.17, -0.06], [1.2, -0.85, 0.7], [-0.24, -0.1, -0.14], [0.3, 0.12, 0.2]],
    "bundle": [[0.08, 0.06, 0.05], [0.9, -1.2, 0.8], [0.5, -0.5, 0.5], [-0.24, 0.36, -0.2]],
    "left": [[0.12, 0.2, -0.1], [-1.6, 1.3, -0.9], [-0.6, 0.6, -0.3], [0.55, -0.45, 0.3]],
    "right": [[0.3, -0.1, 0.15], [1.8, -1.5, 0.6], [-0.5, -0.6, 0.45], [-0.6, 0.55, -0.3]],
    "paced": [[-0.2, -0.1, 0.1], [-1.2, -1.3, 0.8], [-0.7, -0.5, 0.5], [0.42, 0.45, -0.28]],
}
_P_MV = [0.13, 0.06, 0.08]


def bump(t: Signal, on: float, peak: float, off: float) -> Signal:
    """Rises from 0 at `on` to 1 at `peak` and is 0 again from `off`, along half cosines."""
    return 0.5 - 0.5 * np.cos(np.interp(t, (on, peak, off), (0, np.pi, 2 * np.pi)))


class Anatomy:
    """The seed sets the sizes of the waves and the lengths of the intervals."""

    def __init__(self, seed: int) -> None:
        rng = np.random.default_rng([seed, 0])
        build = rng.uniform(0.8, 1.25, 3)
        self._forms: dict[str, NDArray[np.float64]] = {
            name: np.array(form) * build * rng.uniform(0.75, 1.3, (4, 3))
            for name, form in _FORMS.items()
        }
        self._p_mv = np.array(_P_MV) * rng.uniform(0.8, 1.3, 3)
        self._t_skew = rng.uniform(0.55, 0.66)
        self.pr_seconds = rng.uniform(0.14, 0.18)
        self.qrs_seconds = rng.uniform(0.082, 0.098)
        self.wide_qrs_seconds = rng.uniform(0.15, 0.175)
        self.qtc_seconds = rng.uniform(0.385, 0.42)
        self.breaths_hz = rng.uniform(0.2, 0.3)
        self.complex = lru_cache(maxsize=256)(self._complex)

    def p_wave(self, t: Signal) -> Signal:
        """Millivolts at `t` seconds from its onset, shaped (samples, 3)."""
        return np.outer(bump(t, 0, P_SECONDS / 2, P_SECONDS), self._p_mv)

    def _complex(self, form: str, qrs_ms: int, qt_ms: int) -> tuple[Signal, Signal, Signal]:
        """Times from the QRS onset, millivolts in each lead, and the share of an ST shift."""
        qrs, qt = qrs_ms / 1000, qt_ms / 1000
        t = np.arange(2 * qt_ms + 1) / 2000
        narrow = form == "narrow"
        t_on = qrs + (0.33 * (qt - qrs) if narrow else -0.01)
        t_peak = t_on + self._t_skew * (qt - t_on)
        bumps = (
            bump(t, 0, 0.15 * qrs, 0.34 * qrs),
            bump(
                t,
                (0.16 if narrow else 0.04) * qrs,
                PEAK_SHARE * qrs,
                (0.72 if narrow else 0.9) * qrs,
            ),
            bump(t, 0.54 * qrs, 0.75 * qrs, qrs),
            bump(t, t_on, t_peak, qt),
        )
        plateau = np.interp(t, (0.6 * qrs, qrs, t_peak, qt), (0, np.pi, np.pi, 2 * np.pi))
        return t, np.column_stack(bumps) @ self._forms[form], 0.5 - 0.5 * np.cos(plateau)
