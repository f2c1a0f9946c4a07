"""An outcome on the terminal, as Markdown for a CI page, and as JUnit XML."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import quote
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from cardiolet.evaluate.compare.outcome import Outcome
from cardiolet.evaluate.tables import Cell, cell_text, format_table
from cardiolet.formats.output import whole_file


def as_text(outcome: Outcome) -> str:
    parts = [cell_text(outcome.circumstances())]
    parts += [f"{title}\n{format_table(heads, rows)}" for title, heads, rows in outcome.tables()]
    if outcome.sheets:
        parts.append(cell_text(f"Strips: {next(iter(outcome.sheets.values())).parent}"))
    ending = [f"{outcome.title}: {outcome.word}", *(f"  {fault}" for fault in outcome.faults)]
    return "\n\n".join([*parts, "\n".join(map(cell_text, ending))])


def write_markdown(outcome: Outcome, path: Path) -> None:
    lines = [f"## {_plain(outcome.title)}: {outcome.word}", "", _plain(outcome.circumstances()), ""]
    if problems := [*outcome.faults, *outcome.errors.values()]:
        lines += [*(f"- {_plain(problem)}" for problem in problems), ""]
    for title, headings, rows in outcome.tables():
        lines += [f"### {title}", "", _row(headings), "| --- |" + " ---: |" * (len(headings) - 1)]
        lines += [*map(_row, rows), ""]
    if outcome.sheets:
        links = (
            f"[{_plain(name)}]({quote(Path(os.path.relpath(sheet, path.parent)).as_posix())})"
            for name, sheet in outcome.sheets.items()
        )
        lines += [f"Strips: {', '.join(links)}", ""]
    with whole_file(path) as draft:
        draft.write_text("\n".join(lines), encoding="utf-8")


def write_junit(outcome: Outcome, path: Path) -> None:
    """A test case for each figure, and one in error for each record that could not be scored."""
    root = Element("testsuites")
    suite = SubElement(root, "testsuite", name=cell_text(f"cardiolet {outcome.title}"))
    properties = SubElement(suite, "properties")
    for key in ("firmware_hash", "settings", "record_names"):
        SubElement(properties, "property", name=key, value=cell_text(str(outcome.results[key])))
    group = f"cardiolet.evaluate.{outcome.results['task']}"
    for verdict in outcome.verdicts:
        case = SubElement(suite, "testcase", classname=group, name=cell_text(verdict.name))
        if verdict.faults:
            message = cell_text(f"{verdict.name} {'; '.join(verdict.faults)}")
            moves = verdict.change.moves if verdict.change else []
            table = format_table(["record", "before", "after", "effect"], moves) if moves else ""
            SubElement(case, "failure", message=message).text = table
        figure = verdict.figure
        SubElement(case, "system-out").text = f"{cell_text(figure.value)} {figure.unit}"
    for record, reason in outcome.errors.items():
        case = SubElement(suite, "testcase", classname=group, name=cell_text(f"record {record}"))
        SubElement(case, "error", message=cell_text(reason))
    SubElement(suite, "system-out").text = as_text(outcome)
    for count, tag in (("tests", "testcase"), ("failures", "failure"), ("errors", "error")):
        for element in (root, suite):
            element.set(count, str(len(suite.findall(f".//{tag}"))))
    indent(root)
    with whole_file(path) as draft:
        draft.write_bytes(tostring(root, "utf-8", xml_declaration=True) + b"\n")


def _row(cells: Iterable[Cell]) -> str:
    texts = ("**FAILED**" if cell == "FAILED" else _plain(cell_text(cell)) for cell in cells)
    return f"| {' | '.join(texts)} |"


def _plain(text: str) -> str:
    """A record's name stays text, whatever it holds."""
    return re.sub(r"[\\`*\[\]<>|&~$@]|\b_|_\b", r"\\\g<0>", cell_text(text))
