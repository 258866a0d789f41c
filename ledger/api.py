"""The library's entry point, which the commands use too."""

import os
from collections.abc import AsyncIterator, Iterable, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

from events import readers
from events.errors import IdConflict, InputRefused, LedgerError, NoLedger
from events.readers.items import ReadOptions
from events.store import verify
from events.store.database import Store
from ledger.intake import ingest
from ledger.intake.ingest import Appended
from ledger.market.cut import Cut, TimeLike, When, trading_days
from ledger.posting import loading, settle
from ledger.posting.settle import GapsFound, RunRefused, Settled
from ledger.rules.engine import calculate, charge_named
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
    "RunRefused",
    "Settled",
    "open_ledger",
]


@dataclass
class Charges:
    """The lines at a cut. They are complete only if there are no `gaps`."""

    cut: Cut
    lines: list[Line] = field(default_factory=list)
    gaps: list[Remark] = field(default_factory=list)
    warnings: list[Remark] = field(default_factory=list)


class Ledger:
    """Get one from `open_ledger`."""

    def __init__(self, store: Store) -> None:
        self._store = store

    async def append(self, events: Iterable[Mapping[str, Any]]) -> Appended:
        """Append facts in the wire format: all of them, or none. Appending one again is a no-op."""
        return await ingest.ingest(self._store, ingest.rows_of(events), ReadOptions())

    async def ingest(self, path: str | os.PathLike[str]) -> Appended:
        """Append a file in any format that the `ingest` command reads: all of it, or none."""
        name, options = os.fspath(path), ReadOptions()
        return await ingest.ingest(self._store, readers.read(name, Path(path), options), options, name=name)

    async def charges(
        self,
        date: str | date,
        to: str | date | None = None,
        *,
        as_of: TimeLike | None = None,
        known_at: TimeLike | None = None,
        seq: int | None = None,
        party: str | None = None,
        charge: str | None = None,
    ) -> Charges:
        """Compute the lines of a trading day, or of a range of them. Stores nothing."""
        days, kind = trading_days(date, to), charge and charge_named(charge)
        async with self._store.reading() as log:
            result = Charges(await loading.resolve(log, When.of(as_of, known_at, seq)))
            for trading_date in days:
                day = await loading.load_day(log, trading_date, result.cut)
                sheet = calculate(day)
                result.lines += [
                    line
                    for line in sheet.lines
                    if party in (None, line.key.party) and kind in (None, line.kind)
                ]
                result.gaps += sheet.gaps
                result.warnings += sheet.warnings + await loading.dangling_voids(log, day, result.cut.seq)
        return result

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
        _progress: verify.Progress = verify.no_progress,
        _token: str = "",
    ) -> list[Settled]:
        """Post, for each day, the difference between its charges and all that is posted so far."""
        return await settle.settle(
            self._store,
            trading_days(date, to),
            When.of(as_of, known_at, seq),
            label=run,
            allow_gaps=allow_gaps,
            token=_token,
            workers=workers,
            progress=_progress,
        )


@asynccontextmanager
async def open_ledger(db: str | os.PathLike[str]) -> AsyncIterator[Ledger]:
    """Open a ledger by its path or postgresql:// URL. The first write creates it."""
    async with Store(db) as store:
        yield Ledger(store)
