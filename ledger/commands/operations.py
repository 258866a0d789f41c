"""Auditing the operating rules behind the charges."""

from functools import partial
from typing import Annotated, Literal

import typer
from typer import Option

from ledger.commands import options as o

app = typer.Typer()
Strict = Annotated[
    bool, Option("--strict", help="Exit with status 1 if anything is found, or an input is missing.")
]


@app.command(epilog="Example: gridledger check --date 2024-07-11 --as-of 2024-07-11T17:10")
def check(
    date: o.Date,
    to: o.To = None,
    party: o.Party = None,
    resource: o.Resource = None,
    hour: o.Hour = None,
    explain: o.Explain = False,
    strict: Strict = False,
    as_of: o.AsOf = None,
    known_at: o.KnownAt = None,
    seq: o.Seq = None,
    format: o.Format = None,
    output: o.Output = None,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """List breaches of the tagging and curtailment rules.

    With --as-of before an hour, it warns of the next deadline, the MW at risk and the least cost.
    """
    from ledger.commands import running
    from ledger.reports import operations

    query = running.query(date, to, as_of, known_at, seq, party=party, resource=resource, hour=hour)
    report = running.with_store(db, partial(operations.check, query))
    running.show(operations.explained(report, explain), format, output)
    if strict and (report.rows or report.gaps):
        raise typer.Exit(1)


@app.command(epilog="Example: gridledger schedules --date 2024-07-11 --hour 19")
def schedules(
    date: o.Date,
    to: o.To = None,
    party: o.Party = None,
    resource: o.Resource = None,
    hour: o.Hour = None,
    explain: o.Explain = False,
    as_of: o.AsOf = None,
    known_at: o.KnownAt = None,
    seq: o.Seq = None,
    format: o.Format = None,
    output: o.Output = None,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Rebuild the FMM schedules that the tags support."""
    from ledger.commands import running
    from ledger.reports import operations

    query = running.query(date, to, as_of, known_at, seq, party=party, resource=resource, hour=hour)
    report = running.with_store(db, partial(operations.fmm_schedules, query))
    running.show(operations.explained(report, explain), format, output)


@app.command(epilog="Example: gridledger rse --date 2024-07-11 --view consequences")
def rse(
    date: o.Date,
    to: o.To = None,
    view: Annotated[Literal["tests", "consequences", "deviations"], Option("--view")] = "tests",
    baa: Annotated[str | None, Option("--baa", metavar="NAME", help="Only this area.")] = None,
    hour: o.Hour = None,
    everything: Annotated[bool, Option("--all", help="In a table, show the passes too.")] = False,
    explain: o.Explain = False,
    strict: Strict = False,
    as_of: o.AsOf = None,
    known_at: o.KnownAt = None,
    seq: o.Seq = None,
    format: o.Format = None,
    output: o.Output = None,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Recompute the resource sufficiency tests."""
    from ledger.commands import running
    from ledger.reports import operations

    query = running.query(date, to, as_of, known_at, seq, resource=baa, hour=hour)
    everything = everything or running.format_for(format, output) != "table"
    views = {
        "tests": partial(operations.rse_tests, query, everything=everything),
        "consequences": partial(operations.rse_consequences, query, everything=everything),
        "deviations": partial(operations.intertie_deviations, query),
    }
    report = running.with_store(db, views[view])
    running.show(operations.explained(report, explain), format, output)
    if strict and (report.gaps or any(row.get("differs") for row in report.rows)):
        raise typer.Exit(1)


@app.command("curtail-plan", epilog="Example: gridledger curtail-plan --date 2024-07-11 --hour 20 --mw 150")
def curtail_plan(
    date: o.Date,
    hour: Annotated[int, Option("--hour", metavar="HE", help="The hour ending.")],
    mw: Annotated[str, Option("--mw", metavar="N", help="The MW to give up.")],
    explain: o.Explain = False,
    as_of: o.AsOf = None,
    known_at: o.KnownAt = None,
    seq: o.Seq = None,
    format: o.Format = None,
    output: o.Output = None,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Show which exports give up some MW, in the tariff's order."""
    from ledger.commands import running
    from ledger.reports import operations

    query = running.query(date, None, as_of, known_at, seq, hour=hour)
    report = running.with_store(db, partial(operations.curtail_plan, query, running.number("--mw", mw)))
    running.show(operations.explained(report, explain), format, output)


@app.command("post-hasp", epilog="Example: gridledger post-hasp --date 2024-07-11")
def post_hasp(
    date: o.Date,
    hour: o.Hour = None,
    explain: o.Explain = False,
    as_of: o.AsOf = None,
    known_at: o.KnownAt = None,
    seq: o.Seq = None,
    format: o.Format = None,
    output: o.Output = None,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Split constrained paths between load and priority wheels."""
    from ledger.commands import running
    from ledger.reports import operations

    query = running.query(date, None, as_of, known_at, seq, hour=hour)
    report = running.with_store(db, partial(operations.post_hasp, query))
    running.show(operations.explained(report, explain), format, output)
