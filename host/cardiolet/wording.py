"""What people read in place of the monitor's names."""

NOTICE = "Not a certified medical device. Not for diagnosis or patient care."

PRIORITIES = {"low": 1, "medium": 2, "high": 3}

BEAT_NAMES = {
    "N": "Normal",
    "S": "Supraventricular",
    "V": "Ventricular",
    "F": "Fusion",
    "/": "Paced",
    "Q": "Unclassified",
}

_TITLES = {
    "afib": "Atrial fibrillation",
    "av_block": "AV block",
    "couplet": "PVC couplet",
    "extreme_brady": "Extreme bradycardia",
    "extreme_tachy": "Extreme tachycardia",
    "front_end": "Front-end fault",
    "idioventricular": "Idioventricular rhythm",
    "long_pr": "Long PR",
    "long_qtc": "Long QTc",
    "multiform": "Multiform PVCs",
    "pvc": "PVC",
    "pvc_rate_high": "PVC rate high",
    "pvc_rate_moderate": "PVC rate raised",
    "pvc_rate_very_high": "PVC rate very high",
    "r_on_t": "R on T",
    "salvo": "Run of PVCs",
    "self_test": "Self-test failed",
    "slow_run": "Slow run of PVCs",
    "st_depression": "ST depression",
    "st_elevation": "ST elevation",
    "storage": "Storage fault",
    "svt": "Supraventricular tachycardia",
    "vfib": "Ventricular fibrillation",
    "vtach": "Ventricular tachycardia",
}


def alarm_title(name: str) -> str:
    return _TITLES.get(name) or name.replace("_", " ").capitalize()


def clock(seconds: float) -> str:
    """
    >>> clock(3725.8)
    '1:02:05'
    """
    minutes, second = divmod(int(max(seconds, 0)), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"
