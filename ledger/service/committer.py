"""Group commit: the posts that arrive during one commit share the next."""

import asyncio
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from events.errors import InputRefused
from events.store.database import Store
from events.store.writer import Writer
from events.types.codec import Draft
from ledger.intake.cautions import VoidedFacts
from ledger.intake.ingest import Appended


class _Post(NamedTuple):
    drafts: list[Draft]
    token: str
    reply: asyncio.Future[Appended]


async def _append(writer: Writer, posts: list[_Post]) -> list[Appended | Exception]:
    """One token's posts go in together. If that is refused they go one by one, to find the fault."""
    try:
        stored = await writer.append([draft for post in posts for draft in post.drafts], token=posts[0].token)
    except InputRefused as error:
        return (
            [outcome for post in posts for outcome in await _append(writer, [post])] if posts[1:] else [error]
        )
    new, head = set(map(id, stored)), await writer.head()
    outcomes: list[Appended | Exception] = []
    voided = VoidedFacts(writer)
    for post in posts:
        own = [draft for draft in post.drafts if id(draft) in new]
        voided.ids.clear()
        await voided.look(post.drafts, own)
        outcomes.append(
            Appended(len(own), len(post.drafts) - len(own), head, voided.warnings(), len(voided.ids))
        )
    return outcomes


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
            group, self._waiting = sorted(self._waiting, key=attrgetter("token")), []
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
            for _, posts in groupby(group, attrgetter("token")):
                outcomes += await _append(writer, list(posts))
        return outcomes
