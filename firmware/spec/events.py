"""Every event that the firmware emits. Only the host reads this module.

Fields are named as users see them. The firmware gives each of `times` as a count of samples, and
a number with one decimal as NAME_x10.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_CONDITION = "name state priority reason"


# fmt: off
def declare(event: "Callable") -> None:
    event("beat", "label cluster", times="reported",
        meaning="`t` is the beat's time, and `reported` when the monitor decided")
    event("vitals", "hr pvc_rate",
        meaning="Every second. `hr` is 0 in asystole, and null when it is not known")
    event("rhythm", "name", times="reported",
        meaning="`N`, `AFIB`, `SVTA`, `B`, `T`, `IVR`, `VT`, `VF` or `ASYS` begins. "
        "The start and end of AF are dated back from `reported`")
    event("alarm", _CONDITION + " value low high",
        meaning="A condition goes `on` or `off`, whatever the lamp and the tone do about it. "
        "Only the start of a heart rate alarm has the rate and its limits")
    event("sound", "name priority",
        meaning="An alarm starts to sound, or would but for a more urgent tone. Not for reminders")
    event("status", _CONDITION,
        meaning="The same for a condition of priority `status`")
    event("withheld", _CONDITION,
        meaning="A condition was found but is in doubt. The reason gives both sides")
    event("strip", "name seconds per_hour",
        meaning="An alarm wants a strip in the record")
    event("quality", "lead snr_db sqi_db",
        meaning="Every 5 s: the mean over 30 s, and the 25th percentile that the gate uses")
    event("st", "lead uv baseline_uv valid grade gate second_uv",
        meaning="Every 5 s")
    event("ischemia", "iii_uv avr_uv avl_uv avf_uv st_points index",
        meaning="Every 5 s: the ST levels of the derived limb leads, and the ischemia index")
    event("waves", "pr_ms qrs_ms qt_ms qtc_ms qtc_fridericia_ms qtc rejected",
        times="p_on p_peak p_off qrs_on qrs_peak qrs_off t_on t_peak t_off",
        meaning="For each beat. What was not measured is null")

    event("setting", "key value", board=True,
        meaning="A setting was changed")
    event("acknowledge", board=True,
        meaning="The alarms were acknowledged")
    event("pause_audio", "paused", board=True,
        meaning="An audio pause was begun or ended")
    event("relearn", board=True,
        meaning="The patient's beats are being learnt afresh")
    event("restart", "cause detail continuing", board=True,
        meaning="The analysis has started afresh. The alarms named in `continuing` stay on")
    event("patient", "id", board=True,
        meaning="A patient was admitted")
    event("demo", "on", board=True,
        meaning="The demo begins or ends. All between the two is made up")
