"""The door: a wire object becomes an event only if its schema and the tariff's vocabulary accept it."""

from collections.abc import Mapping
from typing import Any

from events import clock
from events.errors import quoted, refusal, unknown
from events.types import wire
from events.types.base import Event
from events.types.market import MarketTotal, TariffParameter
from ledger.market.parameters import BUILT_IN
from ledger.rules import MARKET_TOTALS


def validate(
    fields: Mapping[str, Any], occurred_at: int | None = None, type_name: str | None = None
) -> tuple[Event, str]:
    """Returns the event and its `source`. `occurred_at` and `type_name` stand in for missing ones."""
    if type_name and fields.get("type") is None:
        fields = {**fields, "type": type_name}
    if occurred_at is not None and fields.get("occurred_at") is None:
        fields = {**fields, "occurred_at": clock.iso(occurred_at)}
    event, source = wire.load(fields)
    if type(event) is TariffParameter:
        if event.name not in BUILT_IN:
            raise refusal(unknown("parameter", event.name, BUILT_IN), "name")
        if remedy := BUILT_IN[event.name].objection(event.value):
            raise refusal(f"{quoted(event.value)} does not fit; {remedy}", "value")
    elif type(event) is MarketTotal and event.name not in MARKET_TOTALS:
        raise refusal(unknown("market total", event.name, MARKET_TOTALS), "name")
    return event, source
