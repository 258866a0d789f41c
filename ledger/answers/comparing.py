"""Working out a reconciliation, for a file or for the statements on record."""

from contextlib import closing
from datetime import date

from events import clock
from events.collector import bulk_allocation
from events.errors import InputRefused, NotFound, Problem, quoted
from events.progress import Progress
from events.store.log import Log
from events.types.base import Event, Shelf
from events.types.disputes import DifferenceAccepted, StatementLine
from ledger.answers.reconciliation import Compared, Reconciliation
from ledger.audit import statements
from ledger.audit.reconcile import Match, checked, discrepancies, no_facts_gap
from ledger.audit.statements import OnRecord, Sending
from ledger.disputes import claims
from ledger.disputes.differences import on_statements
from ledger.disputes.grounds import DayView
from ledger.history import loading
from ledger.history.query import Query
from ledger.intake.cautions import LookAlikes
from ledger.market import money
from ledger.market.cut import Cut
from ledger.market.facts import Day
from ledger.rules.catalogue import code_of, left_out
from ledger.rules.engine import calculate
from ledger.rules.sheet import Remark, Sheet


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
        self._date, self._events = trading_date, events
        self._result, self._tolerance_cents = result, tolerance_cents
        self._scope, self._keeps_lines = query.scope(trading_date), len(query.days) == 1
        self._sheets: dict[int, Sheet] = {}

    def sheet(self, as_of: int) -> Sheet:
        if as_of not in self._sheets:
            self._sheets[as_of] = calculate(Day(self._date, self._events, as_of, with_zeros=True))
        return self._sheets[as_of]

    def close(self) -> None:
        """A day's memo is a web of cycles, which the collector would take long to walk."""
        for sheet in self._sheets.values():
            sheet.day.memo.clear()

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
    with closing(_DayCheck(query, trading_date, events, result, tolerance_cents)) as check:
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
                with bulk_allocation():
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
                with bulk_allocation():
                    check.compare(each.name, each.lines, cut.as_of, recorded, each.at, earlier=earlier)
            if any(p.difference_cents for day in result.days[-len(chosen) :] for p in day.problems):
                sheet = check.sheet(cut.as_of)
                accepted = await log.filed(DifferenceAccepted, trading_date, cut.seq)
                result.decisions += on_statements(
                    DayView(sheet, sheet.day, recorded), disputes, accepted, name
                )
            check.close()
    _require_a_match(query, result, f"the record of {name or 'statements'}")
    if earlier and not result.revisions:
        raise NotFound(f"no other statement {quoted(earlier)} is on record for these days; check its name")
    return result
