"""Looking back: the history of a bed's patient under /beds/N, and of any stay under /stays/N."""

import asyncio
import math
import os
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from copy import copy
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import quote

from aiohttp import web

from cardiolet.errors import InputError, TargetError
from cardiolet.station.history import queries
from cardiolet.station.stay import Stay
from cardiolet.station.web import log_views, past_views
from cardiolet.station.web.asking import FEEDS, HISTORY, feed_of, number_of

_STAY = "/{scope:beds|stays}/{key}"
_REPORTING = web.AppKey("reporting", asyncio.Lock)
_REPORT_TYPES = {"html": "text/html", "pdf": "application/pdf"}

_routes = web.RouteTableDef()


def add_routes(application: web.Application) -> None:
    application[_REPORTING] = asyncio.Lock()
    application.add_routes(_routes)


@_routes.get("/stays")
async def _stays(request: web.Request) -> web.Response:
    beds = {feed.bed.stay.number: key for key, feed in request.app[FEEDS].items()}
    found = await _ask(request, past_views.stays, request.query.get("text", ""), beds)
    return web.json_response(found)


@_routes.get(f"{_STAY}/trends")
async def _trends(request: web.Request) -> web.Response:
    spans = {str(span): span for span in past_views.TREND_SPANS}
    if (span := spans.get(request.query.get("seconds", ""))) is None:
        raise InputError(f"seconds must be one of {', '.join(spans)}")
    end = number_of(request, "end", math.inf)
    stay = await _stay(request, current=True)
    watched = any(feed.bed.stay.number == stay.number for feed in request.app[FEEDS].values())
    return web.json_response(await _ask(request, past_views.trends, stay, span, end, watched))


@_routes.get(f"{_STAY}/log")
async def _log(request: web.Request) -> web.Response:
    most = int(number_of(request, "most", 200, 1, 100_000))
    stay, wanted = await _stay(request), _log_filter(request, "alarms")
    return web.json_response(await _ask(request, log_views.entries, stay, wanted, most))


@_routes.get(f"{_STAY}/log.csv")
async def _log_csv(request: web.Request) -> web.Response:
    stay = await _stay(request)
    text = await _ask(request, log_views.as_csv, stay, _log_filter(request, "all"))
    return _download(text.encode("utf-8-sig", "replace"), "text/csv", stay, "log.csv")


@_routes.get(f"{_STAY}/strips")
async def _strips(request: web.Request) -> web.Response:
    most = int(number_of(request, "most", 60, 1, 100_000))
    return web.json_response(await _ask(request, past_views.strips, await _stay(request), most))


@_routes.get(_STAY + r"/strips/{number:\d{1,9}}")
async def _strip(request: web.Request) -> web.Response:
    stay, number = await _stay(request, current=True), int(request.match_info["number"])
    if strip := await _ask(request, past_views.strip, stay, number):
        return web.json_response(strip)
    raise web.HTTPNotFound(text="there is no such strip")


@_routes.get(f"{_STAY}/trace")
async def _trace(request: web.Request) -> web.Response:
    """So many `seconds`, of which `before` precede the `sample` or `time`; by default the last."""
    seconds, before = number_of(request, "seconds", 10, 1, 60), number_of(request, "before", 0)
    stay = await _stay(request, current=True)
    sample = int(number_of(request, "sample", stay.stop, -1e12))
    if time := number_of(request, "time", 0):
        sample = await _ask(request, queries.sample_at, stay, time)
    return web.json_response(await _ask(request, past_views.trace, stay, sample, before, seconds))


@_routes.get(f"{_STAY}/overview")
async def _overview(request: web.Request) -> web.Response:
    """The page of full disclosure that has `sample` on that `line`, of a minute each."""
    stay = await _stay(request)
    sample = int(number_of(request, "sample", stay.stop, -1e12))
    line = int(number_of(request, "line", 0, 0, 4))
    return web.json_response(await _ask(request, past_views.overview, stay, sample, line))


@_routes.get(_STAY + "/report.{format:html|pdf}")
async def _report(request: web.Request) -> web.Response:
    """From a process of its own, which takes no time from the beds."""
    stay, history = await _stay(request, current=True), request.app[HISTORY]
    name = f"report.{request.match_info['format']}"
    await _ask(request, queries.stay, stay.number)  # All that came before is on disk by now.
    if history.problem:
        raise TargetError(f"{history.problem}, so no report can be made from it")
    async with request.app[_REPORTING]:
        with TemporaryDirectory(prefix="cardiolet-") as folder:
            out = Path(folder, name)
            await _run("report", f"station:#{stay.number}", "--data", history.folder, "--out", out)
            data = await asyncio.to_thread(out.read_bytes)
    return _download(data, _REPORT_TYPES[request.match_info["format"]], stay, name)


async def _run(*arguments: Any) -> None:
    child = await asyncio.create_subprocess_exec(
        *(sys.executable, "-m", "cardiolet", *map(str, arguments)),
        stdin=asyncio.subprocess.DEVNULL,
        stdout=asyncio.subprocess.DEVNULL,
        stderr=asyncio.subprocess.PIPE,
    )
    try:
        with suppress(AttributeError, OSError):
            os.setpriority(os.PRIO_PROCESS, child.pid, 19)
        _, complaint = await child.communicate()
    finally:
        if child.returncode is None:
            child.kill()
    if child.returncode:
        last_line = complaint.decode(errors="replace").strip().rpartition("\n")[2]
        raise TargetError(last_line.removeprefix("cardiolet: ") or "the report failed")


async def _ask(request: web.Request, query: Callable[..., Any], *arguments: Any) -> Any:
    return await asyncio.wrap_future(request.app[HISTORY].ask(query, *arguments))


async def _stay(request: web.Request, current: bool = False) -> Stay:
    """With `current`, the history also gets the seconds that a bed has in hand."""
    key, beds = request.match_info["key"], [feed.bed for feed in request.app[FEEDS].values()]
    if request.match_info["scope"] == "beds":
        bed = feed_of(request).bed
    else:
        bed = next((bed for bed in beds if str(bed.stay.number) == key), None)
    if bed:
        if current:
            bed.save()
        return copy(bed.stay)
    if re.fullmatch("[0-9]{1,18}", key) and (stay := await _ask(request, queries.stay, int(key))):
        return stay
    raise web.HTTPNotFound(text="there is no such patient")


def _log_filter(request: web.Request, usual: str) -> log_views.Filter:
    if (show := request.query.get("show", usual)) not in log_views.SHOWS:
        raise InputError(f"show must be one of {', '.join(log_views.SHOWS)}")
    start, stop = number_of(request, "from", 0), number_of(request, "to", math.inf)
    return log_views.Filter(show, request.query.get("text", ""), start, stop)


def _download(data: bytes, kind: str, stay: Stay, ending: str) -> web.Response:
    name = "-".join([*re.findall(r"\w+", stay.patient_id or stay.bed), ending])
    headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name)}"}
    return web.Response(body=data, content_type=kind, headers=headers)
