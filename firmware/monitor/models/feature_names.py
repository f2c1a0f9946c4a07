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

# `classify.features` and `classify.timing`. A gap is the area between a wave and the normal one.
LABEL = _names("""
    distance_to_normal distance_vs_usual vertex_error area_error qrs_similarity onset_similarity
    area_vs_normal p_similarity_vs_usual p_gap p_gap_vs_usual t_gap t_gap_vs_usual width spread
    spread_vs_normal area_vs_perimeter sharpest_bend t_area lead_score dominant_similarity
    morph_width normal_width normal_share normal_p_area usual_p_similarity usual_distance
    cluster_is_normal cluster_population cluster_share cluster_prematurity cluster_coupling_scatter
    cluster_pause cluster_compensation_misfit cluster_repeating cluster_spiked
    cluster_distance_to_normal cluster_width_vs_normal cluster_area_vs_normal cluster_qrs_similarity
    cluster_onset_similarity cluster_p_similarity cluster_p_steadiness cluster_t_gap
    distance_to_nearest distance_to_on_time distance_to_previous previous_distance_to_normal
    previous_p_similarity novelty early_normals prematurity prematurity_fine
    prematurity_vs_usual_range previous_prematurity interval_vs_previous interval_vs_previous_fine
    interval_vs_second_previous interval_vs_median interval_vs_longest interval_vs_sinus interval
    predicted early_run_length jitter on_time steady repeating score clarity drift familiarity
    flutter pause pause_vs_interval pause_vs_sinus compensation compensation_misfit has_next
    next_distance_to_normal distance_to_next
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

# `rhythm.atrial`: the running means of each measure over 8 intervals and over 32.
ATRIAL = tuple(
    "%s_over_%d" % (measure, span)
    for measure in _names("""
        reversal step small_step modest_step large_step fine_step least_step steady_triple
        best_lag_error twins many_twins echoes nearest_echo deviation skew long_step short_step
        interval transition pause_after_early skipped qrs_similarity p_similarity late_p_similarity
        p_height cluster_p_similarity clear_late_p_similarity clear_cluster_p_similarity
    """)
    for span in (8, 32)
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
