"""One party's posted amounts for a day or a month, with prior-period adjustments apart."""

from collections import Counter
from datetime import date
from typing import NamedTuple

from events import clock
from events.errors import NotFound
from events.store.log import Log
from events.types.base import Shelf
from events.types.postings import Entry, Run
from ledger.history import loading
from ledger.market.cut import Cut


class Movement(NamedTuple):
    """What one run did to one of the party's charges."""

    run: Run
    charge: str
    previous_cents: int
    net_cents: int
    is_prior_period: bool
    is_latest: bool


class PartyStatement(NamedTuple):
    movements: list[Movement]
    # Each of the period's days ends with one of these. Their gaps are the statement's.
    last_runs: list[Run]
    # Days with facts or runs, but not the run that was asked for.
    days_left_out: list[date]


def _movements(runs: list[Run], entries: list[Entry], party: str) -> list[Movement]:
    found = []
    balance: Counter[str] = Counter()
    for run in runs:
        net = Counter(dict.fromkeys(balance, 0))
        for entry in entries:
            if entry.party == party and entry.run == run.label:
                net[entry.charge] += entry.delta_cents
        found += [
            Movement(run, charge, balance[charge], cents, False, run is runs[-1])
            for charge, cents in net.items()
        ]
        balance.update(net)
    return found


def _up_to(runs: list[Run], label: str | None) -> list[Run]:
    if not label:
        return runs
    labels = [run.label for run in runs]
    return runs[: labels.index(label) + 1] if label in labels else []


async def _falls_within(log: Log, run: Run, days: list[date]) -> bool:
    """A run may be posted after its cut's period was exported, so the period of its posting counts too."""
    times = run.as_of, (await log.record(run.seq)).recorded_at
    return any(days[0] <= clock.trading_day(at) <= days[-1] for at in times)


async def statement(log: Log, days: list[date], party: str, cut: Cut, label: str | None) -> PartyStatement:
    """Every run of the period's days, and the runs of earlier days that were cut or posted within it."""
    found: list[Movement] = []
    last_runs: list[Run] = []
    begun = min(days[-1], clock.trading_day(cut.as_of))
    left_out = set(await log.days(Shelf.FACTS, days[0], begun, cut.seq))
    for day in await log.days(Shelf.RUNS, last=days[-1]):
        runs = await loading.runs_at(log, day, cut)
        if day >= days[0]:
            shown = _up_to(runs, label and loading.run_label(label))
            if shown:
                found += _movements(shown, (await loading.posted_at(log, day, cut))[1], party)
                last_runs.append(shown[-1])
                left_out.discard(day)
        elif within := [run for run in runs if await _falls_within(log, run, days)]:
            moved = _movements(*await loading.posted_at(log, day, cut), party)
            found += [m._replace(is_prior_period=True) for m in moved if m.run in within and m.net_cents]
    if not found:
        period = f"{days[0]}" + (f" to {days[-1]}" if days[1:] else "")
        gaps = [gap for run in last_runs for gap in loading.gaps_of(run)]
        remedy = f"but {gaps[0]}" if gaps else "check the party and the run, or 'settle' first"
        raise NotFound(f"nothing is posted for {party} in {period}; {remedy}")
    return PartyStatement(found, last_runs, sorted(left_out))
