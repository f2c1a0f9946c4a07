"""What the page may ask for, and what it may have done."""

import asyncio
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from aiohttp import web
from aiohttp.typedefs import Handler

from cardiolet.errors import InputError, TargetError
from cardiolet.station.feed import Feed
from cardiolet.station.web import views
from cardiolet.station.web.access import Access
from cardiolet.station.web.broadcast import Broadcast

_STATIC = Path(__file__).with_name("static")
_FEEDS = web.AppKey("feeds", dict[str, Feed])

# The monitor's commands that the page may give, with the types of their arguments.
_COMMANDS: dict[str, tuple[type | tuple[type, ...], ...]] = {
    "acknowledge": (),
    "pause_audio": (bool,),
    "relearn": (),
    "key": (str,),
    "new_patient": (str,),
    "set": (str, (int, str)),
}
_LONGEST_ARGUMENT = 48

_routes = web.RouteTableDef()


def application(feeds: Sequence[Feed], broadcast: Broadcast, access: Access) -> web.Application:
    made = web.Application(client_max_size=2048)
    made[_FEEDS] = {str(feed.bed.number): feed for feed in feeds}
    access.guard(made)
    made.middlewares.append(_explain)
    made.add_routes([*_routes, web.get("/socket", broadcast.serve), web.static("/static", _STATIC)])
    made.on_shutdown.append(broadcast.close)
    return made


@web.middleware
async def _explain(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except InputError as error:
        raise web.HTTPBadRequest(text=str(error).encode(errors="replace").decode()) from None
    except TargetError as error:
        raise web.HTTPServiceUnavailable(text=str(error)) from None


@_routes.get("/")
async def _page(_: web.Request) -> web.StreamResponse:
    return web.FileResponse(_STATIC / "index.html")


@_routes.get("/beds/{bed}/trends")
async def _trends(request: web.Request) -> web.Response:
    spans = {str(span): span for span in views.TREND_SPANS}
    if (span := spans.get(request.query.get("seconds", ""))) is None:
        raise InputError(f"seconds must be one of {', '.join(spans)}")
    return web.json_response(views.trends(_feed(request).bed, span))


@_routes.get("/beds/{bed}/log")
async def _log(request: web.Request) -> web.Response:
    return web.json_response(views.log(_feed(request).bed))


@_routes.get("/beds/{bed}/strips")
async def _strips(request: web.Request) -> web.Response:
    kept = _feed(request).bed.strips.kept.values()
    return web.json_response([views.strip_heading(strip) for strip in reversed(kept)])


@_routes.get(r"/beds/{bed}/strips/{number:\d{1,9}}")
async def _strip(request: web.Request) -> web.Response:
    if strip := _feed(request).bed.strips.kept.get(int(request.match_info["number"])):
        return web.json_response(views.strip(strip))
    raise web.HTTPNotFound(text="there is no such strip")


@_routes.get("/beds/{bed}/screen")
async def _screen(request: web.Request) -> web.Response:
    """`unless` is the version that the page has already."""
    if (panel := _feed(request).source.panel) is None:
        raise web.HTTPNotFound(text="only a simulated board's screen can be shown")
    version = str(panel.version)
    if version == request.query.get("unless"):
        return web.Response(status=204)
    picture = await asyncio.to_thread(panel.png)
    return web.Response(body=picture, content_type="image/png", headers={"Screen-Version": version})


@_routes.post("/beds/{bed}/simulator")
async def _simulator(request: web.Request) -> web.Response:
    feed, changes = _feed(request), await _body(request, dict)
    if feed.source.simulator is None:
        raise InputError(f"{feed.bed.name} is not a simulated patient")
    plugged = changes.pop("plugged", feed.plugged)
    if changes:
        feed.source.simulator.turn(changes)
    feed.plugged = bool(plugged)
    return web.Response(status=204)


@_routes.post("/beds/{bed}/commands/{name}")
async def _command(request: web.Request) -> web.Response:
    feed, name = _feed(request), request.match_info["name"]
    arguments, kinds = await _body(request, list), _COMMANDS.get(name)
    if kinds is None:
        raise web.HTTPNotFound(text="there is no such command")
    if len(arguments) != len(kinds) or not all(map(isinstance, arguments, kinds)):
        raise InputError(f"these are not the arguments of {name}")
    if any(len(ascii(argument)) > _LONGEST_ARGUMENT for argument in arguments):
        raise InputError("that is too long")
    await feed.command(name, *arguments)
    return web.Response(status=204)


def _feed(request: web.Request) -> Feed:
    if feed := request.app[_FEEDS].get(request.match_info["bed"]):
        return feed
    raise web.HTTPNotFound(text="there is no such bed")


async def _body(request: web.Request, kind: type) -> Any:
    """Insisting on JSON keeps out any form on another site."""
    try:
        if (
            request.content_type == "application/json"
            and type(body := await request.json()) is kind
        ):
            return body
    except (ValueError, LookupError, RecursionError):
        pass
    raise InputError(f"the body must be a JSON {'array' if kind is list else 'object'}")
