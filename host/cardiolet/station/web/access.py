"""Who may see the page: the token, and the Host and Origin of each request."""

import hmac
import ipaddress
import re
import socket
from collections.abc import Iterable
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler

from cardiolet.errors import InputError

_TOKEN = re.compile(r"[A-Za-z0-9_.~-]{16,}")
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Access:
    """Raises InputError for an address beyond this computer that has no token."""

    def __init__(
        self, address: str = "127.0.0.1", token: str | None = None, names: Iterable[str] = ()
    ) -> None:
        literal = _literal(address)
        self._private = address == "localhost" or bool(literal and literal.is_loopback)
        if token is None and not self._private:
            raise InputError(
                f"other computers can reach {address!r}, so it needs --token or CARDIOLET_TOKEN"
            )
        if token is not None and not _TOKEN.fullmatch(token):
            raise InputError("a token needs 16 or more of the letters, digits and _ . ~ -")
        self.address, self.token = address, token
        own = () if self._private else (socket.gethostname(), f"{socket.gethostname()}.local")
        self._names = {name.lower() for name in ("localhost", address, *own, *names)}

    def url(self, port: int) -> str:
        literal = _literal(self.address)
        if not self.address or (literal and literal.is_unspecified):
            host = socket.gethostname()
        else:
            host = f"[{self.address}]" if ":" in self.address else self.address
        return f"http://{host}:{port}/" + (f"?token={self.token}" if self.token else "")

    def guard(self, application: web.Application) -> None:
        @web.middleware
        async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
            self._check_site(request)
            self._check_token(request)
            return await handler(request)

        async def protect(_: web.Request, response: web.StreamResponse) -> None:
            response.headers.update(_HEADERS)

        application.middlewares.append(check)
        application.on_response_prepare.append(protect)

    def _check_site(self, request: web.Request) -> None:
        """Another site may point its own name at us, or have a browser send us its requests."""
        host = request.headers.get("Host", "")
        try:
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            name = ""
        literal = _literal(name)
        known = literal.is_loopback or not self._private if literal else False
        if not name or not (known or name in self._names):
            raise web.HTTPForbidden(text="This is not a name of the station. See --allow-host.")
        if request.headers.get("Origin") not in (None, f"http://{host}", f"https://{host}"):
            raise web.HTTPForbidden(text="Requests from other sites are refused.")

    def _check_token(self, request: web.Request) -> None:
        if self.token is None:
            return
        cookie = f"cardiolet_{request.url.port}"  # Browsers share cookies between ports.
        if request.path == "/" and self._is_token(request.query.get("token", "")):
            onward = web.HTTPFound("/")  # Takes the token out of the address bar.
            onward.set_cookie(cookie, self.token, httponly=True, samesite="Lax")
            raise onward
        bearer = request.headers.get("Authorization", "").removeprefix("Bearer ")
        if not (self._is_token(bearer) or self._is_token(request.cookies.get(cookie, ""))):
            raise web.HTTPUnauthorized(
                text="Open the address that `cardiolet monitor` printed, with its token.",
                headers={"WWW-Authenticate": "Bearer"},
            )

    def _is_token(self, offered: str) -> bool:
        return hmac.compare_digest(offered.encode(errors="replace"), str(self.token).encode())


def _literal(address: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(address)
    except ValueError:
        return None
