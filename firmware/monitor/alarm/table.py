"""Every condition that the monitor reports, from the least urgent to the most.

The rhythm rows, their groups and their strips are those of Schluter's Table 9-3.
"""

from micropython import const

STATUS = const(0)  # Reported and logged, with no lamp or tone.
LOW = const(1)
MEDIUM = const(2)
HIGH = const(3)
PRIORITY_NAMES = ("status", "low", "medium", "high")

# An alarm that comes too often inhibits the lesser ones of its groups.
_FAST = const(1)
_SLOW = const(2)
_PVC_RATE = const(4)
_PVC_RUN = const(8)
_SIGNAL = const(16)
GROUPS = const(31)
GATED = const(32)  # Withheld while the signal is below the quality gate.
TECHNICAL = const(64)  # About the equipment: never inhibited, never latched.

# Name, priority, groups and flags, seconds of strip. A row's index is its rank.
TABLE = (
    ("rate_normal", STATUS, _SLOW | _FAST, 0),  # HRNM
    ("pvc_rate_low", STATUS, _PVC_RATE, 0),  # VR00
    ("no_pvcs", STATUS, _PVC_RUN, 0),  # PVC0
    ("mild_tachy", STATUS, _FAST, 0),  # HRH1
    ("mild_brady", STATUS, _SLOW, 0),  # HRL1
    ("artifact", STATUS, _SIGNAL, 0),  # PSIG
    ("moderate_tachy", STATUS, _FAST, 0),  # HRH2
    ("moderate_brady", STATUS, _SLOW, 0),  # HRL2
    ("low_memory", LOW, TECHNICAL, 0),
    ("storage", LOW, TECHNICAL, 0),
    ("restarted", LOW, TECHNICAL, 0),
    ("overload", LOW, TECHNICAL, 0),
    ("samples_lost", LOW, TECHNICAL, 0),
    ("check_patient", LOW, TECHNICAL, 0),
    ("long_pr", LOW, 0, 0),
    ("pvc_rate_moderate", LOW, _PVC_RATE | GATED, 0),  # VR06
    ("pvc_rate_high", LOW, _PVC_RATE | GATED, 0),  # VR12
    ("pvc", LOW, _PVC_RUN | GATED, 8),  # PVC1
    ("trigeminy", LOW, _PVC_RUN | GATED, 8),  # PVCT
    ("missed_beat", LOW, _SLOW | GATED, 8),  # MISS
    ("svt", LOW, _FAST | GATED, 8),  # SVTA
    ("multiform", LOW, _PVC_RUN | GATED, 0),  # FORM
    ("r_on_t", LOW, _PVC_RUN | GATED, 0),  # RONT
    ("long_qtc", MEDIUM, 0, 0),
    ("pvc_rate_very_high", MEDIUM, _PVC_RATE | GATED, 0),  # VR24
    ("afib", MEDIUM, 0, 8),
    ("bigeminy", MEDIUM, _PVC_RUN | GATED, 8),  # PVCB
    ("av_block", MEDIUM, 0, 8),
    ("st_depression", MEDIUM, 0, 8),
    ("st_elevation", MEDIUM, 0, 8),
    ("couplet", MEDIUM, _PVC_RUN | GATED, 8),  # PVC2
    ("slow_run", MEDIUM, _PVC_RUN | GATED, 8),  # AVR3
    ("salvo", MEDIUM, _PVC_RUN | _PVC_RATE | GATED, 8),  # RVT3
    ("idioventricular", MEDIUM, _PVC_RUN, 30),  # AVR8
    ("poor_signal", MEDIUM, _SIGNAL | _SLOW | TECHNICAL, 30),  # NSIG
    ("lead_off", MEDIUM, _SIGNAL | TECHNICAL, 0),
    ("self_test", MEDIUM, TECHNICAL, 0),
    ("front_end", MEDIUM, TECHNICAL, 0),
    ("extreme_tachy", HIGH, _FAST, 8),  # HRH3
    ("extreme_brady", HIGH, _SLOW, 8),  # HRL3
    ("vtach", HIGH, _PVC_RUN | _PVC_RATE | _FAST, 30),  # RVT8
    ("vfib", HIGH, _PVC_RUN | _PVC_RATE | _FAST, 30),
    ("asystole", HIGH, _SLOW, 30),  # ASYS
)
RANKS = {row[0]: rank for rank, row in enumerate(TABLE)}
