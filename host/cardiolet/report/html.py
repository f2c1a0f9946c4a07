"""A report as one HTML file, with its drawings as SVG at their true size."""

from pathlib import Path

import jinja2
import numpy as np

from cardiolet.report import document as style
from cardiolet.report.document import Document, Link, Table
from cardiolet.wording import NOTICE


def write(document: Document, path: Path) -> None:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["path"] = _path
    environment.filters["mm"] = lambda value: f"{value:.5g}"
    environment.tests["table"] = lambda part: isinstance(part, Table)
    environment.tests["link"] = lambda cell: isinstance(cell, Link)
    page = environment.get_template("report.html").render(
        document=document, style=style, notice=NOTICE
    )
    path.write_text(page, encoding="utf-8", errors="replace")


def _path(points: np.ndarray) -> str:
    """Path data in hundredths of a millimetre, each step relative to the one before."""
    pieces = []
    for piece in np.split(points, np.flatnonzero(np.isnan(points).any(axis=1))):
        whole = np.rint(100 * piece[~np.isnan(piece).any(axis=1)]).astype(int)
        if len(whole) > 1:
            steps = " ".join(map(str, np.diff(whole, axis=0).ravel().tolist()))
            pieces.append(f"M{whole[0, 0]} {whole[0, 1]}l{steps}")
    return "".join(pieces)
