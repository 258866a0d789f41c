"""Measures gridledger beside its rivals in one run, and prints the figures as Markdown."""

import argparse
import csv
import gc
import json
import platform
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from datetime import date, datetime, timedelta
from functools import partial
from importlib.metadata import version
from itertools import chain, islice, product
from pathlib import Path
from statistics import median
from typing import NamedTuple

import httpx
from openpyxl import Workbook

from benchmarks import rigs
from benchmarks.market import Fact, Market
from benchmarks.rivals import Bare, Eventsourcing
from events.store.database import Store
from ledger.api import Ledger, usable_cores
from ledger.posting.workers import with_store

DAY = date(2024, 7, 1)
MARKET = Market()
# Runs a command, then prints its seconds and the peak memory of its largest process.
_METER = (
    "import resource, subprocess, sys, time; began = time.perf_counter();"
    "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL);"
    "print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def cost_of(*command: object) -> Cost:
    printed = subprocess.run(
        [sys.executable, "-c", _METER, *map(str, command)], check=True, capture_output=True, text=True
    )
    seconds, peak = map(float, printed.stdout.split())
    return Cost(seconds, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024))


def median_costs(rounds: int, *commands: list[object]) -> list[Cost]:
    """The commands take turns, so that a slow spell of the machine falls on all of them."""
    costs = [[cost_of(*command) for command in commands] for _ in range(rounds)]
    return [Cost(*map(median, zip(*own, strict=True))) for own in zip(*costs, strict=True)]


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def against(measure: str, figures: str, ratio: float, bound: float, *, at_least: bool) -> None:
    met = ratio >= bound if at_least else ratio <= bound
    row(
        measure,
        figures,
        f"{ratio:.2f}×",
        f"{'at least' if at_least else 'at most'} {bound}×",
        "met" if met else "**missed**",
    )


def write(path: Path, facts: Iterable[Fact]) -> Path:
    with path.open("w") as file:
        file.writelines(json.dumps(fact) + "\n" for fact in facts)
    return path


def ingest(db: Path | str, file: Path) -> int:
    return with_store(str(db), lambda store: Ledger(store).ingest(file)).new


async def _replay(store: Store) -> int:
    async with store.reading() as log:
        return sum([len(page) async for page in log.replay()])


class Stopwatch:
    def __init__(self) -> None:
        self._seconds: dict[str, list[float]] = defaultdict(list)

    @contextmanager
    def timing(self, name: str) -> Iterator[None]:
        gc.collect()
        began = time.perf_counter()
        yield
        self._seconds[name].append(time.perf_counter() - began)

    def __getitem__(self, name: str) -> float:
        return median(self._seconds[name])


def side_by_side(folder: Path, facts: list[Fact], rounds: int) -> Path:
    """Returns a ledger of the one day."""
    watch, file = Stopwatch(), write(folder / "day.jsonl", facts)
    late = write(folder / "late.jsonl", MARKET.corrections(facts[-len(MARKET.day(DAY)) :], 1000))
    # The parsed events stay in memory throughout, and must not be charged to anybody's garbage collection.
    gc.freeze()
    for turn in range(rounds):
        for rival in (Eventsourcing, Bare):
            with closing(rival(folder / f"{rival.__name__}{turn}.db")) as store:
                with watch.timing(f"{rival.__name__} append"):
                    assert store.append(file) == len(facts)
                with watch.timing(f"{rival.__name__} replay"):
                    assert store.replay() == len(facts)
        db = folder / f"day{turn}.db"
        with_store(str(db), lambda store: Ledger(store).append([]))
        with watch.timing("append"):
            assert ingest(db, file) == len(facts)
        with watch.timing("replay"):
            assert with_store(str(db), _replay) == len(facts)
        with watch.timing("charges"):
            charges = with_store(str(db), lambda store: Ledger(store).charges(DAY))
        lines, charges.lines = len(charges.lines), []
        assert not charges.gaps
        shutil.copy(db, folder / "one-day.db")
        ingest(db, late)
        with watch.timing("why"):
            assert with_store(str(db), lambda store: Ledger(store).why(DAY, from_seq=len(facts))).parts
    for step, measure, bound in (
        ("append", "Validated, hashed ingestion", 1),
        ("replay", "Replay into typed events", 4),
    ):
        own, rival_rate, bare = (
            len(facts) / watch[f"{name}{step}"] for name in ("", "Eventsourcing ", "Bare ")
        )
        figures = f"{own:,.0f} events/s; eventsourcing {rival_rate:,.0f}; bare sqlite3 {bare:,.0f}"
        against(measure, figures, own / rival_rate, bound, at_least=True)
    charged, replayed = watch["charges"], watch["Eventsourcing replay"]
    figures = f"{charged:.2f} s for {lines:,} lines; eventsourcing replays the day in {replayed:.2f} s"
    against("All charges of one day", figures, charged / replayed, 1, at_least=False)
    against(
        "`why` over 1,000 corrections",
        f"{watch['why']:.2f} s, against one day's charges",
        watch["why"] / charged,
        5,
        at_least=False,
    )
    return folder / "one-day.db"


def status_after_a_late_fact(folder: Path, settled: Path, days: int, rounds: int) -> None:
    ingest(settled, write(folder / "late.jsonl", MARKET.corrections(MARKET.day(DAY), 1)))
    status, charges = median_costs(
        rounds,
        [rigs.COMMAND, "status", "--db", settled],
        [rigs.COMMAND, "charges", "--date", DAY, "--db", settled],
    )
    figures = f"{status.seconds:.2f} s; one day's charges {charges.seconds:.2f} s"
    measure = f"`status` on {days} settled days, with one late fact"
    against(measure, figures, status.seconds / charges.seconds, 2, at_least=False)


def long_ledger(folder: Path, one_day: Path, days: int, rounds: int) -> None:
    db = Path(shutil.copy(one_day, folder / "long.db"))
    for offset in range(1, days):
        ingest(db, write(folder / "day.jsonl", MARKET.day(DAY + timedelta(days=offset))))
        if offset == 9:
            charges = [rigs.COMMAND, "charges", "--date", DAY, "--db"]
            short, long = median_costs(rounds, [*charges, one_day], [*charges, db])
            against(
                "The same day in a ledger ten times as long: time",
                f"{long.seconds:.2f} s; {short.seconds:.2f} s",
                long.seconds / short.seconds,
                1.2,
                at_least=False,
            )
            against(
                "The same: memory",
                f"{long.megabytes:.0f} MB; {short.megabytes:.0f} MB",
                long.megabytes / short.megabytes,
                1.2,
                at_least=False,
            )
    costs, facts_bytes = [], db.stat().st_size
    for workers in (1, 2):
        settled = Path(shutil.copy(db, folder / "settled.db"))
        costs.append(
            cost_of(
                rigs.COMMAND,
                "settle",
                "--date",
                DAY,
                "--to",
                DAY + timedelta(days=days - 1),
                "--workers",
                workers,
                "--db",
                settled,
            )
        )
    one, two = costs
    against(
        f"Settling {days} days, two cores against one",
        f"{two.seconds:.0f} s; {one.seconds:.0f} s",
        one.seconds / two.seconds,
        1.6,
        at_least=True,
    )
    peak = max(one.megabytes, two.megabytes)
    against("The same: the largest process, against 1 GB", f"{peak:.0f} MB", peak / 1000, 1, at_least=False)
    status_after_a_late_fact(folder, settled, days, rounds)
    entries_bytes = settled.stat().st_size - facts_bytes
    row(
        "Disk for one day",
        f"{facts_bytes / days / 1e6:.0f} MB of facts; {entries_bytes / days / 1e6:.0f} MB for its first run",
        "",
        "",
        "",
    )


def flat_memory(folder: Path) -> None:
    costs = []
    for count in (100_000, 1_000_000):
        facts = chain.from_iterable(MARKET.day(DAY + timedelta(days=offset)) for offset in range(99))
        costs.append(
            cost_of(
                rigs.COMMAND,
                "ingest",
                write(folder / "big.jsonl", islice(facts, count)),
                "--db",
                folder / f"{count}.db",
            )
        )
    small, large = costs
    figures = f"{large.megabytes:.0f} MB; {small.megabytes:.0f} MB"
    against(
        "Memory to ingest 1,000,000 events, against 100,000",
        figures,
        large.megabytes / small.megabytes,
        1.2,
        at_least=False,
    )


def per_second(count: int, work: Callable[[], object]) -> str:
    began = time.perf_counter()
    work()
    return f"{count / (time.perf_counter() - began):,.0f} events/s"


def over_http(name: str, db: str, facts: list[Fact]) -> None:
    secret = with_store(db, lambda store: Ledger(store).tokens.create("bench", scope=["ingest"]))
    with rigs.serving(db) as server, ThreadPoolExecutor(8) as clients:

        def post(batches: list[list[Fact]]) -> None:
            with httpx.Client(
                base_url=server.url,
                headers={"Authorization": f"Bearer {secret}"},
                timeout=60,
                trust_env=False,
            ) as client:
                for batch in batches:
                    assert client.post("/v1/events", json=batch).json()["new"] == len(batch)

        def posting(events: list[Fact], size: int) -> str:
            batches = [events[at : at + size] for at in range(0, len(events), size)]
            return per_second(len(events), lambda: list(clients.map(post, [batches[n::8] for n in range(8)])))

        figures = (
            f"{posting(facts[2000:], 1000)} in batches of 1,000; {posting(facts[:2000], 1)} one at a time"
        )
    row(f"HTTP ingestion, 8 clients, {name}", figures, "", "", "")


def elsewhere(folder: Path, facts: list[Fact]) -> None:
    over_http("SQLite", str(folder / "served.db"), facts)
    if reason := rigs.postgres_unavailable():
        row("PostgreSQL", f"not measured: {reason}", "", "", "")
        return
    with rigs.scratch_postgres() as db:
        over_http("PostgreSQL", db, facts)
    with rigs.scratch_postgres() as db:
        file = write(folder / "day.jsonl", facts)
        appended, replayed = (
            per_second(len(facts), partial(ingest, db, file)),
            per_second(len(facts), partial(with_store, db, _replay)),
        )
        row("PostgreSQL", f"ingestion {appended}; replay {replayed}", "", "", "")


def workbook(folder: Path, rounds: int) -> None:
    """50,000 meter readings, as a workbook and as CSV."""
    header = ["type", "occurred_at", "trading_date", "hour_ending", "party", "load_mw"]
    read_at = datetime.fromisoformat("2024-07-31T09:00")
    rows: list[Sequence[object]] = [
        ["meter_reading", read_at, DAY + timedelta(days=n // 2400), n % 24 + 1, f"SC{n // 24 % 100}", n / 8]
        for n in range(50_000)
    ]
    book = Workbook(write_only=True)
    sheet = book.create_sheet()
    with (folder / "rows.csv").open("w", newline="") as file:
        for cells in (header, *rows):
            sheet.append(cells)
            csv.writer(file).writerow(cells)
    book.save(folder / "rows.xlsx")
    watch = Stopwatch()
    for turn, ending in product(range(rounds), ("csv", "xlsx")):
        with watch.timing(ending):
            assert ingest(folder / f"{ending}{turn}.db", folder / f"rows.{ending}") == len(rows)
    figures = f"{watch['xlsx']:.2f} s; the same rows as CSV {watch['csv']:.2f} s"
    against("A workbook of 50,000 rows", figures, watch["xlsx"] / watch["csv"], 2, at_least=False)


def start_up() -> None:
    own, typer = median_costs(15, [rigs.COMMAND, "--help"], [sys.executable, "-c", "import typer"])
    against(
        "`gridledger --help`",
        f"{own.seconds * 1000:.0f} ms; `import typer` {typer.seconds * 1000:.0f} ms",
        own.seconds / typer.seconds,
        3,
        at_least=False,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only the measures of a single day")
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    facts = [*MARKET.standing(), *MARKET.day(DAY)]
    print(
        f"{len(facts):,} simulated events a day. {platform.system()} "
        f"{platform.machine()}, {usable_cores()} cores, Python "
        f"{platform.python_version()}, SQLite {sqlite3.sqlite_version}, "
        f"eventsourcing {version('eventsourcing')}.\n"
    )
    row("Measure", "Figures", "Ratio", "Target", "Verdict")
    row(*["---"] * 5)
    with tempfile.TemporaryDirectory(prefix="gridledger-bench-") as name:
        folder = Path(name)
        one_day = side_by_side(folder, facts, options.rounds)
        start_up()
        workbook(folder, options.rounds)
        if not options.quick:
            long_ledger(folder, one_day, 30, options.rounds)
            flat_memory(folder)
            elsewhere(folder, facts)


if __name__ == "__main__":
    main()
