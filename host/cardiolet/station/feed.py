"""Keeps one bed connected to its monitor, from a thread of its own."""

import asyncio
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any

import numpy as np

from cardiolet.errors import CardioletError, InputError, TargetError
from cardiolet.link import Connection, Traces
from cardiolet.station.bed import SHORTEST_GAP_SECONDS, Bed
from cardiolet.station.errands import errand
from cardiolet.station.gaps.filler import fill_gaps
from cardiolet.station.recent import Samples
from cardiolet.station.sources import Source
from cardiolet.station.stay import Anchor
from cardiolet.timeline import CLOCK_MASK, SAMPLE_HZ, Event

_STREAMS = ("events", "wide")
_RETRY_SECONDS = 1
_GIVE_UP_SECONDS = 10  # Of silence, after which the port is opened afresh.
_ANSWER_SECONDS = 5
_ASK_AGAIN_SECONDS = 3
_INTRODUCTION_SECONDS = 1.5


class Feed:
    """The thread never changes the bed: it hands everything to the event loop, in order."""

    def __init__(self, source: Source, bed: Bed) -> None:
        self.source, self.bed = source, bed
        self.plugged = True
        """False stands for a pulled cable: the monitor carries on, and nothing gets through."""
        self._connection: Connection | None = None
        self._latest_t = 0.0
        self._changes = 0  # Of patient or of connection. Each calls for a new introduction.
        self._introduced = -1
        self._keeps_id = True
        self._readmitting = False
        self._crash_log = ""
        self._stopping = threading.Event()

    async def run(self) -> None:
        """Until cancelled."""
        self._loop = asyncio.get_running_loop()
        thread = threading.Thread(target=self._keep_connected, daemon=True)
        thread.start()
        try:
            await fill_gaps(self.bed, self._reachable)
        finally:
            self._stopping.set()
            await asyncio.to_thread(thread.join, _ANSWER_SECONDS)

    async def command(self, name: str, *arguments: Any) -> None:
        """Raises InputError if the monitor refuses, and TargetError if it does not answer."""
        if name == "acknowledge" and self.bed.state == "silent":
            return self.bed.acknowledge_here()
        if (connection := self._reachable()) is None:
            raise TargetError(f"{self.bed.name} is not connected")
        answer = asyncio.wrap_future(errand(connection.command, name, *arguments))
        try:
            await asyncio.wait_for(answer, _ANSWER_SECONDS)
        except TimeoutError:
            raise TargetError(f"{self.bed.name} does not answer") from None
        errand(connection.listen, _STREAMS)  # Its answer is the alarms' new state.

    async def admit(self, patient_id: str) -> None:
        """The station alone keeps the ID for a monitor that has no record."""
        if self._keeps_id:
            return await self.command("new_patient", patient_id)
        await self.command("new_patient")
        self.bed.admit(patient_id)

    def _reachable(self) -> Connection | None:
        return self._connection if self.bed.state == "live" and self.plugged else None

    def _keep_connected(self) -> None:
        while not self._stopping.is_set():
            try:
                with self.source.open(_STREAMS) as connection, suppress(EOFError):
                    self._follow(connection)
                if self.source.ends or self._stopping.is_set():
                    return self._tell(self.bed.end)
                self._tell(self.bed.lose, "the monitor has stopped; reconnecting")
            except Exception as error:  # Whatever it is, the bed must say so and try again.
                known = isinstance(error, CardioletError | OSError)
                self._tell(self.bed.lose, str(error) if known else repr(error))
            if self._connection:
                self._note_crash(self._connection)  # Its last words.
            self._connection = None
            self._stopping.wait(_RETRY_SECONDS)

    def _follow(self, connection: Connection) -> None:
        bed, info = self.bed, connection.info
        self._connection, self._readmitting = connection, False
        self._latest_t = (info["time"] - info["latency"]) / SAMPLE_HZ
        lead_names = self.source.lead_names(info["leads"])
        self._tell(bed.connect, lead_names, info["settings"], self._latest_t)
        self._meet(connection, info)
        status, traced = None, -np.inf
        heard = asked = time.monotonic()
        while not self._stopping.is_set():
            message = connection.receive(0.2)
            if message is not None:
                heard = time.monotonic()
            elif time.monotonic() - heard > _GIVE_UP_SECONDS:
                raise TargetError("the monitor has stopped sending; reconnecting")
            if not self.plugged:
                continue
            if isinstance(message, Traces):
                traced = _check_progress(message.t, traced)
                self._reach(connection, message.t)
                self._tell(bed.take_samples, message.t, _samples(message))
            elif isinstance(message, dict):
                self._take_event(connection, message)
                if message["type"] in ("restart", "acknowledge"):
                    status = connection.status  # It may be from before.
            if connection.status is not status:
                status = connection.status
                self._tell(bed.take_status, status)
            if self._introduced != self._changes and heard - asked > _ASK_AGAIN_SECONDS:
                asked = heard
                self._introduce(connection)
            self._note_crash(connection)

    def _note_crash(self, connection: Connection) -> None:
        if connection.crash_log not in ("", self._crash_log):
            self._crash_log = connection.crash_log
            self._tell(self.bed.note, "crash", f"The board's crash log ends: {self._crash_log}")

    def _take_event(self, connection: Connection, event: Event) -> None:
        kind = event["type"]
        if self._readmitting and kind in ("restart", "patient"):
            self._readmitting = kind != "patient"
            return
        if kind in ("vitals", "alarm"):
            self._reach(connection, event["t"])
        self._tell(self.bed.take_event, event)
        if kind in ("alarm", "restart", "acknowledge"):
            errand(connection.listen, _STREAMS)
        elif kind in ("patient", "demo"):
            self._changes += 1
            self._introduce(connection)

    def _reach(self, connection: Connection, t: float) -> None:
        missed, self._latest_t = t - self._latest_t, max(t, self._latest_t)
        if missed > SHORTEST_GAP_SECONDS:
            self._tell(self.bed.reach, t - 0.1)
            self._meet(connection, None)

    def _meet(self, connection: Connection, info: dict[str, Any] | None) -> None:
        """After a break it may be another patient, so ask before passing anything on."""
        self._changes += 1
        wait([self._introduce(connection, info)], _INTRODUCTION_SECONDS)

    def _introduce(self, connection: Connection, info: dict[str, Any] | None = None) -> Future:
        changes = self._changes

        def ask() -> None:
            hello = info or connection.command("hello")
            patient_id, anchor = self._ask_who(connection, hello["latency"])
            if changes == self._changes:
                self._tell(self.bed.set_demo, hello.get("demo", False))
                self._tell(self.bed.identify, patient_id, anchor)
                if not info:
                    self._tell(self.bed.catch_up, hello["settings"])
            with suppress(InputError):
                connection.command("set_clock", int(time.time()) + time.localtime().tm_gmtoff)
            self._introduced = max(self._introduced, changes)

        return errand(ask)

    def _ask_who(self, connection: Connection, latency: int) -> tuple[str | None, Anchor | None]:
        try:
            patient_id = connection.command("patient")
            stay = self.bed.stay
            if self.source.forgets and not patient_id and stay.patient_id and not stay.demo:
                self._readmitting, patient_id = True, stay.patient_id
                connection.command("new_patient", patient_id)
            moment = connection.command("moment")
        except InputError as refusal:
            self._readmitting = False
            if not str(refusal).startswith("unknown command"):
                raise  # It is short of memory just now, and will be asked again.
            self._keeps_id = False  # A monitor without a record has no clock and no patient ID.
            return None, None
        self._keeps_id = True
        sample, half = round(self._latest_t * SAMPLE_HZ), CLOCK_MASK // 2
        counter = moment.get("time", sample + latency)
        sample += ((counter - latency - sample + half) & CLOCK_MASK) - half
        return patient_id, Anchor(moment["since"], moment["now"], counter, sample)

    def _tell(self, method: Callable[..., None], *arguments: Any) -> None:
        if not self._stopping.is_set():
            self._loop.call_soon_threadsafe(method, *arguments)


def _check_progress(t: float, latest: float) -> float:
    """A board behind a USB bridge can be reset while its port stays open."""
    if t <= latest or np.inf > t - latest > 86400:
        raise TargetError("the board was reset; reconnecting")
    return t


def _samples(traces: Traces) -> Samples:
    count, leads = traces.uv.shape
    samples = np.full((leads + 1, count), np.nan, dtype=np.float32)
    for lead in range(leads):
        if not traces.lost >> lead & 1:
            samples[lead] = traces.uv[:, lead]
    if traces.pulse:
        samples[leads] = np.repeat(traces.pulse, count // len(traces.pulse))
    return samples
