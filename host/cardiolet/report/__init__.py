"""One self-contained HTML or PDF file about one recording."""

from collections.abc import Iterable
from pathlib import Path

from cardiolet.errors import InputError
from cardiolet.formats.output import whole_file
from cardiolet.recording import Recording
from cardiolet.report.contents import compose
from cardiolet.report.findings import Findings
from cardiolet.timeline import Event

__all__ = ["write_report"]


def write_report(
    recording: Recording, events: Iterable[Event], path: Path, patient_id: str = ""
) -> None:
    """The suffix of `path` chooses the format."""
    suffix = path.suffix.lower()
    if suffix in (".html", ".htm"):
        from cardiolet.report.html import write
    elif suffix == ".pdf":
        from cardiolet.report.pdf import write
    else:
        raise InputError(f"{path}: a report's name must end in .html or .pdf")
    document = compose(Findings(recording, events), patient_id)
    with whole_file(path) as draft:
        write(document, draft)
