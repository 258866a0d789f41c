"""A load is what one file or batch added. It is read off the log, so recording it takes no event."""

from datetime import date
from typing import NamedTuple

from events import limits
from events.errors import LedgerError, NotFound, quoted
from events.store.database import Store
from events.store.log import LAST_SEQ, Commit, Log
from events.types import FACT_TYPES, SIGHTING_TYPES
from events.types.fields import option_text
from events.types.loads import LoadRestored, LoadUndone, Seqs
from ledger.history import loading
from ledger.market.cut import When

# The source of the facts that `scope` records, which are no load.
SETTINGS_SOURCE = "gridledger scope"
_LOADED = (*FACT_TYPES, *SIGHTING_TYPES, "statement_line", "load_restored")


class Load(NamedTuple):
    """Loads are numbered from 1, oldest first. `seqs` includes the undone events that it brought back."""

    number: int
    commit: Commit
    seqs: Seqs
    events: int
    undone_events: int
    # Why it was last undone, while that holds.
    reason: str | None

    @property
    def source(self) -> str:
        return self.commit.source.partition(", sheet ")[0].partition(": ")[0]


async def loads(log: Log, upto: int = LAST_SEQ) -> list[Load]:
    undone, found = await log.undone(upto), []
    reasons = {c.load: c.reason for c in reversed(undone.changes) if isinstance(c, LoadUndone)}
    commits = [commit for commit in await log.commits(_LOADED, upto) if commit.source != SETTINGS_SOURCE]
    for number, commit in enumerate(commits, 1):
        first, last = commit.first_seq, commit.last_seq
        restores = [c for c in undone.changes if isinstance(c, LoadRestored) and first <= c.seq <= last]
        brought_back = [stretch for change in restores for stretch in change.seqs]
        seqs = tuple(sorted([*brought_back, (first, last)]))
        events = commit.events - len(restores) + sum(high - low + 1 for low, high in brought_back)
        gone = sum(undone.count_within(*stretch) for stretch in seqs) if undone else 0
        found.append(Load(number, commit, seqs, events, gone, reasons.get(number) if gone else None))
    return found


async def undo(store: Store, name: int | str, reason: str, token: str) -> tuple[Load, set[date | None]]:
    """Returns the load, and the days that its facts bear on. `None` stands for every day."""
    reason = option_text("the reason", reason, limits.TEXT_CHARS)
    async with store.writing(create=False) as writer:
        load = next((load for load in await loads(writer) if str(load.number) == str(name).strip()), None)
        if load is None:
            raise NotFound(f"there is no load {quoted(name)}; 'gridledger loads' gives their numbers")
        if load.reason is not None or load.undone_events >= load.events:
            raise LedgerError(f"load {load.number} is already undone; to restore it, load its file again")
        cut = await loading.resolve(writer, When())
        undone = LoadUndone(
            occurred_at=cut.as_of, seqs=load.seqs, after_seq=cut.seq, load=load.number, reason=reason
        )
        await writer.add(undone, token=token)
        days = await writer.days_of(load.seqs)
    return load, set(days)
