"""Why amounts changed, how they would, and where CAISO's statement differs."""

from functools import partial
from typing import Annotated

import typer
from typer import Argument, Option

from ledger.commands import options as o

app = typer.Typer()


@app.command(epilog="Example: gridledger why --date 2024-07-11 --from-run T+9B --to-run T+70B")
def why(
    date: o.Date,
    from_run: Annotated[
        str | None, Option("--from-run", metavar="LABEL", help="Default: the run before --to-run.")
    ] = None,
    to_run: Annotated[
        str | None, Option("--to-run", metavar="LABEL", help="Default: the latest run.")
    ] = None,
    from_as_of: Annotated[
        str | None, Option("--from-as-of", metavar="TIME", help="Start from a cut, not a run.")
    ] = None,
    from_known_at: Annotated[
        str | None, Option("--from-known-at", metavar="TIME", help="The same, by --known-at.")
    ] = None,
    from_seq: Annotated[
        int | None, Option("--from-seq", metavar="N", min=0, help="The same, by --seq.")
    ] = None,
    party: o.Party = None,
    as_of: o.AsOf = None,
    known_at: o.KnownAt = None,
    seq: o.Seq = None,
    format: o.Format = None,
    output: o.Output = None,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Split each party's change among the facts that caused it.

    It compares two runs, or a --from cut with the cut of --as-of, --known-at and --seq.
    """
    from ledger.commands import running
    from ledger.reports import changes

    query = running.query(date, None, as_of, known_at, seq, party=party)
    between = changes.Between.of(from_run, to_run, from_as_of, from_known_at, from_seq)
    running.show(running.with_store(db, partial(changes.why_changed, query, between)), format, output)


@app.command(
    "what-if",
    epilog="Example: gridledger what-if --date 2024-07-11 --set under_over_delivery.accepted_share=0.6",
)
def what_if(
    files: Annotated[list[str] | None, Argument(metavar="[FILE]...", help="Facts to suppose.")] = None,
    date: Annotated[
        str | None, Option("--date", metavar="DATE", help="Default: the days that the facts cover.")
    ] = None,
    to: o.To = None,
    setting: Annotated[
        list[str] | None, Option("--set", metavar="NAME=VALUE", help="Suppose a parameter. Repeatable.")
    ] = None,
    party: o.Party = None,
    type: o.EventType = None,
    encoding: o.Encoding = None,
    decimal: o.Decimal = None,
    dates: o.Dates = None,
    ignore_column: o.IgnoreColumn = None,
    as_of: o.AsOf = None,
    known_at: o.KnownAt = None,
    seq: o.Seq = None,
    format: o.Format = None,
    output: o.Output = None,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Show the deltas that some facts would cause. Writes nothing."""
    from events import readers
    from events.errors import BadRequest
    from ledger.commands import running
    from ledger.reports import changes

    if not files and not setting:
        raise BadRequest("give a file of facts, or --set NAME=VALUE")
    query = running.query(date, to, as_of, known_at, seq, party=party)
    options, items = running.read_options(type, None, encoding, decimal, dates, ignore_column), []
    for given in files or ():
        with running.input_file(given) as (name, path):
            items += list(readers.read(name, path, options))
    running.show(
        running.with_store(db, partial(changes.supposing, query, items, setting or [], options)),
        format,
        output,
    )


@app.command(epilog="Example: gridledger reconcile statement.csv --statement T+70B")
def reconcile(
    file: Annotated[
        str, Argument(metavar="FILE", help="A table of statement lines; see 'template statement'.")
    ],
    statement: Annotated[
        str, Option("--statement", metavar="NAME", help="Such as T+9B; the calendar gives its date.")
    ] = "",
    statement_date: Annotated[
        str | None, Option("--statement-date", metavar="DATE", help="The date that the statement bears.")
    ] = None,
    replace: Annotated[
        bool, Option("--replace", help="The file is the whole statement: drop the codes that it lacks.")
    ] = False,
    tolerance: Annotated[
        str, Option("--tolerance", metavar="DOLLARS", help="Pass over differences up to this.")
    ] = "0",
    dry_run: o.DryRun = False,
    encoding: o.Encoding = None,
    decimal: o.Decimal = None,
    dates: o.Dates = None,
    ignore_column: o.IgnoreColumn = None,
    as_of: o.AsOf = None,
    known_at: o.KnownAt = None,
    seq: o.Seq = None,
    format: o.Format = None,
    output: o.Output = None,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Record CAISO's statement and show where it differs.

    The status is 1 when there are differences.
    """
    from ledger.commands import running
    from ledger.market.cut import parse_day
    from ledger.reports import changes

    query, cents = running.query(None, None, as_of, known_at, seq), running.cents("--tolerance", tolerance)
    options = running.read_options(None, None, encoding, decimal, dates, ignore_column)
    with running.input_file(file) as (name, path):
        job = partial(
            changes.reconcile,
            query,
            name,
            path,
            options,
            statement=statement,
            tolerance_cents=cents,
            dry_run=dry_run,
            statement_date=parse_day(statement_date) if statement_date else None,
            replace=replace,
        )
        report = running.with_store(db, job)
    running.show(report, format, output)
    if report.rows:
        raise typer.Exit(1)


@app.command(epilog="Example: gridledger calendar --date 2024-07-11")
def calendar(
    date: o.Date,
    to: o.To = None,
    as_of: o.AsOf = None,
    known_at: o.KnownAt = None,
    seq: o.Seq = None,
    format: o.Format = None,
    output: o.Output = None,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Give a trading day's statement dates and dispute deadlines."""
    from ledger.commands import running
    from ledger.reports import reference

    query = running.query(date, to, as_of, known_at, seq)
    running.show(running.with_store(db, partial(reference.statement_calendar, query)), format, output)
