"""Every condition that the monitor reports, from the least urgent to the most.

The rhythm rows, their groups and their strips are those of Schluter's Table 9-3.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

ALL = 61  # Strips an hour; this many stands for every episode.


# fmt: off
def declare(condition: "Callable") -> None:
    condition("rate_normal", "status", "Rate normal", groups="slow fast", thesis="HRNM",
        meaning="60 to 120 bpm")
    condition("pvc_rate_low", "status", "PVC rate low", groups="pvc_rate", thesis="VR00",
        meaning="Up to 6 PVCs a minute")
    condition("no_pvcs", "status", "No PVCs", groups="pvc_run", thesis="PVC0",
        meaning="No PVC for a minute")
    condition("mild_tachy", "status", "Mild tachy", groups="fast", thesis="HRH1",
        meaning="110 to 150 bpm")
    condition("mild_brady", "status", "Mild brady", groups="slow", thesis="HRL1",
        meaning="50 to 65 bpm")
    condition("artifact", "status", "Artifact", groups="signal", thesis="PSIG",
        meaning="The quality gate is closed")
    condition("moderate_tachy", "status", "Moderate tachy", groups="fast", thesis="HRH2",
        meaning="From 140 bpm")
    condition("moderate_brady", "status", "Moderate brady", groups="slow", thesis="HRL2",
        meaning="Up to 55 bpm")
    condition("low_memory", "low", "Low memory", technical=True,
        meaning="A part of the monitor was left out for lack of heap")
    condition("storage", "low", "Storage fault", technical=True,
        meaning="The flash is full or failing, or the settings file is damaged")
    condition("restarted", "low", "Restarted", technical=True,
        meaning="The board, the analysis or a part failed")
    condition("overload", "low", "Overload", technical=True,
        meaning="The analysis is behind the signal, and sheds load")
    condition("samples_lost", "low", "Samples lost", technical=True,
        meaning="Conversions were lost, and the gap is marked")
    condition("check_patient", "low", "Check patient", technical=True,
        meaning="The beats differ from those before the leads came off")
    condition("long_pr", "low", "Long PR",
        switch="interval_alarms", settle_s=90,
        meaning="The PR interval stays over 210 ms")
    condition("pvc_rate_moderate", "low", "PVC rate raised", short="PVC rate moderate",
        groups="pvc_rate", gated=True, thesis="VR06", hl7="high pvc_rate",
        switch="pvc_alarms", settle_s=90,
        meaning="4 to 12 PVCs a minute")
    condition("pvc_rate_high", "low", "PVC rate high", groups="pvc_rate", gated=True, thesis="VR12",
        hl7="high pvc_rate",
        switch="pvc_alarms", settle_s=90,
        meaning="10 to 24 PVCs a minute")
    condition("pvc", "low", "PVC", groups="pvc_run", gated=True, strips=(8, 4), thesis="PVC1",
        hl7="199812^MDC_EVT_ECG_V_P_C",
        switch="pvc_alarms", linger_s=15,
        meaning="One PVC: `x V x`")
    condition("trigeminy", "low", "Trigeminy", groups="pvc_run", gated=True, strips=(8, 4),
        thesis="PVCT", hl7="199734^MDC_EVT_ECG_TRIGEM",
        switch="pattern_alarms", linger_s=15,
        meaning="`x V x x V x x V x`")
    condition("missed_beat", "low", "Missed beat", groups="slow", gated=True, strips=(8, 4),
        thesis="MISS", hl7="199716^MDC_EVT_ECG_PAUSE",
        switch="pattern_alarms", linger_s=15,
        meaning="An interval of 1.5 times the predicted one, or twice after an ectopic beat")
    condition("svt", "low", "Supraventricular tachycardia", short="SVT", groups="fast", gated=True,
        strips=(8, 4), thesis="SVTA", hl7="199728^MDC_EVT_ECG_TACHY",
        switch="pattern_alarms", linger_s=15,
        meaning="Four early supraventricular beats at over 100 bpm")
    condition("multiform", "low", "Multiform PVCs", short="Multiform", groups="pvc_run", gated=True,
        thesis="FORM",
        switch="pvc_alarms", linger_s=15,
        meaning="Of the last four PVCs, within 60 beats, two each from two clusters")
    condition("r_on_t", "low", "R on T", groups="pvc_run", gated=True, thesis="RONT",
        hl7="199814^MDC_EVT_ECG_V_P_C_RonT",
        switch="pvc_alarms", linger_s=15,
        meaning="A PVC within 430 ms times the root of the cycle in s, and 430 ms at most")
    condition("long_qtc", "medium", "Long QTc", hl7="high qtc",
        switch="interval_alarms", settle_s=90,
        meaning="The corrected QT interval stays over 500 ms, or 480 ms for a man")
    condition("pvc_rate_very_high", "medium", "PVC rate very high", groups="pvc_rate", gated=True,
        thesis="VR24", hl7="high pvc_rate",
        switch="pvc_alarms", settle_s=90,
        meaning="21 or more PVCs a minute")
    condition("afib", "medium", "Atrial fibrillation", strips=(8, 4),
        hl7="199736^MDC_EVT_ECG_ATR_FIB",
        settle_s=90, linger_s=60,
        meaning="Irregular intervals without P waves")
    condition("bigeminy", "medium", "Bigeminy", groups="pvc_run", gated=True, strips=(8, 4),
        thesis="PVCB", hl7="199690^MDC_EVT_ECG_BIGEM",
        switch="pattern_alarms", linger_s=15,
        meaning="`x V x V x V x V x`")
    condition("av_block", "medium", "AV block", strips=(8, 4),
        switch="interval_alarms", linger_s=30, settle_s=90,
        meaning="P waves that no QRS complex follows")
    condition("abnormal_st", "medium", "Abnormal ST at admission", short="ST abnormal",
        meaning="A notice, once: the ST baseline is twice `st_limit_uv` or more from zero")
    condition("st_depression", "medium", "ST depression", strips=(8, 4), hl7="low st",
        settle_s=180,
        meaning="The ST level has fallen from its baseline")
    condition("st_elevation", "medium", "ST elevation", strips=(8, 4), hl7="high st",
        settle_s=180,
        meaning="The ST level has risen from its baseline")
    condition("couplet", "medium", "PVC couplet", short="Couplet", groups="pvc_run", gated=True,
        strips=(8, 5), thesis="PVC2", hl7="199818^MDC_EVT_ECG_V_P_C_PAIR",
        switch="pattern_alarms", linger_s=15,
        meaning="Two PVCs: `x V V x`")
    condition("slow_run", "medium", "Slow run of PVCs", short="Slow run", groups="pvc_run",
        gated=True, strips=(8, ALL), thesis="AVR3",
        switch="pattern_alarms", linger_s=15,
        meaning="Three or more ventricular beats at up to `vtach_rate`")
    condition("hr_high", "medium", "Heart rate high", groups="fast", strips=(8, 10), hl7="high hr",
        linger_s=10, settle_s=20,
        meaning="The heart rate on show is over `hr_high` for 4 s")
    condition("hr_low", "medium", "Heart rate low", groups="slow", strips=(8, 10), hl7="low hr",
        linger_s=10, settle_s=30,
        meaning="The heart rate on show is under `hr_low` for 4 s")
    condition("pause", "medium", "Pause", groups="slow", gated=True, strips=(8, ALL),
        hl7="199716^MDC_EVT_ECG_PAUSE", linger_s=10,
        meaning="An interval of `pause_ms` or more, outside asystole and extreme bradycardia")
    condition("salvo", "medium", "Run of PVCs", short="Salvo", groups="pvc_run pvc_rate",
        gated=True, strips=(8, ALL), thesis="RVT3", hl7="199834^MDC_EVT_ECG_V_TACHY_NON_SUST",
        linger_s=10,
        meaning="Three or more ventricular beats at over `vtach_rate`")
    condition("idioventricular", "medium", "Idioventricular rhythm", short="Idioventricular",
        groups="pvc_run", strips=(30, ALL), thesis="AVR8",
        linger_s=10,
        meaning="Eight or more ventricular beats at up to `vtach_rate`")
    condition("no_capture", "medium", "Pacer not capturing", short="No capture",
        meaning="Of four pacer pulses, two that no QRS complex follows")
    condition("poor_signal", "medium", "Poor signal", groups="signal slow", technical=True,
        strips=(30, 10), thesis="NSIG", hl7="196682^MDC_EVT_NOISY", linger_s=20,
        meaning="The quality gate closed for 10 s, or a high alarm withheld")
    condition("lead_off", "medium", "Lead off", groups="signal", technical=True,
        hl7="196880^MDC_EVT_LEAD_OFF",
        meaning="A lead loose, or stuck at a rail, for 1 s. The other leads carry on")
    condition("no_ecg", "medium", "No ECG", groups="signal", technical=True,
        hl7="196880^MDC_EVT_LEAD_OFF",
        meaning="Every lead is off, so nothing is monitored. It sounds again as a high alarm does")
    condition("self_test", "medium", "Self-test failed", technical=True,
        meaning="The front end failed its test at power-on")
    condition("front_end", "medium", "Front-end fault", short="ECG module fault", technical=True,
        meaning="The ADS1293 does not answer, or has stopped converting")
    condition("extreme_tachy", "high", "Extreme tachycardia", short="Extreme tachy", groups="fast",
        strips=(8, 10), thesis="HRH3", hl7="high hr",
        meaning="The last ten intervals over the limit. It ends a tenth under it")
    condition("extreme_brady", "high", "Extreme bradycardia", short="Extreme brady", groups="slow",
        strips=(8, 10), thesis="HRL3", hl7="low hr",
        meaning="The last two intervals at or under the limit, and not from one pause. "
        "It ends a tenth over it")
    condition("vtach", "high", "Ventricular tachycardia", short="V-tach",
        groups="pvc_run pvc_rate fast", strips=(30, ALL), thesis="RVT8",
        hl7="199832^MDC_EVT_ECG_V_TACHY",
        meaning="`vtach_beats` ventricular beats at `vtach_rate` or more, or that waveform")
    condition("vfib", "high", "Ventricular fibrillation", short="V-fib",
        groups="pvc_run pvc_rate fast", strips=(30, ALL), hl7="199806^MDC_EVT_ECG_V_FIB",
        meaning="The waveform of ventricular flutter or fibrillation, beats or no beats")
    condition("asystole", "high", "Asystole", groups="slow", strips=(30, 10), thesis="ASYS",
        hl7="199684^MDC_EVT_ECG_ASYSTOLE",
        meaning="No beat for `asystole_ms`. One stray beat does not end it")
