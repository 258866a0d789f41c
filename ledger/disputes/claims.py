"""Disputes. Each step is an event, and opening one fixes the claim and all that it rests on."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from msgspec.structs import replace

from events import clock, limits
from events.errors import BadRequest, LedgerError, NotFound, quoted
from events.store.database import Store
from events.store.log import Log
from events.types.base import Event, Span
from events.types.disputes import ClaimedLine, DisputeOpened, DisputeResolved, Outcome, StatementLine
from events.types.eim import AreaRegistered
from events.types.fields import option_text
from events.types.interties import ResourceRegistered
from ledger.audit import privacy, reconcile, statements, totals
from ledger.audit.reconcile import Match
from ledger.history import loading
from ledger.history.scope import Scope
from ledger.market import calendar, money
from ledger.market.cut import Cut, When
from ledger.market.facts import Day
from ledger.rules import CHARGES, RULES, version
from ledger.rules.engine import calculate
from ledger.rules.market_totals import parties_in_scope
from ledger.rules.sheet import Line, Remark, Sheet


class Dispute(NamedTuple):
    opened: DisputeOpened
    resolved: DisputeResolved | None


def scope_of(opened: DisputeOpened) -> Scope:
    return Scope(opened.trading_date, opened.party, opened.charge, opened.resources, opened.hours)


async def disputes(log: Log, cut: Cut) -> list[Dispute]:
    resolved = {
        r.dispute_id: r for r in await log.filed(DisputeResolved, None, cut.seq) if r.occurred_at <= cut.as_of
    }
    opened = await log.filed(DisputeOpened, None, cut.seq)
    return [Dispute(o, resolved.get(o.dispute_id)) for o in opened if o.occurred_at <= cut.as_of]


def find(known: list[Dispute], dispute_id: str) -> Dispute:
    for dispute in known:
        if dispute.opened.dispute_id == dispute_id.strip().upper():
            return dispute
    raise NotFound(f"there is no dispute {quoted(dispute_id)}; see 'dispute list'")


@dataclass(frozen=True)
class Claim:
    """`claimed_cents` defaults to the statement's amount less the party's own."""

    scope: Scope
    reason: str
    statement: str | None = None
    claimed_cents: int | None = None
    allow_gaps: bool = False


def _statement_meant(recorded: list[StatementLine], claim: Claim) -> str:
    """The one named, else the party's last to be recorded."""
    if claim.statement:
        return loading.run_label(option_text("the statement", claim.statement))
    own = [line for line in recorded if line.party == claim.scope.party]
    name = own[-1].statement if own else ""
    holders = {line.statement for line in own if line.charge == claim.scope.charge}
    if holders and name not in holders:
        raise LedgerError(
            f"the statement last recorded ({name or 'unnamed'}) has no {claim.scope.charge} line, but an "
            "earlier one has; say which is meant with --statement"
        )
    return name


def _is_within(match: Match, scope: Scope) -> bool:
    if not all(scope.holds(line.key) for line in match.own):
        return False
    if any(line.key == match.key for line in match.own):
        return True
    return scope.holds(match.key) and (not scope.hours or match.key.end - match.key.start <= clock.HOUR)


def _billed(
    statement: list[StatementLine], sheet: Sheet, scope: Scope
) -> tuple[list[StatementLine], int | None]:
    """The statement's lines for the claim, and their sum if they are fine enough to give one."""
    touched = [
        match
        for match in (reconcile.matches(statement, sheet) if statement else ())
        if match.billed
        and match.key.charge == scope.charge
        and scope.overlaps(match.key.start, match.key.end)
        and (not scope.resources or match.key.resource in ("", *scope.resources))
    ]
    is_known = statement and all(_is_within(match, scope) for match in touched)
    lines = [line for match in touched for line in match.billed]
    return lines, sum(match.billed_cents for match in touched) if is_known else None


def _deadline(facts: Day, name: str, statement: list[StatementLine]) -> date | None:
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


def gaps_of(opened: DisputeOpened) -> list[Remark]:
    return [Remark(*gap, party=opened.party) for gap in opened.gaps]


def _claimed_line(line: Line) -> ClaimedLine:
    quantity, price = (
        "" if value is None else money.shown(value) for value in (line.exact_quantity, line.exact_price)
    )
    return ClaimedLine(
        line.resource, line.key.start, line.key.end, quantity, price, line.amount_cents, line.derivation
    )


def _totals(sheet: Sheet, scope: Scope) -> tuple[totals.Figure, ...]:
    names = next(rule.totals for rule in RULES if CHARGES[scope.charge] in rule.charges)
    return tuple(
        totals.figures(t for t in sheet.totals if t.name in names and scope.overlaps(t.start, t.end))
    )


def _gaps_in(sheet: Sheet, scope: Scope) -> list[Remark]:
    allocated = any(line.basis for line in sheet.lines if scope.holds(line.key))
    return [
        gap
        for gap in sheet.gaps
        if scope.overlaps(gap.start, gap.end) and (allocated or gap.party in ("", scope.party))
    ]


async def open_dispute(store: Store, claim: Claim, when: When, token: str = "") -> Dispute:
    scope, charge = claim.scope, CHARGES[claim.scope.charge]
    async with store.reading() as log:
        cut = await loading.resolve(log, when)
        sheet = calculate(await loading.load_day(log, scope.trading_date, cut, with_zeros=True))
        # The deadline is a fact about the statement, so no cut moves it.
        dates = await loading.calendar_day(log, scope.trading_date, await loading.resolve(log, When()))
        all_recorded = await log.not_undone(StatementLine, scope.trading_date)
        name = _statement_meant(all_recorded, claim)
        recorded = [line for line in statements.standing(all_recorded, name) if line.party == scope.party]
        stated, billed_cents = _billed(recorded, sheet, scope)
        lines = [_claimed_line(line) for line in sheet.lines if scope.holds(line.key)]
        grounds = (*_registrations(sheet.day, scope, stated), *_withdrawn_facts(sheet.day, scope))
        sources = {id for line in lines for id in line.derivation.sources()}
        facts = await log.by_id(sources | {fact.id for fact in grounds})
    if empty := reconcile.no_facts_gap(sheet.day):
        raise LedgerError(f"there is nothing to base a claim on: {empty}")
    if (gaps := _gaps_in(sheet, scope)) and not claim.allow_gaps:
        raise LedgerError(f"the claim would rest on a gap ({gaps[0]}); close it, or pass --allow-gaps")
    own_cents = sum(line.amount_cents for line in lines)
    if billed_cents is None:
        if claim.claimed_cents is None:
            cause = (
                "the statement is coarser than this dispute"
                if recorded
                else f"no such statement of {scope.party} is recorded"
            )
            raise LedgerError(f"{cause}; 'reconcile' one first, or give the --amount claimed")
        billed_cents = own_cents + claim.claimed_cents
    claimed_cents = billed_cents - own_cents if claim.claimed_cents is None else claim.claimed_cents
    if not claimed_cents:
        raise LedgerError(
            f"there is nothing to claim: the statement and the ledger both give {money.dollars(own_cents)}"
        )
    if not lines and not stated:
        raise NotFound(f"{scope.party} has no {charge.name} line there; check the party, hours and resources")
    # The claim leaves the ledger as evidence, so it names no other party's gap.
    if parties_in_scope(sheet.day) != {scope.party}:
        gaps = privacy.own_gaps(gaps, scope.party)
    async with store.writing(create=False) as writer:
        known = await disputes(writer, await loading.resolve(writer, When()))
        for other, resolved in known:
            if not resolved and (scope_of(other), other.statement) == (scope, name):
                raise LedgerError(f"{other.dispute_id} is already open for these lines; resolve it first")
        opened = DisputeOpened(
            occurred_at=(await loading.resolve(writer, When())).as_of,
            dispute_id=f"D{len(known) + 1}",
            trading_date=scope.trading_date,
            hours=scope.hours,
            statement=name,
            party=scope.party,
            resources=scope.resources,
            charge=charge.name,
            code=charge.code,
            section=charge.section,
            reason=option_text("the reason", claim.reason, limits.TEXT_CHARS),
            billed_cents=billed_cents,
            own_cents=own_cents,
            claimed_cents=claimed_cents,
            deadline=_deadline(dates, name, recorded),
            cut_seq=cut.seq,
            as_of=cut.as_of,
            rules_version=version.RULES_VERSION,
            lines=tuple([line for line in lines if line.amount_cents or line.derivation.notes] or lines),
            statement_lines=tuple(line.id for line in stated),
            facts={id: record.hash for id, record in sorted(facts.items())},
            totals=_totals(sheet, scope),
            gaps=tuple((gap.kind, gap.message, gap.start, gap.end) for gap in gaps),
        )
        await writer.add(opened, token=token)
    return Dispute(opened, None)


async def resolve_dispute(
    store: Store, dispute_id: str, outcome: Outcome, label: str | None, note: str, token: str = ""
) -> Dispute:
    if outcome in ("granted", "partly_granted") and not label:
        raise BadRequest("a granted dispute needs the --run whose deltas carried it out; 'settle' posts one")
    async with store.writing(create=False) as writer:
        cut = await loading.resolve(writer, When())
        opened, earlier = find(await disputes(writer, cut), dispute_id)
        if earlier:
            raise LedgerError(
                f"{opened.dispute_id} is already resolved as {earlier.outcome}; open a new dispute"
            )
        resolved = DisputeResolved(
            occurred_at=cut.as_of,
            dispute_id=opened.dispute_id,
            outcome=outcome,
            note=option_text("the note", note, limits.TEXT_CHARS, required=False),
        )
        if label:
            runs, entries = await loading.posted_at(writer, opened.trading_date, cut)
            run = loading.find_run(runs, label, opened.trading_date)
            moved = ((loading.key_of(e), e.delta_cents) for e in entries if e.run == run.label)
            resolved = replace(
                resolved, run=run.label, run_id=run.id, delta_cents=scope_of(opened).total_cents(moved)
            )
        await writer.add(resolved, token=token)
    return Dispute(opened, resolved)


def business_days_left(facts: Day, dispute: Dispute) -> int | None:
    """Negative once the deadline has passed."""
    deadline, today = dispute.opened.deadline, clock.trading_day(facts.as_of)
    if dispute.resolved or deadline is None:
        return None
    if deadline < today:
        return -max(1, calendar.business_days_between(facts, deadline, today))
    return calendar.business_days_between(facts, today, deadline)
