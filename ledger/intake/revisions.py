"""Comparing a table with the ledger: which rows are new, changed or unchanged, and which have vanished.

A table can be far larger than memory, so it is sorted by day in a scratch database.
"""

import sqlite3
from collections import defaultdict
from collections.abc import AsyncIterator, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Generic, NamedTuple, TypeVar

from msgspec.structs import replace

from events import clock
from events.collector import bulk_allocation
from events.errors import Problem, Problems
from events.store.log import Log, typed
from events.types import codec
from events.types.base import STANDING, Event, Shelf, Span
from events.types.codec import Draft
from events.types.market import Voided
from ledger.market.facts import in_force_throughout, is_in_force, say_the_same
from ledger.market.shelves import series_of

T = TypeVar("T")

CHANGES_KEPT = 200
_VANISHED = "no longer in "


class Change(NamedTuple):
    """A row that is "changed" or has "vanished". Only a changed one has a line and a `previous`."""

    kind: str
    table: str
    line: int
    fact: Event
    previous: Event | None = None


@dataclass
class RowCounts:
    new: int = 0
    changed: int = 0
    unchanged: int = 0
    vanished: int = 0
    changed_at: int = 0
    # The first few.
    changes: list[Change] = field(default_factory=list)

    def note(self, change: Change) -> None:
        if len(self.changes) < CHANGES_KEPT:
            self.changes.append(change)


class _Row(NamedTuple):
    fact: Event
    first_day: int
    is_undated: bool
    source: str
    file: str
    line: int


def source_within(table: str, own: str) -> str:
    """An undated row's source always names its table, so that a later load can find it."""
    return f"{table}: {own}" if table and own else table or own


class _Nearby(Generic[T]):
    """Finds what may overlap a fact, in the order of adding, without a search through its whole day."""

    def __init__(self) -> None:
        self._by_hour: dict[Hashable, list[int]] = defaultdict(list)
        self._all: dict[Hashable, list[int]] = defaultdict(list)
        self._items: list[T] = []

    @staticmethod
    def _hour(fact: Event) -> int | None:
        is_short = isinstance(fact, Span) and fact.start // clock.HOUR == (fact.end - 1) // clock.HOUR
        return fact.start // clock.HOUR if isinstance(fact, Span) and is_short else None

    def add(self, fact: Event, item: T) -> None:
        series = series_of(fact)
        self._by_hour[series, self._hour(fact)].append(len(self._items))
        self._all[series].append(len(self._items))
        self._items.append(item)

    def near(self, fact: Event) -> list[T]:
        series, hour = series_of(fact), self._hour(fact)
        if hour is None:
            places = self._all.get(series, [])
        else:
            places = sorted(self._by_hour.get((series, hour), []) + self._by_hour.get((series, None), []))
        return [self._items[at] for at in places]


class _Held:
    """What the ledger holds for some days."""

    def __init__(self) -> None:
        self.versions = _Nearby[Event]()
        self.voids: dict[str, Voided] = {}
        self.undone: set[str] = set()
        # The facts that this file's tables gave before, each with its table.
        self.earlier: list[tuple[Event, str]] = []


class Revision:
    """The rows of one file's tables. Undated ones are dated here; dated ones only show what is still held."""

    def __init__(self, changed_at: int | None, *, void_vanished: bool) -> None:
        self._changed_at, self._void_vanished = changed_at, void_vanished
        self._scratch = sqlite3.connect("")
        self._scratch.execute(
            "CREATE TABLE rows (first_day, last_day, id, body, is_undated, source, file, line)"
        )
        self._types: set[str] = set()
        # By table: the days that its rows are about, and whether they are trading days.
        self._days: dict[str, set[tuple[date, bool]]] = {}
        self.count = self._outranked = 0
        self.rows = RowCounts()
        self.still_voided: list[str] = []

    def close(self) -> None:
        self._scratch.close()

    def add_table(self, table: str) -> None:
        self._days.setdefault(table, set())

    def add(self, fact: Event, table: str, source: str, file: str, line: int, *, is_undated: bool) -> None:
        _, first_day, last_day = fact.filing()
        values = first_day, last_day, fact.id, codec.encode(fact).decode(), is_undated, source, file, line
        self._scratch.execute("INSERT INTO rows VALUES (?, ?, ?, ?, ?, ?, ?, ?)", values)
        self._types.add(fact.type_name())
        self._days.setdefault(table, set()).add((fact.day(), first_day != STANDING))
        self.count += is_undated

    def _speaks_for(self, table: str, fact: Event) -> bool:
        """For its own days, and for most other tables' days, since a day's only cut may be gone."""
        day = fact.day(), fact.filing().first_day != STANDING
        others = [days for name, days in self._days.items() if name != table and any(d[1] for d in days)]
        return day in self._days[table] or 2 * sum(day in days for days in others) > len(others) > 0

    def _rows_between(self, first_day: int, last_day: int, longest: int) -> list[_Row]:
        found = self._scratch.execute(
            "SELECT 0, id, body, first_day, is_undated, source, file, line FROM rows "
            "WHERE first_day BETWEEN ? AND ? AND last_day >= ? ORDER BY rowid",
            (first_day - longest, last_day, first_day),
        ).fetchall()
        return [_Row(fact, *rest[3:]) for fact, rest in zip(codec.decode(found), found, strict=True)]

    async def _held(self, log: Log, days: Sequence[date | None]) -> _Held:
        held, undone, found = _Held(), await log.undone(), dict[str, tuple[Event, str]]()
        held.voids = await log.voided([None])
        for day in days:
            async for page in log.filed_records(Shelf.FACTS, day):
                held.undone |= {record.id for record in page if undone and record.seq in undone}
                tables = {r.id: table for r in page if (table := r.source.partition(": ")[0]) in self._days}
                records = [r for r in page if r.type in self._types or r.type == "voided" or r.id in tables]
                found |= {e.id: (e, tables.get(e.id, "")) for e in typed(records) if e.id not in held.undone}
        for event, table in sorted(found.values(), key=lambda pair: pair[0].precedence()):
            if isinstance(event, Voided):
                held.voids[event.event_id] = event
            elif event.is_from_senders:
                held.versions.add(event, event)
                held.earlier += [(event, table)] if table else []
        return held

    async def drafts(self, log: Log) -> AsyncIterator[list[Draft]]:
        """A batch for each day, to append before the next is asked for."""
        if not self.count and not self._void_vanished:
            return
        now = max(clock.now(), (await log.head()).recorded_at)
        self.rows.changed_at = now if self._changed_at is None else self._changed_at
        self._scratch.execute("CREATE INDEX rows_by_day ON rows (first_day)")
        reaches = self._scratch.execute("SELECT first_day, max(last_day) FROM rows GROUP BY 1").fetchall()
        longest, problems = max((last - first for first, last in reaches), default=0), Problems()
        for first_day, last_day in reaches:
            with bulk_allocation():
                batch = await self._day(log, first_day, last_day, longest, problems)
            if not problems.found:
                yield batch
        problems.raise_any()

    async def _day(
        self, log: Log, first_day: int, last_day: int, longest: int, problems: Problems
    ) -> list[Draft]:
        days: Sequence[date | None] = [None]
        if first_day != STANDING:
            days = await log.days(Shelf.FACTS, date.fromordinal(first_day), date.fromordinal(last_day))
        held = await self._held(log, days)
        earlier = [
            (fact, table)
            for fact, table in held.earlier
            if fact.id not in held.voids and fact.filing().first_day == first_day
        ]
        last_day = max([last_day, *(fact.filing().last_day for fact, _ in earlier)])
        rows, own = _Nearby[_Row](), []
        for row in self._rows_between(first_day, last_day, longest):
            if row.is_undated and row.first_day == first_day and self._is_distinct(row, rows, problems):
                own.append(row)
            rows.add(row.fact, row)
        batch = list(self._vanished(earlier, rows, held))
        taken = await log.by_id(row.fact.id for row in own if row.fact.id)
        for row in own:
            if (
                held.undone
                and (first := codec.draft(row.fact, row.source)).id in held.undone
                and not row.fact.id
            ):
                # It is restored whatever has corrected it since.
                batch.append(first)
            if fact := self._dated(row, held):
                # A correction cannot have the id of the row that it corrects.
                if fact.id in taken and taken[fact.id].body != codec.draft(fact).body:
                    fact = replace(fact, id="")
                batch.append(codec.draft(fact, row.source, row.file, row.line))
        return batch

    def _vanished(
        self, earlier: list[tuple[Event, str]], rows: _Nearby[_Row], held: _Held
    ) -> Iterator[Draft]:
        counted: set[Hashable] = set()
        for fact, table in reversed(earlier):
            still_held = in_force_throughout([row.fact for row in rows.near(fact)], fact)
            if all(still_held) or not self._speaks_for(table, fact):
                continue
            place = series_of(fact), (fact.start, fact.end) if isinstance(fact, Span) else fact.day()
            if place not in counted:
                counted.add(place)
                self.rows.vanished += 1
                self.rows.note(Change("vanished", table, 0, fact))
            if self._void_vanished:
                void = Voided(occurred_at=self.rows.changed_at, event_id=fact.id, reason=_VANISHED + table)
                held.voids[fact.id] = void
                yield codec.draft(void, table)

    def _is_distinct(self, row: _Row, rows: _Nearby[_Row], problems: Problems) -> bool:
        """Without a time, nothing says which of two rows about one thing is the later."""
        before = [
            other for other in rows.near(row.fact) if other.is_undated and _overlap(other.fact, row.fact)
        ]
        if rival := next((other for other in before if not say_the_same(other.fact, row.fact)), None):
            where = f"line {rival.line}" + (f" of {rival.file}" if rival.file != row.file else "")
            cause = f"disagrees with {where} about the same {row.fact.type_name()}"
            problems.add(
                [Problem(f"{cause}; remove one, or give each an occurred_at", "", row.file, row.line)]
            )
            return False
        is_repeat = bool(before) and is_in_force([other.fact for other in before], row.fact)
        self.rows.unchanged += is_repeat
        return not is_repeat

    def _dated(self, row: _Row, held: _Held) -> Event | None:
        """The event that a row adds, if any. The row comes dated at its natural time."""
        fact, at = row.fact, max(self.rows.changed_at, row.fact.occurred_at)
        versions = [version for version in held.versions.near(fact) if _overlap(version, fact)]
        voided = [version for version in versions if version.id in held.voids]
        live = [version for version in versions if version.id not in held.voids]
        # A correction follows what it corrects by a tick, even when both are dated ahead.
        by_then = [version for version in live if version.occurred_at < at + clock.SECOND]
        if not by_then and not voided:
            self.rows.new += 1
            return fact
        if is_in_force(by_then, fact):
            self.rows.unchanged += 1
            return None
        by_hand = [version for version in voided if not held.voids[version.id].reason.startswith(_VANISHED)]
        if self._changed_at is None and is_in_force(by_hand, fact):
            self.rows.unchanged += 1
            self.still_voided += [version.id for version in by_hand]
            return None
        self.rows.changed += 1
        self.rows.note(Change("changed", row.file, row.line, fact, by_then[-1] if by_then else None))
        self._outranked += len(live) > len(by_then)
        return replace(fact, occurred_at=max(at, *(version.occurred_at + 1 for version in by_then + voided)))

    def warnings(self) -> list[str]:
        found = []
        if self.rows.vanished and not self._void_vanished:
            found.append(
                f"{self.rows.vanished} fact(s) that the same table gave earlier for these days are "
                "no longer in "
                "it, and still count; to void them, load it again with --replace"
            )
        if self._outranked:
            found.append(
                f"{self._outranked} changed row(s) are dated before a later version in the ledger, "
                "which still "
                "wins; give a later --changed-at if this file is the newest"
            )
        return found


def _overlap(first: Event, second: Event) -> bool:
    if isinstance(first, Span) and isinstance(second, Span):
        return first.start < second.end and second.start < first.end
    return bool(in_force_throughout([first], second)[0])
