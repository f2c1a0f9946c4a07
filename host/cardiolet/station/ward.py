"""The running station: the beds' feeds, the page's server and the outlets, on one event loop."""

import asyncio
import os
import signal
import threading
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager, suppress

from aiohttp import web

from cardiolet.errors import InputError
from cardiolet.station.bed import Bed, Outlet
from cardiolet.station.feed import Feed
from cardiolet.station.outlets.mllp import Hl7Outlet
from cardiolet.station.sources import Source
from cardiolet.station.web.access import Access
from cardiolet.station.web.broadcast import Broadcast
from cardiolet.station.web.routes import application

USUAL_PORT = 8293

_TICK_SECONDS = 0.1


class Ward:
    def __init__(self, sources: Sequence[Source], outlets: Sequence[Outlet] = ()) -> None:
        self.beds = [Bed(n, source.label, outlets) for n, source in enumerate(sources, 1)]
        self.feeds = [Feed(*pair) for pair in zip(sources, self.beds, strict=True)]
        self._hl7 = [outlet for outlet in outlets if isinstance(outlet, Hl7Outlet)]
        self._broadcast = Broadcast(self.feeds)

    @asynccontextmanager
    async def serving(self, access: Access, port: int | None = None) -> AsyncIterator[str]:
        """Yields the page's address. With no port, the usual one, or any if that is taken."""
        routes = application(self.feeds, self._broadcast, access)
        runner = web.AppRunner(routes, access_log=None, shutdown_timeout=1)
        await runner.setup()
        tasks: list[asyncio.Task[None]] = []
        try:
            await _listen(runner, access.address, [USUAL_PORT, 0] if port is None else [port])
            work = [feed.run() for feed in self.feeds] + [h.run(self.beds) for h in self._hl7]
            tasks = [asyncio.create_task(job) for job in (*work, self._tick())]
            for task in tasks:
                task.add_done_callback(_report_failure)
            yield access.url(runner.addresses[0][1])
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
            await runner.cleanup()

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
            self._broadcast.tick([f"HL7 receiver: {h.problem}" for h in self._hl7 if h.problem])
            await asyncio.sleep(_TICK_SECONDS)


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
