"""Seeded faults at any call to the database. A twin ledger does the same work undisturbed.

After each fault the ledger must verify, and have the twin's hash from before the work or from after it.
"""

import asyncio
import random
from collections import Counter
from contextlib import ExitStack, suppress
from itertools import count

from benchmarks import rigs
from events import clock
from events.errors import LedgerError, StorageFailed
from events.store.database import Store
from events.store.postgres import PostgresChannel
from events.store.sqlite import SqliteChannel
from events.types.options import parse_time
from ledger import Ledger
from tests.conftest import SOAK
from tests.facts import DAY, curtailment, cut_short, meter, price

FAULTS = {"sqlite": 500 * SOAK, "postgresql": 50 * SOAK}
# A fault strikes before its call, or once the call has been carried out.
KINDS = [(what, when) for what in ("error", "lost connection", "interrupt") for when in ("before", "after")]


class Saboteur:
    def __init__(self, monkeypatch):
        self.calls, self.strike_at, self.kind = 0, None, None
        for channel in (SqliteChannel, PostgresChannel):
            for name in ("run", "_repeat", "insert", "commit"):
                monkeypatch.setattr(channel, name, self._wrapped(getattr(channel, name)))

    def _wrapped(self, method):
        async def call(channel, *arguments):
            self.calls += 1
            if self.calls != self.strike_at:
                return await method(channel, *arguments)
            (what, when), self.strike_at = self.kind, None
            if when == "after":
                await method(channel, *arguments)
            if what == "interrupt":
                raise asyncio.CancelledError
            if what == "lost connection":
                await channel.driver.close()
            raise channel.connection.dialect.loaded_dbapi.OperationalError("disk I/O error")

        return call


def next_work(chance, step):
    issued = f"2024-07-{12 + step}T00:00:00Z"
    late = [
        curtailment(chance.randrange(100), issued=issued),
        price("rtd", chance.randrange(200), issued=issued, end="2024-07-20T00:00:00Z"),
        meter("CEDAR", chance.randrange(900), issued=issued),
    ]
    facts, number = chance.sample(late, 2), chance.randrange(2, 5)

    async def withdraw(ledger):
        standing = [row["run"] for row in (await ledger.runs(DAY)).rows() if row["status"] == "posted"]
        await ledger.withdraw(DAY, run=(standing or ["none"])[-1], reason="test")

    works = {
        "ingest": lambda ledger: ledger.append(facts),
        "post": lambda ledger: ledger.post(facts),
        "settle": lambda ledger: ledger.settle(DAY, allow_gaps=True),
        "withdraw": withdraw,
        "undo": lambda ledger: ledger.undo(number, reason="test"),
        "close": lambda ledger: ledger.close(f"2024-0{number + 4}", force=True),
        "reindex": lambda ledger: ledger.reindex(),
    }
    name = chance.choices(list(works), [2, 1, 4, 2, 2, 1, 1])[0]
    return (name, works[name]) if step else ("create", lambda ledger: ledger.append(cut_short()))


async def state(ledger):
    return (await ledger.verify()).head if await ledger.exists() else None


async def episode(seed, ledger, twin, saboteur, monkeypatch, struck):
    chance, before = random.Random(seed), None
    for step in range(14):
        now = parse_time("2025-01-01") + step * clock.HOUR
        monkeypatch.setattr(clock, "now", lambda now=now: now)
        name, work = next_work(chance, step)
        saboteur.calls = 0
        try:
            await work(twin)
        except LedgerError:
            continue
        calls, after = saboteur.calls, await state(twin)
        # Most of the harm is to be had in the last few calls, which write.
        for strike_at in sorted(calls - int(calls * chance.random() ** 2) for _ in range(4)):
            saboteur.calls, saboteur.strike_at, saboteur.kind = 0, strike_at, chance.choice(KINDS)
            with suppress(StorageFailed, asyncio.CancelledError):
                await asyncio.wait_for(work(ledger), 20)
            struck[name] += saboteur.strike_at is None
            saboteur.strike_at = None
            if (found := await state(ledger)) != before:
                break
        else:
            await work(ledger)
            found = await state(ledger)
        assert found == after, (seed, step, name)
        before = after
    assert not (await ledger.replay()).differing, seed


async def test_a_fault_anywhere_leaves_all_or_nothing(db, tmp_path, monkeypatch):
    kind = "postgresql" if db.startswith("postgresql") else "sqlite"
    saboteur, struck, seeds = Saboteur(monkeypatch), Counter(), count()
    while struck.total() < FAULTS[kind]:
        seed = next(seeds)
        with ExitStack() as stack:
            place = (
                stack.enter_context(rigs.scratch_postgres()) if kind != "sqlite" else tmp_path / f"{seed}.db"
            )
            async with Store(place) as store, Store(tmp_path / f"twin-{seed}.db") as twin:
                await episode(seed, Ledger(store), Ledger(twin), saboteur, monkeypatch, struck)
    print(kind, struck.total(), dict(struck))
    assert {"create", "ingest", "settle", "withdraw", "undo", "close"} <= set(+struck)
