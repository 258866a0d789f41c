"""The JSON routes. Calculations run in worker processes, so that none stalls ingestion."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from typing import Any

import msgspec
from marshmallow import Schema
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from events import clock
from events.types.access import TokenIssued
from ledger.api import BadRequest, Ledger
from ledger.reports import data, report_of
from ledger.web import requests
from ledger.web.requests import CUT, READERS, schema, shared_ledger


@dataclass(frozen=True)
class Call:
    """A request that has passed its endpoint's checks."""

    request: Request
    token: TokenIssued
    values: dict[str, Any]

    @property
    def ledger(self) -> Ledger:
        return shared_ledger(self.request).ledger.under(self.token)

    async def report(self, operation: str, arguments: dict[str, Any]) -> Response:
        return _json(
            await shared_ledger(self.request).run(self.token, partial(_rendered, operation, arguments))
        )


@dataclass(frozen=True)
class Endpoint:
    method: str
    path: str
    summary: str
    scopes: tuple[str, ...]
    parameters: Schema
    handle: Callable[[Call], Awaitable[Response]]
    # The name of the response's list.
    lists: str = ""

    async def respond(self, request: Request) -> Response:
        scheme, _, secret = request.headers.get("authorization", "").partition(" ")
        token = await shared_ledger(request).admit(
            secret.strip() if scheme.lower() == "bearer" else None, *self.scopes
        )
        return await self.handle(
            Call(request, token, requests.checked(self.parameters, dict(request.query_params)))
        )


def _json(content: Any, status: int = 200) -> Response:
    return Response(
        content if isinstance(content, bytes) else msgspec.json.encode(content),
        status,
        media_type="application/json",
    )


def _batch(text: str, is_json_lines: bool) -> list[Any]:
    objects = (
        [requests.parsed(line) for line in text.split("\n") if line.strip()]
        if is_json_lines
        else requests.parsed(text)
    )
    if isinstance(objects, dict) and list(objects) == ["events"]:
        objects = objects["events"]
    if not isinstance(objects, list):
        raise BadRequest("the body must be a JSON array of events")
    if len(objects) > requests.BATCH_EVENTS:
        raise HTTPException(413, f"a batch may have up to {requests.BATCH_EVENTS:,} events; split it")
    return objects


async def _append(call: Call) -> Response:
    text = await requests.body(call.request)
    is_json_lines = call.request.headers.get("content-type", "").startswith(
        ("application/x-ndjson", "application/jsonl")
    )
    parse = partial(_batch, text, is_json_lines)
    result = await call.ledger.post(await asyncio.to_thread(parse) if len(text) > 50_000 else parse())
    head = {"seq": result.head.seq, "hash": result.head.hash}
    counts = {"new": result.new, "known": result.known, "ids": result.ids, "head": head}
    return _json(counts | {"voided": result.voided, "warnings": result.warnings})


async def _follow(call: Call) -> Response:
    after = call.values.get("after", 0)
    page = await call.ledger.follow(after, call.values.get("limit", requests.LOG_PAGE_EVENTS))
    assert page.head
    return _json(
        {
            "events": [data.record_document(listed) | {"body": listed.record.body} for listed in page.events],
            "after": page.events[-1].record.seq if page.events else after,
            "head": {"seq": page.head.seq, "hash": page.head.hash},
        }
    )


async def _rendered(operation: str, arguments: dict[str, Any], ledger: Ledger) -> bytes:
    """A route's parameters are the arguments of the ledger's operation."""
    offset = arguments.pop("offset", 0)
    report = report_of(await attrgetter(operation)(ledger)(**arguments))
    rows, end = len(report.rows), offset + requests.REPORT_PAGE_ROWS
    if offset or rows > end:
        report.rows = report.rows[offset:end]
        report.extra["page"] = {"offset": offset, "rows": rows, "next_offset": end if rows > end else None}
    return msgspec.json.encode(data.document(report))


def _report(
    path: str, operation: str, summary: str, lists: str, parameters: Schema, **defaults: Any
) -> Endpoint:
    async def handle(call: Call) -> Response:
        return await call.report(operation, defaults | call.values | call.request.path_params)

    return Endpoint("GET", f"/v1/{path}", summary, READERS, parameters, handle, lists)


SETTLEMENT = schema("date", "to", "run", "allow_gaps", "due", "dry_run", *CUT)


async def _settle(call: Call) -> Response:
    return await call.report(
        "settle", requests.checked(SETTLEMENT, requests.parsed(await requests.body(call.request)))
    )


_DAY, _READ = ("date",), (*CUT, "offset")
ENDPOINTS = (
    Endpoint(
        "POST",
        "/v1/events",
        "Append a batch of facts, whole or not at all. A retry is safe.",
        ("ingest",),
        schema(),
        _append,
        "ids",
    ),
    Endpoint("GET", "/v1/events", "Follow the log.", ("read",), schema("after", "limit"), _follow, "events"),
    Endpoint("POST", "/v1/runs", "Settle a day or a range.", ("settle",), schema(), _settle, "runs"),
    _report("status", "status", "What needs doing.", "work", schema("date", "to", "party", *_READ)),
    _report("runs", "runs", "Posted runs.", "runs", schema("date", "to", *_READ)),
    _report(
        "charges",
        "charges",
        "The charges at a cut.",
        "",
        schema("to", "party", "charge", "resource", "by", *_READ, required=_DAY),
        by="line",
    ),
    _report(
        "entries",
        "entries",
        "Posted entries with their causes.",
        "entries",
        schema("to", "run", "party", "charge", *_READ, required=_DAY),
    ),
    _report(
        "explain",
        "explain",
        "The derivation of each of a party's lines.",
        "lines",
        schema("charge", "resource", "hour", "run", *_READ, required=("date", "party")),
    ),
    _report(
        "why",
        "why",
        "Each party's change, split among its causes.",
        "causes",
        schema(
            "party", "from_run", "to_run", "from_as_of", "from_known_at", "from_seq", *_READ, required=_DAY
        ),
    ),
    _report(
        "findings",
        "check",
        "Breaches of the operating rules.",
        "findings",
        schema("to", "party", "resource", "hour", *_READ, required=_DAY),
    ),
    _report(
        "disputes", "disputes.list", "Disputes and their deadlines.", "disputes", schema("party", *_READ)
    ),
    _report(
        "disputes/{id}",
        "disputes.show",
        "One dispute, with the derivation of its claim.",
        "lines",
        schema(*CUT),
    ),
)


async def health(request: Request) -> Response:
    """Needs no token, and tells nothing about the ledger."""
    await shared_ledger(request).ledger.cut()
    return _json({"status": "ok", "time": clock.iso(clock.now())})
