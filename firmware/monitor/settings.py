"""Everything a user may adjust, with its default and its range."""

# Name: (default, allowed). A range is (lowest, highest); a list gives the only choices.
TABLE: dict[str, tuple] = {
    "mains": (60, [50, 60]),  # Hz
    "extreme_brady": (40, (20, 100)),  # bpm; a slower heart raises the alarm
    "extreme_tachy": (180, (100, 300)),  # bpm; a faster heart raises the alarm
    "vtach_beats": (8, (3, 20)),  # ventricular beats in a row
    "vtach_rate": (100, (80, 200)),  # bpm; slower runs are idioventricular
    "asystole_ms": (4000, (2500, 8000)),
    "quality_gate_db": (0, (-20, 20)),  # minor rhythm alarms are withheld below this
    "audio_pause_s": (120, (30, 180)),
    "low_alarms": (1, [0, 1]),  # lamp and tone for the patient's low-priority alarms
    "medium_alarms": (1, [0, 1]),  # and for the medium ones; the rest cannot be switched off
    "st_point_ms": (60, (20, 100)),  # after the J point
    "st_limit_uv": (100, (50, 1000)),
    "st_quality_gate": (6, (-20, 30)),  # dB; ST alarms are withheld below this, or never at -20
    "lead_i": (0, (-1, 2)),  # the channel that carries limb lead I, or -1 for none
    "lead_ii": (1, (-1, 2)),
    "st_trend_gate": (1, [0, 1]),
    "sex": ("unknown", ["unknown", "female", "male"]),
    "display": ("ili9341", ["ili9341", "st7789", "none"]),  # read at power-on
    "display_gain": (50, [25, 50, 100, 200]),  # percent of 10 mm/mV
    "display_speed": (50, [25, 50, 100]),  # percent of 25 mm/s
    "display_filter": ("monitor", ["monitor", "st"]),  # 0.9 to 30 Hz, or 0.04 to 100 Hz
}

STRIPS_PREFIX = "strips_"
ALL_STRIPS = 61  # Strips an hour; this many stands for every episode.

# The alarms that are documented with a strip, and how many of each are wanted an hour.
for _name, _per_hour in (
    ("pvc", 4),
    ("trigeminy", 4),
    ("bigeminy", 4),
    ("missed_beat", 4),
    ("svt", 4),
    ("afib", 4),
    ("av_block", 4),
    ("st_depression", 4),
    ("st_elevation", 4),
    ("couplet", 5),
    ("slow_run", ALL_STRIPS),
    ("salvo", ALL_STRIPS),
    ("idioventricular", ALL_STRIPS),
    ("vtach", ALL_STRIPS),
    ("vfib", ALL_STRIPS),
    ("extreme_tachy", 10),
    ("extreme_brady", 10),
    ("poor_signal", 10),
    ("asystole", 10),
):
    TABLE[STRIPS_PREFIX + _name] = (_per_hour, (0, ALL_STRIPS))


class Settings:
    """The current values, as attributes. Stages read them as they go, so a change acts at once."""

    mains: int
    extreme_brady: int
    extreme_tachy: int
    vtach_beats: int
    vtach_rate: int
    asystole_ms: int
    quality_gate_db: int
    audio_pause_s: int
    low_alarms: int
    medium_alarms: int
    st_point_ms: int
    st_limit_uv: int
    st_quality_gate: int
    lead_i: int
    lead_ii: int
    st_trend_gate: int
    sex: str
    display: str
    display_gain: int
    display_speed: int
    display_filter: str

    def __init__(self, values: dict | None = None) -> None:
        for key, (default, _) in TABLE.items():
            setattr(self, key, default)
        for key, value in (values or {}).items():
            self.set(key, value)

    def set(self, key: str, value: object) -> None:
        """Change one setting, or raise ValueError and change nothing. Numbers may be text."""
        if key not in TABLE:
            raise ValueError("unknown setting %r; there are %s" % (key, ", ".join(sorted(TABLE))))
        default, allowed = TABLE[key]
        if isinstance(value, str) and isinstance(default, int):
            try:
                value = int(value)
            except ValueError:
                pass  # Refused below, with the range.
        if isinstance(allowed, list):
            valid = type(value) is type(default) and value in allowed
            wanted = " or ".join(str(choice) for choice in allowed)
        else:
            valid = type(value) is int and allowed[0] <= value <= allowed[1]
            wanted = "a whole number from %d to %d" % allowed
        if not valid:
            raise ValueError("%s must be %s, not %r" % (key, wanted, value))
        setattr(self, key, value)

    def values(self) -> dict:
        """Every setting, in the form that the constructor takes."""
        return {key: getattr(self, key) for key in TABLE}
