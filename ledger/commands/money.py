"""Computing charges, posting them, and reading what was posted."""

from functools import partial
from typing import Annotated, Literal

import typer
from typer import Option

from ledger.commands import options as o

app = typer.Typer()


@app.command(epilog="Example: gridledger charges --date 2024-07-11 --as-of 2024-07-24 --by line")
def charges(
    date: o.Date,
    to: o.To = None,
    party: o.Party = None,
    charge: o.Charge = None,
    resource: o.Resource = None,
    by: Annotated[
        Literal["party", "charge", "line"] | None,
        Option("--by", help="Default: totals in a table, else lines."),
    ] = None,
    as_of: o.AsOf = None,
    known_at: o.KnownAt = None,
    seq: o.Seq = None,
    format: o.Format = None,
    output: o.Output = None,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Compute the charges at a cut. Stores nothing."""
    from ledger.commands import running
    from ledger.reports import charges as reports

    query = running.query(date, to, as_of, known_at, seq, party=party, charge=charge, resource=resource)
    level: reports.By = by or (
        "party-and-charge" if running.format_for(format, output) == "table" else "line"
    )
    with running.progress_bar() as progress:
        report = running.with_store(db, partial(reports.charges, query, level, progress=progress))
    running.show(report, format, output)


@app.command(epilog="Example: gridledger explain --date 2024-07-11 --party ALDER --hour 19")
def explain(
    date: o.Date,
    party: o.TheParty,
    charge: o.Charge = None,
    resource: o.Resource = None,
    hour: o.Hour = None,
    run: Annotated[
        str | None, Option("--run", metavar="LABEL", help="Explain the lines as this run posted them.")
    ] = None,
    as_of: o.AsOf = None,
    known_at: o.KnownAt = None,
    seq: o.Seq = None,
    format: o.Format = None,
    output: o.Output = None,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Show the formula, values and events behind each line.

    It also says why a resource that deviated was not charged.
    """
    from ledger.commands import running
    from ledger.reports import charges as reports

    query = running.query(
        date, None, as_of, known_at, seq, party=party, charge=charge, resource=resource, hour=hour, run=run
    )
    running.show(running.with_store(db, partial(reports.explain, query)), format, output)


@app.command(epilog="Example: gridledger reversals --date 2024-07-11")
def reversals(
    date: o.Date,
    to: o.To = None,
    party: o.Party = None,
    as_of: o.AsOf = None,
    known_at: o.KnownAt = None,
    seq: o.Seq = None,
    format: o.Format = None,
    output: o.Output = None,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """List day-ahead schedules that were reduced (11.32)."""
    from ledger.commands import running
    from ledger.reports import charges as reports

    query = running.query(date, to, as_of, known_at, seq, party=party)
    running.show(running.with_store(db, partial(reports.reversals, query)), format, output)


@app.command(epilog="Example: gridledger settle --date 2024-07-11 --run T+9B")
def settle(
    date: o.Date,
    to: o.To = None,
    run: Annotated[
        str | None, Option("--run", metavar="LABEL", help="A statement's name also sets --as-of.")
    ] = None,
    allow_gaps: o.AllowGaps = False,
    workers: o.Workers = None,
    as_of: o.AsOf = None,
    known_at: o.KnownAt = None,
    seq: o.Seq = None,
    format: o.Format = None,
    output: o.Output = None,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Post the difference between the charges and what is posted.

    With --allow-gaps, a line whose input is missing stays at its posted amount.
    """
    from ledger.api import Ledger
    from ledger.commands import running
    from ledger.posting.workers import usable_cores
    from ledger.reports import postings

    with running.progress_bar() as progress:
        outcomes = running.with_store(
            db,
            lambda store: Ledger(store).settle(
                date,
                to,
                run=run,
                allow_gaps=allow_gaps,
                as_of=as_of,
                known_at=known_at,
                seq=seq,
                workers=workers or usable_cores(),
                progress=progress,
            ),
        )
    running.show(postings.settled(outcomes), format, output)


@app.command(epilog="Example: gridledger entries --date 2024-07-11 --run T+70B --party ALDER")
def entries(
    date: o.Date,
    to: o.To = None,
    run: o.Run = None,
    party: o.Party = None,
    charge: o.Charge = None,
    as_of: o.AsOf = None,
    known_at: o.KnownAt = None,
    seq: o.Seq = None,
    format: o.Format = None,
    output: o.Output = None,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """List posted entries with their causes."""
    from ledger.commands import running
    from ledger.reports import postings

    query = running.query(date, to, as_of, known_at, seq, run=run, party=party, charge=charge)
    running.show(running.with_store(db, partial(postings.entries, query)), format, output)


@app.command(epilog="Example: gridledger runs --date 2024-07-11")
def runs(
    date: o.AnyDate = None,
    to: o.To = None,
    as_of: o.AsOf = None,
    known_at: o.KnownAt = None,
    seq: o.Seq = None,
    format: o.Format = None,
    output: o.Output = None,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """List posted runs with their cuts, totals and hashes."""
    from ledger.commands import running
    from ledger.reports import postings

    query = running.query(date, to, as_of, known_at, seq)
    running.show(running.with_store(db, partial(postings.runs, query)), format, output)


@app.command(epilog="Example: gridledger statement --party ALDER --month 2024-07 --journal -o july.csv")
def statement(
    party: o.TheParty,
    date: o.AnyDate = None,
    to: o.To = None,
    month: Annotated[str | None, Option("--month", metavar="YYYY-MM", help="In place of --date.")] = None,
    run: Annotated[
        str | None, Option("--run", metavar="LABEL", help="As this run left it [default: the latest].")
    ] = None,
    journal: Annotated[
        bool, Option("--journal", help="As balanced journal lines; CSV unless told otherwise.")
    ] = False,
    as_of: o.AsOf = None,
    known_at: o.KnownAt = None,
    seq: o.Seq = None,
    format: o.Format = None,
    output: o.Output = None,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Give one party's posted day or month by charge code."""
    from events.errors import BadRequest
    from ledger.commands import running
    from ledger.market.cut import month_days
    from ledger.reports import statements

    if bool(month) == bool(date):
        raise BadRequest("give either --date or --month")
    if month:
        date, to = (str(month_days(month)[end]) for end in (0, -1))
    query = running.query(date, to, as_of, known_at, seq, party=party, run=run)
    report = running.with_store(db, partial(statements.statement, query, journal=journal))
    running.show(
        report,
        "csv" if journal and not format and running.format_for(None, output) == "table" else format,
        output,
    )
