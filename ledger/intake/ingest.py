"""Appending one input: it is validated to a spool first, so the write lock is held only to store it."""

import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AsyncExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from events import clock
from events.errors import IdConflict, InputRefused, Problem, Problems, quoted, refusal
from events.progress import Progress, no_progress
from events.readers.items import Item, Note, Quote, ReadOptions, Row
from events.readers.json_events import as_row
from events.store.chain import Head
from events.store.database import Store
from events.store.spool import Spool
from events.store.writer import Writer
from events.types import codec, wire
from events.types.prices import Price
from ledger.intake.downloads import Download
from ledger.intake.validation import validate

_PROGRESS_EVERY = 2000


@dataclass
class Appended:
    """`new` events were stored and `known` ones were there already. `head` is the log's afterwards."""

    new: int = 0
    known: int = 0
    head: Head = field(default_factory=Head)
    warnings: list[str] = field(default_factory=list)


def rows_of(objects: Iterable[Mapping[str, Any]]) -> Iterator[Row | Problem]:
    for number, fields in enumerate(objects, 1):
        yield as_row("", number, dict(fields) if isinstance(fields, Mapping) else fields)


def _stage(
    items: Iterable[Item], options: ReadOptions, spool: Spool, download: Download, progress: Progress
) -> list[str]:
    problems, notes, left_out = Problems(), [], ""
    try:
        for number, item in enumerate(items, 1):
            if isinstance(item, Note):
                notes.append(item.text)
            elif isinstance(item, Problem):
                problems.add([item])
            else:
                try:
                    if not _stage_one(item, options, spool, download):
                        left_out = item.file
                except InputRefused as error:
                    problems.add(problem.at(item.file, item.line) for problem in error.problems)
            if number % _PROGRESS_EVERY == 0:
                progress("checking", number, None)
    except InputRefused as error:
        # A fault that ends the reading is listed after those found before it.
        raise InputRefused(list(dict.fromkeys([*problems.found, *error.problems]))) from None
    problems.raise_any()
    if left_out and not spool.count and not download.count:
        raise refusal(
            f"has no price at {', '.join(map(quoted, sorted(options.nodes)))}; check --node", file=left_out
        )
    return notes


def _stage_one(item: Row | Quote, options: ReadOptions, spool: Spool, download: Download) -> bool:
    """False for a price at a node that is not wanted."""
    fields = item.fields
    if isinstance(item, Quote):
        if options.nodes and fields["node"] not in options.nodes:
            return False
        quote, _ = wire.load({**fields, "occurred_at": fields["start"] or clock.iso(0)}, Price)
        assert isinstance(quote, Price)
        download.add(
            quote,
            item.downloaded_at if options.occurred_instant is None else options.occurred_instant,
            item.file,
            item.line,
        )
        return True
    if options.type and fields.get("type") is None:
        fields = {**fields, "type": options.type}
    event, source = validate(fields, options.occurred_instant)
    if options.nodes and isinstance(event, Price) and event.node not in options.nodes:
        return False
    spool.add(codec.draft(event, source=source, file=item.file, line=item.line))
    return True


async def _store(
    writer: Writer, spool: Spool, download: Download, result: Appended, progress: Progress
) -> None:
    total, conflicts, voids = spool.count + download.count, [], set()
    for batch in spool.batches():
        try:
            stored = await writer.append(batch)
        except IdConflict as error:
            conflicts += error.problems
            continue
        voids |= {draft.voids for draft in batch if draft.voids}
        result.new += len(stored)
        result.known += len(batch) - len(stored)
        progress("storing", result.new + result.known, total)
    if conflicts:
        raise IdConflict(conflicts)
    async for batch, quotes in download.drafts(writer):
        prices = sum(record.type == "price" for record in await writer.append(batch))
        result.new += prices
        result.known += max(0, quotes - prices)
        progress("storing", result.new + result.known, total)
    for missing in sorted(voids - (await writer.by_id(voids)).keys()):
        result.warnings.append(
            f"a void names {quoted(missing)}, which is not in the ledger; it holds if that arrives"
        )
    result.head = await writer.head()


async def ingest(
    store: Store,
    items: Iterable[Item],
    options: ReadOptions,
    *,
    name: str = "",
    dry_run: bool = False,
    progress: Progress = no_progress,
) -> Appended:
    async with AsyncExitStack() as stack:
        spool = Spool(stack.enter_context(tempfile.SpooledTemporaryFile(max_size=1 << 20)))  # noqa: SIM115
        download = stack.enter_context(closing(Download(Path(name).name)))
        result = Appended(warnings=_stage(items, options, spool, download, progress))
        if dry_run and not await store.exists():
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="gridledger-"))
            store = await stack.enter_async_context(Store(Path(folder, "trial.db")))
        async with store.writing(commit=not dry_run) as writer:
            await _store(writer, spool, download, result, progress)
        return result
