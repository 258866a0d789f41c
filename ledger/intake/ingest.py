"""Appending one input: it is validated to a spool first, so the write lock is held only to store it."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing, nullcontext
from dataclasses import dataclass, field
from typing import NamedTuple

from events.errors import BadRequest, IdConflict, quoted
from events.files import scratch_folder
from events.progress import Progress, no_progress
from events.readers import Source, items_of, name_of
from events.readers.items import ReadOptions
from events.store.chain import Head
from events.store.database import Store
from events.store.spool import BATCH
from events.store.writer import Writer
from events.types import SIGHTING_TYPES
from events.types.codec import Draft
from ledger.intake.cautions import VoidedFacts
from ledger.intake.restoring import Restorer
from ledger.intake.revisions import RowCounts
from ledger.intake.sender import Sender
from ledger.intake.staging import Staging


@dataclass
class Appended:
    """`new` events were stored and `known` ones were there already. `head` is the log's afterwards."""

    new: int = 0
    known: int = 0
    head: Head = field(default_factory=Head)
    warnings: list[str] = field(default_factory=list)
    # How many of them a void has taken out.
    voided: int = 0
    # Of a batch that was posted, in its order.
    ids: list[str] = field(default_factory=list)
    # How many of the new ones had been undone.
    restored: int = 0
    # For tables without `occurred_at`, and with `replace`.
    rows: RowCounts | None = None


class _Storing:
    """Appends what is staged, under the write lock."""

    def __init__(self, writer: Writer, sender: Sender, staging: Staging, progress: Progress) -> None:
        self._writer, self._sender, self._staging, self._progress = writer, sender, staging, progress
        self._voided, self._restorer = VoidedFacts(writer), Restorer(writer)
        self._voids: set[str] = set()
        self._result = Appended(warnings=staging.warnings())

    async def _append(self, batch: list[Draft]) -> int:
        """Returns how many facts it added or brought back."""
        await self._sender.check(self._writer, batch)
        stored = await self._writer.append(batch, token=self._sender.token)
        await self._voided.look(batch, stored)
        restored = await self._restorer.look(batch, stored)
        self._voids |= {draft.voids for draft in batch if draft.voids}
        self._result.restored += sum(draft.type not in SIGHTING_TYPES for draft in restored)
        return sum(draft.type not in SIGHTING_TYPES for draft in stored + restored)

    def _count(self, new: int, known: int) -> None:
        result = self._result
        result.new, result.known = result.new + new, result.known + known
        self._progress("storing", min(result.new + result.known, self._staging.count), self._staging.count)

    async def _dated(self) -> None:
        conflicts = []
        for batch in self._staging.spool.batches():
            try:
                new = await self._append(batch)
                self._count(new, len(batch) - new)
            except IdConflict as error:
                conflicts += error.problems
        if conflicts:
            raise IdConflict(conflicts)

    async def store(self) -> Appended:
        writer, staging, result = self._writer, self._staging, self._result
        revision = staging.revision
        await self._dated()
        async for batch in revision.drafts(writer):
            for at in range(0, len(batch), BATCH):
                self._count(await self._append(batch[at : at + BATCH]), 0)
        self._count(0, revision.rows.unchanged)
        async for batch, quotes in staging.download.drafts(writer):
            new = await self._append(batch)
            self._count(new, max(0, quotes - new))
        await self._restorer.record(staging.source, self._sender.token)
        self._voided.add(staging.download.still_voided + revision.still_voided)
        result.voided = len(self._voided.ids)
        result.rows = revision.rows if revision.count or revision.rows.vanished else None
        result.warnings += revision.warnings() + self._voided.warnings() + await staging.names.found(writer)
        for missing in sorted(self._voids - (await writer.by_id(self._voids)).keys()):
            result.warnings.append(
                f"a void names {quoted(missing)}, which is not in the ledger; it holds if that arrives"
            )
        result.head = await writer.head()
        return result


class Loading(NamedTuple):
    """How to load: the same for each of several files."""

    options: ReadOptions
    sender: Sender
    changed_at: int | None = None
    replace: bool = False
    progress: Progress = no_progress


@asynccontextmanager
async def staged(source: Source, how: Loading) -> AsyncIterator[Staging]:
    with closing(Staging(source, how.options, how.changed_at, replace=how.replace)) as staging:
        if how.replace and not staging.source:
            raise BadRequest(f"--replace goes by a file's name, and {name_of(source)} has none; give a file")
        await staging.take(items_of(source, how.options), how.progress)
        yield staging


async def store_staged(writer: Writer, staging: Staging, how: Loading) -> Appended:
    if staging.source:
        await writer.begin_load()
    return await _Storing(writer, how.sender, staging, how.progress).store()


@asynccontextmanager
async def for_a_trial(store: Store) -> AsyncIterator[Store]:
    """A dry run must not create the ledger, so an empty one stands in for one that is not there."""
    if await store.exists():
        yield store
        return
    with scratch_folder() as folder:
        async with Store(folder / "trial.db") as empty:
            yield empty


async def ingest(store: Store, source: Source, how: Loading, *, dry_run: bool = False) -> Appended:
    async with (
        staged(source, how) as staging,
        for_a_trial(store) if dry_run else nullcontext(store) as target,
        target.writing(commit=not dry_run) as writer,
    ):
        return await store_staged(writer, staging, how)
