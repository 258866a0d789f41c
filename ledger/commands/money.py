"""Computing charges, posting them, and reading what was posted."""

from typing import Annotated, Literal

import typer
from typer import Option

from ledger.commands import options as o
from ledger.commands.declare import Cut, Ledger, Out, command

app = typer.Typer()


@command(app, "charges --date 2024-07-11 --as-of 2024-07-24 --by line")
def charges(
    ledger: Ledger,
    cut: Cut,
    out: Out,
    date: o.Date,
    to: o.To = None,
    party: o.Party = None,
    charge: o.Charge = None,
    resource: o.Resource = None,
    by: Annotated[
        Literal["party", "charge", "line"] | None,
        Option("--by", help="Default: totals in a table, else lines."),
    ] = None,
) -> None:
    """Compute the charges at a cut. Stores nothing."""
    from ledger.commands.output import progress_bar

    level = by or ("party-and-charge" if out.format == "table" else "line")
    with progress_bar() as progress:
        result = ledger.charges(
            date, to, party=party, charge=charge, resource=resource, by=level, progress=progress, **cut
        )
    out.show(result)


@command(app, "explain --date 2024-07-11 --party ALDER --hour 19")
def explain(
    ledger: Ledger,
    cut: Cut,
    out: Out,
    date: o.Date,
    party: o.TheParty,
    charge: o.Charge = None,
    resource: o.Resource = None,
    hour: o.Hour = None,
    run: Annotated[
        str | None, Option("--run", metavar="LABEL", help="Explain the lines as this run posted them.")
    ] = None,
) -> None:
    """Show the formula, values and events behind each line.

    It also says why a resource that deviated was not charged.
    """
    out.show(ledger.explain(date, party=party, charge=charge, resource=resource, hour=hour, run=run, **cut))


@command(app, "reversals --date 2024-07-11")
def reversals(
    ledger: Ledger, cut: Cut, out: Out, date: o.Date, to: o.To = None, party: o.Party = None
) -> None:
    """List day-ahead schedules that were reduced (11.32)."""
    out.show(ledger.reversals(date, to, party=party, **cut))


@command(app, "settle --date 2024-07-11 --run T+9B")
def settle(
    ledger: Ledger,
    cut: Cut,
    out: Out,
    date: o.Date,
    to: o.To = None,
    run: Annotated[
        str | None, Option("--run", metavar="LABEL", help="A statement's name also sets --as-of.")
    ] = None,
    allow_gaps: o.AllowGaps = False,
    workers: o.Workers = None,
) -> None:
    """Post the difference between the charges and what is posted.

    With --allow-gaps, a line whose input is missing stays at its posted amount.
    """
    from ledger.api import usable_cores
    from ledger.commands.output import progress_bar

    with progress_bar() as progress:
        result = ledger.settle(
            date,
            to,
            run=run,
            allow_gaps=allow_gaps,
            workers=workers or usable_cores(),
            progress=progress,
            **cut,
        )
    out.show(result)


@command(app, "entries --date 2024-07-11 --run T+70B --party ALDER")
def entries(
    ledger: Ledger,
    cut: Cut,
    out: Out,
    date: o.Date,
    to: o.To = None,
    run: o.Run = None,
    party: o.Party = None,
    charge: o.Charge = None,
) -> None:
    """List posted entries with their causes."""
    out.show(ledger.entries(date, to, run=run, party=party, charge=charge, **cut))


@command(app, "runs --date 2024-07-11")
def runs(ledger: Ledger, cut: Cut, out: Out, date: o.AnyDate = None, to: o.To = None) -> None:
    """List posted runs with their cuts, totals and hashes."""
    out.show(ledger.runs(date, to, **cut))


@command(app, "statement --party ALDER --month 2024-07 --journal -o july.csv")
def statement(
    ledger: Ledger,
    cut: Cut,
    out: Out,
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
) -> None:
    """Give one party's posted day or month by charge code."""
    result = ledger.statement(date, to, party=party, month=month, run=run, journal=journal, **cut)
    out.by_default("csv" if journal else "table").show(result)
