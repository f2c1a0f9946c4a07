"""Score svdb with beat models that were fitted without the records being scored."""

import shutil
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from cardiolet.evaluate import batch, databases
from cardiolet.evaluate.scores import Scores, score, total
from cardiolet.evaluate.tables import BEAT_HEADINGS, beat_row, print_table
from cardiolet.formats.annotations import from_events, read_annotations
from cardiolet.inputs import open_recording
from cardiolet.paths import FIRMWARE
from cardiolet.sim.runner import run_firmware
from cardiolet.training import beats, cases

_LEADS = ("0", "0,1")


def cross_validate(
    folds: int, jobs: int | None, collection: beats.Collection | None = None
) -> None:
    """The features are gathered once, with the present models; all three are then fitted anew."""
    collection = collection or beats.gather(cases.plan(), FIRMWARE, jobs)
    records = databases.records(databases.find("svdb"))
    scores: dict[tuple[str, str], Scores] = {}
    for fold in range(folds):
        held_out = records[fold::folds]
        permitted = {
            lesson: examples
            for lesson, examples in collection.items()
            if lesson.database != "svdb" or lesson.record not in held_out
        }
        runs = [(record, leads) for record in held_out for leads in _LEADS]
        with TemporaryDirectory() as folder:
            firmware = Path(shutil.copytree(FIRMWARE, Path(folder) / "firmware"))
            beats.refit(firmware, permitted)
            for index, result in batch.as_finished(partial(_score, firmware), runs, jobs, "svdb"):
                scores[runs[index]] = result
    for leads in _LEADS:
        rows = [beat_row(record, scores[record, leads]) for record in records]
        gross = beat_row("gross", total(scores[record, leads] for record in records))
        print_table([f"leads {leads}", *BEAT_HEADINGS], [*rows, gross])


def _score(firmware: Path, case: tuple[str, str]) -> Scores:
    path = databases.find("svdb") / case[0]
    recording = open_recording(path, leads=case[1])
    events = [
        e for e in run_firmware(recording, firmware=firmware) if e["type"] in ("beat", "rhythm")
    ]
    reference = read_annotations(f"{path}.atr", recording.fs)
    return score(reference, from_events(events, recording.fs), recording.fs, recording.length)[0]
