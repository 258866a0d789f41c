"""Where CAISO's statement differs from the ledger."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from events import clock
from events.errors import InputRefused, Problem
from events.store.log import Log
from events.types.disputes import StatementLine
from ledger.answers.table import LINE, Answer, Column, Kind, Table, line_row, typed
from ledger.audit import statements
from ledger.audit.reconcile import Discrepancy, discrepancies, no_facts_gap
from ledger.history import loading
from ledger.history.query import Query
from ledger.intake.cautions import LookAlikes
from ledger.market import money
from ledger.market.cut import Cut
from ledger.market.facts import Day
from ledger.rules import CHARGES
from ledger.rules.engine import calculate
from ledger.rules.sheet import Remark

AMOUNTS = typed(Kind.CENTS, "statement", "ledger", "difference")


class Compared(NamedTuple):
    """One statement of one trading day."""

    trading_date: date
    as_of: int
    lines: int
    lines_from_earlier_files: int
    problems: list[Discrepancy]


@dataclass(kw_only=True)
class Reconciliation(Answer):
    file: str
    days: list[Compared]
    # How many of its lines were new, or None after a dry run.
    recorded: int | None = None

    @property
    def differences_cents(self) -> list[int]:
        return [
            p.difference_cents for day in self.days for p in day.problems if p.difference_cents is not None
        ]

    @property
    def net_difference_cents(self) -> int:
        return sum(self.differences_cents)

    @property
    def agrees(self) -> bool:
        return not any(day.problems for day in self.days)

    def table(self) -> Table:
        columns = (
            *LINE,
            Column("problem"),
            *AMOUNTS,
            *typed(Kind.CENTS, "quantity_part", "price_part"),
            Column("readings", Kind.LIST),
            Column("note"),
            Column("as_of", Kind.TIME),
        )
        rows = [
            line_row(found.key)
            | {
                "problem": found.problem,
                "statement": found.statement_cents,
                "ledger": found.ledger_cents,
                "difference": found.difference_cents,
                "quantity_part": found.quantity_cents,
                "price_part": found.price_cents,
                "readings": found.readings,
                "note": found.note,
                "as_of": day.as_of,
            }
            for day in self.days
            for found in day.problems
        ]
        return Table(columns, sorted(rows, key=lambda row: -abs(row["difference"] or 0)))


def _replacements(replaced: list[StatementLine], sent: statements.Sending) -> list[str]:
    sums: dict[tuple[str, str], list[int]] = {}
    for line in replaced:
        code = CHARGES[line.charge].code if line.charge in CHARGES else line.charge
        sums.setdefault((line.party, code), []).append(money.cents(line.amount))
    return [
        f"this file replaces {len(amounts)} line(s) of {party} for {code}, "
        f"{money.dollars(sum(amounts))} in all, on the {sent.name or 'unnamed'} statement"
        for (party, code), amounts in sorted(sums.items())
    ]


async def _compare(
    log: Log, query: Query, cut: Cut, sent: statements.Sending, tolerance_cents: int, result: Reconciliation
) -> None:
    recorded = await log.not_undone(StatementLine, sent.trading_date)
    merged, parties = statements.merged(recorded, sent), {line.party for line in sent.lines}
    kept = [line for line in merged.kept if line.party in parties]
    dates = await loading.calendar_day(log, sent.trading_date, cut)
    issued = statements.issued_on(dates, sent.name, [*statements.standing(recorded, sent.name), *sent.lines])
    as_of = query.when.as_of or (clock.last_instant(issued) if issued else None)
    events = await loading.day_events(log, sent.trading_date, cut.seq)
    day = Day(sent.trading_date, events, as_of or cut.as_of, with_zeros=True)
    sheet = calculate(day)
    result.gaps += [*sheet.gaps, *filter(None, [no_facts_gap(day)])]
    undated = "the statement gives no date, so it is compared as of now; give its --statement-date"
    warnings = [*[undated] * (as_of is None), *_replacements(merged.replaced, sent)]
    result.warnings += [Remark("statement", text, day.start, day.end) for text in warnings]
    result.warnings += loading.hidden_facts(day.date, events, Cut(cut.seq, day.as_of))
    problems = discrepancies([*kept, *sent.lines], sheet, tolerance_cents)
    result.days.append(Compared(day.date, day.as_of, len(sent.lines), len(kept), problems))


async def reconcile(
    query: Query, file: str, sendings: list[statements.Sending], notes: list[str], tolerance_cents: int
) -> Reconciliation:
    result = Reconciliation(file=file, days=[])
    for first in sendings[:1]:
        span = clock.day_start(first.trading_date), clock.day_end(first.trading_date)
        result.warnings += [Remark("statement", note, *span) for note in notes]
    async with query.store.reading() as log:
        cut = await loading.resolve(log, query.when)
        names = LookAlikes()
        for line in (line for sent in sendings for line in sent.lines):
            names.look(line)
        if slips := await names.found(log):
            remedy = "Correct the file, or map the name with a profile's key values"
            raise InputRefused([Problem(f"{slip} {remedy}", file=file) for slip in slips])
        for sent in sendings:
            await _compare(log, query, cut, sent, tolerance_cents, result)
    return result
