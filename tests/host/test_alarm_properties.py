"""Whatever came before, the firmware's alarm machine hides no high-priority condition."""

import json
import os
import subprocess
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

from cardiolet.check.reference.alarm import Machine, without_limits
from cardiolet.paths import FIRMWARE

RIG = Path(__file__).parents[1] / "firmware" / "alarm_rig.py"
HIGH = ["asystole", "vfib", "vtach", "extreme_brady", "extreme_tachy"]
OTHERS = ["pvc", "couplet", "salvo", "svt", "missed_beat", "afib", "lead_off", "poor_signal"]
OTHERS += ["no_ecg", "hr_high"]

keys = st.sampled_from([("acknowledge",), ("pause_audio",)])
changes = st.one_of(
    st.tuples(st.just("set"), st.sampled_from(names), st.integers(lowest, highest))
    for names, lowest, highest in (
        ([f"strips_{name}" for name in [*HIGH, "pvc", "couplet", "poor_signal"]], 0, 61),
        ([f"strips_{name}" for name in HIGH], 0, 2),
        (["low_alarms", "medium_alarms", "pvc_alarms", "pattern_alarms"], 0, 1),
        (["repeat_alarm_min"], 0, 3),
        (["audio_pause_s"], 30, 180),
        (["quality_gate_db"], -20, 20),
    )
)


def findings(names):
    return st.dictionaries(st.sampled_from(names), st.sampled_from(["why", "how"]), max_size=3)


situations = st.tuples(
    st.tuples(st.just("find"), findings(HIGH + OTHERS), findings(HIGH), st.booleans()),
    st.tuples(st.just("step_alarms"), st.sampled_from([1, 1, 20, 106, 107, 400, 1600, 13000])),
).map(list)
scripts = st.lists(situations | st.lists(keys | changes, max_size=2), min_size=5, max_size=30).map(
    lambda parts: [step for part in parts for step in part]
)
histories = st.lists(
    st.one_of(
        st.tuples(st.just("beats"), st.text("NNVWSFQ/", max_size=14), st.integers(200, 2000)),
        st.tuples(st.just("wait"), st.integers(1, 8)),
        st.tuples(st.just("noise"), st.sampled_from([0, 50, 400, 3000])),
        st.tuples(st.just("lost"), st.integers(0, 1)),
        keys,
        changes,
    ),
    max_size=10,
)


def play(micropython, script):
    done = subprocess.run(
        [micropython, "-X", "heapsize=16M", RIG],
        input=json.dumps(script),
        capture_output=True,
        text=True,
        env=os.environ | {"MICROPYPATH": str(FIRMWARE)},
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads(done.stdout)


@given(scripts)
def test_a_high_condition_is_always_shown_and_a_new_one_sounds(micropython, script):
    found, doubted, before = {}, {}, set()
    for step, state in zip(script, play(micropython, script)["states"], strict=True):
        if step[0] == "find":
            found, doubted = step[1:3]
            continue
        high, shown = set(found) & set(HIGH), {name for name, _, _ in state["shown"]}
        lamp, _, tone = state["signals"]
        assert high <= shown
        assert lamp == 3 or not high
        if high - before and step[0] == "step_alarms":
            assert tone == 3
        if step[0] == "step_alarms" and step[1] > 2400 and high:
            assert tone == 3
        if set(doubted) - set(found):
            assert shown & {"poor_signal", "vtach", "vfib"}
        before = high


@settings(max_examples=25)
@given(scripts)
def test_the_reference_machine_agrees(micropython, script):
    played = play(micropython, script)
    machine, sources, gate = Machine(played["settings"]), [{}, {}], None
    for (action, *values), state in zip(script, played["states"], strict=True):
        if action == "find":
            sources, gate = [values[1], values[0]], "noise" if values[2] else None
        elif action == "step_alarms":
            for _ in range(values[0]):
                machine.step(sources, gate)
        elif action == "set":
            machine.settings[values[0]] = values[1]
            machine.review()
        else:
            getattr(machine, action)()
        assert list(machine.signals()) == state["signals"]
    expected, got = (
        [(i, kind, without_limits(x)) for i, kind, _, x in e]
        for e in (machine.events, played["events"])
    )
    assert expected == got


@given(
    histories,
    st.sampled_from(
        [
            (("wait", 12), "asystole"),
            (("beats", "V" * 24, 400), "vtach"),
            (("beats", "N" * 8, 2000), "extreme_brady"),
            (("beats", "N" * 30, 280), "extreme_tachy"),
        ]
    ),
)
def test_no_history_hides_an_emergency(micropython, history, emergency):
    step, name = emergency
    state = play(micropython, [*history, step])["states"][-1]
    shown = {name for name, _, latch in state["shown"] if latch != "latched"}
    assert shown & {name, "vfib", "vtach", "poor_signal", "lead_off"}


@settings(max_examples=25)
@given(histories)
def test_asystole_itself_is_raised_once_the_signal_is_clean(micropython, history):
    state = play(micropython, [*history, ("noise", 20), ("lost", 0), ("wait", 12)])["states"][-1]
    assert state["shown"][0][0] == "asystole"
