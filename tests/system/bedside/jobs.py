"""Runs under MicroPython: reads a literal, gives it to a part of the record, prints a literal."""

# ruff: noqa: B905
import sys
from array import array

from bedside.record.entries import Timebase
from bedside.record.history import History
from bedside.record.opening import open_store
from bedside.record.store import Store
from bedside.record.strips import Strips
from bedside.screen.kernels import unpack_lead
from monitor.signals import TRACE_ZERO, Trace


def log(payloads):
    """Power on, and append these. Returns the complaints."""
    complaints, timebase = [], Timebase()
    store = Store(complaints.append)
    open_store(store, timebase)
    strips = Strips(store.strips, History(), timebase)
    for payload in payloads:
        timebase.now += 1
        store.put(store.log, timebase.stamp("L", payload))
        while store.work(strips):
            pass
    return complaints


def history(leads):
    """Each chunk, as it is just before the ring drops it, with the board's own reading of it."""
    ring, traces, chunks = History(), [Trace() for _ in leads], {}
    ring.reset(traces, 0)
    for time in range(len(leads[0])):
        for trace, lead in zip(traces, leads):
            trace.wide[time & 1023] = TRACE_ZERO + lead[time]
        if time % 108 == 107:
            ring.advance(0)
            for number in range(ring.first, ring.end):
                chunks[number] = bytes(ring.chunk(number))
    return [(chunks[number], _unpacked(chunks[number], len(leads))) for number in sorted(chunks)]


def _unpacked(chunk, lead_count):
    at, samples, leads = 6, array("H", bytes(216)), []
    for _ in range(lead_count):
        at = unpack_lead(chunk, at, len(chunk), samples)
        leads.append([sample - TRACE_ZERO for sample in samples])
    return leads


print(repr(globals()[sys.argv[1]](eval(sys.stdin.read()))))
