"""Group commit: the posts that arrive during one commit share the next."""

import asyncio
from typing import NamedTuple

from events.errors import InputRefused
from events.store.database import Store
from events.types.codec import Draft
from ledger.intake.ingest import Appended


class _Post(NamedTuple):
    drafts: list[Draft]
    token: str
    reply: asyncio.Future[Appended]


class Committer:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._waiting: list[_Post] = []
        self._task: asyncio.Task[None] | None = None

    async def append(self, drafts: list[Draft], token: str) -> Appended:
        """Returns only once the batch is durable."""
        post = _Post(drafts, token, asyncio.get_running_loop().create_future())
        self._waiting.append(post)
        if self._task is None or self._task.done():
            self._task = asyncio.create_task(self._drain())
        return await post.reply

    async def _drain(self) -> None:
        while self._waiting:
            group, self._waiting = self._waiting, []
            try:
                outcomes = await self._commit(group)
            except Exception as error:
                outcomes = [error] * len(group)
            for post, outcome in zip(group, outcomes, strict=True):
                if post.reply.cancelled():
                    continue
                if isinstance(outcome, Exception):
                    post.reply.set_exception(outcome)
                else:
                    post.reply.set_result(outcome)

    async def _commit(self, group: list[_Post]) -> list[Appended | Exception]:
        outcomes: list[Appended | Exception] = []
        async with self._store.writing(create=False) as writer:
            for drafts, token, _ in group:
                try:
                    stored = await writer.append(drafts, token=token)
                except InputRefused as error:
                    outcomes.append(error)
                else:
                    outcomes.append(Appended(len(stored), len(drafts) - len(stored), await writer.head()))
        return outcomes
