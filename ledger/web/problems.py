"""Errors as RFC 9457 problem documents."""

import json
from http import HTTPStatus
from typing import Any

from starlette.exceptions import HTTPException
from starlette.responses import Response

from events.errors import (
    BadRequest,
    ChainBroken,
    FetchFailed,
    Forbidden,
    IdConflict,
    InputRefused,
    LedgerError,
    NoLedger,
    NotALedger,
    NotFound,
    Problem,
    StorageFailed,
    Unauthenticated,
)
from ledger.api import GapsFound
from ledger.reports.data import remark_document

MEDIA_TYPE = "application/problem+json"
# The first that fits.
_STATUSES: dict[type[Exception], int] = {
    BadRequest: 400,
    Unauthenticated: 401,
    Forbidden: 403,
    NotFound: 404,
    IdConflict: 409,
    InputRefused: 422,
    ChainBroken: 500,
    **dict.fromkeys((StorageFailed, NoLedger, NotALedger), 503),
    FetchFailed: 502,
    LedgerError: 409,
}


def _fault(problem: Problem) -> dict[str, Any]:
    place = {"file": problem.file, "line": problem.line} if problem.file else {"index": problem.line - 1}
    return place | {"field": problem.field, "detail": problem.cause}


def document(error: Exception) -> dict[str, Any]:
    from_table = (status for kind, status in _STATUSES.items() if isinstance(error, kind))
    status = error.status_code if isinstance(error, HTTPException) else next(from_table, 500)
    detail = error.detail if isinstance(error, HTTPException) else str(error)
    more: dict[str, Any] = {}
    if status in (500, 503):
        # Its text may name paths or other parties' events, so it goes only to the server's log.
        detail = "the ledger cannot answer now; a retry is safe"
    elif isinstance(error, InputRefused):
        what = "file" if error.problems[0].file else "batch"
        detail = f"the {what} was refused, and none of it was stored"
        more["errors"] = [_fault(problem) for problem in error.problems]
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


def challenge(status: int, *, has_token: bool) -> dict[str, str]:
    """RFC 6750, section 3. A request that gave no token gets no error code."""
    if status not in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
        return {}
    code = "invalid_token" if status == HTTPStatus.UNAUTHORIZED else "insufficient_scope"
    return {"WWW-Authenticate": 'Bearer realm="gridledger"' + f', error="{code}"' * has_token}


def response(error: Exception, *, has_token: bool) -> Response:
    problem = document(error)
    headers = dict(error.headers or {}) if isinstance(error, HTTPException) else {}
    headers |= challenge(problem["status"], has_token=has_token)
    return Response(json.dumps(problem), problem["status"], headers, MEDIA_TYPE)
