"""Copying a ledger, and rebuilding its index. Both refuse a log that is damaged, and so cannot hide it."""

from events.errors import LedgerError
from events.progress import Progress, no_progress
from events.store import guards
from events.store.chain import Head
from events.store.database import Store
from events.store.tables import event_index, event_spans
from events.store.verify import checked_pages


async def copy(source: Store, destination: Store, progress: Progress = no_progress) -> tuple[int, Head]:
    """Bring `destination` up to `source`, checking every link. Returns the count added and the head."""
    async with source.reading() as log, destination.filling() as writer:
        held, head = await writer.head(), await log.head()
        if held.seq > head.seq or held.hash != await log.hash_at(held.seq):
            raise LedgerError(
                f"{destination.name} holds events that {source.name} does not; copy to a new one"
            )
        async for records, _ in checked_pages(log, progress):
            if new := [record for record in records if record.seq > held.seq]:
                await writer.restore(new)
    return head.seq - held.seq, head


async def reindex(store: Store) -> None:
    async with store.writing(create=False) as writer:
        channel, dialect = writer.channel, writer.channel.dialect.name
        for statement in guards.lifting(dialect):
            await channel.run(statement)
        for table in (event_index, event_spans):
            await channel.rows(table.delete())
        async for _, stored in checked_pages(writer):
            await writer.file(stored)
        for statement in guards.raising(dialect):
            await channel.run(statement)
