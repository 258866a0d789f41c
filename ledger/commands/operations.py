"""Auditing the operating rules behind the charges."""

from typing import Annotated, Literal

import typer
from typer import Option

from ledger.commands import options as o
from ledger.commands.declare import Cut, Ledger, Out, command

app = typer.Typer()
Strict = Annotated[
    bool, Option("--strict", help="Exit with status 1 if anything is found, or an input is missing.")
]


@command(app, "check --date 2024-07-11 --as-of 2024-07-11T17:10")
def check(
    ledger: Ledger,
    cut: Cut,
    out: Out,
    date: o.Date,
    to: o.To = None,
    party: o.Party = None,
    resource: o.Resource = None,
    hour: o.Hour = None,
    explain: o.Explain = False,
    strict: Strict = False,
) -> None:
    """List breaches of the tagging and curtailment rules.

    With --as-of before an hour, it warns of the next deadline, the MW at risk and the least cost.
    """
    result = ledger.check(date, to, party=party, resource=resource, hour=hour, **cut)
    out.show(result, explain=explain)
    if strict and (result.findings or result.gaps):
        raise typer.Exit(1)


@command(app, "schedules --date 2024-07-11 --hour 19")
def schedules(
    ledger: Ledger,
    cut: Cut,
    out: Out,
    date: o.Date,
    to: o.To = None,
    party: o.Party = None,
    resource: o.Resource = None,
    hour: o.Hour = None,
    explain: o.Explain = False,
) -> None:
    """Rebuild the FMM schedules that the tags support."""
    out.show(ledger.schedules(date, to, party=party, resource=resource, hour=hour, **cut), explain=explain)


@command(app, "rse --date 2024-07-11 --view consequences")
def rse(
    ledger: Ledger,
    cut: Cut,
    out: Out,
    date: o.Date,
    to: o.To = None,
    view: Annotated[Literal["tests", "consequences", "deviations"], Option("--view")] = "tests",
    baa: Annotated[str | None, Option("--baa", metavar="NAME", help="Only this area.")] = None,
    hour: o.Hour = None,
    everything: Annotated[bool, Option("--all", help="In a table, show the passes too.")] = False,
    explain: o.Explain = False,
    strict: Strict = False,
) -> None:
    """Recompute the resource sufficiency tests."""
    result = ledger.rse(date, to, view=view, baa=baa, hour=hour, **cut)
    out.show(result, explain=explain, everything=everything)
    if strict and (result.gaps or any(row.get("differs") for row in result.rows())):
        raise typer.Exit(1)


@command(app, "curtail-plan --date 2024-07-11 --hour 20 --mw 150")
def curtail_plan(
    ledger: Ledger,
    cut: Cut,
    out: Out,
    date: o.Date,
    hour: Annotated[int, Option("--hour", metavar="HE", help="The hour ending.")],
    mw: Annotated[str, Option("--mw", metavar="N", help="The MW to give up.")],
    explain: o.Explain = False,
) -> None:
    """Show which exports give up some MW, in the tariff's order."""
    out.show(ledger.curtail_plan(date, hour=hour, mw=mw, **cut), explain=explain)


@command(app, "post-hasp --date 2024-07-11")
def post_hasp(
    ledger: Ledger, cut: Cut, out: Out, date: o.Date, hour: o.Hour = None, explain: o.Explain = False
) -> None:
    """Split constrained paths between load and priority wheels."""
    out.show(ledger.post_hasp(date, hour=hour, **cut), explain=explain)
