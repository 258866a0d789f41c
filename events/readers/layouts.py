"""What a kind of table looks like, and the layout of a table of events."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cache, cached_property
from typing import Any

from marshmallow import ValidationError

from events import clock
from events.errors import refusal
from events.readers.items import Item, ReadOptions, Row
from events.readers.vocabulary import EVENT_ALIASES, Cell, columns_of
from events.types import FACT_TYPES, wire
from events.types.base import Event, Span
from events.types.fields import Moment, Whole, squash
from events.types.prices import PRICE_GRIDS, Price

_UNIT = re.compile(r"\s*[(\[]\s*(mwh?|\$|usd|(us)?\$\s*/\s*mwh?|usd\s*/\s*mwh?)\s*[)\]]\s*$", re.IGNORECASE)
_ZONE = re.compile(r"(.+?)(?:time)?(utc|gmt|pacific|ppt|pt|local)?")


@dataclass(frozen=True)
class Origin:
    """The table that a row comes from."""

    name: str
    sheet: str
    options: ReadOptions
    # Whether the table gives no `occurred_at` at all.
    is_undated: bool = False


@dataclass(frozen=True)
class Layout:
    what: str
    columns: Mapping[str, Cell]
    # Makes an item from a row's converted cells, or None for a row that is of no interest.
    build: Callable[[Origin, int, dict[str, Any]], Item | None]
    aliases: Mapping[str, str] = field(default_factory=dict)
    # Headings that this kind of table always has. Without any, two known columns make a header.
    signs: tuple[str, ...] = ()
    other_columns_allowed: bool = False
    is_statement: bool = False
    refused_as: str = ""

    @cached_property
    def _spellings(self) -> dict[str, str]:
        return {squash(name): name for name in self.columns} | {squash(k): v for k, v in self.aliases.items()}

    def recognised(self, headings: Collection[str]) -> int:
        """How many of its columns a row names, or 0 if the row is not this layout's header."""
        if not {squash(sign) for sign in self.signs} <= {squash(heading) for heading in headings}:
            return 0
        count = len({column[0] for heading in headings if (column := self.column(heading))})
        return count if count >= 2 else 0

    def column(self, heading: str) -> tuple[str, Cell] | None:
        """The column that a heading names, in any case or spacing, with or without its unit or zone."""
        for spelling in (squash(heading), squash(_UNIT.sub("", heading))):
            if name := self._spellings.get(spelling):
                return name, self.columns[name]
        zoned = None if self.signs else _ZONE.fullmatch(squash(heading))
        if zoned and (name := self._spellings.get(zoned[1])) and self.columns[name] is Cell.TIME:
            return name, Cell.UTC_TIME if zoned[2] in ("utc", "gmt") else Cell.TIME
        return None


def whole_number(cells: dict[str, Any], name: str) -> int | None:
    """Take a numbering column out of a row."""
    if (cell := cells.pop(name, None)) is None:
        return None
    try:
        number: int = Whole().deserialize(str(cell))
    except ValidationError as error:
        raise refusal(" ".join(error.messages), name) from None
    return number


def numbered_span(day: date, hour_ending: int, interval: int | None, length: int) -> tuple[int, int]:
    """An hour, or one of its intervals of `length`. OASIS writes interval 0 for the whole hour."""
    try:
        start = clock.hour_start(day, hour_ending)
    except ValueError as error:
        raise refusal(str(error), "hour_ending") from None
    if not interval:
        return start, start + clock.HOUR
    if interval > clock.HOUR // length:
        cause = (
            f"'{interval}' is past the {clock.HOUR // length} "
            "interval(s) that this row's hour has; correct it"
        )
        raise refusal(cause, "interval")
    return start + (interval - 1) * length, start + interval * length


def _interval_length(kind: type[Span], cells: dict[str, Any]) -> int:
    if kind is Price:
        grids = {squash(market): grid for market, grid in PRICE_GRIDS.items()}
        return grids.get(squash(str(cells.get("market"))), clock.FIVE_MINUTES)
    return clock.QUARTER_HOUR if kind.grid_minutes == 1 else kind.grid_minutes * clock.MINUTE


def _place_in_time(kind: type[Span], cells: dict[str, Any]) -> None:
    day = cells.pop("trading_date", None)
    hour_ending, interval = whole_number(cells, "hour_ending"), whole_number(cells, "interval")
    if day is None and hour_ending is None and interval is None:
        return
    if day is None and hour_ending is not None and cells.get("start"):
        day = clock.trading_day(Moment().deserialize(cells["start"])).isoformat()
    if day is not None and hour_ending is not None:
        start, end = numbered_span(
            date.fromisoformat(day), hour_ending, interval, _interval_length(kind, cells)
        )
    elif day is not None and cells.get("start") and interval is None:
        start, end = clock.day_start(date.fromisoformat(day)), clock.day_end(date.fromisoformat(day))
    else:
        missing = "hour_ending" if day else "trading_date"
        raise refusal("is missing; give trading_date with hour_ending, or start and end", missing)
    if not cells.get("start") and not cells.get("end"):
        cells["start"], cells["end"] = clock.iso(start), clock.iso(end)
    elif cells.get("start") and not start <= Moment().deserialize(cells["start"]) < end:
        raise refusal("disagrees with trading_date and hour_ending; correct one of them", "start")


@cache
def _sheet_type(sheet: str) -> str | None:
    return next((name for name in FACT_TYPES if squash(sheet) in (squash(name), squash(name) + "s")), None)


def _event_row(origin: Origin, line: int, cells: dict[str, Any]) -> Item:
    kind: type[Event] = wire.fact_type(cells.get("type") or origin.options.type or _sheet_type(origin.sheet))
    known = wire.schema(kind).fields
    if "date" not in known and cells.get("date") and not cells.get("trading_date"):
        cells["trading_date"] = cells.pop("date")
    if "market" in known and origin.options.market and not cells.get("market"):
        cells["market"] = origin.options.market
    if issubclass(kind, Span):
        _place_in_time(kind, cells)
    # A table of several types leaves blank the columns that a row's type does not have.
    fields = {name: cell for name, cell in cells.items() if cell is not None or name in known}
    return Row(
        origin.name,
        line,
        fields | {"type": kind.type_name()},
        is_from_a_table=True,
        is_undated=origin.is_undated,
    )


EVENTS = Layout(what="a table of events", columns=columns_of(None), aliases=EVENT_ALIASES, build=_event_row)


def refused_layout(cause: str, *signs: str) -> Layout:
    """A kind of table that is known by its headings, and cannot be loaded."""
    return Layout("", dict.fromkeys(signs, Cell.TEXT), lambda *_: None, signs=signs, refused_as=cause)
