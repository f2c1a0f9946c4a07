"""What a person or a host may ask of the record. Loaded on demand."""

import os

from micropython import const

from bedside.overlays import UPKEEP, load_overlay
from bedside.record.history import CHUNK_SAMPLES
from bedside.record.statistics import BATCH_S, EPOCH_S, Statistics
from monitor.clock import elapsed
from runtime.remote import LONGEST_ID

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from bedside.record.recorder import Recorder

_PATIENT_FILE = const("record/patient")
_YEAR_2020 = 1577836800


def new_patient(recorder: "Recorder", name: str = "") -> None:
    """What is stored of the last patient stays until it is crowded out."""
    if type(name) is not str or len(name) > LONGEST_ID or any(map(_is_control, name)):
        raise ValueError("a patient's ID is up to %d printable characters" % LONGEST_ID)
    timebase, loop = recorder.timebase, recorder.loop
    _end_statistics(recorder)
    loop.restart("new_patient")
    skipped_s = BATCH_S - timebase.now % BATCH_S
    timebase.now = timebase.admitted = timebase.now + skipped_s
    timebase.wall_offset = timebase.wall_offset and timebase.wall_offset - skipped_s
    recorder.patient, recorder.statistics = name, Statistics()
    loop.emit("patient", loop.monitor.block.now, {"id": name})
    try:
        with open(_PATIENT_FILE + ".new", "wb") as file:
            file.write(timebase.stamp("P", name.encode()))
        os.rename(_PATIENT_FILE + ".new", _PATIENT_FILE)
    except OSError as error:
        recorder.store.complain("the patient's ID is not saved: %s" % error)
        try:
            os.remove(_PATIENT_FILE)  # No ID after a power cut is better than the last patient's.
        except OSError:
            pass


def set_clock(recorder: "Recorder", local_s: int) -> None:
    """Seconds since 1970 on the local clock."""
    timebase = recorder.timebase
    if type(local_s) is not int or not 366 * 86400 <= local_s - _YEAR_2020 < 68 * 31557600:
        raise ValueError("the time must be whole seconds since 1970, in 2021 to 2087")
    before, timebase.wall_offset = timebase.wall_offset, local_s - _YEAR_2020 - timebase.now
    if abs(timebase.wall_offset - before) > 5:
        recorder.log("clock", {})


def drain(recorder: "Recorder", stopping: bool) -> None:
    """The traces end here: store what is still in them and all that is queued, and let them go."""
    store, strips = recorder.store, recorder.strips
    recorder.log_repeats(True)
    if stopping:
        _end_statistics(recorder)
        recorder.log("stop", {})
    store.rest_s = 0
    if not recorder.paused:
        recorder.disclose(recorder.disclosure.payload)
        while elapsed(recorder.block.now, recorder.history.start) >= CHUNK_SAMPLES:
            while store.work(strips):
                pass
            recorder.pack_history(0)
    for strip in strips.frozen:
        strip.collect(True)
    while store.work(strips):
        pass
    strips.frozen.clear()
    recorder.strips.cancel()
    recorder.history.reset([], 0)
    recorder.disclosure = type(recorder.disclosure)()
    try:
        for shelf in store.shelves:
            shelf.commit()
    except OSError as error:
        load_overlay(UPKEEP).recover(store, error)


def _is_control(letter: str) -> bool:
    return ord(letter) < 0x20 or 0x7F <= ord(letter) < 0xA0


def _end_statistics(recorder: "Recorder") -> None:
    if recorder.timebase.now % BATCH_S >= EPOCH_S:
        recorder.end_batch(recorder.timebase.now % BATCH_S)
    if recorder.statistics.hour[0]:
        recorder.end_hour()
