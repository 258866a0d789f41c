"""Running every rule over a day."""

import gc
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from operator import attrgetter
from unicodedata import normalize

from events.errors import BadRequest, unknown
from events.types.fields import squash
from ledger.market.facts import Day, LineKey
from ledger.rules import CHARGES, RULES, feeds
from ledger.rules.sheet import Charge, Family, Line, Remark, Sheet, coalesced

_MANY_OBJECTS = 20_000


@contextmanager
def bulk_allocation() -> Iterator[None]:
    """Python's collector would walk a day's objects over and over while they are being made."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            # One full pass in its place. A day's facts form cycles, so earlier days would otherwise pile up.
            if gc.get_count()[0] > _MANY_OBJECTS:
                gc.collect()
            gc.enable()


def units(day: Day) -> Iterator[Sheet]:
    """The day's sheets, always in one order. A sheet whose facts have not changed is the same object."""
    for rule in RULES:
        if day.date >= rule.effective:
            if rule.hourly:
                yield from map(rule.hourly, day.hours)
            if rule.daily:
                yield rule.daily(day)


def _not_yet_in_force(day: Day) -> Iterator[Remark]:
    if waiting := [rule.charges[0].section for rule in RULES if day.date < rule.effective]:
        message = f"not yet in force, and so not charged: {', '.join(waiting)}"
        yield Remark("effective_date", message, day.start, day.end)


def _look_alikes(sheet: Sheet) -> Iterator[Remark]:
    """Names are taken as they are typed, so a slip makes a second party."""
    seen: dict[str, str] = {}
    for party in sorted({line.key.party for line in sheet.lines}):
        if (first := seen.setdefault(squash(normalize("NFKC", party)), party)) != party:
            message = f"'{first}' and '{party}' are settled as two parties; if they are one, correct the name"
            yield Remark("party", message, sheet.day.start, sheet.day.end)


def gaps_in(day: Day) -> list[Remark]:
    return coalesced([*(gap for sheet in units(day) for gap in sheet.gaps), *feeds.gaps(day)])


def calculate(day: Day) -> Sheet:
    """All of the day's lines in key order, with its gaps and warnings."""
    with bulk_allocation():
        sheet = Sheet(day, units(day))
        sheet.lines.sort(key=attrgetter("key"))
        sheet.gaps = gaps_in(day)
        sheet.warnings = coalesced(
            [*sheet.warnings, *feeds.warnings(day), *_not_yet_in_force(day), *_look_alikes(sheet)]
        )
    return sheet


def amounts(lines: Iterable[Line]) -> dict[LineKey, int]:
    return {line.key: line.amount_cents for line in lines if line.amount_cents}


def clearing_key(family: Family, day: Day, start: int) -> LineKey:
    """The clearing account's line that balances a line starting at `start`."""
    if family.period is None:
        return LineKey(family.name, family.clearing, "", day.start, day.end)
    start -= start % family.period
    return LineKey(family.name, family.clearing, "", start, start + family.period)


def find_charge(name_or_code: str) -> Charge | None:
    wanted = squash(name_or_code).removeprefix("cc")
    return next((charge for charge in CHARGES.values() if wanted in (squash(charge.name), charge.code)), None)


def charge_named(name_or_code: str) -> Charge:
    if charge := find_charge(name_or_code):
        return charge
    raise BadRequest(unknown("charge", name_or_code, CHARGES))
