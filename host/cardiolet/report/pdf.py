"""A report on A4 pages. Everything becomes a drawing, and the drawings flow down the pages."""

import textwrap
import warnings
from collections.abc import Sequence
from functools import cache
from itertools import accumulate
from pathlib import Path

import matplotlib
import matplotlib.figure
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.transforms import Affine2D

from cardiolet.report.document import (
    ACCENT,
    FAINT,
    INK,
    PANEL,
    PRIORITY_COLOURS,
    RULE,
    WIDTH_MM,
    Box,
    Columns,
    Document,
    Drawing,
    Link,
    Section,
    Table,
    Text,
)
from cardiolet.wording import NOTICE

_PAGE_MM = (297, 210)
_TOP_MM, _BOTTOM_MM = 11, 196
_ROW_MM, _PANEL_ROW_MM, _GUTTER_MM = 5.4, 4.7, 4
_FACT_MM = 52
_POINTS_PER_MM = 72 / 25.4
_FONT = "DejaVu Sans"
_ALIGNMENT = {"start": "left", "middle": "center", "end": "right"}
_STYLE = {"pdf.fonttype": 42, "text.parse_math": False, "text.usetex": False}

Page = list[tuple[float, Drawing]]


def write(document: Document, path: Path) -> None:
    metadata = {"Title": f"ECG report: {document.name}", "Creator": "Cardiolet"}
    with (
        matplotlib.rc_context(_STYLE),  # pyright: ignore[reportArgumentType]
        warnings.catch_warnings(),
        path.open("wb") as file,
        PdfPages(file, metadata=metadata) as pdf,
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        pages = _paginate(document)
        for number, page in enumerate(pages, 1):
            figure = matplotlib.figure.Figure(figsize=(_PAGE_MM[0] / 25.4, _PAGE_MM[1] / 25.4))
            footer = _footer(document, f"page {number} of {len(pages)}")
            for top, drawing in (*page, (_BOTTOM_MM + 2, footer)):
                _draw(figure, top, drawing)
            pdf.savefig(figure)


def _paginate(document: Document) -> list[Page]:
    pages: list[Page] = [[]]
    y = _TOP_MM

    def place(together: Sequence[Drawing], on_a_new_page: Sequence[Drawing] = ()) -> None:
        nonlocal y
        if pages[-1] and y + sum(drawing.height for drawing in together) > _BOTTOM_MM:
            pages.append([])
            y, together = _TOP_MM, [*on_a_new_page, *together]
        for drawing in together:
            pages[-1].append((y, drawing))
            y += drawing.height

    for drawing in (_header(document), _totals(document), _columns(document.summary)):
        place([drawing])
    place([_closing(document)])
    for section in document.sections:
        if section.starts_page:
            y = _BOTTOM_MM
        waiting = [_heading(section)]
        for part in section.parts:
            head, *rows = _rows(part) if isinstance(part, Table) else [part]
            place([*waiting, head, *rows[:1]])
            waiting = []
            for row in rows[1:]:
                place([row], on_a_new_page=[head])
        place(waiting)
    return pages


@cache
def _advance(letter: str) -> float:
    """In the bold font, which is the wider, as a share of its size."""
    font = get_font(findfont(FontProperties(family=_FONT, weight="bold")))
    if not font.get_char_index(ord(letter)):
        return 1.2  # It is drawn as a box.
    font.set_size(100, 72)
    return font.load_char(ord(letter)).linearHoriAdvance / 65536 / 100


def _width(text: str, size: float) -> float:
    return size * sum(map(_advance, text))


def _fit(text: str, size: float, width: float) -> str:
    if _width(text, size) <= width:
        return text
    kept = sum(used <= width for used in accumulate(_width(letter, size) for letter in text))
    return text[: max(kept - 2, 1)] + "\N{HORIZONTAL ELLIPSIS}"


def _wrap(text: str, size: float = 2.6) -> list[str]:
    return textwrap.wrap(text, int(WIDTH_MM / (0.54 * size)))


def _header(document: Document) -> Drawing:
    """A fact that is too long for its place, such as a long ID, has a line of its own."""
    long = [(name, value) for name, value in document.facts if _width(value, 3.1) > _FACT_MM]
    facts = [f"{name}: {value}"[:200] for name, value in long]
    notes = [NOTICE, *(line for text in document.warnings for line in _wrap(f"Warning: {text}"))]
    drawing = Drawing(15 + 4 * len(facts + notes))
    right = WIDTH_MM
    for name, value in (fact for fact in reversed(document.facts) if fact not in long):
        drawing.texts.append(Text(right, 6, name, 2.5, FAINT, "end"))
        drawing.texts.append(Text(right, 10.4, value, 3.1, INK, "end", bold=True))
        right -= max(_width(name, 2.5), _width(value, 3.1)) + 6
    drawing.texts.append(Text(0, 3.4, "CARDIOLET HOLTER REPORT", 2.8, ACCENT, bold=True))
    drawing.texts.append(Text(0, 10.4, _fit(document.name, 5.6, right), 5.6, bold=True))
    drawing.line([0, WIDTH_MM], 13, ACCENT, 0.6)
    for index, fact in enumerate(facts):
        size = min(3.1, WIDTH_MM / _width(fact, 1))
        drawing.texts.append(Text(0, 17 + 4 * index, fact, size, bold=True))
    for index, note in enumerate(notes, len(facts)):
        drawing.texts.append(Text(0, 17 + 4 * index, note, 2.6, PRIORITY_COLOURS["high"]))
    return drawing


def _totals(document: Document) -> Drawing:
    drawing = Drawing(19)
    pitch = (WIDTH_MM + 2) / len(document.figures)
    for index, figure in enumerate(document.figures):
        x = index * pitch
        drawing.boxes.append(Box(x, 1, pitch - 2, 18, PANEL))
        drawing.texts += [
            Text(x + 2, 5.4, figure.name, 2.4, FAINT),
            Text(x + 2, 12.2, figure.value, 5.2, bold=True),
            Text(x + 2, 16.6, figure.detail, 2.1, FAINT),
        ]
    return drawing


def _columns(columns: Columns) -> Drawing:
    drawing = Drawing(0)
    pitch = (WIDTH_MM + _GUTTER_MM) / len(columns.stacks)
    for index, stack in enumerate(columns.stacks):
        left, width, y = index * pitch, pitch - _GUTTER_MM, 3.0
        for table in stack:
            drawing.boxes.append(Box(left, y, width, _PANEL_ROW_MM, PANEL))
            drawing.texts.append(Text(left + 1, y + 3.3, table.headings[0], 2.6, ACCENT, bold=True))
            rights = [
                left + width * part / sum(map(abs, table.shares))
                for part in accumulate(map(abs, table.shares))
            ]
            for name, *cells in table.rows:
                y += _PANEL_ROW_MM
                drawing.line([left, left + width], y + _PANEL_ROW_MM, RULE, 0.15)
                drawing.texts.append(Text(left + 1, y + 3.3, name, 2.5))
                for at, (cell, right) in enumerate(zip(cells, rights[1:], strict=True)):
                    colour = ACCENT if isinstance(cell, Link) else INK
                    text = Text(
                        right - 1, y + 3.3, _fit(cell, 2.4, 40), 2.4, colour, "end", at == 0
                    )
                    drawing.texts.append(text)
            y += _PANEL_ROW_MM + 2
        drawing.height = max(drawing.height, y)
    return drawing


def _closing(document: Document) -> Drawing:
    drawing = Drawing(1)
    for text, size, colour in ((document.in_words, 2.8, INK), (document.note, 2.5, FAINT)):
        for line in _wrap(text, size):
            drawing.height += 1.45 * size
            drawing.texts.append(Text(0, drawing.height, line, size, colour))
        drawing.height += 1
    drawing.height += 14
    for name, left, right in (
        ("Interpretation", 0, 168),
        ("Reviewed by", 172, 226),
        ("Date", 230, 260),
    ):
        drawing.texts.append(Text(left, drawing.height - 7, name, 2.5, FAINT))
        drawing.line([left, right], drawing.height - 0.5, FAINT, 0.15)
    return drawing


def _heading(section: Section) -> Drawing:
    drawing = Drawing(14.5 if section.note else 10.5)
    drawing.texts.append(Text(0, 8, section.title, 4, ACCENT, bold=True))
    drawing.texts.append(Text(0, 12.4, section.note, 2.6, FAINT))
    return drawing


def _rows(table: Table) -> list[Drawing]:
    widths = [WIDTH_MM * abs(share) / sum(map(abs, table.shares)) for share in table.shares]

    def row(cells: Sequence[str], colour: str = INK, bold: bool = False) -> Drawing:
        drawing = Drawing(_ROW_MM)
        drawing.line([0, WIDTH_MM], _ROW_MM, RULE, 0.15)
        columns = zip(cells, table.shares, widths, accumulate(widths), strict=True)
        for cell, share, width, right in columns:
            if share < 0:
                text = Text(right - width + 4, 3.7, _fit(cell, 2.3, width), 2.6, colour, bold=bold)
            else:
                ink = ACCENT if isinstance(cell, Link) else colour
                text = Text(right - 1, 3.7, cell, 2.6, ink, "end", bold)
            drawing.texts.append(text)
        return drawing

    head, rows = row(table.headings, FAINT, bold=True), [row(cells) for cells in table.rows]
    head.boxes.append(Box(0, 0, WIDTH_MM, _ROW_MM, PANEL))
    for drawing, colour in zip(rows, table.colours, strict=False):
        drawing.boxes.append(Box(0.4, 1.7, 2.1, 2.1, colour))
    return [head, *rows, *([row(table.total, bold=True)] if table.total else [])]


def _footer(document: Document, page: str) -> Drawing:
    drawing = Drawing(5)
    drawing.line([0, WIDTH_MM], 0, RULE, 0.15)
    drawing.texts.append(Text(0, 3.6, document.footer, 2.3, FAINT))
    name = _fit(document.name, 2.3, 70)
    drawing.texts.append(Text(WIDTH_MM, 3.6, f"{name}, {page}", 2.3, FAINT, "end"))
    return drawing


def _draw(figure: matplotlib.figure.Figure, top: float, drawing: Drawing) -> None:
    width, height = _PAGE_MM
    to_page = Affine2D().translate((width - WIDTH_MM) / 2, top - height)
    transform = to_page.scale(1 / width, -1 / height) + figure.transFigure
    for box in drawing.boxes:
        corner = box.x, box.y
        style = {"facecolor": box.colour, "linewidth": 0, "transform": transform}
        figure.add_artist(Rectangle(corner, box.width, box.height, **style))
    for stroke in drawing.strokes:
        style = {"color": stroke.colour, "solid_capstyle": "butt", "transform": transform}
        x, y = stroke.points.T
        figure.add_artist(Line2D(x, y, linewidth=stroke.width * _POINTS_PER_MM, **style))
    for text in (text for text in drawing.texts if text.text):
        figure.text(
            text.x,
            text.y,
            text.text,
            fontsize=text.size * _POINTS_PER_MM,
            fontfamily=_FONT,
            fontweight="bold" if text.bold else "normal",
            color=text.colour,
            horizontalalignment=_ALIGNMENT[text.anchor],
            transform=transform,
        )
