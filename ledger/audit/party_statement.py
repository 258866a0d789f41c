"""One party's posted amounts for a day or a month, with prior-period adjustments apart."""

from collections import Counter
from datetime import date
from typing import NamedTuple

from events import clock
from events.errors import NotFound
from events.store.log import Log
from events.types.base import Shelf
from events.types.postings import Run
from ledger.market.cut import Cut
from ledger.posting import loading


class Movement(NamedTuple):
    """What one run did to one of the party's charges."""

    run: Run
    charge: str
    previous_cents: int
    net_cents: int
    is_prior_period: bool
    is_latest: bool


async def _movements(log: Log, trading_date: date, party: str, cut: Cut, label: str | None) -> list[Movement]:
    runs, entries = await loading.posted_at(log, trading_date, cut)
    if label:
        named = [number for number, run in enumerate(runs, 1) if run.label == loading.run_label(label)]
        runs = runs[: named[0]] if named else []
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


async def movements(log: Log, days: list[date], party: str, cut: Cut, label: str | None) -> list[Movement]:
    """Every run of the period's days, and the recalculations of earlier days that were cut within it."""
    found = []
    for day in await log.days(Shelf.RUNS):
        if days[0] <= day <= days[-1]:
            found += await _movements(log, day, party, cut, label)
        elif day < days[0]:
            recalculations = (await loading.runs_at(log, day, cut))[1:]
            within = {run.id for run in recalculations if days[0] <= clock.trading_day(run.as_of) <= days[-1]}
            moved = await _movements(log, day, party, cut, None) if within else []
            found += [m._replace(is_prior_period=True) for m in moved if m.run.id in within and m.net_cents]
    if not found:
        period = f"{days[0]}" + (f" to {days[-1]}" if days[1:] else "")
        raise NotFound(
            f"nothing is posted for {party} in {period}; check the party and the run, or 'settle' first"
        )
    return found
