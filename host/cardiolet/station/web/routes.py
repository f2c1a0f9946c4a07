"""The page, and what it may have done to a bed. `review` has what it may look back on."""

import asyncio
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler

from cardiolet.errors import InputError, TargetError
from cardiolet.station.feed import Feed
from cardiolet.station.history import Database
from cardiolet.station.web import limits, review
from cardiolet.station.web.access import Access
from cardiolet.station.web.asking import FEEDS, HISTORY, body_of, feed_of
from cardiolet.station.web.broadcast import Broadcast
from cardiolet.station.web.views import LONGEST_ID

_STATIC = Path(__file__).with_name("static")

# The monitor's commands that the page may give, with the types of their arguments.
_COMMANDS: dict[str, tuple[type | tuple[type, ...], ...]] = {
    "acknowledge": (),
    "pause_audio": (bool,),
    "relearn": (),
    "key": (str,),
    "hold": (str,),
    "new_patient": (str,),
    "set": (str, (int, str)),
}
_LONGEST_ARGUMENT = 48

_routes = web.RouteTableDef()


def application(
    feeds: Sequence[Feed], history: Database, broadcast: Broadcast, access: Access
) -> web.Application:
    made = web.Application(client_max_size=2048)
    made[FEEDS], made[HISTORY] = {str(feed.bed.number): feed for feed in feeds}, history
    access.guard(made)
    made.middlewares.append(_explain)
    made.add_routes([*_routes, web.get("/socket", broadcast.serve), web.static("/static", _STATIC)])
    review.add_routes(made)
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


@_routes.get("/beds/{key}/screen")
async def _screen(request: web.Request) -> web.Response:
    """`unless` is the version that the page has already."""
    if (panel := feed_of(request).source.panel) is None:
        raise web.HTTPNotFound(text="only a simulated board's screen can be shown")
    version = str(panel.version)
    if version == request.query.get("unless"):
        return web.Response(status=204)
    picture = await asyncio.to_thread(panel.png)
    return web.Response(body=picture, content_type="image/png", headers={"Screen-Version": version})


@_routes.post("/beds/{key}/simulator")
async def _simulator(request: web.Request) -> web.Response:
    feed, changes = feed_of(request), await body_of(request, dict)
    if feed.source.simulator is None:
        raise InputError(f"{feed.bed.name} is not a simulated patient")
    plugged = changes.pop("plugged", feed.plugged)
    if changes:
        feed.source.simulator.turn(changes)
    feed.plugged = bool(plugged)
    return web.Response(status=204)


@_routes.post("/beds/{key}/limits")
async def _limits(request: web.Request) -> web.Response:
    await limits.save(feed_of(request), await body_of(request, dict))
    return web.Response(status=204)


@_routes.post("/beds/{key}/commands/{name}")
async def _command(request: web.Request) -> web.Response:
    feed, name = feed_of(request), request.match_info["name"]
    arguments, kinds = await body_of(request, list), _COMMANDS.get(name)
    if kinds is None:
        raise web.HTTPNotFound(text="there is no such command")
    if len(arguments) != len(kinds) or not all(map(isinstance, arguments, kinds)):
        raise InputError(f"these are not the arguments of {name}")
    if name == "new_patient":
        await feed.admit(_patient_id(*arguments))
    elif any(len(ascii(argument)) > _LONGEST_ARGUMENT for argument in arguments):
        raise InputError("that is too long")
    elif name == "set":
        await limits.save(feed, dict([arguments]))
    else:
        await feed.command(name, *arguments)
    return web.Response(status=204)


def _patient_id(text: str) -> str:
    if len(text) > LONGEST_ID:
        raise InputError(f"an ID has at most {LONGEST_ID} characters, so {len(text)} is too long")
    if any(unicodedata.category(letter) in ("Cc", "Cs") for letter in text):
        raise InputError("an ID cannot hold control characters")
    return text
