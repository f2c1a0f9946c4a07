"""What a request names and carries. Whatever makes no sense raises an error that says why."""

import math
from typing import Any

from aiohttp import web

from cardiolet.errors import InputError
from cardiolet.station.feed import Feed
from cardiolet.station.history import Database

FEEDS = web.AppKey("feeds", dict[str, Feed])
HISTORY = web.AppKey("history", Database)


def feed_of(request: web.Request) -> Feed:
    if feed := request.app[FEEDS].get(request.match_info["key"]):
        return feed
    raise web.HTTPNotFound(text="there is no such bed")


async def body_of(request: web.Request, kind: type) -> Any:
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


def number_of(
    request: web.Request, name: str, default: float, low: float = 0, high: float = 1e12
) -> float:
    if not (text := request.query.get(name)):
        return default
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not low <= value <= high:
        raise InputError(f"{name} must be a number from {low:.0f} to {high:.0f}")
    return value
