"""The JSON routes. Calculations run in worker processes, so that none stalls ingestion."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import msgspec
from marshmallow import Schema
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from events import clock
from events.errors import BadRequest, InputRefused, Problem, Problems
from events.store.database import Store
from events.store.log import typed
from events.types import codec
from events.types.access import TokenIssued
from events.types.codec import Draft
from ledger.api import Ledger
from ledger.intake.cautions import FutureDates
from ledger.intake.ingest import rows_of
from ledger.intake.validation import validate
from ledger.posting.workers import Workers
from ledger.reports import changes, charges, data, disputes, listing, operations, postings
from ledger.reports.report import Query, Report
from ledger.service import access, requests
from ledger.service.committer import Committer
from ledger.service.requests import CUT, schema

READERS = ("read", access.PARTY)
Builder = Callable[[Store], Awaitable[Report]]


@dataclass(frozen=True)
class Call:
    """A request that has passed its endpoint's checks."""

    request: Request
    token: TokenIssued
    values: dict[str, Any]

    @property
    def store(self) -> Store:
        store: Store = self.request.app.state.store
        return store

    @property
    def workers(self) -> Workers:
        workers: Workers = self.request.app.state.workers
        return workers

    @property
    def query(self) -> Query:
        return requests.query(self.values, self.token)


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
        token = await request.app.state.gate.admit(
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


def _drafts(text: str, is_json_lines: bool, future: FutureDates) -> list[Draft]:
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
    drafts, problems = [], Problems()
    for number, row in enumerate(rows_of(objects), 1):
        try:
            if isinstance(row, Problem):
                raise InputRefused([row])
            event, source = validate(row.fields)
            future.check(event.occurred_at)
            drafts.append(codec.draft(event, source=source, line=number))
        except InputRefused as error:
            problems.add(problem.at("", number) for problem in error.problems)
    problems.raise_any()
    return drafts


async def _check_types(store: Store, token: TokenIssued, drafts: list[Draft]) -> None:
    """A token that is limited to some types may void only facts of those types."""
    allowed = set(token.event_types)
    if barred := sorted({draft.type for draft in drafts} - allowed):
        raise access.Forbidden(
            f"this token may not append {', '.join(barred)} events; none of the batch was stored"
        )
    if targets := {draft.voids for draft in drafts if draft.voids}:
        async with store.reading() as log:
            stored = {id: record.type for id, record in (await log.by_id(targets)).items()}
        types = {draft.id: draft.type for draft in drafts} | stored
        if any(types.get(target) not in allowed for target in targets):
            raise access.Forbidden(
                "this token may void only recorded facts of its own types; none of the batch was stored"
            )


async def _append(call: Call) -> Response:
    text = await requests.body(call.request)
    is_json_lines = call.request.headers.get("content-type", "").startswith(
        ("application/x-ndjson", "application/jsonl")
    )
    future = FutureDates()
    work = partial(_drafts, text, is_json_lines, future)
    drafts = await asyncio.to_thread(work) if len(text) > 50_000 else work()
    if call.token.event_types:
        await _check_types(call.store, call.token, drafts)
    committer: Committer = call.request.app.state.committer
    result = await committer.append(drafts, call.token.name)
    head = {"seq": result.head.seq, "hash": result.head.hash}
    return _json(
        {"new": result.new, "known": result.known, "ids": [draft.id for draft in drafts], "head": head}
        | {"voided": result.voided, "warnings": future.warnings() + result.warnings}
    )


async def _follow(call: Call) -> Response:
    after, limit = call.values.get("after", 0), call.values.get("limit", requests.LOG_PAGE_EVENTS)
    async with call.store.reading() as log:
        head = await log.head()
        records = [record async for page in log.records(after, after + limit) for record in page]
    events = [
        listing.record_document(r, event) | {"body": r.body}
        for r, event in zip(records, typed(records), strict=True)
    ]
    return _json(
        {
            "events": events,
            "after": records[-1].seq if records else after,
            "head": {"seq": head.seq, "hash": head.hash},
        }
    )


async def _rendered(build: Builder, offset: int, store: Store) -> bytes:
    report = await build(store)
    rows, end = len(report.rows), offset + requests.REPORT_PAGE_ROWS
    if offset or rows > end:
        report.rows = report.rows[offset:end]
        report.extra["page"] = {"offset": offset, "rows": rows, "next_offset": end if rows > end else None}
    return msgspec.json.encode(data.document(report))


def _report(
    path: str, summary: str, lists: str, parameters: Schema, builder: Callable[[Call], Builder]
) -> Endpoint:
    async def handle(call: Call) -> Response:
        return _json(await call.workers.run(partial(_rendered, builder(call), call.values.get("offset", 0))))

    return Endpoint("GET", f"/v1/{path}", summary, READERS, parameters, handle, lists)


SETTLEMENT = schema("to", "run", "allow_gaps", *CUT, required=("date",))


async def _settled(values: dict[str, Any], token: TokenIssued, store: Store) -> Report:
    outcomes = await Ledger(store, token.name).settle(**values)
    return postings.settled(outcomes, with_amounts="read" in token.scopes)


async def _settle(call: Call) -> Response:
    values = requests.checked(SETTLEMENT, requests.parsed(await requests.body(call.request)))
    requests.query(values, call.token)
    return _json(await call.workers.run(partial(_rendered, partial(_settled, values, call.token), 0)))


def between(values: dict[str, Any]) -> changes.Between:
    return changes.Between.of(
        *map(values.get, ("from_run", "to_run", "from_as_of", "from_known_at", "from_seq"))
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
    _report(
        "runs",
        "Posted runs.",
        "runs",
        schema("date", "to", *_READ),
        lambda call: partial(postings.runs, call.query),
    ),
    _report(
        "charges",
        "The charges at a cut.",
        "",
        schema("to", "party", "charge", "resource", "by", *_READ, required=_DAY),
        lambda call: partial(charges.charges, call.query, call.values.get("by", "line")),
    ),
    _report(
        "entries",
        "Posted entries with their causes.",
        "entries",
        schema("to", "run", "party", "charge", *_READ, required=_DAY),
        lambda call: partial(postings.entries, call.query),
    ),
    _report(
        "explain",
        "The derivation of each of a party's lines.",
        "lines",
        schema("charge", "resource", "hour", "run", *_READ, required=("date", "party")),
        lambda call: partial(charges.explain, call.query),
    ),
    _report(
        "why",
        "Each party's change, split among its causes.",
        "causes",
        schema(
            "party", "from_run", "to_run", "from_as_of", "from_known_at", "from_seq", *_READ, required=_DAY
        ),
        lambda call: partial(changes.why_changed, call.query, between(call.values)),
    ),
    _report(
        "findings",
        "Breaches of the operating rules.",
        "findings",
        schema("to", "party", "resource", "hour", *_READ, required=_DAY),
        lambda call: partial(operations.check, call.query),
    ),
    _report(
        "disputes",
        "Disputes and their deadlines.",
        "disputes",
        schema("party", *_READ),
        lambda call: partial(disputes.listing, call.query),
    ),
    _report(
        "disputes/{id}",
        "One dispute, with the derivation of its claim.",
        "lines",
        schema(*CUT),
        lambda call: partial(disputes.shown, call.query, call.request.path_params["id"]),
    ),
)


async def health(request: Request) -> Response:
    """Needs no token, and tells nothing about the ledger."""
    async with request.app.state.store.reading() as log:
        await log.head()
    return _json({"status": "ok", "time": clock.iso(clock.now())})
