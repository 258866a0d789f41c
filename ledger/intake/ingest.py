"""Appending one input: it is validated to a spool first, so the write lock is held only to store it."""

import asyncio
import tempfile
from collections.abc import Iterable
from contextlib import AsyncExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path

from events import clock
from events.errors import IdConflict, quoted, refusal
from events.progress import Progress, no_progress
from events.readers import Source, items_of, name_of, source_name
from events.readers.items import Item, Quote, ReadOptions, Row
from events.store.chain import Head
from events.store.database import Store
from events.store.spool import Spool
from events.store.writer import Writer
from events.types import codec, wire
from events.types.prices import Price
from ledger.intake.cautions import FutureDates, VoidedFacts
from ledger.intake.downloads import Download
from ledger.intake.sender import Sender
from ledger.intake.validation import accepted, validate

_PROGRESS_EVERY = 2000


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


class _Staging:
    """Validates an input's items, parking its events in a spool and its quotes in a download."""

    def __init__(self, options: ReadOptions, spool: Spool, download: Download) -> None:
        self.options, self.spool, self.download = options, spool, download
        self.notes: list[str] = []
        self.future = FutureDates()

    async def take(self, items: Iterable[Item], name: str, progress: Progress) -> None:
        for number, _ in enumerate(accepted(items, self._take, self.notes), 1):
            if number % _PROGRESS_EVERY == 0:
                progress("checking", number, None)
                # Lets Ctrl-C, and a caller's other tasks, in.
                await asyncio.sleep(0)
        if (nodes := self.options.nodes) and not self.spool.count and not self.download.count:
            raise refusal(f"has no price at {', '.join(map(quoted, sorted(nodes)))}; check --node", file=name)

    def _take(self, item: Row | Quote) -> None:
        if isinstance(item, Quote):
            self._take_quote(item)
            return
        options = self.options
        event, source = validate(item.fields, options.occurred_instant, options.type)
        if not options.nodes or not isinstance(event, Price) or event.node in options.nodes:
            self.future.check(event.occurred_at)
            self.spool.add(codec.draft(event, source, item.file, item.line))

    def _take_quote(self, item: Quote) -> None:
        fields, given_time = item.fields, self.options.occurred_instant
        if not self.options.nodes or fields["node"] in self.options.nodes:
            quote, _ = wire.load({**fields, "occurred_at": clock.iso(0)}, Price)
            assert isinstance(quote, Price)
            downloaded_at = item.downloaded_at if given_time is None else given_time
            # Tomorrow's day-ahead prices are ordinary, so only the download's own time draws a warning.
            self.future.refuse_if_far(quote.start, "start")
            self.future.check(downloaded_at or 0)
            self.download.add(quote, downloaded_at, item.file, item.line)


async def _store(
    writer: Writer, sender: Sender, spool: Spool, download: Download, result: Appended, progress: Progress
) -> None:
    total, conflicts, voids = spool.count + download.count, [], set()
    voided = VoidedFacts(writer)
    for batch in spool.batches():
        await sender.check(writer, batch)
        try:
            stored = await writer.append(batch, token=sender.token)
        except IdConflict as error:
            conflicts += error.problems
            continue
        await voided.look(batch, stored)
        voids |= {draft.voids for draft in batch if draft.voids}
        result.new += len(stored)
        result.known += len(batch) - len(stored)
        progress("storing", result.new + result.known, total)
    if conflicts:
        raise IdConflict(conflicts)
    async for batch, quotes in download.drafts(writer):
        await sender.check(writer, batch)
        stored = await writer.append(batch, token=sender.token)
        await voided.look(batch, stored)
        prices = sum(draft.type == "price" for draft in stored)
        result.new += prices
        result.known += max(0, quotes - prices)
        progress("storing", result.new + result.known, total)
    voided.add(download.still_voided)
    result.voided = len(voided.ids)
    result.warnings += voided.warnings()
    for missing in sorted(voids - (await writer.by_id(voids)).keys()):
        result.warnings.append(
            f"a void names {quoted(missing)}, which is not in the ledger; it holds if that arrives"
        )
    result.head = await writer.head()


async def ingest(
    store: Store,
    source: Source,
    options: ReadOptions,
    *,
    sender: Sender,
    dry_run: bool = False,
    progress: Progress = no_progress,
) -> Appended:
    name, items = name_of(source), items_of(source, options)
    async with AsyncExitStack() as stack:
        spool = Spool(stack.enter_context(tempfile.TemporaryFile()), in_memory=40)  # noqa: SIM115
        download = stack.enter_context(closing(Download(source_name(name))))
        staging = _Staging(options, spool, download)
        await staging.take(items, name, progress)
        result = Appended(warnings=staging.notes + staging.future.warnings())
        if dry_run and not await store.exists():
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="gridledger-"))
            store = await stack.enter_async_context(Store(Path(folder, "trial.db")))
        async with store.writing(commit=not dry_run) as writer:
            await _store(writer, sender, spool, download, result, progress)
        return result
