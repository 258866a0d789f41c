"""A month of the full market, and a large file, through the command."""

import shutil
from datetime import timedelta
from itertools import chain, islice
from pathlib import Path

from benchmarks import rigs
from benchmarks.measuring import (
    DAY,
    MARKET,
    against,
    cost_of,
    ingest,
    median_costs,
    write,
)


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
    costs = []
    for workers in (1, 2):
        settled = Path(shutil.copy(db, folder / "settled.db"))
        period = "--date", DAY, "--to", DAY + timedelta(days=days - 1)
        costs.append(cost_of(rigs.COMMAND, "settle", *period, "--workers", workers, "--db", settled))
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
