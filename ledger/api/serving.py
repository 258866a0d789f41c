"""A ledger that many callers share: it checks their tokens, and does their long work in other processes."""

from collections.abc import Awaitable, Callable
from functools import partial
from typing import TypeVar

from events.store.chain import Head
from events.store.database import Store
from events.types.access import TokenIssued
from ledger import access
from ledger.api.ledger import Ledger
from ledger.posting.workers import Workers
from ledger.routine.arrivals import Arrivals

T = TypeVar("T")
# It must be picklable: a function of a module, or a partial of one.
Job = Callable[[Ledger], Awaitable[T]]


async def _under(token: TokenIssued, job: Job[T], store: Store) -> T:
    return await job(Ledger(store).under(token))


class SharedLedger:
    """Changes have workers of their own, so that a long load or run keeps no reader waiting."""

    def __init__(self, ledger: Ledger, workers: int) -> None:
        self.ledger, store = ledger, ledger._store
        self._gate, self._arrivals = access.Gate(store), Arrivals(store)
        self._readers, self._writers = Workers(store, workers), Workers(store, workers)

    async def is_read_only(self) -> bool:
        return await self.ledger._store.is_read_only()

    async def arrivals(self) -> tuple[Head, dict[str, int]]:
        """The head, and when each feed's latest fact was recorded."""
        return await self._arrivals.look()

    async def admit(self, secret: str | None, *scopes: str, as_last_seen: bool = False) -> TokenIssued:
        """The token with this secret, if it has one of the scopes."""
        return await self._gate.admit(secret, *scopes, as_last_seen=as_last_seen)

    def lend(self, name: str, scopes: tuple[str, ...]) -> str:
        """A secret that holds for as long as this server runs."""
        return self._gate.lend(name, scopes)

    async def run(self, token: TokenIssued, job: Job[T], *, is_a_change: bool = False) -> T:
        return await (self._writers if is_a_change else self._readers).run(partial(_under, token, job))

    def close(self) -> None:
        self._readers.close()
        self._writers.close()
