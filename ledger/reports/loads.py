"""What a load did, the list of loads, and an undo."""

from collections.abc import Iterator, Sequence

from events import clock
from events.errors import Problem, printable
from ledger.answers.fetching import Fetched
from ledger.answers.loads import Appended, Loads, RowCounts, Undo
from ledger.answers.previews import Preview
from ledger.answers.profiles import Profiles
from ledger.answers.table import Column, Kind, texts, typed
from ledger.audit import narration
from ledger.reports.report import Report, report_of

CHANGES_SHOWN = 20


def appended_lines(name: str, result: Appended, *, dry_run: bool) -> Iterator[str]:
    restored = f" ({result.restored} of them restored after an undo)" if result.restored else ""
    voided = f", of which {result.voided} voided" if result.voided else ""
    outcome = "dry run, nothing stored" if dry_run else f"the log ends at seq {result.head.seq}"
    yield f"{printable(name)}: {result.new} new{restored}, {result.known} known{voided}; {outcome}"
    if (rows := result.rows) is None:
        return
    yield (
        f"  Rows: {rows.new} new, {rows.changed} changed, {rows.unchanged} unchanged, "
        f"{rows.vanished} vanished."
    )
    if rows.new:
        yield "  With no occurred_at, a new row is dated at its natural time, such as its interval's start."
    if rows.changed:
        yield f"  A changed row is a correction, dated {clock.spoken(rows.changed_at)}."
    for change in rows.changes[:CHANGES_SHOWN]:
        place = f"{change.table}, line {change.line}" if change.line else change.table
        yield printable(f"  {change.kind}: {narration.difference(change.fact, change.previous)} ({place})")
    if (more := rows.changed + rows.vanished - CHANGES_SHOWN) > 0:
        yield f"  and {more} more"


@report_of.register
def _loads(result: Loads) -> Report:
    shown = (*result.table().columns[:4], Column("undone", Kind.FLAG))
    report = Report.of(result, "loads", "Loads", shown, empty="Nothing has been loaded.")
    report.detail = lambda row: "; ".join(
        filter(
            None, [row["token"] and f"sent by {row['token']}", row["reason"] and f"undone: {row['reason']}"]
        )
    )
    return report


@report_of.register
def _undo(result: Undo) -> Report:
    load = result.load
    source = f" of {load.source}" if load.source else ""
    report = Report.of(
        result, "stale", f"Load {load.number} is undone: {load.events} event(s){source} no longer count"
    )
    report.empty = "No posted amount changes."
    if result.stale:
        report.notes.append(
            f"These posted days are now stale: {clock.days_text(result.stale)}. Post the deltas with:"
        )
        for first, last in clock.runs_of_days(result.stale):
            report.notes.append(f"gridledger settle --date {first}" + f" --to {last}" * (last > first))
    if result.incomplete:
        days = clock.days_text(result.incomplete)
        report.notes.append(
            f"These posted days now lack inputs, and are stale until those are loaded: {days}."
        )
    report.notes.append("To restore the load, load its file again.")
    return report


@report_of.register
def _fetched(result: Fetched) -> Report:
    shown = (*texts("report", "market", "days", "outcome"), *typed(Kind.COUNT, "new", "known"))
    report = Report.of(
        result, "requests", f"Prices for {result.period}", shown, detail=lambda row: row["error"]
    )
    report.empty = "No price is missing. To pick up corrections, add --again."
    for row in report.rows:
        row["days"] = clock.days_text(
            clock.days(clock.trading_day(row["start"]), clock.trading_day(row["end"] - 1))
        )
    return report


@report_of.register
def _profiles(result: Profiles) -> Report:
    return Report.of(result, "profiles", "Profiles", empty="No profile is kept yet.")


def files_report(files: list[tuple[str, Appended]]) -> Report:
    """A download's values and dated events are either new or known, and never changed."""
    rows = []
    for name, result in files:
        counts = result.rows or RowCounts()
        others = max(0, result.new - counts.new - counts.changed - counts.vanished)
        rows.append(
            {"file": name, "changed": counts.changed, "vanished": counts.vanished, "unchanged": result.known}
            | {"new": counts.new + others, "events": result.new, "warnings": result.warnings}
        )
    columns = Column("file"), *typed(Kind.COUNT, "new", "changed", "unchanged", "vanished", "events")
    return Report("files", "Rows", rows, columns, columns[:-1], detail=lambda row: "\n".join(row["warnings"]))


def _changes_report(files: list[tuple[str, Appended]]) -> Report:
    rows = [
        {"row": each.kind, "what": narration.difference(each.fact, each.previous), "table": each.table}
        | {"line": each.line or None}
        for _, result in files
        for each in (result.rows.changes if result.rows else ())
    ]
    return Report(
        "changes",
        "Changed and vanished rows",
        rows,
        (*texts("row", "what", "table"), Column("line", Kind.COUNT)),
    )


def problems_report(problems: Sequence[Problem]) -> Report:
    rows = [
        {"file": each.file, "line": each.line or None, "field": each.field, "problem": each.cause}
        | {"rows": len(each.lines) or None, "lines": each.lines}
        for each in problems
    ]
    shown = Column("file"), Column("line", Kind.COUNT), *texts("field", "problem"), Column("rows", Kind.COUNT)
    return Report("problems", "Problems", rows, (*shown, Column("lines", Kind.LIST)), shown)


@report_of.register
def _preview(result: Preview) -> Report:
    report = Report.of(result, "effects", "Effect on the charges", empty="No amount would change.")
    report.detail = lambda row: (
        "Not known until its missing inputs are loaded." if row["after"] is None else ""
    )
    report.summaries = [
        files_report(result.files),
        _changes_report(result.files),
        problems_report(result.problems),
    ]
    if result.days_not_priced:
        report.notes.append(f"{result.days_not_priced} earlier day(s) are touched too, and were not priced.")
    return report
