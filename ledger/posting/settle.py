"""Posting runs. Days are worked out without the write lock, then posted together under it."""

import tempfile
from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from itertools import count
from pathlib import Path

from events import clock, limits
from events.collector import bulk_allocation
from events.errors import LedgerError
from events.progress import Progress, no_progress
from events.store.database import Store
from events.store.log import Log
from events.store.spool import Spool
from events.types import codec
from events.types.base import Event, Span
from events.types.fields import option_text
from events.types.postings import Entry, Run
from ledger.history import loading
from ledger.market.calendar import statement_dates, statement_name
from ledger.market.cut import Cut, When
from ledger.market.facts import Day, LineKey
from ledger.posting import deltas
from ledger.posting.workers import Job, for_each_day
from ledger.rules import version
from ledger.rules.engine import amounts, calculate
from ledger.rules.sheet import Remark, Sheet

ATTEMPTS = 20


class RunRefused(LedgerError):
    """A run would contradict those already posted."""


class GapsFound(RunRefused):
    """Inputs are missing, and gaps were not allowed."""

    def __init__(self, gaps: list[Remark]) -> None:
        super().__init__(gaps)
        self.gaps = gaps

    def __str__(self) -> str:
        listed = [f"gap: {gap}" for gap in self.gaps[: limits.PROBLEMS_LISTED]]
        remedy = "load what is missing, or settle with --allow-gaps"
        return "\n".join([f"nothing was posted: {len(self.gaps)} gap(s); {remedy}", *listed])


@dataclass(frozen=True)
class Settled:
    """What `settle` did for one trading day. `posted` is false when there was nothing to post."""

    trading_date: date
    run: str
    posted: bool
    cut: Cut
    entries: int = 0
    # The change for each party and clearing account.
    delta_cents: dict[str, int] = field(default_factory=dict)
    gaps: list[Remark] = field(default_factory=list)
    warnings: list[Remark] = field(default_factory=list)
    runs_before: int = 0


@dataclass(frozen=True)
class _Order:
    when: When
    label: str | None
    allow_gaps: bool
    folder: Path
    is_range: bool


def sheet_at(
    trading_date: date, events: list[Event], cut: Cut, posted: dict[LineKey, int], *, with_zeros: bool = False
) -> Sheet:
    """A day's lines as a run at this cut posts them."""
    known = (event for event in events if event.seq <= cut.seq)
    with bulk_allocation():
        return calculate(Day(trading_date, known, cut.as_of, posted=posted, with_zeros=with_zeros))


def _statement_time(trading_date: date, events: list[Event], statement: str, cut: Cut) -> int:
    dates = statement_dates(Day(trading_date, (event for event in events if event.seq <= cut.seq), cut.as_of))
    if statement not in dates:
        raise RunRefused(f"the date of {statement} for {trading_date} is unknown; give --as-of")
    return clock.last_instant(dates[statement].issued)


async def _cut_and_events(log: Log, trading_date: date, order: _Order) -> tuple[Cut, list[Event]]:
    """The events are all that the ledger holds for the day, whether or not the cut counts them."""
    cut, latest = await loading.resolve(log, order.when), await loading.resolve(log, When())
    events, as_of, now = await loading.day_events(log, trading_date, latest.seq), cut.as_of, latest.as_of
    if order.when.as_of is None and (statement := statement_name(order.label or "")):
        as_of = _statement_time(trading_date, events, statement, cut)
    # A run cut in the future would bar every run until then.
    if as_of > clock.last_instant(clock.trading_day(now)):
        raise RunRefused(
            f"{trading_date}: a run cannot be cut on {clock.trading_day(as_of)}, which has not come; "
            "wait until then, or look ahead with 'charges --as-of'"
        )
    return Cut(cut.seq, min(as_of, now)), events


async def _prepare(order: _Order, trading_date: date, store: Store) -> Settled:
    with bulk_allocation():
        return await _work_out(order, trading_date, store)


async def _work_out(order: _Order, trading_date: date, store: Store) -> Settled:
    async with store.reading() as log:
        cut, events = await _cut_and_events(log, trading_date, order)
        runs, so_far = await log.filed(Run, trading_date), await log.filed(Entry, trading_date)
    labels, hidden = {run.label: run for run in runs}, loading.hidden_facts(trading_date, events, cut)
    if namesake := labels.get(order.label or ""):
        posted = loading.balances(so_far, loading.last_seq_of(namesake))
        sheet = sheet_at(trading_date, events, cut, posted)
        if deltas.with_clearing(sheet.day, amounts(sheet.lines)) != posted:
            raise RunRefused(
                f"{trading_date}: the run '{namesake.label}' is already posted with different results; "
                "post the change under a new --run label"
            )
        return Settled(
            trading_date, namesake.label, False, cut, gaps=sheet.gaps, warnings=sheet.warnings + hidden
        )
    if runs and (cut.seq < runs[-1].cut_seq or cut.as_of < runs[-1].as_of):
        raise RunRefused(
            f"{trading_date}: this cut ({cut}) is earlier than that of the last run, '{runs[-1].label}' "
            f"({loading.cut_of(runs[-1])}); runs only move forward, so look back with 'charges' instead"
        )
    posted = loading.balances(so_far)
    del so_far
    now = sheet_at(trading_date, events, cut, posted, with_zeros=bool(runs))
    has_facts = now.day.has_facts()
    if hidden and not has_facts and any(isinstance(e, Span) and e.id not in now.day.events for e in events):
        raise RunRefused(
            f"{trading_date}: nothing was posted, since the run would count no fact of the day: "
            f"{hidden[0].message}. If they were true earlier, load them with an earlier occurred_at"
        )
    label = order.label or next(name for n in count(len(runs) + 1) if (name := f"run-{n}") not in labels)
    outcome = Settled(
        trading_date, label, False, cut, gaps=now.gaps, warnings=now.warnings + hidden, runs_before=len(runs)
    )
    if now.gaps and not order.allow_gaps:
        return outcome
    unchanged = deltas.with_clearing(now.day, amounts(now.lines)) == posted
    # An empty run on a mistyped date would bar that day's earlier statements for good.
    if unchanged and not has_facts and (order.is_range or not order.label):
        return replace(outcome, run=runs[-1].label if runs else "")
    # A run with other gaps is news even when no amount moves: statements repeat the latest run's.
    if unchanged and not order.label and runs and runs[-1].gaps == tuple(map(str, now.gaps)):
        return replace(outcome, run=runs[-1].label)
    before = None
    if runs and not unchanged:
        before = sheet_at(trading_date, events, loading.cut_of(runs[-1]), posted, with_zeros=True)
    return _spool(outcome, deltas.entries(label, now, posted, before), order.folder)


def _spool(outcome: Settled, entries: list[Entry], folder: Path) -> Settled:
    by_party: Counter[str] = Counter()
    for entry in entries:
        by_party[entry.party] += entry.delta_cents
    run = Run(
        occurred_at=outcome.cut.as_of,
        trading_date=outcome.trading_date,
        label=outcome.run,
        cut_seq=outcome.cut.seq,
        as_of=outcome.cut.as_of,
        rules_version=version.RULES_VERSION,
        entries=len(entries),
        delta_cents=dict(sorted(by_party.items())),
        gaps=tuple(map(str, outcome.gaps)),
    )
    with (folder / str(outcome.trading_date)).open("wb") as file:
        spool = Spool(file)
        spool.add(codec.draft(run))
        for entry in entries:
            spool.add(codec.draft(entry))
        spool.flush()
    return replace(outcome, posted=True, entries=len(entries), delta_cents=run.delta_cents)


async def _post(store: Store, due: list[Settled], folder: Path, token: str) -> list[date]:
    """Post all of them, or none and return the days that somebody else has settled meanwhile."""
    async with store.writing(create=False) as writer:
        overtaken = [
            o.trading_date for o in due if len(await writer.filed(Run, o.trading_date)) != o.runs_before
        ]
        for outcome in () if overtaken else due:
            with (folder / str(outcome.trading_date)).open("rb") as file:
                for batch in Spool(file).batches():
                    await writer.append(batch, token=token)
    return overtaken


async def settle(
    store: Store,
    days: list[date],
    when: When,
    *,
    label: str | None = None,
    allow_gaps: bool = False,
    token: str = "",
    workers: int = 1,
    progress: Progress = no_progress,
) -> list[Settled]:
    async with store.reading() as log:
        today = clock.trading_day((await loading.resolve(log, When())).as_of)
    if days[-1] > today:
        raise RunRefused(f"nothing was posted: the trading day {days[-1]} has not begun; check the date")
    with tempfile.TemporaryDirectory(prefix="gridledger-") as folder:
        order = _Order(
            when,
            None if label is None else loading.run_label(option_text("the run's label", label)),
            allow_gaps,
            Path(folder),
            is_range=len(days) > 1,
        )

        def job_for(day: date) -> Job[Settled]:
            return partial(_prepare, order, day)

        outcomes: dict[date, Settled] = {}
        pending = days
        for _ in range(ATTEMPTS):
            prepared = await for_each_day(store, pending, job_for, workers, progress)
            outcomes |= {outcome.trading_date: outcome for outcome in prepared}
            if not allow_gaps and (gaps := [gap for outcome in outcomes.values() for gap in outcome.gaps]):
                raise GapsFound(gaps)
            due = [outcome for outcome in outcomes.values() if outcome.posted]
            if not due or not (pending := await _post(store, due, order.folder, token)):
                return list(outcomes.values())
    raise RunRefused("nothing was posted: other runs kept arriving for the same days; try again")
