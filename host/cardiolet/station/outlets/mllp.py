"""Sends HL7 messages over MLLP, each until the receiver has acknowledged it."""

import asyncio
import logging
import os
import time
from collections import deque
from collections.abc import Sequence

from cardiolet.station.alarms import Alarm
from cardiolet.station.bed import Bed, Outlet
from cardiolet.station.outlets.pcd import Composer, Message

_START, _END = b"\x0b", b"\x1c\r"
_ANSWER_SECONDS = 10
_RETRY_SECONDS = 1
_MOST_WAITING = 10_000

_log = logging.getLogger(__name__)


class Hl7Outlet(Outlet):
    """Alarms go first, and wait in order while the receiver is away. Stale vitals are dropped."""

    def __init__(self, host: str, port: int, period_seconds: float = 5) -> None:
        self.problem = ""
        """Why messages are not getting through."""
        self._address, self._period_seconds = (host, port), period_seconds
        self._composer = Composer()
        self._alarms: deque[Message] = deque(maxlen=_MOST_WAITING)
        self._vitals: dict[int, Message] = {}
        self._waiting = asyncio.Event()

    def alarm(self, bed: Bed, alarm: Alarm) -> None:
        phases = [] if alarm.announced else ["start"]
        if alarm.stop is not None:
            phases.append("end")
        for phase in phases or ["continue"]:
            self._alarms.append(self._composer.alarm(bed, alarm, phase, time.time()))
        self._waiting.set()

    async def run(self, beds: Sequence[Bed]) -> None:
        await asyncio.gather(self._measure(beds), self._deliver())

    async def _measure(self, beds: Sequence[Bed]) -> None:
        while True:
            await asyncio.sleep(self._period_seconds)
            live = (bed for bed in beds if bed.state == "live")
            self._vitals = {bed.number: self._composer.vitals(bed, time.time()) for bed in live}
            self._waiting.set()

    async def _deliver(self) -> None:
        while True:
            try:
                await self._converse()
            except TimeoutError:
                self._report("it does not answer")
            except OSError as error:
                known = error.errno and error.errno > 0
                self._report(os.strerror(error.errno or 0).lower() if known else str(error))
            except (asyncio.IncompleteReadError, asyncio.LimitOverrunError):
                self._report("it hung up, or does not speak MLLP")
            await asyncio.sleep(_RETRY_SECONDS)

    async def _converse(self) -> None:
        async with asyncio.timeout(_ANSWER_SECONDS):
            reader, writer = await asyncio.open_connection(*self._address)
        try:
            while True:
                if self._alarms:
                    message = self._alarms[0]
                    await self._exchange(reader, writer, message)
                    if self._alarms[0] is message:
                        self._alarms.popleft()
                elif self._vitals:
                    await self._exchange(reader, writer, self._vitals.pop(min(self._vitals)))
                else:
                    self._waiting.clear()
                    await self._waiting.wait()
        finally:
            writer.close()

    async def _exchange(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, message: Message
    ) -> None:
        """A refusal is reported, and the message is not sent again."""
        async with asyncio.timeout(_ANSWER_SECONDS):
            writer.write(_START + message.text.encode() + _END)
            code = None
            while code is None:
                code = _verdict(await reader.readuntil(_END), message.control_id)
        self._report("" if code in ("AA", "CA") else f"it refused a message with {code!r}")

    def _report(self, problem: str) -> None:
        if problem != self.problem:
            _log.warning("HL7 receiver %s:%d: %s", *self._address, problem or "working again")
        self.problem = problem


def _verdict(answer: bytes, control_id: str) -> str | None:
    """MSA-1, if this is the answer to that message."""
    for segment in answer.decode(errors="replace").splitlines():
        if segment.startswith("MSA") and len(segment) > 3:
            fields = segment.split(segment[3])
            if fields[2:3] == [control_id]:
                return fields[1][:2]
    return None
