"""Checking, in one pass through the log, that each run has all its entries and that they balance."""

from collections import Counter

from events.errors import ChainBroken
from events.types import packing
from events.types.base import Event
from events.types.postings import Entry, PackedEntry, Run

_REMEDY = "restore the ledger from a copy"


def _named(run: Run) -> str:
    return f"the run '{run.label}' of {run.trading_date}, at seq {run.seq},"


def cut_short(run: Run, found: int) -> ChainBroken:
    return ChainBroken(
        f"{_named(run)} has only {found} of its {run.entries} entries: the log was truncated; {_REMEDY}"
    )


class RunCheck:
    def __init__(self) -> None:
        self._run: Run | None = None
        self._found = 0
        self._delta_cents: Counter[str] = Counter()

    def see(self, event: Event) -> None:
        if not isinstance(event, Entry | PackedEntry):
            self.finish()
            if isinstance(event, Run):
                self._run, self._found, self._delta_cents = event, 0, Counter()
            return
        if self._run is None or self._found == self._run.entries:
            raise ChainBroken(f"the entry at seq {event.seq} belongs to no run; {_REMEDY}")
        line = packing.line_of(event)
        self._found += 1
        self._delta_cents[line.party] += line.current_cents - line.previous_cents

    def finish(self) -> None:
        run, self._run = self._run, None
        if run is None:
            return
        if self._found < run.entries:
            raise cut_short(run, self._found)
        if self._delta_cents.total() or self._delta_cents != Counter(run.delta_cents):
            raise ChainBroken(f"{_named(run)} does not balance; {_REMEDY}")
