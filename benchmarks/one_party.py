"""A settled year of one party, with energy on: the simulated week of the docs, 52 times over."""

import csv
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from decimal import Decimal
from pathlib import Path

from benchmarks import rigs
from benchmarks.market import Fact
from benchmarks.measuring import (
    against,
    median_costs,
    write,
)
from events import clock
from events.types import FACT_TYPES, wire
from ledger import Blocking, ReadOptions, open_ledger
from ledger.api import Ledger

WEEK = Path(__file__).parent.parent / "docs" / "examples" / "week"
FIRST, WEEKS = date(2024, 7, 8), 52
_TIMES = ("occurred_at", "start", "end", "submitted_at", "published_at")


def _year_of_facts(folder: Path) -> Iterator[Fact]:
    with open_ledger(folder / "week.db") as ledger:
        for name in ("week.xlsx", "prices.zip"):
            ledger.ingest(WEEK / name, ReadOptions(profile=WEEK / "profile.toml"))
        listed = ledger.events().events
    for fact in (wire.dump(event) for _, event in listed if event.type_name() in FACT_TYPES):
        del fact["id"]
        for week in range(WEEKS if "start" in fact else 1):
            moved = {
                name: datetime.fromisoformat(fact[name]) + timedelta(weeks=week)
                for name in _TIMES
                if name in fact
            }
            yield fact | {name: moment.isoformat() for name, moment in moved.items()}


def _statement(ledger: Ledger[Blocking], first: date, last: date, path: Path) -> Path:
    """One that agrees, with a row for each code, resource and hour."""
    amounts: dict[tuple[object, ...], Decimal] = defaultdict(Decimal)
    for line in ledger.charges(first, last, by="line").lines:
        hour = line.key.start - line.key.start % clock.HOUR
        span = clock.iso(hour), clock.iso(hour + clock.HOUR)
        amounts[line.trading_date, line.party, line.code, line.resource, *span] += line.amount
    with path.open("w", newline="") as file:
        header = ("date", "party", "code", "resource", "start", "end", "amount")
        csv.writer(file).writerows([header, *((*key, amount) for key, amount in amounts.items())])
    return path


def settled_year(folder: Path) -> Path:
    db = folder / "year.db"
    with open_ledger(db) as ledger:
        ledger.scope(party="ALDER", with_="energy", without=["6458", "reserves", "assistance"])
        ledger.ingest(write(folder / "year.jsonl", _year_of_facts(folder)))
        ledger.settle(due=True, allow_gaps=True)
        for offset in range(0, 7 * WEEKS, 28):
            first = FIRST + timedelta(days=offset)
            file = _statement(ledger, first, first + timedelta(days=27), folder / "statement.csv")
            ledger.reconcile(file, statement="T+9B")
        _statement(ledger, date(2024, 8, 1), date(2024, 8, 31), folder / "august.csv")
    return db


def a_year(folder: Path, rounds: int) -> None:
    db = settled_year(folder)
    charges, status, reconcile = median_costs(
        rounds,
        [rigs.COMMAND, "charges", "--date", "2024-08-15", "--db", db],
        [rigs.COMMAND, "status", "--db", db],
        [rigs.COMMAND, "reconcile", folder / "august.csv", "--statement", "T+9B", "--db", db],
    )
    for measure, cost in (
        ("One party's year: `status`", status),
        ("The same: a month's `reconcile`", reconcile),
    ):
        figures = f"{cost.seconds:.2f} s; one day's charges {charges.seconds:.2f} s"
        against(measure, figures, cost.seconds / charges.seconds, 3, at_least=False)
