"""Checking the whole log: its chain, its runs, its head and its index."""

from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import aclosing
from typing import Any

from events.errors import BadRequest, ChainBroken
from events.progress import Progress, no_progress
from events.store import index
from events.store.chain import Head, Record
from events.store.log import LAST_SEQ, Log, refuse_if_gone_back, typed
from events.store.whole_runs import RunCheck
from events.types.base import Event

# Is shown each page of the log, in order, once its links hold.
Visitor = Callable[[list[Record]], None]


def _intact(record: Record, previous: Head) -> bool:
    try:
        return record.follows(previous.hash) and record.recorded_at >= previous.recorded_at
    except (TypeError, AttributeError):
        # SQLite lets an edit change a column's type.
        return False


async def checked_pages(
    log: Log, progress: Progress = no_progress
) -> AsyncIterator[tuple[list[Record], list[Event]]]:
    """The log's records and events, each page handed on once its links hold. It raises if the end is gone."""
    previous, total, runs = Head(), (await log.head()).seq, RunCheck()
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
        stored = typed(page)
        for event in stored:
            runs.see(event)
        yield page, stored
        progress("checking", previous.seq, total)
    end = await log.checked_end()
    if log.is_format_1:
        # Format 1 has no note of its head, but its index shows how far the log went.
        refuse_if_gone_back(end, await log.channel.value(index.LAST_FILED))
    runs.finish()


def _first_misfiled(expected: list[tuple[int, ...]], found: Sequence[Any]) -> int | None:
    for wanted, row in zip(expected, [*found, None], strict=False):
        if row is None or tuple(row) != wanted:
            return min(wanted[0], row[0]) if row and isinstance(row[0], int) else wanted[0]
    return None


def _checked_anchor(anchor: str) -> str:
    anchor = anchor.strip().lower()
    if not 12 <= len(anchor) <= 64 or anchor.strip("0123456789abcdef"):
        raise BadRequest("an anchor is a head hash that 'verify' printed, or its first 12 or more digits")
    return anchor


async def verify(
    log: Log, anchor: str | None = None, progress: Progress = no_progress, visit: Visitor | None = None
) -> Head:
    """Check every link, run and index row, and that the chain still holds `anchor`."""
    anchor = "" if anchor is None else _checked_anchor(anchor)
    is_anchored, misfiled = Head().hash.startswith(anchor), None
    filings = index.filings(log.has_spans).execution_options(yield_per=index.PAGE)
    async with log.connection.stream(filings) as rows, aclosing(checked_pages(log, progress)) as pages:  # type: ignore[type-var]
        async for records, stored in pages:
            is_anchored = is_anchored or any(record.hash.startswith(anchor) for record in records)
            if visit:
                visit(records)
            if misfiled is None:
                expected: list[tuple[int, ...]] = []
                for event in stored:
                    shelf, first_day, last_day = await log.filing_of(event)
                    expected.append((event.seq, shelf, first_day, last_day, last_day - first_day + 1))
                misfiled = _first_misfiled(expected, await rows.fetchmany(len(expected)))
        if misfiled is None and (stray := await rows.fetchone()):
            misfiled = stray[0]
    head = await log.head()
    # A broken chain is the graver news, so the index is reported only once the chain has held.
    if not is_anchored:
        raise ChainBroken(
            f"the anchor {anchor} is not in the chain, which ends at seq {head.seq}: the log was "
            "truncated or rewritten, or the anchor is from another ledger"
        )
    if misfiled is not None:
        raise ChainBroken(f"the index is wrong for the event at seq {misfiled}; rebuild it with 'reindex'")
    return head
