"""Reading CAISO's statement lines from a table."""

from datetime import date
from itertools import product
from typing import Any

from events import clock, readers
from events.errors import quoted, refusal, unknown
from events.numbers import ZERO, Fraction
from events.readers import Source, layouts, vocabulary
from events.readers.items import Quote, ReadOptions, Row
from events.readers.layouts import Layout, Origin
from events.types import wire
from events.types.disputes import StatementLine
from ledger.audit.statements import span_of
from ledger.intake.validation import accepted
from ledger.market import money
from ledger.rules import CHARGES
from ledger.rules.catalogue import billed_item, find_charges

_UNDATED = clock.iso(0)


def _charge(cells: dict[str, Any]) -> str:
    """A code that the ledger does not model is kept as it is: a real statement has many."""
    name, code = (
        None if (cell := cells.pop(column, None)) is None else str(cell) for column in ("charge", "code")
    )
    named = find_charges(name or "")
    if named and find_charges(code or "") and named[0] not in find_charges(code or ""):
        raise refusal(f"{quoted(code)} is not the code of {named[0].name}; correct one of them", "code")
    item = billed_item((name if named else code or name) or "")
    if not named and not code and not item.isdigit():
        raise refusal(
            unknown("charge", name, CHARGES) if name else "is missing; give a charge or a code", "charge"
        )
    return item


def _statement_row(origin: Origin, line: int, cells: dict[str, Any]) -> Row:
    charge = _charge(cells)
    hour_ending, interval = (layouts.whole_number(cells, name) for name in ("hour_ending", "interval"))
    if interval and hour_ending is None:
        raise refusal("is missing; an interval needs its hour", "hour")
    if hour_ending is not None and cells.get("trading_date") and not cells.get("start"):
        span = layouts.numbered_span(
            date.fromisoformat(cells["trading_date"]), hour_ending, interval, clock.QUARTER_HOUR
        )
        cells["start"], cells["end"] = map(clock.iso, span)
    if bool(cells.get("start")) != bool(cells.get("end")):
        raise refusal("is missing; give both start and end, or hour and interval", "end")
    cells.pop("basis", None)
    return Row(origin.name, line, cells | {"charge": charge})


LAYOUT = Layout(
    what="a statement (date, charge or code, party, amount)",
    columns=vocabulary.columns_of(vocabulary.STATEMENT),
    aliases=vocabulary.STATEMENT_ALIASES,
    is_statement=True,
    build=_statement_row,
)


def _statement_line(row: Row | Quote) -> StatementLine:
    line, _ = wire.load({"occurred_at": _UNDATED, **row.fields}, StatementLine)
    assert isinstance(line, StatementLine)
    start, end = span_of(line)
    if not clock.day_start(line.trading_date) <= start < end <= clock.day_end(line.trading_date):
        raise refusal("is not a span within the trading date; correct it", "start")
    if line.statement_date and line.statement_date < line.trading_date:
        raise refusal("is before the trading date; correct one of them", "statement_date")
    return line


def read_statement(source: Source, options: ReadOptions) -> tuple[list[StatementLine], list[str]]:
    """Its lines, and what the reader assumed or passed over."""
    notes: list[str] = []
    lines = list(accepted(readers.items_of(source, options, [LAYOUT]), _statement_line, notes))
    if subtotals := _subtotals(lines):
        first = lines[min(subtotals)]
        notes.append(
            f"{len(subtotals)} row(s) overlap finer rows and equal their sum, and were left out as subtotals "
            f"(the first is {money.dollars(money.cents(first.amount))} of {first.charge} on "
            f"{first.trading_date})"
        )
    return [line for at, line in enumerate(lines) if at not in subtotals], notes


def _subtotals(lines: list[StatementLine]) -> set[int]:
    """The places of the rows that only add up others, though no cell says so."""

    def coarseness(at: int) -> tuple[int, bool]:
        start, end = span_of(lines[at])
        return end - start, not lines[at].resource

    if len(set(map(coarseness, range(len(lines))))) == 1:
        return set()
    within: dict[object, Fraction] = {}
    found = set()
    for at in sorted(range(len(lines)), key=coarseness):
        line, (start, end) = lines[at], span_of(lines[at])
        group, own = (line.statement, line.party, line.charge), (line.resource, (start, end))
        if line.amount and within.get((group, own)) == line.amount:
            found.add(at)
            continue
        hour = start - start % clock.HOUR
        spans = {(start, end), (clock.day_start(line.trading_date), clock.day_end(line.trading_date))}
        spans |= {(hour, hour + clock.HOUR)} if end <= hour + clock.HOUR else set()
        for wider in set(product({line.resource, ""}, spans)) - {own}:
            within[group, wider] = within.get((group, wider), ZERO) + line.amount
    return found
