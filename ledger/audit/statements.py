"""Reading CAISO's statement lines from a table, and recording them."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from events import clock, readers
from events.errors import InputRefused, Problem, Problems, quoted, refusal, unknown
from events.readers import layouts
from events.readers.items import Note, ReadOptions, Row
from events.readers.layouts import Cell, Layout, Origin
from events.store.database import Store
from events.store.log import Log
from events.types import codec, wire
from events.types.disputes import StatementLine
from events.types.fields import option_text
from ledger.market.calendar import statement_dates
from ledger.market.cut import Cut, end_of
from ledger.market.facts import Day
from ledger.posting import loading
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
    if not code and not (name and name.isdigit()):
        raise refusal(
            unknown("charge", name, CHARGES) if name else "is missing; give a charge or a code", "charge"
        )
    return str(code or name)


def _statement_row(origin: Origin, line: int, cells: dict[str, Any]) -> Row:
    charge, dated = _charge(cells), cells.pop("statement_date", None)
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
    occurred_at = clock.iso(end_of(date.fromisoformat(dated))) if dated else _UNDATED
    return Row(origin.name, line, cells | {"charge": charge, "occurred_at": occurred_at})


LAYOUT = Layout(
    what="a statement (date, charge or code, party, amount)",
    columns=layouts.NUMBERING_COLUMNS
    | dict.fromkeys(("charge", "code", "party", "resource", "statement", "basis"), Cell.TEXT)
    | dict.fromkeys(("quantity", "price", "amount"), Cell.NUMBER)
    | {"statement_date": Cell.DAY, "start": Cell.TIME, "end": Cell.TIME},
    aliases=layouts.NUMBERING_ALIASES | {"date": "trading_date", "charge_code": "code"},
    build=_statement_row,
)


def read_statement(name: str, path: Path, options: ReadOptions) -> tuple[list[StatementLine], list[str]]:
    lines, notes, problems = [], [], Problems()
    for item in readers.read(name, path, options, [LAYOUT]):
        if isinstance(item, Note):
            notes.append(item.text)
        elif isinstance(item, Problem):
            problems.add([item])
        else:
            try:
                line, _ = wire.load({"occurred_at": _UNDATED, **item.fields}, StatementLine)
                assert isinstance(line, StatementLine)
                start, end = span_of(line)
                if not clock.day_start(line.trading_date) <= start < end <= clock.day_end(line.trading_date):
                    raise refusal("is not a span within the trading date; correct it", "start")
                lines.append(line)
            except InputRefused as error:
                problems.add(problem.at(item.file, item.line) for problem in error.problems)
    problems.raise_any()
    return lines, notes


def span_of(line: StatementLine) -> tuple[int, int]:
    if line.start is None or line.end is None:
        return clock.day_start(line.trading_date), clock.day_end(line.trading_date)
    return line.start, line.end


@dataclass(frozen=True)
class Statement:
    """One trading day's lines. `as_of` is None when the statement gives no date."""

    trading_date: date
    name: str
    as_of: int | None
    lines: list[StatementLine]


async def dated_statements(
    log: Log, lines: list[StatementLine], cut: Cut, name: str, as_of: int | None
) -> list[Statement]:
    """A date given outright wins, then the file's own, then the calendar's."""
    name = option_text("the statement", name, required=False)
    groups: dict[tuple[date, str, int], list[StatementLine]] = defaultdict(list)
    for line in lines:
        groups[line.trading_date, loading.run_label(name or line.statement), line.occurred_at].append(line)
    found = []
    for (trading_date, label, own_date), group in sorted(groups.items()):
        when = as_of or own_date or None
        if when is None and label:
            facts = await loading.load_day(log, trading_date, cut)
            when = _calendar_time(facts, label)
        found.append(Statement(trading_date, label, when, group))
    return found


def _calendar_time(facts: Day, label: str) -> int | None:
    entry = statement_dates(facts).get(label)
    return end_of(entry.issued) if entry else None


def latest_sending(recorded: list[StatementLine], party: str, name: str | None) -> list[StatementLine]:
    """A party's lines on the statement recorded last, or on the last one of that name."""
    own = [line for line in recorded if line.party == party and name in (None, line.statement)]
    return [line for line in own if line.sending == own[-1].sending]


def _content(lines: list[StatementLine]) -> list[bytes]:
    return sorted(
        codec.encode(replace(line, statement="", sending=0, row=0, occurred_at=0)) for line in lines
    )


async def record(store: Store, statements: list[Statement], source: str) -> int:
    """Returns how many lines were new. A statement that equals the last one recorded adds nothing."""
    new = 0
    async with store.writing(create=False) as writer:
        for statement in statements:
            recorded = await writer.filed(StatementLine, statement.trading_date)
            parties = {line.party for line in statement.lines}
            held = [line for party in parties for line in latest_sending(recorded, party, statement.name)]
            if _content(held) == _content(statement.lines) and statement.as_of in (None, held[0].occurred_at):
                continue
            envelope = {
                "statement": statement.name,
                "occurred_at": statement.as_of or clock.now(),
                "sending": recorded[-1].sending + 1 if recorded else 1,
            }
            lines = [replace(line, row=row, **envelope) for row, line in enumerate(statement.lines, 1)]
            new += len(await writer.append([codec.draft(line, source=source) for line in lines]))
    return new
