"""Reading the log. Rows are fetched in pages: one at a time is ten times slower."""

from collections.abc import AsyncIterator, Collection, Iterable, Sequence
from datetime import date
from typing import Any, TypeVar

import msgspec
from sqlalchemy import ColumnElement, Select, func, select
from sqlalchemy.ext.asyncio import AsyncConnection

from events.errors import ChainBroken
from events.store.chain import Head, Record
from events.store.tables import event_index, events
from events.types import codec
from events.types.base import STANDING, Event, Filing, Shelf
from events.types.market import Voided

E = TypeVar("E", bound=Event)

PAGE = 5000
LAST_SEQ = 2**63 - 1
_CONTENT = select(events.c.seq, events.c.id, events.c.body)


def typed(rows: Sequence[Sequence[Any]]) -> list[Event]:
    try:
        return codec.decode(rows)
    except (msgspec.DecodeError, ValueError, TypeError, ArithmeticError) as error:
        raise ChainBroken(
            f"an event between seq {rows[0][0]} and {rows[-1][0]} cannot be read ({error}); run 'verify', "
            "and upgrade gridledger if a newer version has written to this ledger"
        ) from None


def _number(day: date | None) -> int:
    return day.toordinal() if day else STANDING


class Log:
    def __init__(self, connection: AsyncConnection) -> None:
        self.connection = connection

    async def head(self) -> Head:
        latest = select(events.c.seq, events.c.recorded_at, events.c.hash).order_by(events.c.seq.desc())
        row = (await self.connection.execute(latest.limit(1))).first()
        return Head(*row) if row else Head()

    async def record(self, seq: int) -> Record:
        row = (await self.connection.execute(select(events).where(events.c.seq == seq))).first()
        if row is None:
            raise ChainBroken(f"the event at seq {seq} is missing from the log; run 'verify'")
        return Record._make(row)

    async def hash_at(self, seq: int) -> str:
        return (await self.record(seq)).hash if seq else Head().hash

    async def seq_known_at(self, known_at: int) -> int:
        """The last event recorded by then. `recorded_at` never decreases, so no index is needed."""
        low, high = 0, (await self.head()).seq
        while low < high:
            middle = (low + high + 1) // 2
            if (await self.record(middle)).recorded_at <= known_at:
                low = middle
            else:
                high = middle - 1
        return low

    async def by_id(self, ids: Iterable[str]) -> dict[str, Record]:
        wanted, found = list(ids), {}
        for offset in range(0, len(wanted), PAGE):
            query = select(events).where(events.c.id.in_(wanted[offset : offset + PAGE]))
            found.update({row[1]: Record._make(row) for row in await self.connection.execute(query)})
        return found

    async def _pages(
        self, query: Select[Any], seq: ColumnElement[int], after: int, upto: int, size: int = PAGE
    ) -> AsyncIterator[Sequence[Any]]:
        while True:
            page = query.where(seq > after, seq <= upto).order_by(seq).limit(size)
            if rows := (await self.connection.execute(page)).all():
                yield rows
            if len(rows) < size:
                return
            after = rows[-1][0]

    async def records(
        self, after: int = 0, upto: int = LAST_SEQ, *, types: Collection[str] = (), size: int = PAGE
    ) -> AsyncIterator[list[Record]]:
        query = select(events).where(events.c.type.in_(types)) if types else select(events)
        async for rows in self._pages(query, events.c.seq, after, upto, size):
            yield [Record._make(row) for row in rows]

    async def replay(self, after: int = 0, upto: int = LAST_SEQ) -> AsyncIterator[list[Event]]:
        async for rows in self._pages(_CONTENT, events.c.seq, after, upto):
            yield typed(rows)

    def _filed(
        self, columns: Select[Any], shelf: Shelf, day: date | None, upto: int
    ) -> AsyncIterator[Sequence[Any]]:
        query = columns.join_from(event_index, events, event_index.c.seq == events.c.seq).where(
            event_index.c.shelf == int(shelf), event_index.c.day == _number(day)
        )
        return self._pages(query, event_index.c.seq, 0, upto)

    async def filed_records(
        self, shelf: Shelf, day: date | None, upto: int = LAST_SEQ
    ) -> AsyncIterator[list[Record]]:
        async for rows in self._filed(select(events), shelf, day, upto):
            yield [Record._make(row) for row in rows]

    async def filed(self, kind: type[E], day: date | None, upto: int = LAST_SEQ) -> list[E]:
        """The events of one kind that are filed under a day, or the standing ones for `None`."""
        found: list[E] = []
        async for rows in self._filed(_CONTENT, kind.shelf, day, upto):
            found += [event for event in typed(rows) if isinstance(event, kind)]
        return found

    async def days(self, shelf: Shelf, first: date = date.min, last: date = date.max) -> list[date]:
        """The days that have anything on a shelf, found with one step through the index each."""
        found, day = [], event_index.c.day
        earliest = select(func.min(day)).where(event_index.c.shelf == int(shelf), day <= last.toordinal())
        number = first.toordinal() - 1
        while number := await self.connection.scalar(earliest.where(day > number)) or 0:
            found.append(date.fromordinal(number))
        return found

    async def filing_of(self, event: Event) -> Filing:
        """A void is filed with the fact that it takes out. One that came first is standing."""
        if isinstance(event, Voided):
            target = (await self.by_id([event.event_id])).get(event.event_id)
            if target and target.seq < event.seq:
                return target.event().filing()
        return event.filing()
