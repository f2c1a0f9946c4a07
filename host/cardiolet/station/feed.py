"""Keeps one bed connected to its monitor, from a thread of its own."""

import asyncio
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

import numpy as np

from cardiolet.errors import CardioletError, InputError, TargetError
from cardiolet.link import Connection, Traces
from cardiolet.station.bed import Bed
from cardiolet.station.sources import Source
from cardiolet.station.strips import Samples

_STREAMS = ("events", "wide")
_RETRY_SECONDS = 1
_GIVE_UP_SECONDS = 10  # Of silence, after which the port is opened afresh.
_ANSWER_SECONDS = 5
_ASK_AGAIN_SECONDS = 3


class Feed:
    """The thread never touches the bed: it hands everything to the event loop, in order."""

    def __init__(self, source: Source, bed: Bed) -> None:
        self.source, self.bed = source, bed
        self.plugged = True
        """False stands for a pulled cable: the monitor carries on, and nothing gets through."""
        self._connection: Connection | None = None
        self._introduced: Connection | None = None
        self._stopping = threading.Event()

    async def run(self) -> None:
        """Until cancelled."""
        self._loop = asyncio.get_running_loop()
        thread = threading.Thread(target=self._keep_connected, daemon=True)
        thread.start()
        try:
            await asyncio.Future()
        finally:
            self._stopping.set()
            await asyncio.to_thread(thread.join, _ANSWER_SECONDS)

    async def command(self, name: str, *arguments: Any) -> None:
        """Raises InputError if the monitor refuses, and TargetError if it does not answer."""
        connection = self._connection
        if name == "acknowledge" and self.bed.state == "silent":
            return self.bed.alarms.acknowledge_here()
        if connection is None or self.bed.state != "live" or not self.plugged:
            raise TargetError(f"{self.bed.name} is not connected")
        answer = asyncio.wrap_future(_errand(connection.command, name, *arguments))
        try:
            await asyncio.wait_for(answer, _ANSWER_SECONDS)
        except TimeoutError:
            raise TargetError(f"{self.bed.name} does not answer") from None
        _errand(connection.listen, _STREAMS)  # Its answer is the alarms' new state.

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
            self._connection = None
            self._stopping.wait(_RETRY_SECONDS)

    def _follow(self, connection: Connection) -> None:
        bed, info = self.bed, connection.info
        self._connection = connection
        self._tell(bed.connect, self.source.lead_names(info["leads"]), info["settings"])
        status, clock, heard, asked = None, _Clock(), time.monotonic(), -np.inf
        while not self._stopping.is_set():
            if self._introduced is not connection and heard - asked > _ASK_AGAIN_SECONDS:
                asked = heard
                _errand(self._introduce, connection)
            message = connection.receive(0.2)
            if message is not None:
                heard = time.monotonic()
            elif time.monotonic() - heard > _GIVE_UP_SECONDS:
                raise TargetError("the monitor has stopped sending; reconnecting")
            if not self.plugged:
                continue
            if isinstance(message, Traces):
                self._tell(bed.take_samples, clock.follow(message.t), _samples(message))
            elif isinstance(message, dict):
                self._tell(bed.take_event, message | {"t": clock.since_start(message["t"])})
                if message["type"] == "alarm":
                    _errand(connection.listen, _STREAMS)
            if connection.status is not status:
                status = connection.status
                self._tell(bed.take_status, status)

    def _introduce(self, connection: Connection) -> None:
        with suppress(InputError):  # A monitor without a log has no clock and no patient ID.
            connection.command("set_clock", int(time.time()) + time.localtime().tm_gmtoff)
            self._tell(self.bed.identify, connection.command("patient"))
        self._introduced = connection

    def _tell(self, method: Callable[..., None], *arguments: Any) -> None:
        if not self._stopping.is_set():
            self._loop.call_soon_threadsafe(method, *arguments)


class _Clock:
    """A monitor's time from the start of one connection."""

    def __init__(self) -> None:
        self._start: float | None = None
        self._latest = -np.inf

    def since_start(self, t: float) -> float:
        if self._start is None:
            self._start = t
        return t - self._start

    def follow(self, t: float) -> float:
        """A board behind a USB bridge can be reset while its port stays open."""
        if t <= self._latest or np.inf > t - self._latest > 86400:
            raise TargetError("the board was reset; reconnecting")
        self._latest = t
        return self.since_start(t)


def _errand(work: Callable[..., Any], *arguments: Any) -> Future:
    """Each has its own thread, so that a command lost on the wire holds up no other."""
    outcome = Future()
    outcome.set_running_or_notify_cancel()

    def run() -> None:
        try:
            outcome.set_result(work(*arguments))
        except CardioletError as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return outcome


def _samples(traces: Traces) -> Samples:
    count, leads = traces.uv.shape
    samples = np.full((leads + 1, count), np.nan, dtype=np.float32)
    for lead in range(leads):
        if not traces.lost >> lead & 1:
            samples[lead] = traces.uv[:, lead]
    if traces.pulse:
        samples[leads] = np.repeat(traces.pulse, count // len(traces.pulse))
    return samples
