"""Calls in the Trace Event format, which Perfetto and speedscope open."""

import json
from collections.abc import Sequence
from pathlib import Path

from cardiolet.formats.output import whole_file
from cardiolet.profiling.tracer import Span


def write_trace(path: Path, spans: Sequence[Span], title: str) -> None:
    """Times are in eighths of a microsecond, which add up exactly, so that calls always nest."""
    origin_us = min((span.began_us for span in spans), default=0.0)
    place = {"pid": 1, "tid": 1}
    events: list[dict] = [
        {"ph": "M", "name": "process_name", "args": {"name": title}} | place,
        {"ph": "M", "name": "thread_name", "args": {"name": "core 0"}} | place,
    ]
    for span in sorted(spans, key=lambda span: (span.began_us, span.depth)):
        began_us, ended_us = (
            round((us - origin_us) * 8) / 8 for us in (span.began_us, span.ended_us)
        )
        times = {"ts": began_us, "dur": ended_us - began_us}
        call = {"ph": "X", "name": span.function, "cat": span.stage} | times | place
        events.append(call | {"args": {"own_cycles": span.own_cycles}})
    with whole_file(path) as draft:
        trace = {"traceEvents": events, "displayTimeUnit": "ms"}
        draft.write_text(json.dumps(trace, separators=(",", ":")), encoding="utf-8")
