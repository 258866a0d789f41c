"""Disputes on record. Each step is an event."""

from datetime import date
from typing import NamedTuple

from msgspec.structs import replace

from events import clock
from events.errors import BadRequest, NotFound, quoted
from events.store.database import Store
from events.store.log import Log
from events.types.disputes import NO_FORM, DisputeOpened, DisputeResolved, DisputeUpdated, Form
from events.types.fields import option_text
from ledger.history import loading
from ledger.history.scope import Scope
from ledger.market import calendar
from ledger.market.cut import Cut, When
from ledger.market.facts import Day, LineKey
from ledger.rules.catalogue import code_of
from ledger.rules.sheet import Remark


class Dispute(NamedTuple):
    opened: DisputeOpened
    resolved: DisputeResolved | None
    form: Form = NO_FORM


def days_of(opened: DisputeOpened) -> list[date]:
    return list(clock.days(opened.trading_date, opened.last_date or opened.trading_date))


def scope_of(opened: DisputeOpened, trading_date: date) -> Scope:
    return Scope(trading_date, opened.party, opened.charge, opened.resources, opened.hours)


def covers(opened: DisputeOpened, key: LineKey) -> bool:
    """Whether a dispute is about a statement's line, or about a part of it."""
    day = clock.trading_day(key.start)
    return (
        opened.trading_date <= day <= (opened.last_date or opened.trading_date)
        and (opened.party, opened.code) == (key.party, code_of(key.charge))
        and (not opened.resources or key.resource in ("", *opened.resources))
        and scope_of(opened, day).overlaps(key.start, key.end)
    )


async def disputes(log: Log, cut: Cut) -> list[Dispute]:
    steps: list[DisputeUpdated | DisputeResolved] = [
        *await log.filed(DisputeUpdated, None, cut.seq),
        *await log.filed(DisputeResolved, None, cut.seq),
    ]
    steps = [step for step in steps if step.occurred_at <= cut.as_of]
    forms = {step.dispute_id: step.form for step in steps if isinstance(step, DisputeUpdated)}
    resolved = {step.dispute_id: step for step in steps if isinstance(step, DisputeResolved)}
    return [
        Dispute(opened, resolved.get(opened.dispute_id), forms.get(opened.dispute_id, opened.form))
        for opened in await log.filed(DisputeOpened, None, cut.seq)
        if opened.occurred_at <= cut.as_of
    ]


def find(known: list[Dispute], dispute_id: str) -> Dispute:
    for dispute in known:
        if dispute.opened.dispute_id == dispute_id.strip().upper():
            return dispute
    raise NotFound(f"there is no dispute {quoted(dispute_id)}; see 'dispute list'")


def gaps_of(opened: DisputeOpened) -> list[Remark]:
    return [Remark(*gap, party=opened.party) for gap in opened.gaps]


def filled_in(form: Form, **given: str | None) -> Form:
    """The form with the fields that are given. An empty text clears one."""
    texts = {
        name: option_text(f"the {name.replace('_', ' ')}", str(text), required=False)
        for name, text in given.items()
        if text is not None
    }
    filled = replace(form, **texts)
    return NO_FORM if filled == NO_FORM else filled


async def update(store: Store, dispute_id: str, given: dict[str, str | None], token: str = "") -> Dispute:
    if all(text is None for text in given.values()):
        raise BadRequest("there is nothing to update; give a field such as --case-number")
    async with store.writing(create=False) as writer:
        cut = await loading.resolve(writer, When())
        dispute = find(await disputes(writer, cut), dispute_id)
        if (form := filled_in(dispute.form, **given)) != dispute.form:
            updated = DisputeUpdated(
                occurred_at=cut.as_of, dispute_id=dispute.opened.dispute_id, form=form, update=cut.seq
            )
            await writer.add(updated, token=token)
    return dispute._replace(form=form)


def business_days_left(facts: Day, dispute: Dispute) -> int | None:
    """Negative once the deadline has passed."""
    deadline, today = dispute.opened.deadline, clock.trading_day(facts.as_of)
    if dispute.resolved or deadline is None:
        return None
    if deadline < today:
        return -max(1, calendar.business_days_between(facts, deadline, today))
    return calendar.business_days_between(facts, today, deadline)
