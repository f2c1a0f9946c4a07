"""A Holter report on one recording, as one self-contained HTML or PDF file."""

from collections.abc import Iterable
from pathlib import Path

from cardiolet.errors import InputError
from cardiolet.formats.output import whole_file
from cardiolet.recording import Recording
from cardiolet.report.contents import compose
from cardiolet.report.corrections import Corrections
from cardiolet.report.findings import Findings, Summaries
from cardiolet.timeline import Event

__all__ = ["write_report"]


def write_report(
    recording: Recording,
    events: Iterable[Event],
    path: Path,
    patient_id: str = "",
    *,
    corrections: Corrections | None = None,
    summaries: Summaries | None = None,
    pause_ms: int | None = None,
) -> None:
    """The suffix of `path` chooses the format."""
    suffix = path.suffix.lower()
    if suffix in (".html", ".htm"):
        from cardiolet.report.html import write
    elif suffix == ".pdf":
        from cardiolet.report.pdf import write
    else:
        raise InputError(f"{path}: a report's name must end in .html or .pdf")
    document = compose(Findings(recording, events, corrections, summaries, pause_ms), patient_id)
    with whole_file(path) as draft:
        write(document, draft)
