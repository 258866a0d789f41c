"""Opening a dispute fixes the claim and all that it rests on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from msgspec.structs import replace

from events import limits
from events.errors import LedgerError, NotFound
from events.store.database import Store
from events.store.log import Log
from events.types.disputes import (
    NO_FORM,
    ClaimedLine,
    DisputeOpened,
    Form,
    StatementLine,
)
from events.types.fields import option_text
from ledger.audit import privacy, reconcile, statements
from ledger.disputes import grounds
from ledger.disputes.claims import Dispute, days_of, disputes
from ledger.disputes.grounds import Billed, DayView
from ledger.history import loading
from ledger.history.scope import Scope
from ledger.market import money
from ledger.market.cut import Cut, When
from ledger.rules import version
from ledger.rules.catalogue import code_of, find_charges
from ledger.rules.coverage import is_computed, parties_in_scope
from ledger.rules.sheet import Line, Remark


@dataclass(frozen=True)
class Claim:
    """A scope for each of its days. `claimed_cents` defaults to the billed less the party's own."""

    scopes: Sequence[Scope]
    reason: str
    statement: str | None = None
    claimed_cents: int | None = None
    allow_gaps: bool = False
    is_placeholder: bool = False
    form: Form = NO_FORM


def _statement_meant(recorded: list[StatementLine], claim: Claim) -> str:
    """The one named, else the party's last to be recorded."""
    if claim.statement is not None:
        return loading.run_label(option_text("the statement", claim.statement, required=False))
    scope = claim.scopes[0]
    own = sorted((line for line in recorded if line.party == scope.party), key=lambda line: line.seq)
    name = own[-1].statement if own else ""
    holders = {line.statement for line in own if code_of(line.charge) == code_of(scope.charge)}
    if holders and name not in holders:
        raise LedgerError(
            f"the statement last recorded ({name or 'unnamed'}) has no {scope.charge} line, but an "
            "earlier one has; say which is meant with --statement"
        )
    return name


class _Part(NamedTuple):
    """One day of a claim."""

    scope: Scope
    view: DayView
    statement: list[StatementLine]
    billed: Billed
    lines: list[Line]


def _part(scope: Scope, view: DayView, name: str) -> _Part:
    statement = [line for line in statements.standing(view.recorded, name) if line.party == scope.party]
    own = [line for line in view.sheet.lines if scope.holds(line.key)]
    return _Part(scope, view, statement, grounds.billed(statement, view.sheet, scope), own)


def _claimed_line(line: Line, item: str) -> ClaimedLine:
    quantity, price = (
        "" if value is None else money.shown(value) for value in (line.exact_quantity, line.exact_price)
    )
    figures = line.resource, line.key.start, line.key.end, quantity, price, line.amount_cents, line.derivation
    return ClaimedLine(*figures, charge="" if line.charge == item else line.charge)


def _recomputed_cents(claim: Claim, parts: list[_Part]) -> tuple[int, int, int]:
    """The billed, the party's own and the claimed amount."""
    own_cents, party = sum(line.amount_cents for part in parts for line in part.lines), parts[0].scope.party
    if unknown := next((part for part in parts if part.billed.cents is None), None):
        if claim.claimed_cents is None and not claim.is_placeholder:
            cause = f"no such statement of {party} is recorded for {unknown.scope.trading_date}"
            cause = "the statement is coarser than this dispute" if unknown.statement else cause
            raise LedgerError(f"{cause}; 'reconcile' one first, or give the --amount claimed")
        return own_cents + (claim.claimed_cents or 0), own_cents, claim.claimed_cents or 0
    billed_cents = sum(part.billed.cents or 0 for part in parts)
    by_default = 0 if claim.is_placeholder else billed_cents - own_cents
    return billed_cents, own_cents, by_default if claim.claimed_cents is None else claim.claimed_cents


def _asserted_cents(claim: Claim, parts: list[_Part]) -> tuple[int, int, int]:
    """The same, for a code that the ledger cannot check."""
    scope = parts[0].scope
    if claim.claimed_cents is None and not claim.is_placeholder:
        why = reconcile.why_unchecked(parts[0].view.sheet.day, scope.party, scope.charge)
        raise LedgerError(
            f"{code_of(scope.charge)} cannot be recomputed; give the --amount claimed. {why}".strip()
        )
    billed_cents = sum(money.cents(line.amount) for part in parts for line in part.billed.lines)
    return billed_cents, billed_cents - (claim.claimed_cents or 0), claim.claimed_cents or 0


def _gaps_allowed(claim: Claim, parts: list[_Part]) -> list[Remark]:
    found = []
    for scope, view, *_ in parts:
        if empty := reconcile.no_facts_gap(view.sheet.day):
            raise LedgerError(f"there is nothing to base a claim on: {empty}")
        if (gaps := grounds.gaps_behind(view.sheet, scope)) and not (
            claim.allow_gaps or claim.is_placeholder
        ):
            raise LedgerError(f"the claim would rest on a gap ({gaps[0]}); close it, or pass --allow-gaps")
        # The claim leaves the ledger as evidence, so it names no other party's gap.
        is_alone = parties_in_scope(view.sheet.day) == {scope.party}
        found += gaps if is_alone else privacy.own_gaps(gaps, scope.party)
    return found


async def draft(log: Log, claim: Claim, views: Sequence[DayView], cut: Cut) -> DisputeOpened:
    """The dispute, still without its id and time."""
    first, name = claim.scopes[0], _statement_meant([line for view in views for line in view.recorded], claim)
    parts = [_part(scope, view, name) for scope, view in zip(claim.scopes, views, strict=True)]
    # A range passes over the days on which nothing happened and nothing was billed.
    parts = [part for part in parts if part.billed.lines or part.view.sheet.day.has_activity()] or parts
    charges = [c for c in find_charges(first.charge) if any(is_computed(p.view.sheet.day, c) for p in parts)]
    is_recomputed = bool(charges) and not any(part.billed.is_unchecked for part in parts)
    item = charges[0].name if is_recomputed and len(charges) == 1 else first.charge
    gaps = _gaps_allowed(claim, parts) if is_recomputed else []
    billed_cents, own_cents, claimed_cents = (_recomputed_cents if is_recomputed else _asserted_cents)(
        claim, parts
    )
    if not claimed_cents and not claim.is_placeholder:
        raise LedgerError(
            f"there is nothing to claim: the statement and the ledger both give {money.dollars(own_cents)}"
        )
    stated, computed = [line for part in parts for line in part.billed.lines], parts if is_recomputed else []
    lines = [_claimed_line(line, item) for part in computed for line in part.lines]
    if not lines and not stated and not (claim.is_placeholder and any(part.statement for part in parts)):
        raise NotFound(f"{first.party} has no {item} line there; check the party, hours and resources")
    facts = await log.by_id(
        {
            id
            for p in computed
            for id in grounds.facts_behind(p.view.sheet.day, p.scope, p.lines, p.billed.lines)
        }
    )
    deadlines = (grounds.deadline(part.view.dates, name, part.statement) for part in parts)
    return DisputeOpened(
        occurred_at=cut.as_of,
        dispute_id="",
        trading_date=first.trading_date,
        last_date=claim.scopes[-1].trading_date if claim.scopes[1:] else None,
        hours=first.hours,
        statement=name,
        party=first.party,
        resources=first.resources,
        charge=item,
        code=code_of(item),
        section=", ".join(charge.section for charge in charges if charge.section),
        reason=option_text("the reason", claim.reason, limits.TEXT_CHARS),
        billed_cents=billed_cents,
        own_cents=own_cents,
        claimed_cents=claimed_cents,
        deadline=min(filter(None, deadlines), default=None),
        cut_seq=cut.seq,
        as_of=cut.as_of,
        rules_version=version.RULES_VERSION,
        lines=tuple([line for line in lines if line.amount_cents or line.derivation.notes] or lines),
        statement_lines=tuple(line.id for line in stated),
        facts={id: record.hash for id, record in sorted(facts.items())},
        totals=tuple(
            figure for part in computed for figure in grounds.totals_behind(part.view.sheet, part.scope)
        ),
        gaps=tuple((gap.kind, gap.message, gap.start, gap.end) for gap in gaps),
        is_recomputed=is_recomputed,
        is_placeholder=claim.is_placeholder,
        form=claim.form,
    )


def _subject(opened: DisputeOpened) -> object:
    where = opened.trading_date, opened.last_date, opened.hours, opened.resources
    return *where, opened.party, opened.charge, opened.statement, opened.is_placeholder


def _keeps_the_right(placeholder: DisputeOpened, later: DisputeOpened) -> bool:
    return (
        placeholder.is_placeholder
        and (placeholder.party, placeholder.code) == (later.party, later.code)
        and set(days_of(later)) <= set(days_of(placeholder))
        and (not placeholder.hours or set() < set(later.hours) <= set(placeholder.hours))
        and (not placeholder.resources or set() < set(later.resources) <= set(placeholder.resources))
    )


async def record(
    store: Store, drafts: Sequence[DisputeOpened], token: str, *, commit: bool = True
) -> list[Dispute]:
    """All of them, or none."""
    async with store.writing(create=False, commit=commit) as writer:
        now = await loading.resolve(writer, When())
        known = await disputes(writer, now)
        before = len(known)
        for drafted in drafts:
            standing = [dispute.opened for dispute in known if not dispute.resolved]
            if twin := next((other for other in standing if _subject(other) == _subject(drafted)), None):
                raise LedgerError(f"{twin.dispute_id} is already open for these lines; resolve it first")
            kept_by = next((other.dispute_id for other in standing if _keeps_the_right(other, drafted)), "")
            opened = replace(drafted, occurred_at=now.as_of, dispute_id=f"D{len(known) + 1}", kept_by=kept_by)
            await writer.add(opened, token=token)
            known.append(Dispute(opened, None, opened.form))
    return known[before:]


async def open_dispute(store: Store, claim: Claim, when: When, token: str = "") -> Dispute:
    async with store.reading() as log:
        cut = await loading.resolve(log, when)
        drafted = await draft(
            log, claim, [await grounds.view(log, s.trading_date, cut) for s in claim.scopes], cut
        )
    return (await record(store, [drafted], token))[0]
