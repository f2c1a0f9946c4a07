"""Every event of a fixed set of inputs, pinned. `make golden` renews them and says what changed."""

import gzip
import json
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from sleepecg.utils import get_toy_ecg

from cardiolet import analyse, analyse_file
from cardiolet.sim.patient import simulate

FOLDER = Path(__file__).with_name("golden")
DEMO = "mitdb_208"
SCENARIOS = {
    "rates": "sinus:25+sinus:20,rate=110+sinus:20,rate=140+tachy:20+sinus:20,rate=55"
    "+sinus:20,rate=45+brady:25+sinus:15",
    "single_pvcs": "sinus:25,leads=2+pvc:40+multiform:40+r_on_t:25",
    "patterns": "sinus:25+trigeminy:30+bigeminy:40+sinus:20",
    "runs": "sinus:25+couplets:25+salvo:25+sinus:20,pattern=NNNNNNNNVVVV,run_rate=80+aivr:20",
    "rare_pvcs": "sinus:130,pattern=NNNNNNNNNNNNNNNNNNNNNNNNNNNNNNV",
    "atrial": "sinus:25,leads=2+svpb:20+svt:15+sinus:15+af:80+flutter:30+sinus:40",
    "ventricular": "sinus:25,leads=3,pulse=1+vt:15+sinus:15+vflutter:15+vf:15+asystole:10+sinus:10",
    "pauses": "sinus:25+pause:30+asystole:10+sinus:15+p_asystole:12+sinus:10",
    "blocks": "av_block1:80+av_block2:50+av_block3:30",
    "long_qt": "sinus:100,qt=520",
    "bundle_branch": "bbb:40,rate=95",
    "paced": "paced:30+no_capture:15",
    "st": "sinus:200,leads=2+st_elevation:130+sinus:80+st_depression:130",
    "st_at_admission": "sinus:80,st=300",
    "noise": "sinus:25,leads=2+mains:10+muscle:15+motion:20+sinus:30,motion=3000+sinus:15",
    "loose_leads": "sinus:20,leads=3+sinus:10,off=0+lead_off:70+sinus:20",
}
EXCHANGED = "another_patient"
INPUTS = [*SCENARIOS, DEMO, EXCHANGED]


def events_now(name):
    if name == DEMO:
        return analyse(*get_toy_ecg()).events
    if name == EXCHANGED:
        patients = [simulate(each).recording for each in ("sinus:50+lead_off:15", "bbb:50,seed=5")]
        return analyse(np.vstack([each.read(0, each.length) for each in patients]), 500).events
    return analyse_file("sim:" + SCENARIOS[name]).events


def events_pinned(name):
    path = FOLDER / f"{name}.jsonl.gz"
    lines = gzip.decompress(path.read_bytes()).splitlines() if path.exists() else []
    return [json.loads(line) for line in lines]


def subject(event):
    if "name" in event:
        return f"{event['type']} {event['name']} {event.get('state', '')}".strip()
    return event["type"]


def differences(before, after):
    """One sentence for each kind of event that differs."""
    for kind in sorted({subject(event) for event in before + after}):
        old, new = ([e for e in events if subject(e) == kind] for events in (before, after))
        if old != new:
            yield f"{kind}: {difference(old, new)}"
    if before != after and sorted(map(json.dumps, before)) == sorted(map(json.dumps, after)):
        yield "the same events, in another order"


def difference(old, new):
    if len(old) != len(new):
        old_times, new_times = ({event["t"] for event in events} for events in (old, new))
        first = min(old_times ^ new_times or old_times)
        return f"{len(old)} became {len(new)}, from {first:.1f} s"
    changed = [(was, now) for was, now in zip(old, new, strict=True) if was != now]
    fields = Counter(
        key for was, now in changed for key in was | now if was.get(key, ...) != now.get(key, ...)
    )
    was, now = changed[0]
    key = next(iter(fields))
    return (
        f"{len(changed)} of {len(old)} differ in {', '.join(fields)}; at {was['t']:.1f} s, {key} "
        f"was {was.get(key, 'absent')!r} and is {now.get(key, 'absent')!r}"
    )


@pytest.mark.parametrize("name", INPUTS)
def test_the_events_are_the_golden_ones(name):
    assert not list(differences(events_pinned(name), events_now(name)))


def test_a_difference_is_put_in_words():
    beats = [{"type": "beat", "t": t, "label": "N"} for t in (1.0, 2.0)]
    alarm = {"type": "alarm", "t": 3.0, "name": "pvc", "state": "on"}
    assert list(differences(beats, [beats[0], beats[1] | {"label": "V"}, alarm])) == [
        "alarm pvc on: 0 became 1, from 3.0 s",
        "beat: 1 of 2 differ in label; at 2.0 s, label was 'N' and is 'V'",
    ]


def renew():
    FOLDER.mkdir(exist_ok=True)
    for name in INPUTS:
        events = events_now(name)
        if sentences := list(differences(events_pinned(name), events)):
            print(name, *sentences, sep="\n  ")
            text = "".join(json.dumps(event) + "\n" for event in events)
            (FOLDER / f"{name}.jsonl.gz").write_bytes(gzip.compress(text.encode(), mtime=0))


if __name__ == "__main__":
    renew()
