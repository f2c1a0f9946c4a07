"""Tells every open page what has changed, ten times a second, which is also the heartbeat."""

import asyncio
import json
from collections.abc import Sequence
from contextlib import suppress

from aiohttp import web

from cardiolet.station.feed import Feed
from cardiolet.station.web import views
from cardiolet.station.web.views import View

_MOST_WAITING = 50


class Broadcast:
    def __init__(self, feeds: Sequence[Feed]) -> None:
        self._feeds = feeds
        self._pages: dict[web.WebSocketResponse, asyncio.Queue[str | None]] = {}
        self._newcomers: set[web.WebSocketResponse] = set()
        self._sent: dict[int, tuple[View, int, set[tuple[int, str]]]] = {}

    async def serve(self, request: web.Request) -> web.WebSocketResponse:
        socket = web.WebSocketResponse(compress=False, max_msg_size=1024, timeout=1)
        await socket.prepare(request)
        self._pages[socket] = queue = asyncio.Queue()
        self._newcomers.add(socket)
        writer = asyncio.create_task(_write(socket, queue))
        try:
            async for _ in socket:
                pass
        finally:
            writer.cancel()
            self._pages.pop(socket, None)
            self._newcomers.discard(socket)
        return socket

    def tick(self, problems: Sequence[str]) -> None:
        if not self._pages:
            return
        news = json.dumps({"beds": self._news(), "problems": problems})
        whole = ""
        if self._newcomers:
            whole = json.dumps(views.hello() | {"beds": self._everything(), "problems": problems})
        for socket, queue in list(self._pages.items()):
            queue.put_nowait(whole if socket in self._newcomers else news)
            if queue.qsize() > _MOST_WAITING:  # It reconnects, and starts again from the present.
                queue.put_nowait(None)
                del self._pages[socket]
        self._newcomers.clear()

    async def close(self, _: web.Application) -> None:
        await asyncio.gather(*(socket.close() for socket in list(self._pages)))

    def _everything(self) -> dict[int, View]:
        return {
            feed.bed.number: {
                "summary": views.summary(feed),
                "traces": views.traces(feed.bed, 0),
                "beats": list(feed.bed.recent.beats),
            }
            for feed in self._feeds
        }

    def _news(self) -> dict[int, View]:
        beds: dict[int, View] = {}
        for feed in self._feeds:
            bed, summary = feed.bed, views.summary(feed)
            earlier, stop, beats = self._sent.get(bed.number, ({}, 0, set()))
            self._sent[bed.number] = summary, bed.recent.stop, set(bed.recent.beats)
            news: View = {"beats": [beat for beat in bed.recent.beats if beat not in beats]}
            beds[bed.number] = news
            if summary != earlier:
                news["summary"] = summary
            if bed.recent.stop > stop:
                news["traces"] = views.traces(bed, stop)
        return beds


async def _write(socket: web.WebSocketResponse, queue: asyncio.Queue[str | None]) -> None:
    with suppress(ConnectionError):
        while (message := await queue.get()) is not None:
            await socket.send_str(message)
        await socket.close()
