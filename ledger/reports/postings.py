"""What was posted: runs, entries and replays."""

from collections.abc import Iterable, Sequence
from datetime import date
from functools import partial

from events import clock
from events.errors import NotFound
from events.progress import Progress, no_progress
from events.store.database import Store
from events.store.log import Log
from events.types.base import Shelf
from events.types.postings import Entry
from ledger.audit.privacy import Viewer
from ledger.market import money
from ledger.market.cut import as_of_text
from ledger.posting import deltas, loading
from ledger.posting.replay import Replayed, replay_day
from ledger.posting.settle import Settled
from ledger.posting.workers import Job, for_each_day
from ledger.reports.charges import line_heading
from ledger.reports.data import spaced
from ledger.reports.report import (
    LINE,
    TRADING_DATE,
    WHEN,
    Column,
    Kind,
    Query,
    Report,
    Row,
    line_row,
    texts,
    typed,
)

CAUSES_SHOWN = 6
_MOVEMENT = typed(Kind.CENTS, "previous", "current", "delta")


def entry_row(entry: Entry, causes: Iterable[str]) -> Row:
    moved = {"previous": entry.previous_cents, "current": entry.current_cents, "delta": entry.delta_cents}
    return line_row(loading.key_of(entry)) | moved | {"run": entry.run, "causes": list(causes)}


def _causes_text(row: Row) -> str:
    causes = row["causes"]
    more = f" and {len(causes) - CAUSES_SHOWN} more" if causes[CAUSES_SHOWN:] else ""
    return f"caused by {spaced(causes[:CAUSES_SHOWN])}{more}" if causes and not row.get("is_first") else ""


def entries_report(title: str, rows: list[Row]) -> Report:
    return Report(
        "entries",
        title,
        rows,
        (Column("run"), *LINE, *_MOVEMENT, Column("causes", Kind.LIST)),
        (Column("resource"), *WHEN, *_MOVEMENT),
        group=lambda row: f"{row['run']}  {line_heading(row)}",
        detail=_causes_text,
        empty="No entries.",
    )


async def entries(query: Query, store: Store) -> Report:
    report, labels = entries_report(f"Entries for {query.period}", []), set()
    async with store.reading() as log:
        report.cut = cut = await loading.resolve(log, query.when)
        for trading_date in query.days:
            runs, posted = await loading.posted_at(log, trading_date, cut)
            labels |= {run.label for run in runs}
            if query.run and not query.days[1:]:
                loading.find_run(runs, query.run, trading_date)
            scope, label = query.scope(trading_date), query.run and loading.run_label(query.run)
            report.gaps += query.gaps(
                [gap for run in runs if label in (None, run.label) for gap in loading.gaps_of(run)]
            )
            viewer = query.viewer and Viewer(query.viewer, await loading.load_day(log, trading_date, cut))
            report.rows += [
                entry_row(entry, viewer.causes(entry.causes) if viewer else entry.causes)
                | {"is_first": entry.run == runs[0].label}
                for entry in posted
                if label in (None, entry.run) and scope.holds(loading.key_of(entry))
            ]
    if query.run and loading.run_label(query.run) not in labels:
        raise NotFound(f"no run '{query.run}' is posted for {query.period}; see 'runs'")
    return report


def sides(delta_cents: dict[str, int], party: str | None = None) -> Row:
    own = [
        cents for name, cents in delta_cents.items() if not deltas.is_clearing(name) and party in (None, name)
    ]
    return {"owed": sum(c for c in own if c > 0), "paid": sum(c for c in own if c < 0), "net": sum(own)}


async def _days_with_runs(log: Log, query: Query) -> Sequence[date]:
    return query.days or await log.days(Shelf.RUNS)


async def runs(query: Query, store: Store) -> Report:
    amounts = typed(Kind.CENTS, "owed", "paid")
    counts = () if query.viewer else typed(Kind.COUNT, "entries", "gaps")
    columns = (
        Column("run"),
        TRADING_DATE,
        Column("as_of", Kind.TIME),
        Column("seq", Kind.COUNT),
        *counts,
        *amounts,
    )
    report = Report(
        "runs",
        "Posted runs",
        [],
        (
            *columns,
            Column("net", Kind.CENTS),
            Column("posted_at", Kind.TIME),
            *texts("rules_version", "id", "hash"),
        ),
        (TRADING_DATE, Column("run"), *counts, *amounts),
        detail=lambda row: (
            f"as of {as_of_text(row['as_of'])}, seq {row['seq']}, rules {row['rules_version']}\n{row['hash']}"
        ),
        empty="No run is posted yet; post one with 'settle'.",
        notes=[
            "Owed and paid add up the parties' net changes. A run's hash is the chain's after its last entry."
        ],
    )
    async with store.reading() as log:
        cut = await loading.resolve(log, query.when)
        for trading_date in await _days_with_runs(log, query):
            for run in await loading.runs_at(log, trading_date, cut):
                last = await log.record(loading.last_seq_of(run))
                row = {
                    "run": run.label,
                    "trading_date": trading_date,
                    "as_of": run.as_of,
                    "seq": run.cut_seq,
                    "id": run.id,
                }
                row |= {"entries": run.entries, "gaps": len(run.gaps), "rules_version": run.rules_version}
                report.rows.append(
                    row
                    | sides(run.delta_cents, query.viewer)
                    | {"posted_at": last.recorded_at, "hash": last.hash}
                )
    return report


def settled(outcomes: list[Settled], *, with_amounts: bool = True) -> Report:
    amounts = typed(Kind.CENTS, "owed", "paid") if with_amounts else ()
    columns = (
        TRADING_DATE,
        Column("run"),
        Column("posted", Kind.FLAG),
        Column("entries", Kind.COUNT),
        *amounts,
    )
    report = Report(
        "runs", "Settlement", [], (*columns, Column("as_of", Kind.TIME), Column("seq", Kind.COUNT)), columns
    )
    for outcome in outcomes:
        row = {
            "trading_date": outcome.trading_date,
            "run": outcome.run,
            "posted": outcome.posted,
            "entries": outcome.entries,
        }
        report.rows.append(
            row | sides(outcome.delta_cents) | {"as_of": outcome.cut.as_of, "seq": outcome.cut.seq}
        )
        report.gaps += outcome.gaps
        report.warnings += outcome.warnings
    report.cut = outcomes[0].cut if len({outcome.cut for outcome in outcomes}) == 1 else None
    if not any(outcome.entries for outcome in outcomes):
        report.notes.append("No amount changed, so no entry was posted.")
    elif not outcomes[1:]:
        report.notes.append(f"See 'entries --date {outcomes[0].trading_date} --run {outcomes[0].run}'.")
    return report


def _difference_text(row: Row) -> str:
    lines = [
        f"{key.party} {key.charge} {key.resource} {clock.period(key.start, key.end)}: "
        f"posted {money.dollars(posted)}, replayed {money.dollars(replayed)}"
        for key, posted, replayed in row["found"][:20]
    ]
    return "\n".join(lines)


async def replay(query: Query, workers: int, store: Store, progress: Progress = no_progress) -> Report:
    async with store.reading() as log:
        cut, days = await loading.resolve(log, query.when), await _days_with_runs(log, query)

    def job_for(day: date) -> Job[list[Replayed]]:
        return partial(replay_day, day, cut)

    results = [
        result for day in await for_each_day(store, days, job_for, workers, progress) for result in day
    ]
    rows = [
        {
            "trading_date": r.run.trading_date,
            "run": r.run.label,
            "lines": r.lines,
            "differences": len(r.differences),
        }
        | {"rules_version": r.run.rules_version, "cause": r.cause, "found": r.differences}
        for r in results
    ]
    differing = sum(bool(result.differences) for result in results)
    columns = (
        TRADING_DATE,
        Column("run"),
        *typed(Kind.COUNT, "lines", "differences"),
        Column("rules_version", heading="Rules"),
        Column("cause"),
    )
    verdict = (
        f"{differing} of {len(rows)} run(s) differ from what was posted."
        if differing
        else f"All {len(rows)} run(s) replay to the cent."
    )
    report = Report(
        "runs", "Replay of posted runs", rows, columns, detail=_difference_text, empty="No run is posted yet."
    )
    report.notes = [verdict] if rows else []
    return report
