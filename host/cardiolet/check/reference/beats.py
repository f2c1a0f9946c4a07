"""Run the references for detection and labelling on the firmware's morphs, and compare."""

from collections import defaultdict
from pathlib import Path

from cardiolet.check.reference.acquire import Acquired
from cardiolet.check.reference.difference import Difference, in_sequence
from cardiolet.check.reference.labeller import Labeller
from cardiolet.check.reference.lead_detector import LeadDetector
from cardiolet.check.reference.morphs import candidates
from cardiolet.check.reference.network import Network
from cardiolet.check.reference.search import Search
from cardiolet.sim.taps import SAMPLES, History


def check(history: History, acquired: list[Acquired], firmware: Path) -> Difference | None:
    shape, context, label = (Network(name, firmware) for name in ("shape", "context", "label"))
    leads = [
        LeadDetector(*traces, shape) for traces in zip(history.wide, history.smooth, strict=True)
    ]
    search = Search(leads, context, paced=bool(history.settings.get("paced")))
    labeller = Labeller(leads, label)
    proposed = defaultdict(list)
    for lead, found in enumerate(history.found_morphs):
        for index, morph in candidates(found):
            proposed[index].append((lead, morph))
    lead_candidates, detections, beats = [], [], []
    for index, block in enumerate(history.blocks):
        for lead, detector in enumerate(leads):
            detector.listen(index, bool(block.lost >> lead & 1))
        for lead, morph in proposed.get(index, ()):
            if lead_candidate := leads[lead].examine(morph):
                lead_candidates.append((index, lead, lead_candidate.time, lead_candidate.score))
                search.add(lead_candidate, lead)
        if block.lost == 2 ** len(leads) - 1:
            labeller.note_blindness(block.now - SAMPLES, block.now)
        for candidate in search.step(block.now):
            detections.append((index, candidate.time, candidate.score, candidate.lead))
            spikes = [time for each in acquired for time in each.latest_spikes(index)]
            beats += [(index, beat) for beat in labeller.add(candidate, spikes, block.flutter)]
        beats += [(index, beat) for beat in labeller.hurry(block.now, search.likely_next)]
        labeller.fibrillating = block.fibrillating
    got = [(index, beat) for index, block in enumerate(history.blocks) for beat in block.beats]
    differences = (
        in_sequence(
            "candidates",
            lead_candidates,
            history.lead_candidates,
            lambda item: item[2],
            ("block", "lead", "time", "score"),
        ),
        in_sequence(
            "detect",
            detections,
            history.detections,
            lambda item: item[1],
            ("block", "time", "score", "lead"),
        ),
        in_sequence("classify", beats, got, lambda item: item[1].time, ("block", "beat")),
    )
    return next(filter(None, differences), None)
