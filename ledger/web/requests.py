"""What a request may hold: its limits, and the marshmallow schemas of its parameters."""

from collections.abc import Callable
from typing import Any

from marshmallow import RAISE, Schema, ValidationError, fields, validate
from starlette.exceptions import HTTPException
from starlette.requests import Request

from events import limits
from events.errors import BadRequest
from events.readers.json_events import DECODER, MALFORMED, malformed
from events.types.fields import CalendarDay, Choice, Flag, Whole, Words
from ledger.api import PARTY, SharedLedger

BODY_BYTES = 8 * limits.MIB
BATCH_EVENTS = 10_000
LOG_PAGE_EVENTS = 1000
REPORT_PAGE_ROWS = 50_000
RANGE_DAYS = 31
READERS = ("read", PARTY)


def _count(about: str, least: int = 0, most: int = 10**12 - 1) -> fields.Field[int]:
    field = Whole()
    field.metadata = {"type": "integer", "description": about, "minimum": least, "maximum": most}
    field.validators.append(validate.Range(least, most))
    return field


def _described(field: fields.Field[Any], about: str) -> fields.Field[Any]:
    field.metadata = {**field.metadata, "description": about}
    return field


def _text(about: str) -> fields.Field[Any]:
    return _described(Words(limits.NAME_CHARS), about)


_FIELDS: dict[str, Callable[[], fields.Field[Any]]] = {
    "date": lambda: _described(CalendarDay(), "The trading day."),
    "to": lambda: _described(CalendarDay(), f"The last day of a range of up to {RANGE_DAYS}."),
    "as_of": lambda: _text("What was true then: a time, or a date for that day's end."),
    "known_at": lambda: _text("What the ledger knew then."),
    "seq": lambda: _count("What the ledger knew at this event."),
    "party": lambda: _text("Only this party."),
    "charge": lambda: _text("Only this charge, by name or code."),
    "resource": lambda: _text("Only this resource."),
    "hour": lambda: _count("Only this hour ending.", 1, 25),
    "run": lambda: _text("A run's label."),
    "by": lambda: _described(Choice(["line", "party", "charge"]), "Lines (the default), or totals."),
    "from_run": lambda: _text("Default: the run before to_run."),
    "to_run": lambda: _text("Default: the latest run."),
    "from_as_of": lambda: _text("Start from a cut, not a run."),
    "from_known_at": lambda: _text("The same, by known_at."),
    "from_seq": lambda: _count("The same, by seq."),
    "allow_gaps": lambda: _described(Flag(), "Post although inputs are missing."),
    "due": lambda: _described(Flag(), "Post each statement whose date has passed."),
    "dry_run": lambda: _described(Flag(), "Check everything, and store nothing."),
    "after": lambda: _count("The last seq already seen."),
    "limit": lambda: _count("The most events to return.", 1, LOG_PAGE_EVENTS),
    "offset": lambda: _count(f"Rows to skip; a page has up to {REPORT_PAGE_ROWS:,}."),
    "start": lambda: _text("The start of a line's interval."),
}
CUT = ("as_of", "known_at", "seq")


def schema(*names: str, required: tuple[str, ...] = ()) -> Schema:
    declared: dict[str, Any] = {name: _FIELDS[name]() for name in (*required, *names)}
    for name in required:
        declared[name].required = True
    return Schema.from_dict(declared)(unknown=RAISE)


def checked(parameters: Schema, given: Any) -> dict[str, Any]:
    """A parameter left empty, as a form leaves it, is not given."""
    if not isinstance(given, dict):
        raise BadRequest("the body must be a JSON object")
    try:
        values: dict[str, Any] = parameters.load(
            {name: value for name, value in given.items() if value not in ("", None)}
        )
    except ValidationError as error:
        raise BadRequest(
            "; ".join(f"{name}: {' '.join(texts)}" for name, texts in error.messages_dict.items())
        ) from None
    _check_range(values)
    return values


def _check_range(values: dict[str, Any]) -> None:
    if "to" in values and "date" not in values:
        raise BadRequest("'to' needs 'date'")
    if "to" in values and (values["to"] - values["date"]).days >= RANGE_DAYS:
        raise BadRequest(f"a range may have up to {RANGE_DAYS} days; ask for it in parts")


def shared_ledger(request: Request) -> SharedLedger:
    shared: SharedLedger = request.app.state.shared
    return shared


async def body(request: Request) -> str:
    too_large = HTTPException(
        413, f"the body is over the limit of {BODY_BYTES // limits.MIB} MiB; send smaller batches"
    )
    if int(request.headers.get("content-length") or 0) > BODY_BYTES:
        raise too_large
    received = bytearray()
    async for chunk in request.stream():
        received += chunk
        if len(received) > BODY_BYTES:
            raise too_large
    try:
        return received.decode("utf-8-sig")
    except UnicodeDecodeError:
        raise BadRequest("the body is not UTF-8; encode it so") from None


def parsed(text: str) -> Any:
    try:
        return DECODER.decode(text)
    except MALFORMED as error:
        raise BadRequest(f"the body {malformed(error)}") from None
