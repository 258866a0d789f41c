"""The OpenAPI description, generated from the endpoints and the marshmallow schemas."""

from functools import cache
from typing import Any

from apispec import APISpec
from apispec.ext.marshmallow import MarshmallowPlugin

from events.types import FACT_TYPES, wire
from ledger import __version__
from ledger.service import api
from ledger.web import problems, requests

_PROBLEM = {
    "type": "object",
    "required": ["type", "title", "status", "detail"],
    "properties": {
        **{name: {"type": "string"} for name in ("type", "title", "detail")},
        "status": {"type": "integer"},
        "errors": {
            "type": "array",
            "items": {
                "type": "object",
                "properties": {
                    "index": {"type": "integer"},
                    "field": {"type": "string"},
                    "detail": {"type": "string"},
                },
            },
        },
    },
}
_REFUSALS = {
    "400": "A parameter or the body is malformed.",
    "401": "There is no valid token.",
    "403": "The token's scope does not allow it.",
    "404": "The run or dispute does not exist.",
    "409": "An id is taken by other content, or the run is refused.",
    "413": "The body or the batch is too large.",
    "422": "An event is invalid.",
    "503": "The database is out of reach. A retry is safe.",
}


def _content(schema: Any, media_type: str = "application/json") -> dict[str, Any]:
    return {"content": {media_type: {"schema": schema}}}


def _operation(endpoint: api.Endpoint) -> dict[str, Any]:
    answer = {"type": "object"} | (
        {"required": [endpoint.lists], "properties": {endpoint.lists: {"type": "array"}}}
        if endpoint.lists
        else {}
    )
    operation: dict[str, Any] = {
        "summary": endpoint.summary,
        "description": f"Scope: {' or '.join(endpoint.scopes)}.",
        "security": [{"token": []}],
        "parameters": [{"in": "query", "schema": endpoint.parameters}],
        "responses": {"200": {"description": "Done.", **_content(answer)}}
        | {
            status: {"description": text, **_content("Problem", problems.MEDIA_TYPE)}
            for status, text in _REFUSALS.items()
        },
    }
    if "{id}" in endpoint.path:
        operation["parameters"].append(
            {"in": "path", "name": "id", "required": True, "schema": {"type": "string"}}
        )
    if endpoint.method == "POST":
        batch = {
            "type": "array",
            "maxItems": requests.BATCH_EVENTS,
            "items": {"$ref": "#/components/schemas/Event"},
        }
        operation["requestBody"] = {
            "required": True,
            **_content(batch if endpoint.path.endswith("events") else "Settlement"),
        }
    return operation


@cache
def description() -> dict[str, Any]:
    spec = APISpec("gridledger", __version__, "3.1.0", plugins=[MarshmallowPlugin()])
    spec.components.security_scheme("token", {"type": "http", "scheme": "bearer"})
    spec.components.schema("Problem", _PROBLEM)
    spec.components.schema("Settlement", schema=api.SETTLEMENT)
    for name, kind in FACT_TYPES.items():
        spec.components.schema(name, {"additionalProperties": False}, schema=wire.schema(kind))
    spec.components.schema(
        "Event", {"oneOf": [{"$ref": f"#/components/schemas/{name}"} for name in FACT_TYPES]}
    )
    for endpoint in api.ENDPOINTS:
        spec.path(endpoint.path, operations={endpoint.method.lower(): _operation(endpoint)})
    healthy = {
        "200": {"description": "The ledger can be read.", **_content({"type": "object"})},
        "503": {"description": _REFUSALS["503"]},
    }
    spec.path("/health", operations={"get": {"summary": "Whether the service is up.", "responses": healthy}})
    return spec.to_dict()
