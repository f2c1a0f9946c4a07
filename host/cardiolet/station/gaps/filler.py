"""Reads a board's record for each gap, again as the board comes to store the rest of it."""

import asyncio
import logging
import time
from collections.abc import Callable

from cardiolet.link import Connection
from cardiolet.station.bed import Bed
from cardiolet.station.errands import errand
from cardiolet.station.gaps import filling
from cardiolet.station.gaps.board_record import BoardRecord
from cardiolet.station.gaps.placing import Placing, seconds_at_start
from cardiolet.station.history.journal import Journal
from cardiolet.station.stay import Gap
from cardiolet.timeline import SAMPLE_HZ

# The seconds after a gap at which to read, and the folders besides the log. The alarms come first,
# and the board holds the end of its disclosure for a minute and its trends for five.
_READINGS = (
    (0, ()),
    (0, ("strips", "disclosure", "trends")),
    (90, ("strips", "disclosure", "trends")),
    (310, ("trends",)),
)
_SETTLING_SECONDS = 3  # For the station to have learnt which alarms are on now.
_POLL_SECONDS = 0.5
_RETRY_SECONDS = 2
_MOST_FAILURES = 10

_log = logging.getLogger(__name__)


async def fill_gaps(bed: Bed, connection: Callable[[], Connection | None]) -> None:
    """Until cancelled. `connection` gives the board, if it can be reached."""
    record, failures = None, 0
    while True:
        await asyncio.sleep(_POLL_SECONDS)
        board, due = connection(), [pair for pair in bed.gaps if _is_due(bed, pair[1])]
        record = record if record and record.board is board and bed.gaps else None
        if board is None or not due:
            continue
        journal, gap = min(due, key=lambda pair: pair[1].readings)
        record = record or BoardRecord(board)
        try:
            await _read(bed, journal, gap, record)
            failures = 0
        except Exception as error:  # Whatever a record holds, the next gap must still be filled.
            failures += connection() is board  # Contact that is lost again is no failure.
            if failures == _MOST_FAILURES:
                _log.warning("%s: its record cannot be read: %s", bed.name, error)
                _give_up(journal, gap, str(error))
                failures = 0
            await asyncio.sleep(_RETRY_SECONDS)
        if gap.readings == len(_READINGS):
            bed.close_gap(journal, gap)
        journal.save_stay()


def _is_due(bed: Bed, gap: Gap) -> bool:
    waited = bed.stay.stop >= gap.stop + _READINGS[gap.readings][0] * SAMPLE_HZ
    return bool(gap.after) and waited and time.time() > gap.stop_time + _SETTLING_SECONDS


async def _read(bed: Bed, journal: Journal, gap: Gap, record: BoardRecord) -> None:
    stay, after, since = journal.stay, gap.after, seconds_at_start(gap)
    if not after or after.seconds < since or after.since < gap.before.since:
        return _give_up(journal, gap, "the board has no record of it")
    folders = ("log", *_READINGS[gap.readings][1])
    store = await asyncio.wrap_future(errand(record.read, folders, since))
    placing = Placing(gap, after, store.log, stay.patient_id)
    blocks = filling.trace_blocks(gap, placing, store, stay.lead_names)
    for row in await asyncio.to_thread(list, blocks):
        journal.add_block(row)
    filling.fill_trends(journal, gap, placing, store)
    if gap.readings == 0:  # These two come last, since they must not be done twice.
        filling.fill_log(bed, journal, gap, placing, store.log)
    elif gap.readings == 1:
        filling.fill_strips(journal, gap, placing, store)
    gap.readings += 1


def _give_up(journal: Journal, gap: Gap, reason: str) -> None:
    text = f"Gap not filled: {reason}"
    journal.add_note("gap", text, gap.stop_time, gap.stop)
    gap.readings = len(_READINGS)
