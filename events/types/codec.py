"""Events to and from their stored bytes. Nothing here validates: the door has done that."""

import hashlib
from collections.abc import Sequence
from datetime import date
from functools import lru_cache, reduce
from operator import or_
from typing import Any, NamedTuple

import msgspec
from msgspec.structs import force_setattr

from events.numbers import Fraction, decimal_text, exact
from events.types import CATALOGUE
from events.types.base import Event
from events.types.market import Voided


class Draft(NamedTuple):
    """An event on its way into the log, with the place that it was read from."""

    id: str
    type: str
    body: str
    source: str
    shelf: int
    first_day: int
    last_day: int
    voids: str
    file: str
    line: int


def _to_json(value: Any) -> str:
    return value.isoformat() if isinstance(value, date) else decimal_text(value)


@lru_cache(maxsize=1 << 15)
def _from_json(kind: type, text: str) -> Any:
    return exact(text) if kind is Fraction else date.fromisoformat(text)


_encoder = msgspec.json.Encoder(enc_hook=_to_json)
_decoder = msgspec.json.Decoder(list[reduce(or_, CATALOGUE.values())], dec_hook=_from_json)  # type: ignore[misc]


def encode(event: Event) -> bytes:
    """The event's content in its one spelling: without the envelope, and without default values."""
    if event.id or event.seq:
        event = msgspec.structs.replace(event, id="", seq=0)
    return _encoder.encode(event)


def decode(rows: Sequence[Sequence[Any]]) -> list[Event]:
    """Typed events from rows that begin with seq, id and body."""
    events: list[Event] = _decoder.decode("[" + ",".join([row[2] for row in rows]) + "]")
    for event, row in zip(events, rows, strict=True):
        force_setattr(event, "seq", row[0])
        force_setattr(event, "id", row[1])
    return events


@lru_cache(maxsize=1024)
def _id_prefix(day: date) -> str:
    return day.isoformat().replace("-", "") + "-"


def draft(event: Event, *, source: str = "", file: str = "", line: int = 0) -> Draft:
    body = encode(event)
    # The day in front keeps a day's ids together in the unique index, so appends stay fast as it grows.
    event_id = event.id or _id_prefix(event.day()) + hashlib.sha256(body).hexdigest()[:16]
    shelf, first_day, last_day = event.filing()
    voids = event.event_id if type(event) is Voided else ""
    return Draft(
        event_id, event.type_name(), body.decode(), source, int(shelf), first_day, last_day, voids, file, line
    )


def identified(event: Event) -> Event:
    """The event with the id that the log would give it."""
    return msgspec.structs.replace(event, id=draft(event).id)
