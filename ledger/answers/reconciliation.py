"""Where CAISO's statement differs from the ledger, and what it changed since the one before."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from msgspec.structs import replace

from events import clock
from events.errors import InputRefused, NotFound, Problem, quoted
from events.progress import Progress
from events.store.log import Log
from events.types.base import Event, Shelf
from events.types.disputes import DifferenceAccepted, StatementLine
from ledger.answers.table import LINE, TRADING_DATE, Answer, Column, Kind, Row, Table, line_row, texts, typed
from ledger.audit import statements
from ledger.audit.reconcile import Discrepancy, Match, checked, discrepancies, no_facts_gap
from ledger.audit.statements import OnRecord, Sending
from ledger.disputes import claims
from ledger.disputes.differences import Difference, on_statements
from ledger.disputes.grounds import DayView
from ledger.history import loading
from ledger.history.query import Query
from ledger.intake.cautions import LookAlikes
from ledger.market import money
from ledger.market.cut import Cut
from ledger.market.facts import Day, LineKey
from ledger.rules.catalogue import code_of, left_out
from ledger.rules.engine import calculate
from ledger.rules.sheet import Remark, Sheet

AMOUNTS = typed(Kind.CENTS, "statement", "ledger", "difference")
SIDE_BY_SIDE = typed(Kind.CENTS, "billed", "ours", "difference")


class Compared(NamedTuple):
    """One statement of one trading day."""

    trading_date: date
    statement: str
    as_of: int
    lines: int
    lines_from_earlier_files: int
    problems: list[Discrepancy]


@dataclass
class CodeTotal:
    """One code on a statement. `own_cents` is the ledger's side of the part that was checked."""

    checked_cents: int = 0
    unchecked_cents: int = 0
    own_cents: int = 0
    # The sizes of the billed amounts, whatever their signs.
    checked_size: int = 0
    unchecked_size: int = 0
    is_checked: bool = False
    why_unchecked: str = ""
    differences: int = 0

    @property
    def billed_cents(self) -> int:
        return self.checked_cents + self.unchecked_cents

    def add(self, match: Match, *, differs: bool = False) -> None:
        self.differences += differs
        size = sum(abs(money.cents(line.amount)) for line in match.billed)
        if match.unchecked:
            self.unchecked_cents += match.billed_cents
            self.unchecked_size += size
            self.why_unchecked = match.unchecked
        elif match.billed or match.own_cents:
            self.checked_cents += match.billed_cents
            self.own_cents += match.own_cents
            self.checked_size += size
            self.is_checked = True

    @property
    def verdict(self) -> str:
        if self.differences:
            return "differs"
        return "agrees" if not self.why_unchecked else "partly checked" if self.is_checked else "not checked"

    def row(self) -> Row:
        compared = {"ours": self.own_cents, "difference": self.checked_cents - self.own_cents}
        return {"billed": self.billed_cents, "verdict": self.verdict} | (compared if self.is_checked else {})


@dataclass
class Revision:
    """One code on two statements of the same days."""

    earlier: CodeTotal = field(default_factory=CodeTotal)
    later: CodeTotal = field(default_factory=CodeTotal)

    def row(self) -> Row:
        earlier, later = self.earlier, self.later
        by_caiso, by_facts = later.billed_cents - earlier.billed_cents, later.own_cents - earlier.own_cents
        row = {"earlier": earlier.billed_cents, "later": later.billed_cents, "caiso_change": by_caiso}
        if earlier.why_unchecked or later.why_unchecked:
            return row | {"verdict": "not checked"}
        verdict = (
            "explained" if by_caiso == by_facts else "unexplained" if later.differences else "now agrees"
        )
        return row | {"our_change": by_facts, "unexplained": by_caiso - by_facts, "verdict": verdict}


@dataclass(kw_only=True)
class Reconciliation(Answer):
    # Empty for the statements on record.
    file: str
    days: list[Compared] = field(default_factory=list)
    codes: dict[str, CodeTotal] = field(default_factory=lambda: defaultdict(CodeTotal))
    # By the earlier statement's name, the later one's, and the code.
    revisions: dict[tuple[str, str, str], Revision] = field(default_factory=lambda: defaultdict(Revision))
    # How many of its lines were new, or None if nothing was to be recorded.
    recorded: int | None = None
    # Of the codes that the ledger checks.
    day_totals: dict[date, CodeTotal] = field(default_factory=lambda: defaultdict(CodeTotal))
    # For the statements on record: each hour that differs, and what has been decided about it.
    decisions: list[Difference] = field(default_factory=list)
    # For a single day: each line that was compared, with its billed and its own cents.
    lines: list[tuple[LineKey, int, int | None]] = field(default_factory=list)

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
        """A code that the ledger does not compute is no difference. A day without facts is one."""
        return not self.differences_cents and not any(gap.kind == "facts" for gap in self.gaps)

    @property
    def checked_share(self) -> Decimal | None:
        """Of the billed dollars, whatever their signs. It is rounded down, so that only all of them is 1."""
        part = sum(total.checked_size for total in self.codes.values())
        whole = part + sum(total.unchecked_size for total in self.codes.values())
        return Decimal(part * 1000 // whole).scaleb(-3) if whole else None

    def by_code(self) -> Table:
        rows = [
            {"code": code, "note": total.why_unchecked} | total.row()
            for code, total in sorted(self.codes.items(), key=lambda pair: (not pair[1].is_checked, pair[0]))
            if total.is_checked or total.why_unchecked
        ]
        return Table((Column("code"), *SIDE_BY_SIDE, *texts("verdict", "note")), rows)

    def by_day(self) -> Table:
        rows = [{"trading_date": day} | total.row() for day, total in sorted(self.day_totals.items())]
        return Table((TRADING_DATE, *SIDE_BY_SIDE, Column("verdict")), rows)

    def by_line(self) -> Table:
        rows = [
            line_row(key)
            | {"billed": billed, "ours": own, "difference": None if own is None else billed - own}
            for key, billed, own in self.lines
        ]
        return Table((*LINE, *SIDE_BY_SIDE), rows)

    def decision_on(self, key: LineKey) -> Difference | None:
        """A line that is shorter than an hour is decided with its hour."""
        start = key.start - key.start % clock.HOUR
        hour = replace(key, start=start, end=start + clock.HOUR)
        return self._decisions.get(key) or self._decisions.get(hour)

    @cached_property
    def _decisions(self) -> dict[LineKey, Difference]:
        return {each.key: each for each in self.decisions}

    def changes(self) -> Table:
        amounts = typed(Kind.CENTS, "earlier", "later", "caiso_change", "our_change", "unexplained")
        rows = [
            {"from": earlier, "to": later, "code": code} | revision.row()
            for (earlier, later, code), revision in sorted(self.revisions.items())
        ]
        moved = [row for row in rows if row["caiso_change"] or row.get("our_change")]
        return Table((*texts("from", "to", "code"), *amounts, Column("verdict")), moved)

    def table(self) -> Table:
        columns = (
            *LINE,
            Column("problem"),
            *AMOUNTS,
            *typed(Kind.CENTS, "quantity_part", "price_part"),
            Column("readings", Kind.LIST),
            Column("note"),
            Column("as_of", Kind.TIME),
            *texts("statement_name", "difference_id", "decision"),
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
                "working": found.working,
                "as_of": day.as_of,
                "statement_name": day.statement,
            }
            | ({"difference_id": d.id, "decision": d.decision} if (d := self.decision_on(found.key)) else {})
            for day in self.days
            for found in day.problems
        ]
        return Table(columns, sorted(rows, key=lambda row: -abs(row["difference"] or 0)))


class _DayCheck:
    """Compares one trading day's statements, and adds what it finds to the result."""

    def __init__(
        self,
        query: Query,
        trading_date: date,
        events: list[Event],
        result: Reconciliation,
        tolerance_cents: int,
    ) -> None:
        self._date, self._events, self._result, self._tolerance_cents = (
            trading_date,
            events,
            result,
            tolerance_cents,
        )
        self._scope, self._keeps_lines = query.scope(trading_date), len(query.days) == 1
        self._sheets: dict[int, Sheet] = {}

    def sheet(self, as_of: int) -> Sheet:
        if as_of not in self._sheets:
            self._sheets[as_of] = calculate(Day(self._date, self._events, as_of, with_zeros=True))
        return self._sheets[as_of]

    def _matches(self, lines: list[StatementLine], as_of: int) -> list[Match]:
        scope = self._scope
        codes = {code_of(name) for name in scope.charges}
        return [
            match
            for match in checked(lines, self.sheet(as_of))
            if scope.holds(match.key) or (scope.party in ("", match.key.party) and match.key.charge in codes)
        ]

    def _differs(self, match: Match) -> bool:
        return not match.unchecked and abs(match.billed_cents - match.own_cents) > self._tolerance_cents

    def compare(
        self,
        name: str,
        lines: list[StatementLine],
        as_of: int,
        recorded: list[StatementLine],
        issued: int,
        kept: int = 0,
        earlier: str = "",
    ) -> None:
        result, sheet, found = self._result, self.sheet(as_of), self._matches(lines, as_of)
        result.gaps += [
            gap for gap in (*sheet.gaps, no_facts_gap(sheet.day)) if gap and gap not in result.gaps
        ]
        result.left_out = list(dict.fromkeys([*result.left_out, *left_out(sheet.day)]))
        has_activity = sheet.day.has_activity()
        for match in found:
            result.codes[code_of(match.key.charge)].add(match, differs=self._differs(match))
            if not match.unchecked or not has_activity:
                result.day_totals[self._date].add(match, differs=self._differs(match))
            if self._keeps_lines and (match.billed or match.own_cents):
                result.lines.append(
                    (match.key, match.billed_cents, None if match.unchecked else match.own_cents)
                )
        problems = discrepancies(found, sheet, self._tolerance_cents)
        result.days.append(Compared(self._date, name, as_of, len(lines) - kept, kept, problems))
        for party in sorted({line.party for line in lines}):
            others = (each for each in statements.on_record(recorded, party) if each.name != name)
            before = [each for each in others if (each.name == earlier if earlier else each.at <= issued)]
            if before:
                self._revised(before[-1], name, [match for match in found if match.key.party == party], as_of)

    def _revised(self, earlier: OnRecord, name: str, found: list[Match], as_of: int) -> None:
        for match in self._matches(earlier.lines, min(earlier.at, as_of)):
            self._result.revisions[earlier.name, name, code_of(match.key.charge)].earlier.add(match)
        for match in found:
            revision = self._result.revisions[earlier.name, name, code_of(match.key.charge)]
            revision.later.add(match, differs=self._differs(match))


def _replacements(replaced: list[StatementLine], sent: Sending) -> list[str]:
    sums: dict[tuple[str, str], list[int]] = {}
    for line in replaced:
        sums.setdefault((line.party, code_of(line.charge)), []).append(money.cents(line.amount))
    return [
        f"this file replaces {len(amounts)} line(s) of {party} for {code}, "
        f"{money.dollars(sum(amounts))} in all, on the {sent.name or 'unnamed'} statement"
        for (party, code), amounts in sorted(sums.items())
    ]


async def _compare(
    log: Log, query: Query, cut: Cut, sent: Sending, tolerance_cents: int, result: Reconciliation
) -> None:
    trading_date, recorded = sent.trading_date, await statements.recorded_lines(log, sent.trading_date)
    merged, parties = statements.merged(recorded, sent), {line.party for line in sent.lines}
    kept = [line for line in merged.kept if line.party in parties]
    dates = await loading.calendar_day(log, trading_date, cut)
    issued = statements.issued_on(dates, sent.name, [*statements.standing(recorded, sent.name), *sent.lines])
    issued_at = clock.last_instant(issued) if issued else None
    as_of = query.when.as_of or issued_at or cut.as_of
    events = await loading.day_events(log, trading_date, cut.seq)
    undated = "the statement gives no date, so it is compared as of now; give its --statement-date"
    warnings = [*[undated] * (not issued and not query.when.as_of), *_replacements(merged.replaced, sent)]
    result.warnings += [Remark("statement", text, dates.start, dates.end) for text in warnings]
    result.warnings += loading.hidden_facts(trading_date, events, Cut(cut.seq, as_of))
    check = _DayCheck(query, trading_date, events, result, tolerance_cents)
    check.compare(sent.name, [*kept, *sent.lines], as_of, recorded, issued_at or cut.as_of, len(kept))


async def _refuse_slips(log: Log, file: str, sendings: list[Sending]) -> None:
    names = LookAlikes()
    for line in (line for sent in sendings for line in sent.lines):
        names.look(line)
    if slips := await names.found(log):
        remedy = "Correct the file, or map the name with a profile's key values"
        raise InputRefused([Problem(f"{slip} {remedy}", file=file) for slip in slips])


def _require_a_match(query: Query, result: Reconciliation, what: str) -> None:
    """A slip in a filter must not read as agreement."""
    if not result.by_code().rows:
        is_narrowed = query.days or query.party or query.charge
        remedy = (
            "check --date, --party, --charge and --statement"
            if is_narrowed
            else "give 'reconcile' a statement's file"
        )
        raise NotFound(f"{what} has no such line; {remedy}")


async def reconcile(
    query: Query, file: str, sendings: list[Sending], notes: list[str], tolerance_cents: int
) -> Reconciliation:
    result = Reconciliation(file=file)
    for first in sendings[:1]:
        span = clock.day_start(first.trading_date), clock.day_end(first.trading_date)
        result.warnings += [Remark("statement", note, *span) for note in notes]
    async with query.store.reading() as log:
        cut = await loading.resolve(log, query.when)
        await _refuse_slips(log, file, sendings)
        for sent in sendings:
            if not query.days or sent.trading_date in query.days:
                await _compare(log, query, cut, sent, tolerance_cents, result)
    _require_a_match(query, result, file)
    return result


async def on_record(
    query: Query, name: str, tolerance_cents: int, earlier: str, progress: Progress
) -> Reconciliation:
    """Each party's latest statement of each day, or the one named, against the facts at the cut."""
    cut = await query.cut()
    result = Reconciliation(file="", cut=cut)
    async with query.store.reading() as log:
        disputes = await claims.disputes(log, cut)
        days = await log.days(Shelf.STATEMENTS, *query.bounds, cut.seq)
        for done, trading_date in enumerate(days):
            progress("days", done, len(days))
            recorded = await statements.recorded_lines(log, trading_date, cut.seq)
            if not (chosen := statements.latest(recorded, name, query.party, query.when.as_of)):
                continue
            events = await loading.day_events(log, trading_date, cut.seq)
            check = _DayCheck(query, trading_date, events, result, tolerance_cents)
            for each in chosen:
                check.compare(each.name, each.lines, cut.as_of, recorded, each.at, earlier=earlier)
            if any(p.difference_cents for day in result.days[-len(chosen) :] for p in day.problems):
                sheet = check.sheet(cut.as_of)
                accepted = await log.filed(DifferenceAccepted, trading_date, cut.seq)
                result.decisions += on_statements(
                    DayView(sheet, sheet.day, recorded), disputes, accepted, name
                )
    _require_a_match(query, result, f"the record of {name or 'statements'}")
    if earlier and not result.revisions:
        raise NotFound(f"no other statement {quoted(earlier)} is on record for these days; check its name")
    return result
