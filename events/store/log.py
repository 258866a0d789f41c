"""Reading the log. Rows are fetched in pages: one at a time is ten times slower."""

from collections.abc import AsyncIterator, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from functools import lru_cache
from operator import attrgetter
from typing import Any, NamedTuple, TypeVar

import msgspec
from sqlalchemy import ColumnElement, Dialect, Select, Text, bindparam, cast, func, select
from sqlalchemy.ext.asyncio import AsyncConnection

from events.errors import ChainBroken
from events.store.chain import Head, Record
from events.store.tables import event_index, events
from events.types import CATALOGUE, codec
from events.types.base import STANDING, Event, Filing, Shelf
from events.types.loads import LoadChange, Undone
from events.types.market import Voided

E = TypeVar("E", bound=Event)

PAGE = 5000
LAST_SEQ = 2**63 - 1
_LAST_FILED = select(func.max(event_index.c.seq)).where(
    event_index.c.shelf == bindparam("shelf"), event_index.c.day == STANDING
)
_HEAD = select(events.c.seq, events.c.recorded_at, events.c.hash).order_by(events.c.seq.desc()).limit(1)
_IDS_PER_QUERY = 1000
_CONTENT = select(events.c.seq, events.c.id, events.c.body)


@lru_cache(maxsize=64)
def _by_id(count: int, dialect: Dialect) -> str:
    """Compiled once for each size: expanding the list anew costs more than the search."""
    query = select(events).where(events.c.id.in_([""] * count))
    return str(query.compile(dialect=dialect, compile_kwargs={"render_postcompile": True}))


@contextmanager
def _decoding(place: str) -> Iterator[None]:
    try:
        yield
    except (msgspec.DecodeError, ValueError, TypeError, ArithmeticError) as error:
        raise ChainBroken(
            f"an event {place} cannot be read ({error}); run 'verify', "
            "and upgrade gridledger if a newer version has written to this ledger"
        ) from None


def typed(records: Sequence[Record]) -> list[Event]:
    with _decoding(f"from seq {records[0].seq} on" if records else ""):
        return codec.decode(records)


def _as_one_row(page: Select[*tuple[Any, ...]]) -> Select[*tuple[Any, ...]]:
    """A page's seqs, ids and bodies as three texts. An id never holds a line break."""
    rows = page.subquery()
    joined = func.aggregate_strings
    return select(joined(cast(rows.c.seq, Text), ","), joined(rows.c.id, "\n"), joined(rows.c.body, ","))


def _on_shelf(columns: Select[*tuple[Any, ...]], shelf: Shelf, day: date | None) -> Select[*tuple[Any, ...]]:
    return columns.join_from(event_index, events, event_index.c.seq == events.c.seq).where(
        event_index.c.shelf == int(shelf), event_index.c.day == (day.toordinal() if day else STANDING)
    )


class Commit(NamedTuple):
    first_seq: int
    last_seq: int
    events: int
    recorded_at: int
    # Of its first event.
    source: str
    token: str


class Log:
    def __init__(self, connection: AsyncConnection) -> None:
        self.connection = connection

    async def head(self) -> Head:
        row = (await self.connection.execute(_HEAD)).first()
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
        for offset in range(0, len(wanted), _IDS_PER_QUERY):
            some = tuple(wanted[offset : offset + _IDS_PER_QUERY])
            rows = await self.connection.exec_driver_sql(_by_id(len(some), self.connection.dialect), some)
            found.update({record.id: record for record in map(Record._make, rows)})
        return found

    async def _record_pages(
        self, query: Select[*tuple[Any, ...]], seq: ColumnElement[int], after: int, upto: int
    ) -> AsyncIterator[list[Record]]:
        while True:
            page = query.where(seq > after, seq <= upto).order_by(seq).limit(PAGE)
            if records := [Record._make(row) for row in await self.connection.execute(page)]:
                yield records
            if len(records) < PAGE:
                return
            after = records[-1].seq

    async def _event_pages(
        self, query: Select[*tuple[Any, ...]], seq: ColumnElement[int], after: int, upto: int
    ) -> AsyncIterator[list[Event]]:
        page = _as_one_row(query.where(seq > bindparam("after"), seq <= upto).order_by(seq).limit(PAGE))
        while True:
            seqs, ids, bodies = (await self.connection.execute(page, {"after": after})).one()
            if seqs is None:
                return
            with _decoding(f"after seq {after}"):
                found = codec.decode_joined(msgspec.json.decode(f"[{seqs}]"), ids.split("\n"), bodies)
            # SQL promises no order within an aggregate, only the same one for all three.
            found.sort(key=attrgetter("seq"))
            after, is_last = found[-1].seq, len(found) < PAGE
            yield found
            if is_last:
                return

    def records(
        self, after: int = 0, upto: int = LAST_SEQ, *, types: Collection[str] = ()
    ) -> AsyncIterator[list[Record]]:
        query = select(events).where(events.c.type.in_(types)) if types else select(events)
        return self._record_pages(query, events.c.seq, after, upto)

    def replay(self, after: int = 0, upto: int = LAST_SEQ) -> AsyncIterator[list[Event]]:
        return self._event_pages(_CONTENT, events.c.seq, after, upto)

    def filed_records(
        self, shelf: Shelf, day: date | None, upto: int = LAST_SEQ, after: int = 0
    ) -> AsyncIterator[list[Record]]:
        return self._record_pages(_on_shelf(select(events), shelf, day), event_index.c.seq, after, upto)

    async def filed(self, kind: type[E], day: date | None, upto: int = LAST_SEQ) -> list[E]:
        """The events of one kind that are filed under a day, or the standing ones for `None`."""
        found: list[E] = []
        query = _on_shelf(_CONTENT, kind.shelf, day)
        if kind is not Event:
            names = [name for name, each in CATALOGUE.items() if issubclass(each, kind)]
            query = query.where(events.c.type.in_(names))
        async for page in self._event_pages(query, event_index.c.seq, 0, upto):
            found += [event for event in page if isinstance(event, kind)]
        return found

    async def undone(self, upto: int = LAST_SEQ) -> Undone:
        return Undone(await self.filed(LoadChange, None, upto))

    async def not_undone(self, kind: type[E], day: date | None, upto: int = LAST_SEQ) -> list[E]:
        found = await self.filed(kind, day, upto)
        undone = await self.undone(upto) if found else Undone()
        return [event for event in found if event.seq not in undone]

    async def voided(self, days: Iterable[date | None]) -> dict[str, Voided]:
        """The voids that are filed under those days, by the id of the fact that each takes out."""
        found: dict[str, Voided] = {}
        for day in days:
            found |= {void.event_id: void for void in await self.not_undone(Voided, day)}
        return found

    async def commits(self, types: Collection[str], upto: int = LAST_SEQ) -> list[Commit]:
        """The events of some types, as they were stored together, oldest first."""
        first, own = func.min(events.c.seq), events.c.type.in_(types) & (events.c.seq <= upto)
        spans = (
            select(first.label("first"), func.max(events.c.seq).label("last"), func.count().label("size"))
            .where(own)
            .group_by(events.c.recorded_at, events.c.token)
            .subquery()
        )
        query = select(spans, events.c.recorded_at, events.c.source, events.c.token).join_from(
            spans, events, events.c.seq == spans.c.first
        )
        return [Commit._make(row) for row in await self.connection.execute(query.order_by(spans.c.first))]

    async def days_of(self, seqs: Sequence[tuple[int, int]]) -> list[date | None]:
        """The days of the facts in or between some stretches. `None` stands for every day."""
        query = select(event_index.c.day).where(
            event_index.c.shelf == int(Shelf.FACTS), event_index.c.seq.between(seqs[0][0], seqs[-1][1])
        )
        return [
            date.fromordinal(day) if day else None for day in await self.connection.scalars(query.distinct())
        ]

    async def types_filed(self, day: date, after: int = 0, upto: int = LAST_SEQ) -> set[str]:
        """Of the facts that were added for a day between two seqs."""
        query = _on_shelf(select(events.c.type), Shelf.FACTS, day)
        query = query.where(event_index.c.seq > after, event_index.c.seq <= upto)
        return set(await self.connection.scalars(query.distinct()))

    async def last_filed(self, shelf: Shelf) -> int:
        """The seq of a shelf's latest standing event, or 0: a cheap way to see whether it has changed."""
        return await self.connection.scalar(_LAST_FILED, {"shelf": int(shelf)}) or 0

    async def days(
        self, shelf: Shelf, first: date = date.min, last: date = date.max, upto: int = LAST_SEQ
    ) -> list[date]:
        """The days that have anything on a shelf, found with one step through the index each."""
        found, day = [], event_index.c.day
        earliest = select(func.min(day)).where(
            event_index.c.shelf == int(shelf), day <= last.toordinal(), event_index.c.seq <= upto
        )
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
