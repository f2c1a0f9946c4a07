"""Scores as plain tables, the same on a terminal and in a log."""

from collections.abc import Iterable, Mapping, Sequence

from cardiolet.evaluate.beats import BEATS, NO_BEAT
from cardiolet.evaluate.scores import BEAT_KINDS, Scores

Cell = str | int | float | None

BEAT_HEADINGS = [
    heading for kind in BEAT_KINDS for heading in (f"{kind.upper()} tp", "fn", "fp", "Se", "+P")
]


def print_table(headings: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    print(format_table(headings, rows), end="\n\n")


def format_table(headings: Sequence[str], rows: Iterable[Sequence[Cell]]) -> str:
    """The first column is a name, and the rest are figures. None is a figure with no cases."""
    lines = [[cell_text(cell) for cell in row] for row in (headings, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join([name.ljust(widths[0]), *map(str.rjust, figures, widths[1:])])
        for name, *figures in lines
    )


def beat_row(name: str, scores: Scores) -> list[Cell]:
    return [name, *(x for c in scores.beats.values() for x in (c.tp, c.fn, c.fp, c.se, c.pp))]


def print_details(scores: Scores) -> None:
    """The confusion matrix, runs, episodes and shutdowns."""
    classes = BEATS + NO_BEAT
    print_table(
        ["reference \\ test", *classes.lower()],
        [[row, *(scores.matrix[row, column] for column in classes)] for row in classes],
    )
    print_table(
        ["", "found", "of", "Se", "confirmed", "of", "+P"],
        [
            [
                _title(name),
                round(c.found),
                round(c.reference),
                c.se,
                round(c.confirmed),
                round(c.test),
                c.pp,
            ]
            for name, c in (scores.runs | scores.episodes).items()
        ],
    )
    missed = _listed(scores.missed_in_shutdown)
    print(f"Shutdown: {scores.shutdown_seconds:.0f} s. Beats missed in it, %: {missed}")


def _title(name: str) -> str:
    kind, _, rest = name.partition("_")
    return f"{kind.upper()} {rest.replace('_', ' ').removesuffix('s')}s"


def _listed(figures: Mapping[str, Cell]) -> str:
    return ", ".join(f"{name} {cell_text(figure)}" for name, figure in figures.items())


def cell_text(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell:.2f}"
    return "-" if cell is None else "".join(c if c.isprintable() else "?" for c in str(cell))
