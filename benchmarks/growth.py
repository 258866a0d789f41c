"""Ten times the input may cost about ten times as much."""

from itertools import product
from pathlib import Path

from benchmarks import rigs
from benchmarks.market import Market
from benchmarks.measuring import (
    DAY,
    Cost,
    Stopwatch,
    against,
    cost_of,
    ingest,
    on_disk,
    write,
)
from events import clock
from ledger.api import Ledger
from ledger.posting.workers import with_store

ABOUT_TEN = 12


def _late_readings(folder: Path, parties: int) -> tuple[int, Cost]:
    """What the run after a new reading for every party adds to the disk, and what `why` then costs."""
    market, db = (
        Market(parties=parties, resources=40, nodes=4, areas=4, hours=1),
        folder / f"parties-{parties}.db",
    )
    facts = market.day(DAY)
    ingest(db, write(folder / "first.jsonl", [*market.standing(), *facts]))
    with_store(str(db), lambda store: Ledger(store).settle(DAY))
    late = (
        fact | {"occurred_at": "2024-08-01T00:00:00Z", "load_mw": 50 + number % 500}
        for number, fact in enumerate(facts)
        if fact["type"] == "meter_reading"
    )
    before = on_disk(db)
    ingest(db, write(folder / "late.jsonl", late))
    with_store(str(db), lambda store: Ledger(store).settle(DAY))
    return on_disk(db) - before, cost_of(rigs.COMMAND, "why", "--date", DAY, "--party", "SC001", "--db", db)


def late_readings(folder: Path) -> None:
    (few_bytes, few), (many_bytes, many) = (_late_readings(folder, parties) for parties in (100, 1000))
    figures = f"{many_bytes / 1e6:.1f} MB; {few_bytes / 1e6:.2f} MB"
    measure = "Disk for late readings of 1,000 parties, against 100"
    against(measure, figures, many_bytes / few_bytes, ABOUT_TEN, at_least=False)
    figures = f"{many.megabytes:.0f} MB; {few.megabytes:.0f} MB"
    ratio = many.megabytes / few.megabytes
    against("The same: memory for one party's `why`", figures, ratio, ABOUT_TEN, at_least=False)
    figures = f"{many.seconds:.1f} s; {few.seconds:.1f} s"
    against("The same: its time", figures, many.seconds / few.seconds, ABOUT_TEN, at_least=False)


def revisions(folder: Path, rounds: int) -> None:
    market, watch = Market(parties=4, resources=8, nodes=2, areas=2, hours=1), Stopwatch()
    facts = [*market.standing(), *market.day(DAY)]
    tag = next(fact for fact in facts if fact["type"] == "tag_revision")
    hour = clock.day_start(DAY)
    for count in (200, 2000):
        times = {number: clock.iso(hour + number * clock.SECOND) for number in range(10, 10 + count)}
        later = (
            tag | {"revision": number, "energy_mw": number % 90, "occurred_at": at, "submitted_at": at}
            for number, at in times.items()
        )
        ingest(folder / f"revised-{count}.db", write(folder / "revised.jsonl", [*facts, *later]))
    # Each turn covers as many revisions, so that a quick spell of the machine cannot flatter the short one.
    for _, (count, repeats) in product(range(rounds), ((200, 10), (2000, 1))):
        with watch.timing(str(count)):
            db = str(folder / f"revised-{count}.db")
            for _ in range(repeats):
                assert with_store(db, lambda store: Ledger(store).why(DAY, from_seq=len(facts))).parts
    few, many = watch["200"] / 10, watch["2000"]
    measure, figures = "`why` over 2,000 revisions of one tag, against 200", f"{many:.2f} s; {few:.2f} s"
    against(measure, figures, many / few, ABOUT_TEN, at_least=False)
