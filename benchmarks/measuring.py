"""What the measures share: the market, timers, and the rows of the table."""

import gc
import json
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from statistics import median
from typing import NamedTuple

from benchmarks.market import Fact, Market
from events.store.database import Store
from ledger.api import Ledger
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


def on_disk(db: Path) -> int:
    return sum(path.stat().st_size for path in db.parent.glob(f"{db.name}*"))


def ingest(db: Path | str, file: Path) -> int:
    return with_store(str(db), lambda store: Ledger(store).ingest(file)).new


async def replay(store: Store) -> int:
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
