"""The differences on a day's statements that still await a decision: to dispute them, or to accept them."""

from collections import defaultdict
from collections.abc import AsyncIterator, Iterator, Sequence
from datetime import date
from hashlib import sha256
from typing import NamedTuple

from msgspec.structs import astuple, replace

from events import clock, limits
from events.errors import NotFound
from events.store.log import Log
from events.types.base import Shelf
from events.types.disputes import DifferenceAccepted, Form
from events.types.fields import option_text
from ledger.audit import reconcile, statements
from ledger.audit.reconcile import Match
from ledger.disputes import claims, grounds, opening
from ledger.disputes.claims import Dispute
from ledger.disputes.grounds import DayView
from ledger.history import loading
from ledger.history.query import Query
from ledger.history.scope import Scope
from ledger.market import money
from ledger.market.cut import Cut, When
from ledger.market.facts import LineKey
from ledger.rules.catalogue import code_of


class Difference(NamedTuple):
    """An hour or a day of one charge and resource. `cents` is the statement's amount less the ledger's."""

    key: LineKey
    cents: int
    statement: str
    deadline: date | None
    notes: tuple[str, ...]
    # "accepted", the id of its dispute, or nothing yet.
    decision: str = ""

    @property
    def id(self) -> str:
        """It changes with the amount, so that nobody decides on a figure that they have not seen."""
        content = repr((astuple(self.key), self.cents, self.statement)).encode()
        return f"{clock.trading_day(self.key.start)}-{sha256(content).hexdigest()[:12]}"


class Choice(NamedTuple):
    """Which of a statement's differences are meant. An empty field matches all of them."""

    statement: str = ""
    resources: Sequence[str] = ()
    hours: Sequence[int] = ()
    ids: Sequence[str] = ()


def _by_hour(found: Sequence[Match]) -> dict[LineKey, list[Match]]:
    """Disputes are made by the hour."""
    hours = defaultdict(list)
    for match in found:
        key, hour = match.key, match.key.start - match.key.start % clock.HOUR
        if not match.unchecked and match.billed_cents != match.own_cents:
            hours[
                replace(key, start=hour, end=hour + clock.HOUR) if key.end <= hour + clock.HOUR else key
            ].append(match)
    return hours


def _answers(dispute: Dispute, statement: str) -> bool:
    """A placeholder claims nothing, and a grant that a later statement does not carry out has failed."""
    opened, outcome = dispute.opened, dispute.resolved.outcome if dispute.resolved else "open"
    is_live = outcome in ("open", "denied") or (outcome != "withdrawn" and opened.statement == statement)
    return is_live and not opened.is_placeholder


def on_statements(
    view: DayView, disputes: Sequence[Dispute], accepted: Sequence[DifferenceAccepted], name: str = ""
) -> Iterator[Difference]:
    """On each party's latest statement, or the one named. An acceptance lapses when the amount changes."""
    settled = {(each.party, *difference) for each in accepted for difference in each.differences}
    for statement in statements.latest(view.recorded, name):
        deadline = grounds.deadline(view.dates, statement.name, statement.lines)
        open_ones = [dispute.opened for dispute in disputes if _answers(dispute, statement.name)]
        for key, found in _by_hour(reconcile.matches(statement.lines, view.sheet)).items():
            if cents := sum(match.billed_cents - match.own_cents for match in found):
                is_accepted = (key.party, key.charge, key.resource, key.start, key.end, cents) in settled
                disputed = (opened.dispute_id for opened in open_ones if claims.covers(opened, key))
                notes = (note for match in found for line in match.own for note in line.derivation.notes)
                decision = next(disputed, "accepted" if is_accepted else "")
                yield Difference(key, cents, statement.name, deadline, tuple(dict.fromkeys(notes)), decision)


def undecided(
    view: DayView, disputes: Sequence[Dispute], accepted: Sequence[DifferenceAccepted], name: str = ""
) -> list[Difference]:
    return [each for each in on_statements(view, disputes, accepted, name) if not each.decision]


async def _asked_for(
    log: Log, query: Query, cut: Cut, choice: Choice
) -> AsyncIterator[tuple[DayView, list[Difference]]]:
    disputes, unseen = await claims.disputes(log, await loading.resolve(log, When())), set(choice.ids)
    for trading_date in await log.days(Shelf.STATEMENTS, *query.bounds):
        if choice.ids and not any(id.startswith(str(trading_date)) for id in choice.ids):
            continue
        view = await grounds.view(log, trading_date, cut)
        if reconcile.no_facts_gap(view.sheet.day):
            continue
        scope = Scope(
            trading_date, query.party or "", query.item, tuple(choice.resources), tuple(choice.hours)
        )
        codes = {code_of(each) for each in scope.charges}
        accepted = await log.filed(DifferenceAccepted, trading_date)
        found = [
            each
            for each in undecided(view, disputes, accepted, loading.run_label(choice.statement))
            if scope.holds(replace(each.key, charge=scope.charge) if each.key.charge in codes else each.key)
            and (not choice.ids or each.id in choice.ids)
        ]
        unseen -= {each.id for each in found}
        yield view, found
    if unseen:
        raise NotFound(
            f"{len(unseen)} of those differences have changed or been decided since; look at them again"
        )


_NONE_LEFT = "no such difference is left to decide on; see 'reconcile' and 'dispute list'"


async def accept(query: Query, choice: Choice, note: str, token: str) -> list[Difference]:
    note, accepted, events = option_text("the note", note, limits.TEXT_CHARS), [], []
    async with query.store.reading() as log:
        cut = await loading.resolve(log, When())
        async for view, found in _asked_for(log, query, cut, choice):
            accepted += found
            for party, statement in sorted({(each.key.party, each.statement) for each in found}):
                own = [
                    (d.key.charge, d.key.resource, d.key.start, d.key.end, d.cents)
                    for d in found
                    if d.key.party == party
                ]
                events.append(
                    DifferenceAccepted(
                        occurred_at=cut.as_of,
                        trading_date=view.sheet.day.date,
                        statement=statement,
                        party=party,
                        differences=tuple(own),
                        note=note,
                    )
                )
    if not events:
        raise NotFound(_NONE_LEFT)
    async with query.store.writing(create=False) as writer:
        await writer.add(*events, token=token)
    return accepted


class Batch(NamedTuple):
    """How to dispute all of a statement's differences."""

    reason: str | None
    overbilled_only: bool
    allow_gaps: bool
    form: Form


def _claim(found: list[Difference], batch: Batch) -> opening.Claim:
    key, statement = found[0].key, found[0].statement
    is_hourly = all(each.key.end - each.key.start == clock.HOUR for each in found)
    hours = sorted(clock.hour_ending(each.key.start) for each in found) if is_hourly else []
    scope = Scope(
        clock.trading_day(key.start),
        key.party,
        key.charge,
        (key.resource,) * bool(key.resource),
        tuple(hours),
    )
    cents = sum(each.cents for each in found)
    reasons = [
        (
            f"The statement is {money.dollars(abs(cents))} {'above' if cents > 0 else 'below'} what "
            "our facts give."
        ),
        *dict.fromkeys(note for each in found for note in each.notes),
    ]
    return opening.Claim(
        [scope], batch.reason or " ".join(reasons), statement, allow_gaps=batch.allow_gaps, form=batch.form
    )


async def dispute_all(
    query: Query, batch: Batch, choice: Choice, token: str, *, dry_run: bool
) -> list[Dispute]:
    """One dispute for each day, party, code, resource and direction."""
    drafts = []
    async with query.store.reading() as log:
        cut = await loading.resolve(log, query.when)
        async for view, found in _asked_for(log, query, cut, choice):
            alike = defaultdict(list)
            for each in found:
                if each.cents > 0 or not batch.overbilled_only:
                    alike[each.key.party, each.key.charge, each.key.resource, each.cents > 0].append(each)
            drafts += [
                await opening.draft(log, _claim(group, batch), [view], cut) for group in alike.values()
            ]
    if not drafts:
        raise NotFound(_NONE_LEFT)
    return await opening.record(query.store, drafts, token, commit=not dry_run)
