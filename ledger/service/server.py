"""Assembling the application, and running it."""

import asyncio
import logging
import signal
import socket
from collections import defaultdict
from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial

import uvicorn
from starlette.applications import Starlette
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from events.errors import LedgerError
from ledger.api import NameTaken, SharedLedger, open_ledger
from ledger.pages import routes as pages
from ledger.service import api, openapi
from ledger.web import problems

LOCAL_USER = "local"
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
    ),
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}
_log = logging.getLogger("gridledger")


class _GuardHeaders:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        await self._app(scope, receive, send_with_headers)


async def _refuse(request: Request, error: Exception) -> Response:
    if isinstance(error, LedgerError) and problems.document(error)["status"] >= 500:
        _log.error("error: %s", error)
    is_page = not request.url.path.startswith(("/v1", "/health", "/openapi.json"))
    return pages.error_page(request, error) if is_page else problems.response(error)


async def _dispatch(by_method: dict[str, api.Endpoint], request: Request) -> Response:
    return await by_method["GET" if request.method == "HEAD" else request.method].respond(request)


def application(shared: SharedLedger) -> Starlette:
    by_path: dict[str, dict[str, api.Endpoint]] = defaultdict(dict)
    for endpoint in api.ENDPOINTS:
        by_path[endpoint.path][endpoint.method] = endpoint
    routes = [
        *(
            Route(path, partial(_dispatch, methods), methods=list(methods))
            for path, methods in by_path.items()
        ),
        Route("/health", api.health),
        Route("/openapi.json", lambda request: JSONResponse(openapi.description())),
        *pages.ROUTES,
    ]
    handlers = dict.fromkeys((LedgerError, HTTPException, ClientDisconnect, Exception), _refuse)
    app = Starlette(routes=routes, middleware=[Middleware(_GuardHeaders)], exception_handlers=handlers)
    app.state.shared = shared
    return app


def _listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise LedgerError(
            f"cannot listen on {host}:{port}: {error.strerror}; choose another --port or --host"
        ) from None


def serve(db: str, host: str, port: int, workers: int, say: Callable[..., None]) -> None:
    async def run() -> None:
        async with open_ledger(db) as ledger:
            with closing(SharedLedger(ledger, workers)) as shared:
                await _serve(shared, host, port, say)

    asyncio.run(run())


async def _serve(shared: SharedLedger, host: str, port: int, say: Callable[..., None]) -> None:
    with _listen(host, port) as listener:
        # Without this, each small reply waits 40 ms for an acknowledgement. Connections inherit it.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        shown = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}.get(host, f"[{host}]" if ":" in host else host)
        address = f"http://{shown}:{listener.getsockname()[1]}"
        sign_in = "Sign in with a token; make one with 'gridledger token create NAME --scope read'."
        with suppress(NameTaken):
            sign_in = (
                "Sign in (this link is shown only once): "
                f"{address}/sign-in?token={await shared.ledger.tokens.create(LOCAL_USER, scope=['read'])}"
            )
        say(f"Serving {shared.ledger.name} at {address}", sign_in)
        # No access log: the sign-in link holds a secret.
        config = uvicorn.Config(
            application(shared),
            log_level="warning",
            access_log=False,
            lifespan="off",
            server_header=False,
        )
        server = uvicorn.Server(config)
        # uvicorn shuts down on these, then raises them again, which would skip our own clean-up.
        for stop in (signal.SIGINT, signal.SIGTERM):
            signal.signal(stop, lambda *_: setattr(server, "should_exit", True))
        await server.serve([listener])
