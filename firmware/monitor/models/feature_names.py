"""The name of each input of each model, in order. Training reads this; no board imports it.

A name with `_vs_` is a ratio or a difference. Offsets are in samples unless they say otherwise.
"""


def _names(text: str) -> "tuple[str, ...]":
    return tuple(text.split())


def _each(pattern: str, *values: object) -> "tuple[str, ...]":
    return tuple(pattern % value for value in values)


# `detect.qrs_features.describe`, then `LeadDetector._describe`.
SHAPE = (
    tuple(
        "outline_%d_%s" % (offset, side)
        for offset in (2, 4, 6, 8, 11, 14, 17, 21, 26, 32, 39, 47, 57, 69, 82)
        for side in ("after", "before")
    )
    + _each("slope_from_%+d_vs_own", -200, -140, -90, -54, 23, 51)
    + _names("""
        sharpest_bend roughness slope_vs_height height_vs_usual slope_vs_usual height_vs_tallest
        slope_vs_fast_noise slope_vs_slow_noise clarity smallness span_before span_after
        leg_before_vs_after morph_quality dominant_similarity dominant_response dominant_support
        ectopic_similarity ectopic_response ectopic_support drift drift_vs_height familiarity
        usual_score
    """)
)

# `Search._judge`. "Earlier" and "later" are the accepted beats on either side.
CONTEXT = _names("""
    score rival_score earlier_score later_score usual_score has_later since until since_coarse
    since_vs_usual until_vs_usual span_vs_usual last_interval_vs_usual usual_interval irregularity
    height_vs_usual slope_vs_usual height_vs_earlier slope_vs_earlier height_vs_later
    slope_vs_later dominant_similarity morph_width clarity drift familiarity ectopic_similarity
    neighbours_similarity
""")

# `rhythm.waveform`. Lags are in points at 90 Hz.
WAVEFORM = (
    _names("size larger_extreme smaller_extreme level_asymmetry crossings")
    + _each("level_octave_%d", *range(6))
    + _names("""
        mean_slope sharpness steeper_slope gentler_slope sharpest_bend slope_asymmetry turns
        calmest_sixth busiest_sixth later_half
    """)
    + _each("slope_octave_%d", *range(6))
    + _names("period period_depth mismatch_at_period worst_mismatch worst_lag")
    + _each("mismatch_at_%d", 4, 6, 8, 10, 12, 16, 20, 26)
)

# `measure.places`, for all three wave models. Offsets are in places.
P_WAVE = QRS_WAVE = T_WAVE = (
    tuple(
        "chord_%d_%d_%s" % (near, far, side)
        for side in ("before", "after")
        for near, far in ((0, 1), (0, 2), (0, 4), (0, 7), (0, 12), (1, 3), (3, 6), (6, 10))
    )
    + ("chord_across",)
    + _each("bend_%d", 1, 2, 4, 8)
    + _names("""
        bend_before bend_after level_vs_start level_vs_end slope_energy_so_far from_start to_end
        time heart_rate region_size region_length
    """)
)
