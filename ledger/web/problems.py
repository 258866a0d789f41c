"""Errors as RFC 9457 problem documents."""

import json
from http import HTTPStatus
from typing import Any

from starlette.exceptions import HTTPException
from starlette.responses import Response

from events.errors import (
    BadRequest,
    ChainBroken,
    Forbidden,
    IdConflict,
    InputRefused,
    LedgerError,
    NotFound,
    Unauthenticated,
)
from ledger.api import GapsFound, RunRefused
from ledger.reports.data import remark_document

MEDIA_TYPE = "application/problem+json"
_STATUSES: dict[type[Exception], int] = {
    BadRequest: 400,
    Unauthenticated: 401,
    Forbidden: 403,
    NotFound: 404,
    IdConflict: 409,
    RunRefused: 409,
    InputRefused: 422,
}


def document(error: Exception) -> dict[str, Any]:
    from_table = (status for kind, status in _STATUSES.items() if isinstance(error, kind))
    status = error.status_code if isinstance(error, HTTPException) else next(from_table, 0)
    detail = error.detail if isinstance(error, HTTPException) else str(error)
    more: dict[str, Any] = {}
    if not status:
        # Its text may name paths or other parties' events, so it goes only to the server's log.
        is_passing = isinstance(error, LedgerError) and not isinstance(error, ChainBroken)
        status, detail = 503 if is_passing else 500, "the ledger cannot answer now; a retry is safe"
    elif isinstance(error, InputRefused):
        detail = "the batch was refused, and none of it was stored"
        more["errors"] = [{"index": p.line - 1, "field": p.field, "detail": p.cause} for p in error.problems]
    elif isinstance(error, GapsFound):
        detail = "nothing was posted, because inputs are missing; load them, or set allow_gaps"
        more["gaps"] = [remark_document(gap) for gap in error.gaps]
    return {
        "type": "about:blank",
        "title": HTTPStatus(status).phrase,
        "status": status,
        "detail": detail,
        **more,
    }


def response(error: Exception) -> Response:
    problem = document(error)
    headers = dict(error.headers or {}) if isinstance(error, HTTPException) else {}
    if problem["status"] == HTTPStatus.UNAUTHORIZED:
        headers["WWW-Authenticate"] = "Bearer"
    return Response(json.dumps(problem), problem["status"], headers, MEDIA_TYPE)
