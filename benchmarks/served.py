"""Ingestion over HTTP, and on PostgreSQL."""

import json
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from http.client import HTTPConnection
from pathlib import Path
from statistics import median
from urllib.parse import urlsplit

from benchmarks import rigs
from benchmarks.market import Fact
from benchmarks.measuring import (
    DAY,
    MARKET,
    Stopwatch,
    against,
    ingest,
    replay,
    row,
)
from benchmarks.rivals import Eventsourcing
from ledger.api import Ledger
from ledger.posting.workers import with_store

CLIENTS = 8
SINGLES = 4000


def _post(url: str, secret: str, bodies: Sequence[bytes]) -> int:
    """With the standard library's client, the lightest there is: it shares the server's cores."""
    headers, new = {"Authorization": f"Bearer {secret}", "Content-Type": "application/json"}, 0
    with closing(HTTPConnection(urlsplit(url).netloc, timeout=60)) as connection:
        for body in bodies:
            connection.request("POST", "/v1/events", body, headers)
            new += json.loads(connection.getresponse().read())["new"]
    return new


def _posted_per_second(url: str, secret: str, facts: list[Fact], size: int) -> float:
    bodies = [json.dumps(facts[at : at + size]).encode() for at in range(0, len(facts), size)]
    began = time.perf_counter()
    with ThreadPoolExecutor(CLIENTS) as clients:
        shares = [bodies[number::CLIENTS] for number in range(CLIENTS)]
        assert sum(clients.map(partial(_post, url, secret), shares)) == len(facts)
    return len(facts) / (time.perf_counter() - began)


def over_http(folder: Path, name: str, db: str, rounds: int) -> None:
    facts, own, rival = MARKET.day(DAY), [], []
    secret = with_store(db, lambda store: Ledger(store).tokens.create("bench", scope=["ingest"]))
    with rigs.serving(db) as server:
        for turn in range(rounds):
            singles, facts = facts[:SINGLES], facts[SINGLES:]
            own.append(_posted_per_second(server.url, secret, singles, 1))
            with closing(Eventsourcing(folder / f"singly-{name}-{turn}.db")) as store:
                began = time.perf_counter()
                store.append_singly(singles)
                rival.append(SINGLES / (time.perf_counter() - began))
        batched = _posted_per_second(server.url, secret, facts, 1000)
    measure, figures = f"Single events over HTTP, {CLIENTS} clients, {name}", f"{median(own):,.0f} events/s"
    if name == "SQLite":
        figures += f"; eventsourcing commits {median(rival):,.0f} one at a time"
        against(measure, figures, median(own) / median(rival), 1, at_least=True)
    else:
        row(measure, figures, "", "", "")
    row("The same, in batches of 1,000", f"{batched:,.0f} events/s", "", "", "")


def on_postgresql(folder: Path, file: Path, count: int, rounds: int) -> None:
    if reason := rigs.postgres_unavailable():
        row("PostgreSQL", f"not measured: {reason}", "", "", "")
        return
    watch = Stopwatch()
    for turn in range(rounds):
        with rigs.scratch_postgres() as url:
            for name, db in (("SQLite", str(folder / f"beside-{turn}.db")), ("PostgreSQL", url)):
                with_store(db, lambda store: Ledger(store).migrate())
                with watch.timing(name):
                    assert ingest(db, file) == count
            with watch.timing("replay"):
                assert with_store(url, replay) == count
    figures = f"{count / watch['PostgreSQL']:,.0f} events/s; {count / watch['SQLite']:,.0f}"
    ratio = watch["SQLite"] / watch["PostgreSQL"]
    against("Ingestion on PostgreSQL, against SQLite", figures, ratio, 0.9, at_least=True)
    row("Replay on PostgreSQL", f"{count / watch['replay']:,.0f} events/s", "", "", "")
    with rigs.scratch_postgres() as url:
        over_http(folder, "PostgreSQL", url, 1)
