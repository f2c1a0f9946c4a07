"""The running station: the beds' feeds, the page's server and the outlets, on one event loop."""

import asyncio
import os
import signal
import threading
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import ExitStack, asynccontextmanager, closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from aiohttp import web

from cardiolet.errors import InputError
from cardiolet.station.bed import Bed, Outlet
from cardiolet.station.feed import Feed
from cardiolet.station.history import Database
from cardiolet.station.outlets.mllp import Hl7Outlet
from cardiolet.station.sources import Source
from cardiolet.station.web.access import Access
from cardiolet.station.web.broadcast import Broadcast
from cardiolet.station.web.routes import application

USUAL_PORT = 8293

_TICK_SECONDS = 0.1
_TEND_SECONDS = 5


class Ward:
    """Can be served once. With no folder for it, the history lasts only as long as that."""

    def __init__(
        self,
        sources: Sequence[Source],
        outlets: Sequence[Outlet] = (),
        data: Path | None = None,
        keep_days: float | None = None,
    ) -> None:
        self._closing = ExitStack()
        data = data or Path(self._closing.enter_context(TemporaryDirectory(prefix="cardiolet-")))
        self.history = self._closing.enter_context(closing(Database(data, keep_days)))
        self.beds = [Bed(n, s.label, outlets, self.history) for n, s in enumerate(sources, 1)]
        for source, bed in zip(sources, self.beds, strict=True):
            source.recall(bed.stay.settings)
        self.feeds = [Feed(*pair) for pair in zip(sources, self.beds, strict=True)]
        self._hl7 = [outlet for outlet in outlets if isinstance(outlet, Hl7Outlet)]
        self._broadcast = Broadcast(self.feeds)

    @asynccontextmanager
    async def serving(self, access: Access, port: int | None = None) -> AsyncIterator[str]:
        """Yields the page's address. With no port, the usual one, or any if that is taken."""
        routes = application(self.feeds, self.history, self._broadcast, access)
        runner = web.AppRunner(routes, access_log=None, shutdown_timeout=1)
        await runner.setup()
        tasks: list[asyncio.Task[None]] = []
        try:
            await _listen(runner, access.address, [USUAL_PORT, 0] if port is None else [port])
            work = [feed.run() for feed in self.feeds] + [h.run(self.beds) for h in self._hl7]
            tasks = [asyncio.create_task(job) for job in (*work, self._tick(), self._tend())]
            for task in tasks:
                task.add_done_callback(_report_failure)
            yield access.url(runner.addresses[0][1])
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
            await runner.cleanup()
            for bed in self.beds:
                bed.save()
            self._closing.close()

    def serve(
        self,
        access: Access,
        port: int | None,
        announce: Callable[[str], None],
        seconds: float | None = None,
    ) -> None:
        """Until Ctrl-C or SIGTERM, or for so many seconds."""

        async def main() -> None:
            stop = asyncio.Event()
            if os.name == "posix" and threading.current_thread() is threading.main_thread():
                asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stop.set)
            async with self.serving(access, port) as url:
                announce(url)
                with suppress(TimeoutError):
                    await asyncio.wait_for(stop.wait(), seconds)

        with suppress(KeyboardInterrupt):
            asyncio.run(main())

    async def _tick(self) -> None:
        while True:
            for bed in self.beds:
                bed.check_silence()
            problems = [f"HL7 receiver: {hl7.problem}" for hl7 in self._hl7 if hl7.problem]
            problems += filter(None, (self.history.problem, self.history.notice))
            self._broadcast.tick(problems)
            await asyncio.sleep(_TICK_SECONDS)

    async def _tend(self) -> None:
        while True:
            self.history.tend()
            await asyncio.sleep(_TEND_SECONDS)


def _report_failure(task: asyncio.Task[None]) -> None:
    if not task.cancelled():
        task.result()  # The event loop logs what this raises.


async def _listen(runner: web.AppRunner, address: str, ports: list[int]) -> None:
    for port in ports:
        try:
            return await web.TCPSite(runner, address, port).start()
        except OSError as error:
            if port == ports[-1]:
                cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error
                raise InputError(f"cannot listen on {address}, port {port}: {cause}") from error
