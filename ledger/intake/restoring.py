"""Sending an undone fact again brings it back, under its own id."""

from events import clock
from events.store.writer import Writer
from events.types import codec
from events.types.codec import Draft
from events.types.loads import LoadRestored, Undone, stretches


class Restorer:
    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self._undone: Undone | None = None
        self._seqs: set[int] = set()

    async def look(self, sent: list[Draft], stored: list[Draft]) -> list[Draft]:
        """Returns those of the known drafts that had been undone."""
        if len(sent) == len(stored):
            return []
        if self._undone is None:
            self._undone = await self._writer.undone()
        if not self._undone:
            return []
        drafts, found = {draft.id: draft for draft in sent}, []
        for record in (await self._writer.by_id(drafts)).values():
            if record.seq in self._undone and record.seq not in self._seqs:
                self._seqs.add(record.seq)
                found.append(drafts[record.id])
        return found

    async def record(self, source: str, token: str) -> None:
        if self._seqs:
            after_seq = (await self._writer.head()).seq
            restored = LoadRestored(occurred_at=clock.now(), seqs=stretches(self._seqs), after_seq=after_seq)
            await self._writer.append([codec.draft(restored, source)], token=token)
