"""The alarm limits."""

from bedside.screen.pages.form import Form

_SWITCH = {0: "Off", 1: "On"}


class Limits(Form):
    title = "Alarm limits"
    rows = (
        ("extreme_brady", "Heart rate low", 5, "%d bpm"),
        ("extreme_tachy", "Heart rate high", 5, "%d bpm"),
        ("asystole_ms", "Asystole after", 500, "%d ms"),
        ("vtach_beats", "V-tach run", 1, "%d beats"),
        ("vtach_rate", "V-tach rate", 5, "%d bpm"),
        ("st_limit_uv", "ST limit", 25, "%d uV"),
        ("st_point_ms", "ST measured at", 10, "J + %d ms"),
        ("medium_alarms", "Medium alarms' lamp and tone", 1, _SWITCH),
        ("low_alarms", "Low alarms' lamp and tone", 1, _SWITCH),
        ("audio_pause_s", "Audio pause", 30, "%d s"),
        ("quality_gate_db", "Signal quality gate", 1, "%d dB"),
    )


page = Limits
