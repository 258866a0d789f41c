"""Reading CAISO's statement lines from a table, and recording them."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from itertools import filterfalse, groupby, product
from operator import attrgetter
from typing import Any, NamedTuple

from msgspec.structs import replace

from events import clock, readers
from events.errors import BadRequest, quoted, refusal, unknown
from events.numbers import ZERO, Fraction
from events.readers import Source, layouts, vocabulary
from events.readers.items import Quote, ReadOptions, Row
from events.readers.layouts import Layout, Origin
from events.store.database import Store
from events.types import codec, wire
from events.types.disputes import StatementLine
from events.types.fields import option_text
from ledger.history import loading
from ledger.intake.validation import accepted
from ledger.market import money
from ledger.market.calendar import statement_dates
from ledger.market.cut import When
from ledger.market.facts import Day
from ledger.rules import CHARGES
from ledger.rules.engine import find_charge

_UNDATED = clock.iso(0)


def _charge(cells: dict[str, Any]) -> str:
    """A code that the ledger does not model is kept as it is: a real statement has many."""
    name, code = (
        None if (cell := cells.pop(column, None)) is None else str(cell) for column in ("charge", "code")
    )
    by_name, by_code = find_charge(name or ""), find_charge(code or "")
    if by_name and by_code and by_name != by_code:
        raise refusal(f"{quoted(code)} is not the code of {by_name.name}; correct one of them", "code")
    if charge := by_name or by_code:
        return charge.name
    if not code and not (name and name.removesuffix(".0").isdigit()):
        raise refusal(
            unknown("charge", name, CHARGES) if name else "is missing; give a charge or a code", "charge"
        )
    return str(code or name).removesuffix(".0")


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


def span_of(line: StatementLine) -> tuple[int, int]:
    if line.start is None or line.end is None:
        return clock.day_start(line.trading_date), clock.day_end(line.trading_date)
    return line.start, line.end


@dataclass(frozen=True)
class Sending:
    """A file's lines for one statement of one trading day."""

    trading_date: date
    name: str
    lines: list[StatementLine]
    is_whole: bool = False


def sendings(lines: list[StatementLine], name: str, dated: date | None, *, is_whole: bool) -> list[Sending]:
    """A name or date that is given outright wins over the file's own. One without a name goes by its date."""
    name = option_text("the statement", name, required=False)
    groups: dict[tuple[date, str], list[StatementLine]] = defaultdict(list)
    for line in lines:
        issued = dated or line.statement_date
        label = loading.run_label(name or line.statement or str(issued or ""))
        named = replace(line, statement=label, statement_date=issued, is_whole=is_whole)
        groups[line.trading_date, label].append(named)
    for (trading_date, _), group in groups.items():
        if dated and dated < trading_date:
            raise BadRequest(f"the statement's date, {dated}, is before its trading day {trading_date}")
        if len(dates := sorted({line.statement_date for line in group if line.statement_date})) > 1:
            raise refusal(
                f"gives one statement of {trading_date} two dates, {dates[0]} and {dates[1]}; "
                "name each in a statement column, or reconcile them apart",
                "statement_date",
            )
    return [Sending(day, label, group, is_whole) for (day, label), group in sorted(groups.items())]


def _replaces(sent: list[StatementLine]) -> Callable[[StatementLine], bool]:
    """A file replaces only the codes that it holds for each party, unless it is the whole statement."""
    parties = {line.party for line in sent if line.is_whole}
    codes = {(line.party, line.charge) for line in sent}
    return lambda earlier: earlier.party in parties or (earlier.party, earlier.charge) in codes


def standing(recorded: list[StatementLine], name: str) -> list[StatementLine]:
    """A statement as its files together have left it, out of all the lines recorded for its day."""
    lines: list[StatementLine] = []
    for _, group in groupby((line for line in recorded if line.statement == name), attrgetter("sending")):
        sent = list(group)
        lines = [*filterfalse(_replaces(sent), lines), *sent]
    return lines


class Merged(NamedTuple):
    """A statement once a file is taken in: the lines that the file displaces, and those that it leaves."""

    replaced: list[StatementLine]
    kept: list[StatementLine]
    is_news: bool


def _content(lines: list[StatementLine]) -> list[bytes]:
    return sorted(
        codec.encode(replace(line, sending=0, row=0, occurred_at=0, statement_date=None, is_whole=False))
        for line in lines
    )


def merged(recorded: list[StatementLine], sending: Sending) -> Merged:
    held, replaces = standing(recorded, sending.name), _replaces(sending.lines)
    displaced, kept = list(filter(replaces, held)), list(filterfalse(replaces, held))
    if _content(displaced) != _content(sending.lines):
        return Merged(displaced, kept, is_news=True)
    return Merged([], kept, is_news=own_date(sending.lines) not in (None, own_date(held)))


def own_date(lines: list[StatementLine]) -> date | None:
    """The date that a statement bears, by the last of its lines to give one."""
    return next((line.statement_date for line in reversed(lines) if line.statement_date), None)


def issued_on(facts: Day, name: str, lines: list[StatementLine]) -> date | None:
    """A statement's own date, else the calendar's for its name."""
    scheduled = statement_dates(facts).get(name)
    return own_date(lines) or (scheduled.issued if scheduled else None)


async def record(store: Store, sent: list[Sending], source: str, token: str = "") -> int:
    """Returns how many lines were new. A file that says what is already on record adds nothing."""
    new = 0
    async with store.writing(create=False) as writer:
        cut = await loading.resolve(writer, When())
        await writer.begin_load()
        for sending in sent:
            ever = await writer.filed(StatementLine, sending.trading_date)
            recorded = await writer.not_undone(StatementLine, sending.trading_date)
            if not merged(recorded, sending).is_news:
                continue
            dated = own_date([*standing(recorded, sending.name), *sending.lines])
            lines = [replace(line, statement_date=dated) for line in sending.lines]
            issued = issued_on(
                await loading.calendar_day(writer, sending.trading_date, cut), sending.name, lines
            )
            envelope = {
                "occurred_at": clock.last_instant(issued) if issued else cut.as_of,
                "sending": ever[-1].sending + 1 if ever else 1,
            }
            lines = [replace(line, row=row, **envelope) for row, line in enumerate(lines, 1)]
            new += len(await writer.append([codec.draft(line, source=source) for line in lines], token=token))
    return new
