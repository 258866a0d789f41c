"""The pages' routes and their sign-in. The cookie opens pages only: it can change nothing."""

from collections.abc import Awaitable, Callable
from functools import partial
from urllib.parse import parse_qs, urlencode

from marshmallow import Schema
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.routing import Route

from events.errors import Forbidden, Unauthenticated
from ledger.pages import views
from ledger.pages.page import render
from ledger.web import problems, requests
from ledger.web.requests import CUT, READERS, schema, shared_ledger

COOKIE = "gridledger_token"


def _page(path: str, parameters: Schema, view: Callable[..., Awaitable[str]]) -> Route:
    """A view takes the ledger, and the page's parameters by name."""

    async def respond(request: Request) -> Response:
        shared = shared_ledger(request)
        token = await shared.admit(request.cookies.get(COOKIE), *READERS)
        values = requests.checked(parameters, dict(request.query_params)) | request.path_params
        return HTMLResponse(await shared.run(token, partial(view, **values)))

    return Route(path, respond)


async def _home(request: Request) -> Response:
    shared = shared_ledger(request)
    token = await shared.admit(request.cookies.get(COOKIE), *READERS)
    month = await shared.ledger.under(token).overviews.latest_month()
    return RedirectResponse(f"/months/{month}?{request.url.query}".removesuffix("?"), 303)


def _sign_in_form(destination: str, message: str) -> Response:
    html = render("sign_in.html", page=None, destination=destination, message=message)
    return HTMLResponse(html, 401, {"WWW-Authenticate": "Bearer"})


async def _sign_in(request: Request) -> Response:
    given = parse_qs(await requests.body(request) if request.method == "POST" else request.url.query)
    secret, destination = given.get("token", [""])[0].strip(), given.get("next", ["/"])[0]
    if not destination.startswith(("/months/", "/days/", "/disputes")):
        destination = "/"
    try:
        await shared_ledger(request).admit(secret, *READERS)
    except (Unauthenticated, Forbidden):
        return _sign_in_form(
            destination, "That token is unknown, revoked, or not one for reading." if secret else ""
        )
    response = RedirectResponse(destination, 303)
    response.set_cookie(COOKIE, secret, httponly=True, samesite="lax", secure=request.url.scheme == "https")
    return response


async def _sign_out(request: Request) -> Response:
    response = RedirectResponse("/sign-in", 303)
    response.delete_cookie(COOKIE)
    return response


async def _style(request: Request) -> Response:
    return Response(render("style.css"), media_type="text/css")


def error_page(request: Request, error: Exception) -> Response:
    if isinstance(error, Unauthenticated):
        return _sign_in_form(f"{request.url.path}?{urlencode(dict(request.query_params))}", "")
    problem = problems.document(error)
    return HTMLResponse(render("error.html", page=None, problem=problem), problem["status"])


ROUTES = (
    Route("/", _home),
    Route("/sign-in", _sign_in, methods=["GET", "POST"]),
    Route("/sign-out", _sign_out, methods=["POST"]),
    Route("/style.css", _style),
    _page("/months/{month}", schema(*CUT), views.month),
    _page("/days/{date}", schema(*CUT), views.day),
    _page("/days/{date}/lines", schema("charge", "resource", *CUT, required=("party",)), views.lines),
    _page("/days/{date}/line", schema("resource", *CUT, required=("party", "charge", "start")), views.line),
    _page("/days/{date}/changes", schema("from_run", "to_run", *CUT), views.causes),
    _page("/disputes", schema(*CUT), views.dispute_list),
    _page("/disputes/{id}", schema(*CUT), views.dispute),
)
