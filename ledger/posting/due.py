"""Which of a trading day's statements have come, and so call for a run."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from events import clock
from events.store.log import Log
from events.types.disputes import StatementLine
from events.types.postings import Run
from ledger.history import loading
from ledger.market.calendar import statement_dates
from ledger.market.cut import Cut
from ledger.market.facts import Day

# CAISO issues these two for every day, and the others only when it has something to recalculate.
ALWAYS_ISSUED = ("T+9B", "T+70B")


class Due(NamedTuple):
    issued: date
    statement: str

    @property
    def as_of(self) -> int:
        return clock.last_instant(self.issued)


async def statements_due(log: Log, trading_date: date, now: Cut) -> list[Due]:
    lines = await log.not_undone(StatementLine, trading_date, now.seq)
    return due_by(await loading.calendar_day(log, trading_date, now), lines, now)


def due_by(day: Day, lines: Sequence[StatementLine], now: Cut) -> list[Due]:
    """Those whose date has passed, earliest first."""
    calendar = statement_dates(day)
    dates = {name: each.issued for name, each in calendar.items() if name in ALWAYS_ISSUED or each.published}
    for name, own_date in {line.statement: line.statement_date for line in lines}.items():
        issued = own_date or (calendar[name].issued if name in calendar else None)
        if issued and name not in dates and issued not in dates.values():
            dates[name] = issued
    return sorted(
        Due(issued, name) for name, issued in dates.items() if issued < clock.trading_day(now.as_of)
    )


def unposted(due: Sequence[Due], runs: Sequence[Run]) -> tuple[list[Due], list[Due]]:
    """Those that can still be posted, and those that a run with a later cut bars."""
    standing = loading.standing(runs)
    lacking = [each for each in due if all(run.label != each.statement for run in standing)]
    barred = [each for each in lacking if standing and each.as_of < standing[-1].as_of]
    return [each for each in lacking if each not in barred], barred
