"""A ledger that many callers share: it checks their tokens, and does their long work in other processes."""

from collections.abc import Awaitable, Callable
from functools import partial
from typing import TypeVar

from events.store.database import Store
from events.types.access import TokenIssued
from ledger import access
from ledger.api.ledger import Ledger
from ledger.posting.workers import Workers

T = TypeVar("T")
# It must be picklable: a function of a module, or a partial of one.
Job = Callable[[Ledger], Awaitable[T]]


async def _under(token: TokenIssued, job: Job[T], store: Store) -> T:
    return await job(Ledger(store).under(token))


class SharedLedger:
    def __init__(self, ledger: Ledger, workers: int) -> None:
        self.ledger = ledger
        self._gate, self._workers = access.Gate(ledger._store), Workers(ledger._store, workers)

    async def admit(self, secret: str | None, *scopes: str) -> TokenIssued:
        """The token with this secret, if it has one of the scopes."""
        return await self._gate.admit(secret, *scopes)

    async def run(self, token: TokenIssued, job: Job[T]) -> T:
        return await self._workers.run(partial(_under, token, job))

    def close(self) -> None:
        self._workers.close()
