"""Checking the whole log, and copying it."""

from collections.abc import AsyncIterator
from contextlib import aclosing

from sqlalchemy import select

from events.errors import BadRequest, ChainBroken, LedgerError
from events.progress import Progress, no_progress
from events.store.chain import Head, Record
from events.store.database import Store
from events.store.log import LAST_SEQ, PAGE, Log, typed
from events.store.tables import event_index


def _intact(record: Record, previous: Head) -> bool:
    try:
        return record.follows(previous.hash) and record.recorded_at >= previous.recorded_at
    except (TypeError, AttributeError):
        # SQLite lets an edit change a column's type.
        return False


async def checked_pages(log: Log, progress: Progress = no_progress) -> AsyncIterator[list[Record]]:
    """The log's records, each page handed on only once its links hold."""
    previous, total = Head(), (await log.head()).seq
    async for page in log.records(after=-LAST_SEQ):
        for record in page:
            if record.seq != previous.seq + 1:
                raise ChainBroken(
                    f"the event at seq {previous.seq + 1} is missing: seq {record.seq} stands in its "
                    "place; restore the ledger from a copy"
                )
            if not _intact(record, previous):
                raise ChainBroken(
                    f"the event at seq {record.seq} (id {record.id!r}) does not match its hash: it was "
                    "edited or moved; restore the ledger from a copy"
                )
            previous = Head(record.seq, record.recorded_at, record.hash)
        yield page
        progress("checking", previous.seq, total)


def _misfiled(seq: object) -> ChainBroken:
    return ChainBroken(f"the index is wrong for the event at seq {seq}; rebuild it with 'reindex'")


async def verify(store: Store, anchor: str | None = None, progress: Progress = no_progress) -> Head:
    """Check every link and index row, and that the chain still holds `anchor`."""
    if anchor is not None:
        anchor = anchor.strip().lower()
        if not 12 <= len(anchor) <= 64 or anchor.strip("0123456789abcdef"):
            raise BadRequest("an anchor is a head hash that 'verify' printed, or its first 12 or more digits")
    async with store.reading() as log:
        anchored = anchor is None or Head().hash.startswith(anchor)
        misfiled: ChainBroken | None = None
        columns = event_index.c.seq, event_index.c.shelf, event_index.c.day
        ordered = select(*columns).order_by(*columns).execution_options(yield_per=PAGE)
        async with log.connection.stream(ordered) as index, aclosing(checked_pages(log, progress)) as pages:  # type: ignore[type-var]
            async for page in pages:
                anchored = anchored or any(record.hash.startswith(anchor or "") for record in page)
                expected = []
                for event in typed(page):
                    shelf, first_day, last_day = await log.filing_of(event)
                    expected += [(event.seq, shelf, day) for day in range(first_day, last_day + 1)]
                found = [tuple(row) for row in await index.fetchmany(len(expected))]
                if found != expected and not misfiled:
                    differing = (
                        want for want, got in zip(expected, [*found, ()], strict=False) if want != got
                    )
                    misfiled = _misfiled(next(differing)[0])
            stray = await index.fetchone()
        head = await log.head()
    # A broken chain is the graver news, so the index is reported only once the chain has held.
    if not anchored:
        raise ChainBroken(
            f"the anchor {anchor} is not in the chain, which ends at seq {head.seq}: the log was "
            "truncated or rewritten, or the anchor is from another ledger"
        )
    if misfiled:
        raise misfiled
    if stray and isinstance(stray[0], int) and stray[0] > head.seq:
        raise ChainBroken(
            f"the event at seq {head.seq + 1} is missing: the index lists it, but the log ends before "
            "it; restore the ledger from a copy"
        )
    if stray:
        raise _misfiled(stray[0])
    return head


async def copy(source: Store, destination: Store, progress: Progress = no_progress) -> tuple[int, Head]:
    """Bring `destination` up to `source`, checking every link. Returns the count added and the head."""
    async with source.reading() as log, destination.writing() as writer:
        held, head = await writer.head(), await log.head()
        if held.seq > head.seq or held.hash != await log.hash_at(held.seq):
            raise LedgerError(
                f"{destination.name} holds events that {source.name} does not; copy to a new one"
            )
        async for page in checked_pages(log, progress):
            if new := [record for record in page if record.seq > held.seq]:
                await writer.restore(new)
        return head.seq - held.seq, head
