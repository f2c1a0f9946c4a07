"""Bring a text file to one sample a row, and choose its signals."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from cardiolet.errors import InputError
from cardiolet.formats.channels import Wanted, named_as_ecg
from cardiolet.formats.source import Channel, Choice, Label, Source
from cardiolet.formats.text import opensignals, packets, streams, wide
from cardiolet.formats.text.cells import is_missing
from cardiolet.formats.text.layout import Layout, find_layout, split_unit
from cardiolet.formats.text.lines import Lines, head_of, read_chunks
from cardiolet.formats.text.samples import Samples
from cardiolet.formats.text.table import Table, find_table
from cardiolet.formats.units import millivolts_per


class _Text(NamedTuple):
    lines: Lines
    table: Table
    layout: Layout

    def is_filled(self, column: int) -> bool:
        return not all(is_missing(row[column]) for row in self.table.rows)


def read_source(path: Path, wanted: Wanted) -> Source:
    lines = wide.turned(path) or partial(read_chunks, path)
    head = head_of(lines)
    if rewritten := streams.from_pairs(lines, head) or packets.from_lists(lines, head):
        lines, head = rewritten, head_of(rewritten)
    if tagged := streams.find_streams(head):
        return _read_streams(tagged, lines, wanted)
    return _read_columns(_examine(lines, head), wanted)


def _examine(lines: Lines, head: list[str] | None = None, may_spread: bool = True) -> _Text:
    head = head or head_of(lines)
    table = find_table(head)
    if layout := opensignals.find_layout(head):
        return _Text(lines, table, layout)
    layout = find_layout(table)
    if may_spread and (spread := packets.from_columns(lines, table, layout)):
        text = _examine(spread, may_spread=False)
        note = "its columns follow each other in time, so each row is read as a packet of samples"
        return text._replace(layout=replace(text.layout, warnings=(note,)))
    if may_spread and (stamped := packets.with_stamps_repeated(lines, table, layout)):
        return _examine(stamped, may_spread=False)
    return _Text(lines, table, layout)


def _read_columns(text: _Text, wanted: Wanted) -> Source:
    lines, table, layout = text
    labels, columns = list(layout.signals.values()), list(layout.signals)
    choice = wanted.choose(labels)
    leads = [columns[at] for at in choice.leads]
    if ecg_rows := streams.without_other_rows(lines, table, layout, leads):
        lines, choice = ecg_rows, _without_pulse(choice, wanted)
    samples = Samples(lines, table, layout, [columns[at] for at in choice.all], wanted)
    channels = {at: samples.channel(columns[at], labels[at]) for at in choice.all}
    warnings = (*layout.warnings, *samples.warnings)
    return Source(channels, choice, warnings, start=layout.start or samples.start)


def _read_streams(tagged: streams.Streams, lines: Lines, wanted: Wanted) -> Source:
    """Each stream is a signal, unless the ECG's has several columns, which are then the signals."""
    texts = {}

    def stream(tag: str) -> _Text:
        if tag not in texts:
            text = _examine(tagged.only(tag, lines))
            signals = {
                at: label
                for at, label in text.layout.signals.items()
                if text.is_filled(at) and at != tagged.column
            }
            texts[tag] = text._replace(layout=replace(text.layout, signals=signals))
        return texts[tag]

    if len(tagged.ecg_tags) == 1:
        (tag,) = tagged.ecg_tags
        if not named_as_ecg(tag) or len(stream(tag).layout.signals) > 1:
            return _read_columns(stream(tag), wanted)

    labels = [split_unit(tag) for tag in tagged.tags]
    guess = None if wanted.leads or tagged.ecg_tags else tagged.commonest
    if guess is not None:
        wanted = replace(wanted, leads=str(tagged.tags.index(guess)))
    choice = _without_pulse(wanted.choose(labels), wanted)
    sources: dict[int, Source] = {}
    channels: dict[int, Channel] = {}
    for at in choice.leads:
        text = stream(tagged.tags[at])
        source = sources[at] = _read_columns(text, replace(wanted, leads=None, pulse="none"))
        channel = source.channels[source.choice.leads[0]]
        in_a_column = next(filter(millivolts_per, text.table.rows[0]), "")
        unit = labels[at].unit or channel.label.unit or in_a_column
        channels[at] = replace(channel, label=Label(labels[at].name, unit))
    warnings = dict.fromkeys(note for source in sources.values() for note in source.warnings)
    if guess is not None:
        menu = ", ".join(f"{at} for {tag[:20]!r}" for at, tag in enumerate(tagged.tags))
        warnings[f"took the rows tagged {guess[:20]!r} for the ECG; --leads takes {menu}"] = None
    return Source(channels, choice, tuple(warnings), start=sources[choice.leads[0]].start)


def _without_pulse(choice: Choice, wanted: Wanted) -> Choice:
    if choice.pulse is not None and wanted.pulse:
        raise InputError("--pulse needs a column that is filled in the same rows as the ECG")
    return Choice(choice.leads, None)
