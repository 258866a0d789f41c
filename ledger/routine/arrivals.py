"""When each feed last brought a fact."""

import asyncio

from events.store.chain import Head
from events.store.database import Store
from events.types import FACT_TYPES


class Arrivals:
    """The first look goes through the whole log, and each later one through what is new."""

    def __init__(self, store: Store) -> None:
        self._store, self._lock, self._seq = store, asyncio.Lock(), 0
        self._recorded_at: dict[str, int] = {}

    async def look(self) -> tuple[Head, dict[str, int]]:
        async with self._lock, self._store.reading() as log:
            head = await log.head()
            for (type, market), recorded_at in (await log.arrivals(self._seq, head.seq)).items():
                if type in FACT_TYPES:
                    self._recorded_at[f"{type} {market}".strip()] = recorded_at
            self._seq = head.seq
            return head, dict(self._recorded_at)
