"""The pages' routes and their sign-in. The cookie opens pages only: it can change nothing."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any
from urllib.parse import parse_qs, urlencode

from marshmallow import Schema
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.routing import Route

from ledger.market.cut import month_days, parse_day
from ledger.posting.workers import Job
from ledger.reports.html import templates
from ledger.reports.report import Query
from ledger.service import access, problems, requests, views
from ledger.service.api import READERS, between
from ledger.service.requests import CUT, schema

COOKIE = "gridledger_token"


async def _checked(request: Request, parameters: Schema) -> tuple[Query, dict[str, Any]]:
    token = await request.app.state.gate.admit(request.cookies.get(COOKIE), *READERS)
    values = requests.checked(parameters, dict(request.query_params))
    query, place = requests.query(values, token), request.path_params
    if "date" in place or "month" in place:
        query = replace(
            query, days=[parse_day(place["date"])] if "date" in place else month_days(place["month"])
        )
    return query, values | place


def _page(path: str, parameters: Schema, view: Callable[[Query, dict[str, Any]], Job[str]]) -> Route:
    async def respond(request: Request) -> Response:
        return HTMLResponse(await request.app.state.workers.run(view(*await _checked(request, parameters))))

    return Route(path, respond)


async def _home(request: Request) -> Response:
    await _checked(request, schema(*CUT))
    async with request.app.state.store.reading() as log:
        return RedirectResponse(
            f"/months/{await views.latest_month(log)}?{request.url.query}".removesuffix("?"), 303
        )


def _sign_in_form(destination: str, message: str) -> Response:
    html = (
        templates().get_template("sign_in.html").render(page=None, destination=destination, message=message)
    )
    return HTMLResponse(html, 401, {"WWW-Authenticate": "Bearer"})


async def _sign_in(request: Request) -> Response:
    given = parse_qs(await requests.body(request) if request.method == "POST" else request.url.query)
    secret, destination = given.get("token", [""])[0].strip(), given.get("next", ["/"])[0]
    if not destination.startswith(("/months/", "/days/", "/disputes")):
        destination = "/"
    try:
        await request.app.state.gate.admit(secret, *READERS)
    except (access.Unauthenticated, access.Forbidden):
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
    return Response(templates().get_template("style.css").render(), media_type="text/css")


def error_page(request: Request, error: Exception) -> Response:
    if isinstance(error, access.Unauthenticated):
        return _sign_in_form(f"{request.url.path}?{urlencode(dict(request.query_params))}", "")
    problem = problems.document(error)
    return HTMLResponse(
        templates().get_template("error.html").render(page=None, problem=problem), problem["status"]
    )


ROUTES = (
    Route("/", _home),
    Route("/sign-in", _sign_in, methods=["GET", "POST"]),
    Route("/sign-out", _sign_out, methods=["POST"]),
    Route("/style.css", _style),
    _page("/months/{month}", schema(*CUT), lambda query, _: partial(views.month, query)),
    _page("/days/{date}", schema(*CUT), lambda query, _: partial(views.day, query)),
    _page(
        "/days/{date}/lines",
        schema("charge", "resource", *CUT, required=("party",)),
        lambda query, _: partial(views.lines, query),
    ),
    _page(
        "/days/{date}/line",
        schema("resource", *CUT, required=("party", "charge", "start")),
        lambda query, values: partial(views.line, query, values["start"]),
    ),
    _page(
        "/days/{date}/changes",
        schema("from_run", "to_run", *CUT),
        lambda query, values: partial(views.causes, query, between(values)),
    ),
    _page("/disputes", schema(*CUT), lambda query, _: partial(views.dispute_list, query)),
    _page("/disputes/{id}", schema(*CUT), lambda query, values: partial(views.dispute, query, values["id"])),
)
