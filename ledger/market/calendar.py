"""Business days, statement dates and dispute deadlines."""

from calendar import MONDAY, SATURDAY, SUNDAY, THURSDAY
from datetime import date, timedelta
from functools import cache
from typing import NamedTuple

from events.types.fields import squash
from events.types.market import Holiday, StatementPublished
from ledger.market.facts import Day

TIMELINE_FROM = date(2021, 1, 1)
# Business days after the trading day. The three monthly statements' counts are unconfirmed.
STATEMENTS = {"T+9B": 9, "T+70B": 70, "T+11M": 234, "T+21M": 446, "T+24M": 512}
LAST_STATEMENT = "T+24M"
DISPUTE_BUSINESS_DAYS = 22
_DAY = timedelta(days=1)


def _first(weekday: int, year: int, month: int, day: int) -> date:
    """The first such weekday on or after a date."""
    start = date(year, month, day)
    return start + (weekday - start.weekday()) % 7 * _DAY


def _observed(day: date) -> date:
    return day + {SATURDAY: -1, SUNDAY: 1}.get(day.weekday(), 0) * _DAY  # type: ignore[call-overload,no-any-return,unused-ignore]


@cache
def holidays(year: int) -> frozenset[date]:
    thanksgiving = _first(THURSDAY, year, 11, 22)
    fixed = [date(year, 1, 1), date(year, 7, 4), date(year, 12, 25), date(year + 1, 1, 1)]
    # Martin Luther King Day, Presidents Day, Memorial Day and Labor Day.
    mondays = [_first(MONDAY, year, month, day) for month, day in ((1, 15), (2, 15), (5, 25), (9, 1))]
    return frozenset([*map(_observed, fixed), *mondays, thanksgiving, thanksgiving + _DAY])


def is_business_day(facts: Day, day: date) -> bool:
    amendment = facts.latest(Holiday, day)
    is_holiday = amendment.observed if amendment else day in holidays(day.year)
    return day.weekday() < SATURDAY and not is_holiday


def business_days_after(facts: Day, day: date, count: int) -> date:
    while count:
        day += _DAY
        count -= is_business_day(facts, day)
    return day


def business_days_between(facts: Day, first: date, last: date) -> int:
    """How many there are after `first`, up to and including `last`."""
    return sum(is_business_day(facts, first + n * _DAY) for n in range(1, (last - first).days + 1))


class StatementDate(NamedTuple):
    statement: str
    issued: date
    dispute_deadline: date | None
    published: StatementPublished | None

    @property
    def basis(self) -> str:
        if self.published:
            return "published"
        return "computed, unconfirmed" if self.statement.endswith("M") else "computed"


def statement_name(label: str) -> str | None:
    """The statement that a label names, in any case."""
    return next((name for name in STATEMENTS if squash(name) == squash(label) and "+" in label), None)


def dispute_deadline(facts: Day, issued: date) -> date:
    return business_days_after(facts, issued, DISPUTE_BUSINESS_DAYS)


def statement_dates(facts: Day) -> dict[str, StatementDate]:
    """The trading day's statements. Before 2021 only published dates are known."""
    found = {}
    for statement, offset in STATEMENTS.items():
        published = facts.latest(StatementPublished, statement)
        if published or facts.date >= TIMELINE_FROM:
            issued = published.statement_date if published else business_days_after(facts, facts.date, offset)
            deadline = published.dispute_deadline if published else None
            if not deadline and statement != LAST_STATEMENT:
                deadline = dispute_deadline(facts, issued)
            found[statement] = StatementDate(statement, issued, deadline, published)
    return found
