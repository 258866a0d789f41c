"""What a claim rests on, for one trading day: the billed lines, the party's own, and their facts."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from msgspec.structs import replace

from events import clock
from events.store.log import Log
from events.types.base import Event, Span
from events.types.disputes import StatementLine
from events.types.eim import AreaRegistered
from events.types.interties import ResourceRegistered
from ledger.audit import privacy, reconcile, statements, totals
from ledger.audit.reconcile import Match
from ledger.history import loading
from ledger.history.scope import Scope
from ledger.market import calendar
from ledger.market.cut import Cut, When
from ledger.market.facts import Day
from ledger.rules import RULES
from ledger.rules.catalogue import code_of, find_charges
from ledger.rules.engine import calculate
from ledger.rules.sheet import Line, Remark, Sheet


class DayView(NamedTuple):
    sheet: Sheet
    # The calendar and the statements as they are known now, since no cut moves a deadline.
    dates: Day
    recorded: list[StatementLine]


async def view(log: Log, trading_date: date, cut: Cut) -> DayView:
    return DayView(
        calculate(await loading.load_day(log, trading_date, cut, with_zeros=True)),
        await loading.calendar_day(log, trading_date, await loading.resolve(log, When())),
        await statements.recorded_lines(log, trading_date),
    )


def _is_within(match: Match, scope: Scope) -> bool:
    if match.key.charge not in scope.charges or not all(scope.holds(line.key) for line in match.own):
        return False
    if any(replace(line.key, charge=match.key.charge) == match.key for line in match.own):
        return True
    return scope.holds(match.key) and (not scope.hours or match.key.end - match.key.start <= clock.HOUR)


class Billed(NamedTuple):
    lines: list[StatementLine]
    # None without a statement, or where its lines are coarser than the claim.
    cents: int | None
    is_unchecked: bool


def billed(statement: list[StatementLine], sheet: Sheet, scope: Scope) -> Billed:
    touched = [
        match
        for match in (reconcile.matches(statement, sheet) if statement else ())
        if match.billed
        and match.key.charge in (*scope.charges, code_of(scope.charge))
        and scope.overlaps(match.key.start, match.key.end)
        and (not scope.resources or match.key.resource in ("", *scope.resources))
    ]
    is_known = statement and all(_is_within(match, scope) for match in touched)
    return Billed(
        [line for match in touched for line in match.billed],
        sum(match.billed_cents for match in touched) if is_known else None,
        any(match.unchecked for match in touched if match.key.charge == scope.charge),
    )


def deadline(facts: Day, name: str, statement: list[StatementLine]) -> date | None:
    """A published deadline, else one counted from the statement's date. Without that date it is unknown."""
    scheduled = calendar.statement_dates(facts).get(name)
    if scheduled and (scheduled.published or not scheduled.dispute_deadline):
        return scheduled.dispute_deadline
    issued = statements.issued_on(facts, name, statement)
    return calendar.dispute_deadline(facts, issued) if issued else None


def _registrations(day: Day, scope: Scope, stated: list[StatementLine]) -> Iterator[Event]:
    """Whose each resource or area in dispute is. A claim may rest on its not being the party's at all."""
    billed = {line.resource for line in stated}
    kinds: tuple[type[ResourceRegistered | AreaRegistered], ...] = (ResourceRegistered, AreaRegistered)
    for kind in kinds:
        for name, versions in day.series(kind).items():
            own = [v for v in versions if getattr(v, "party", "") == scope.party and v.day() <= day.date]
            in_force = day.in_force(kind, name)
            has_left = own and in_force not in own and (not scope.resources or name in scope.resources)
            if name in billed or has_left or (own and name in scope.resources):
                yield from (*own, *filter(None, [in_force]))


def _withdrawn_facts(day: Day, scope: Scope) -> Iterator[Event]:
    """The party's own facts that would have borne on the claim, with the voids that took them out."""
    viewer = privacy.Viewer(scope.party, day)
    for id, voids in day.voids.items():
        fact = day.events.get(id)
        if fact and fact.seq not in day.undone and not isinstance(fact, privacy.PUBLIC) and viewer.sees(fact):
            in_time = not isinstance(fact, Span) or scope.overlaps(fact.start, fact.end)
            if in_time and (not scope.resources or getattr(fact, "resource", "") in ("", *scope.resources)):
                yield from (fact, *voids)


def facts_behind(day: Day, scope: Scope, lines: list[Line], stated: list[StatementLine]) -> set[str]:
    others = (*_registrations(day, scope, stated), *_withdrawn_facts(day, scope))
    return {id for line in lines for id in line.derivation.sources()} | {fact.id for fact in others}


def totals_behind(sheet: Sheet, scope: Scope) -> list[totals.Figure]:
    names = {
        name for rule in RULES if set(rule.charges) & set(find_charges(scope.charge)) for name in rule.totals
    }
    return totals.figures(t for t in sheet.totals if t.name in names and scope.overlaps(t.start, t.end))


def gaps_behind(sheet: Sheet, scope: Scope) -> list[Remark]:
    allocated = any(line.basis for line in sheet.lines if scope.holds(line.key))
    return [
        gap
        for gap in sheet.gaps
        if scope.overlaps(gap.start, gap.end) and (allocated or gap.party in ("", scope.party))
    ]
