"""Opening, following, proving and resolving disputes."""

from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

from ledger.commands import options as o
from ledger.commands.declare import Cut, Ledger, Out, command
from ledger.commands.errors import complain

app = typer.Typer(
    help="Open, follow, prove and resolve disputes.",
    epilog="Example: gridledger dispute list",
    no_args_is_help=True,
)
DisputeId = Annotated[str, Argument(metavar="ID", help="Such as D1.")]


@command(
    app,
    (
        "dispute open --date 2024-07-11 --party ALDER --charge 6456 --hour 19 "
        "--reason 'Curtailed for reliability'"
    ),
)
def open_(
    ledger: Ledger,
    cut: Cut,
    date: o.Date,
    party: o.TheParty,
    charge: Annotated[str, Option("--charge", metavar="NAME|CODE", help="The charge in dispute.")],
    reason: Annotated[str, Option("--reason", metavar="TEXT", help="Why the statement is wrong.")],
    statement: Annotated[
        str | None, Option("--statement", metavar="NAME", help="Default: the one last reconciled.")
    ] = None,
    resource: Annotated[
        list[str] | None, Option("--resource", metavar="NAME", help="Repeatable [default: all].")
    ] = None,
    hour: Annotated[
        list[int] | None, Option("--hour", metavar="HE", help="Repeatable [default: all].")
    ] = None,
    amount: Annotated[
        str | None, Option("--amount", metavar="DOLLARS", help="Default: billed less the party's own amount.")
    ] = None,
    allow_gaps: o.AllowGaps = False,
) -> None:
    """Record a claim with the party's own figures."""
    from events import clock
    from ledger.commands.output import remark, say
    from ledger.market import money

    case = ledger.disputes.open(
        date,
        party=party,
        charge=charge,
        reason=reason,
        statement=statement,
        resource=resource or (),
        hour=hour or (),
        amount=amount,
        allow_gaps=allow_gaps,
        **cut,
    )
    opened = case.opened
    due = f"Object by {opened.deadline}." if opened.deadline else "No deadline is known."
    say(f"Opened {case.id}, claiming {money.dollars(opened.claimed_cents)}. {due}")
    if opened.deadline and opened.deadline < clock.trading_day(opened.occurred_at):
        complain("warning: that deadline has passed")
    if not opened.statement_lines and amount is None:
        complain("warning: the statement on record has no such line, so it is taken to have billed $0.00")
    remark("gap", case.gaps)


@command(app, "dispute list --party ALDER")
def list_(ledger: Ledger, cut: Cut, out: Out, party: o.Party = None) -> None:
    """List disputes with the days left to object."""
    out.show(ledger.disputes.list(party=party, **cut))


@command(app, "dispute show D1")
def show(ledger: Ledger, cut: Cut, out: Out, dispute_id: DisputeId) -> None:
    """Show a dispute and the derivation of its claim."""
    out.show(ledger.disputes.show(dispute_id, **cut))


@command(app, "dispute resolve D1 --run T+11M")
def resolve(
    ledger: Ledger,
    dispute_id: DisputeId,
    run: Annotated[
        str | None, Option("--run", metavar="LABEL", help="The run whose deltas carried it out.")
    ] = None,
    outcome: Annotated[
        Literal["granted", "partly_granted", "denied", "withdrawn"], Option("--outcome")
    ] = "granted",
    note: Annotated[str, Option("--note", metavar="TEXT", help="Such as CAISO's case number.")] = "",
) -> None:
    """Record how a dispute ended."""
    from ledger.commands.output import say
    from ledger.market import money

    opened, resolved, *_ = ledger.disputes.resolve(dispute_id, run=run, outcome=outcome, note=note)
    assert resolved
    moved = (
        f" Run {resolved.run} moved its lines by {money.dollars(resolved.delta_cents)}."
        if resolved.run
        else ""
    )
    say(f"{opened.dispute_id} is {outcome.replace('_', ' ')}.{moved}")
    if outcome == "granted" and resolved.delta_cents != -opened.claimed_cents:
        complain(
            f"warning: the claim was for {money.dollars(opened.claimed_cents)}, "
            "which that run does not return"
        )


@command(app, "dispute export D1 --output D1.zip")
def export(
    ledger: Ledger,
    dispute_id: DisputeId,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Default: dispute-ID.zip.")
    ] = None,
) -> None:
    """Write a dispute's evidence file."""
    from ledger.commands.output import say

    path = output or Path(f"dispute-{ledger.disputes.show(dispute_id).case.id}.zip")
    proof = ledger.disputes.export(dispute_id, path)
    say(f"Wrote {path}, with {proof.events} events. The claim's hash is", proof.claim_hash)


@command(app, "dispute verify D1.zip")
def verify(
    file: Annotated[Path, Argument(metavar="FILE", help="An evidence file.")],
    db: Annotated[
        str | None, Option("--db", metavar="PATH|URL", help="Also find each event in this ledger's chain.")
    ] = None,
) -> None:
    """Recompute a claim from its evidence file alone."""
    from ledger.api import open_ledger, verify_evidence
    from ledger.commands.output import remark, say
    from ledger.market import money

    if db:
        with open_ledger(db) as ledger:
            proof = ledger.disputes.verify(file)
    else:
        proof = verify_evidence(file)
    opened = proof.case.opened
    say(
        f"Verified {opened.dispute_id}: its {proof.events} events give {money.dollars(opened.own_cents)}, "
        f"against {money.dollars(opened.billed_cents)} billed.",
        "Every event is in the ledger's chain."
        if db
        else "No ledger was consulted; add --db to find the events in its chain.",
        "The claim's hash is",
        proof.claim_hash,
    )
    remark("gap when the claim was opened", proof.case.gaps)
