"""Everything a user may adjust, in the order of the forms. The conditions add `strips_NAME`."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_SWITCH = {0: "Off", 1: "On"}
_MESSAGE = {0: "Message", 1: "Sound"}


# fmt: off
def declare(setting: "Callable") -> None:
    setting("hr_low", 45, (20, 250), "Heart rate low",
        unit="bpm", page="limits", step=5, meaning="It must be under `hr_high`")
    setting("hr_high", 130, (30, 300), "Heart rate high",
        unit="bpm", page="limits", step=5)
    setting("extreme_brady", 40, (20, 100), "Extreme bradycardia",
        unit="bpm", page="limits", step=5, meaning="A heart this slow raises the alarm")
    setting("extreme_tachy", 180, (100, 300), "Extreme tachycardia",
        unit="bpm", page="limits", step=5, meaning="A faster heart raises the alarm")
    setting("asystole_ms", 4000, (2500, 8000), "Asystole after",
        unit="ms", page="limits", step=500)
    setting("pause_ms", 2000, (1500, 8000), "Pause after",
        unit="ms", page="limits", step=250)
    setting("paced", 0, [0, 1], "Patient has a pacemaker", short="Paced",
        page="limits", labels=_SWITCH,
        meaning="Pulses up to 45 ms wide are no beats, and `no_capture` comes sooner")
    setting("vtach_beats", 8, (3, 20), "Ventricular tachycardia run", short="V-tach run",
        unit="beats", page="limits", meaning="Ventricular beats in a row")
    setting("vtach_rate", 100, (80, 200), "Ventricular tachycardia rate", short="V-tach rate",
        unit="bpm", page="limits", step=5, meaning="Slower runs are idioventricular")
    setting("st_limit_uv", 100, (50, 1000), "ST limit",
        unit="uV", page="limits", step=25, meaning="How far the ST level may go; see `st_mode`")
    setting("st_mode", "baseline", ["baseline", "absolute"], "ST alarms on",
        page="limits", labels={"baseline": "Change", "absolute": "Level"},
        meaning="The change from the patient's own baseline, or the level itself")
    setting("st_point_ms", 60, (20, 100), "ST measured at",
        unit="ms", page="limits", step=10, labels="J + %d ms", meaning="After the J point")
    setting("medium_alarms", 1, [0, 1], "Medium alarms' lamp and tone", short="Medium alarms",
        page="limits", labels=_SWITCH, meaning="For the patient's alarms, not the technical ones")
    setting("low_alarms", 1, [0, 1], "Low alarms' lamp and tone", short="Low alarms",
        page="limits", labels=_SWITCH, meaning="Likewise. High alarms cannot be switched off")
    setting("pvc_alarms", 0, [0, 1], "Single PVCs and their rate", short="Single PVCs",
        page="limits", labels=_MESSAGE, meaning="0 makes them messages, with no lamp or tone")
    setting("pattern_alarms", 0, [0, 1], "Patterns of beats",
        page="limits", labels=_MESSAGE, meaning="Likewise")
    setting("interval_alarms", 0, [0, 1], "Intervals and conduction",
        page="limits", labels=_MESSAGE, meaning="Likewise")
    setting("repeat_alarm_min", 5, (0, 30), "No repeat of a tone for",
        unit="min", page="limits", meaning="For the patient's medium and low alarms")
    setting("audio_pause_s", 120, (30, 180), "Audio pause",
        unit="s", page="limits", step=30, meaning="Also how long an acknowledgement lasts")
    setting("quality_gate_db", 0, (-20, 20), "Signal quality gate",
        unit="dB", page="limits", meaning="Minor rhythm alarms are withheld below this")

    setting("st_quality_gate", 6, (-20, 30), "ST quality gate",
        unit="dB", meaning="ST alarms are withheld below this, or never at -20")
    setting("st_trend_gate", 1, [0, 1], "ST trend gate",
        labels=_SWITCH, meaning="ST alarms are withheld while the trend is erratic")
    setting("lead_i", 0, (-1, 2), "Channel of lead I",
        meaning="-1 for none")
    setting("lead_ii", 1, (-1, 2), "Channel of lead II",
        meaning="-1 for none")
    setting("sex", "unknown", ["unknown", "female", "male"], "Sex",
        meaning="For the QTc limit")

    setting("display", "ili9341", ["ili9341", "st7789", "none"], "Display controller",
        meaning="Read at power-on")
    setting("display_rotation", 0, [0, 180], "Display rotation",
        unit="degrees", meaning="Read at power-on. `doctor` finds this and the next three")
    setting("display_mirror", 0, [0, 1], "Display mirrored",
        labels=_SWITCH, meaning="For a module that swaps left and right")
    setting("display_swap_colours", 0, [0, 1], "Display colour order",
        labels={0: "Usual", 1: "Swapped"}, meaning="For a module that swaps red and blue")
    setting("display_invert", 0, [0, 1], "Display inversion",
        labels=_SWITCH, meaning="For a module that shows a negative")
    setting("display_gain", 50, [25, 50, 100, 200], "Gain",
        page="display", meaning="Percent of 10 mm/mV",
        labels={25: "2.5 mm/mV", 50: "5 mm/mV", 100: "10 mm/mV", 200: "20 mm/mV"})
    setting("display_speed", 50, [25, 50, 100], "Sweep",
        page="display", meaning="Percent of 25 mm/s",
        labels={25: "6.25 mm/s", 50: "12.5 mm/s", 100: "25 mm/s"})
    setting("display_filter", "monitor", ["monitor", "st"], "Filter",
        page="display", labels={"monitor": "0.9-30 Hz", "st": "0.04-100 Hz"})
    setting("mains", 60, [50, 60], "Mains",
        unit="Hz", page="display", meaning="The frequency of the notch filter")
