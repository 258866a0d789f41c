"""The library's entry point, which the commands use too."""

import os
from collections.abc import AsyncIterator, Iterable, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from events import readers
from events.errors import IdConflict, InputRefused, LedgerError, NoLedger
from events.progress import Progress, no_progress
from events.readers.items import ReadOptions
from events.store.database import Store
from ledger.intake import ingest
from ledger.intake.ingest import Appended
from ledger.market.cut import Cut, TimeLike, When, trading_days
from ledger.posting import loading, settle
from ledger.posting.settle import GapsFound, RunRefused, Settled
from ledger.rules.engine import bulk_allocation, calculate
from ledger.rules.sheet import Line, Remark

__all__ = [
    "Appended",
    "Charges",
    "GapsFound",
    "IdConflict",
    "InputRefused",
    "Ledger",
    "LedgerError",
    "Line",
    "NoLedger",
    "ReadOptions",
    "RunRefused",
    "Settled",
    "open_ledger",
]


@dataclass
class Charges:
    """The lines at a cut. They are complete only if there are no `gaps`."""

    cut: Cut
    lines: list[Line]
    gaps: list[Remark]
    warnings: list[Remark]


class Ledger:
    """Get one from `open_ledger`."""

    def __init__(self, store: Store, token: str = "") -> None:
        self._store, self._token = store, token

    async def append(self, events: Iterable[Mapping[str, Any]]) -> Appended:
        """Append facts in the wire format: all of them, or none. Appending one again is a no-op."""
        return await ingest.ingest(self._store, ingest.rows_of(events), ReadOptions())

    async def ingest(
        self,
        path: str | os.PathLike[str],
        options: ReadOptions = ReadOptions(),  # noqa: B008 (frozen)
        *,
        name: str | None = None,
        dry_run: bool = False,
        progress: Progress = no_progress,
    ) -> Appended:
        """Append a file in any format that the `ingest` command reads: all of it, or none."""
        name = name or os.fspath(path)
        items = readers.read(name, Path(path), options)
        return await ingest.ingest(self._store, items, options, name=name, dry_run=dry_run, progress=progress)

    async def charges_by_day(
        self,
        date: str | date,
        to: str | date | None = None,
        *,
        as_of: TimeLike | None = None,
        known_at: TimeLike | None = None,
        seq: int | None = None,
    ) -> AsyncIterator[Charges]:
        """Each day's charges at one cut, for a range that is too long to hold at once."""
        days = trading_days(date, to)
        async with self._store.reading() as log:
            cut = await loading.resolve(log, When.of(as_of, known_at, seq))
        for trading_date in days:
            with bulk_allocation():
                async with self._store.reading() as log:
                    day = await loading.load_day(log, trading_date, cut)
                    dangling = await loading.dangling_voids(log, day, cut.seq)
                sheet = calculate(day)
            yield Charges(cut, sheet.lines, sheet.gaps, sheet.warnings + dangling)

    async def charges(
        self,
        date: str | date,
        to: str | date | None = None,
        *,
        as_of: TimeLike | None = None,
        known_at: TimeLike | None = None,
        seq: int | None = None,
    ) -> Charges:
        """Compute the lines of a trading day, or of a range of them. Stores nothing."""
        whole, *rest = [
            day async for day in self.charges_by_day(date, to, as_of=as_of, known_at=known_at, seq=seq)
        ]
        for day in rest:
            whole.lines += day.lines
            whole.gaps += day.gaps
            whole.warnings += day.warnings
        return whole

    async def settle(
        self,
        date: str | date,
        to: str | date | None = None,
        *,
        run: str | None = None,
        allow_gaps: bool = False,
        as_of: TimeLike | None = None,
        known_at: TimeLike | None = None,
        seq: int | None = None,
        workers: int = 1,
        progress: Progress = no_progress,
    ) -> list[Settled]:
        """Post, for each day, the difference between its charges and all that is posted so far."""
        return await settle.settle(
            self._store,
            trading_days(date, to),
            When.of(as_of, known_at, seq),
            label=run,
            allow_gaps=allow_gaps,
            token=self._token,
            workers=workers,
            progress=progress,
        )


@asynccontextmanager
async def open_ledger(db: str | os.PathLike[str]) -> AsyncIterator[Ledger]:
    """Open a ledger by its path or postgresql:// URL. The first write creates it."""
    async with Store(db) as store:
        yield Ledger(store)
