"""Appending to the log, under the write lock."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import groupby
from operator import attrgetter
from typing import Any

from msgspec.structs import replace
from sqlalchemy import Dialect, Insert, Integer, bindparam, delete, insert, select
from sqlalchemy.ext.asyncio import AsyncConnection

from events import clock
from events.errors import IdConflict, Problem, quoted, refusal
from events.store import tables
from events.store.chain import Head, Record, link
from events.store.log import Log, typed
from events.types import FACT_TYPES, codec
from events.types.base import Event
from events.types.codec import Draft
from events.types.market import Voided

_filing = attrgetter("shelf", "first_day", "last_day")
_INSERT_EVENT = insert(tables.events)
_INDEX_EVENTS = insert(tables.event_index).from_select(
    ["shelf", "day", "seq"],
    select(bindparam("shelf", type_=Integer), bindparam("day", type_=Integer), tables.events.c.seq).where(
        tables.events.c.seq.between(bindparam("first"), bindparam("last"))
    ),
)


@lru_cache(maxsize=16)
def _compiled(statement: Insert, dialect: Dialect) -> str:
    return str(statement.compile(dialect=dialect))


class Writer(Log):
    def __init__(self, connection: AsyncConnection) -> None:
        super().__init__(connection)
        self._head: Head | None = None
        self._recorded_at: int | None = None

    async def head(self) -> Head:
        # Nobody else can move the head while we hold the lock.
        self._head = self._head or await super().head()
        return self._head

    async def begin_load(self) -> None:
        """Loads are told apart by their times, so a clock that stands still must not join two."""
        self._recorded_at = max(clock.now(), (await self.head()).recorded_at + 1)

    async def add(self, *events: Event, token: str = "") -> None:
        await self.append([codec.draft(event) for event in events], token=token)

    async def append(self, drafts: Sequence[Draft], *, token: str = "") -> list[Draft]:
        """Append the drafts that are new, and return those. A refusal writes nothing."""
        new = await self._unknown(drafts)
        if not new:
            return []
        seq, last_recorded_at, previous = await self.head()
        # One time for the whole transaction, so that no cut by time splits a file.
        recorded_at = self._recorded_at = self._recorded_at or max(clock.now(), last_recorded_at)
        filed, records = await self._filed_with_targets(new), []
        for draft in filed:
            seq += 1
            id, body, type, source = draft.id, draft.body, draft.type, draft.source
            previous = link(previous, seq, id, body, type, recorded_at, source, token)
            records.append((seq, id, body, type, recorded_at, source, token, previous))
        await self._execute(_INSERT_EVENT, records)
        await self._index(records[0][0], map(_filing, filed))
        self._head = Head(seq, recorded_at, previous)
        return new

    async def _unknown(self, drafts: Sequence[Draft]) -> list[Draft]:
        bodies = {id: record.body for id, record in (await self.by_id({d.id for d in drafts})).items()}
        new, conflicts = [], []
        for draft in drafts:
            if draft.id not in bodies:
                bodies[draft.id] = draft.body
                new.append(draft)
            elif bodies[draft.id] != draft.body:
                cause = (
                    f"conflict: the id {quoted(draft.id)} is already taken by other content; "
                    "send a correction under a new id, with a later occurred_at"
                )
                conflicts.append(Problem(cause, "id", draft.file, draft.line))
        if conflicts:
            raise IdConflict(conflicts)
        return new

    async def _filed_with_targets(self, drafts: list[Draft]) -> list[Draft]:
        """Check each void's target and file the void with it, as `Log.filing_of` expects."""
        wanted = {draft.voids for draft in drafts if draft.voids}
        if not wanted:
            return drafts
        earlier = {id: record.event() for id, record in (await self.by_id(wanted)).items()}
        filed = []
        for draft in drafts:
            if draft.id in wanted:
                earlier[draft.id] = codec.decode([(0, draft.id, draft.body)])[0]
            if target := earlier.get(draft.voids):
                if isinstance(target, Voided):
                    cause = "a void cannot be voided; send the fact again under a new id"
                    raise refusal(cause, "event_id", draft.file, draft.line)
                if target.type_name() not in FACT_TYPES:
                    cause = f"only facts can be voided, not a {target.type_name()}; correct the facts instead"
                    raise refusal(cause, "event_id", draft.file, draft.line)
                _, first_day, last_day = target.filing()
                draft = replace(draft, first_day=first_day, last_day=last_day)
            filed.append(draft)
        return filed

    async def restore(self, records: Sequence[Record]) -> None:
        """Append another ledger's records as they are."""
        await self._execute(_INSERT_EVENT, records)
        await self._index(records[0].seq, [await self.filing_of(event) for event in typed(records)])
        self._head = None

    async def reindex(self) -> None:
        """Rebuild the index from the log."""
        await self.connection.execute(delete(tables.event_index))
        async for page in self.replay():
            await self._index(page[0].seq, [await self.filing_of(event) for event in page])

    async def _index(self, seq: int, filings: Iterable[tuple[int, int, int]]) -> None:
        """File the events from `seq` on. Neighbours that are filed alike share a statement."""
        ranges = []
        for (shelf, first_day, last_day), alike in groupby(filings):
            first, seq = seq, seq + len(list(alike))
            ranges += [(int(shelf), day, first, seq - 1) for day in range(first_day, last_day + 1)]
        await self._execute(_INDEX_EVENTS, ranges)

    async def _execute(self, statement: Insert, rows: Sequence[tuple[Any, ...]]) -> None:
        # Compiled for the dialect, then given plain tuples: binding by name costs more than the insert.
        await self.connection.exec_driver_sql(_compiled(statement, self.connection.dialect), list(rows))
