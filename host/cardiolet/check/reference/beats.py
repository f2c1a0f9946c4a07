"""Run the references for detection and labelling on the firmware's morphs, and compare."""

from collections import defaultdict
from pathlib import Path

from cardiolet.check.reference.acquire import Acquired
from cardiolet.check.reference.difference import Difference, in_sequence
from cardiolet.check.reference.labeller import Labeller
from cardiolet.check.reference.lead_detector import Evidence
from cardiolet.check.reference.morphs import candidates
from cardiolet.check.reference.network import Network
from cardiolet.check.reference.search import Search
from cardiolet.sim.taps import SAMPLES, History


def check(history: History, acquired: list[Acquired], firmware: Path) -> Difference | None:
    shape, context, label = (Network(name, firmware) for name in ("shape", "context", "label"))
    leads = [Evidence(*traces, shape) for traces in zip(history.wide, history.smooth, strict=True)]
    search, labeller = Search(leads, context), Labeller(leads, label)
    proposed = defaultdict(list)
    for lead, found in enumerate(history.found_morphs):
        for index, morph in candidates(found):
            proposed[index].append((lead, morph))
    sightings, detections, beats = [], [], []
    for index, block in enumerate(history.blocks):
        for lead, evidence in enumerate(leads):
            evidence.listen(index, bool(block.lost >> lead & 1))
        for lead, morph in proposed.get(index, ()):
            if sighting := leads[lead].examine(morph):
                sightings.append((index, lead, sighting.time, sighting.score))
                search.add(sighting, lead)
        if block.lost == 2 ** len(leads) - 1:
            labeller.note_blindness(block.now - SAMPLES, block.now)
        for candidate in search.step(block.now):
            detections.append((index, candidate.time, candidate.score, candidate.lead))
            spikes = [time for each in acquired for time in each.latest_spikes(index)]
            beats += [(index, beat) for beat in labeller.add(candidate, spikes, block.flutter)]
        beats += [(index, beat) for beat in labeller.hurry(block.now, search.likely_next)]
    got = [(index, beat) for index, block in enumerate(history.blocks) for beat in block.beats]
    differences = (
        in_sequence("candidates", sightings, history.sightings, lambda item: item[2]),
        in_sequence("detect", detections, history.detections, lambda item: item[1]),
        in_sequence("classify", beats, got, lambda item: item[1].time),
    )
    return next(filter(None, differences), None)
