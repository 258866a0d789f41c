"""Opening, following, proving and resolving disputes."""

from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

from ledger.commands import options as o
from ledger.commands.errors import complain

app = typer.Typer(
    help="Open, follow, prove and resolve disputes.",
    epilog="Example: gridledger dispute list",
    no_args_is_help=True,
)
DisputeId = Annotated[str, Argument(metavar="ID", help="Such as D1.")]


@app.command(
    "open",
    epilog=(
        "Example: gridledger dispute open --date 2024-07-11 --party ALDER "
        "--charge 6456 --hour 19 --reason 'Curtailed for reliability'"
    ),
)
def open_(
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
    as_of: o.AsOf = None,
    known_at: o.KnownAt = None,
    seq: o.Seq = None,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Record a claim with the party's own figures."""
    from events import clock
    from ledger.audit import disputes
    from ledger.audit.scope import Scope
    from ledger.commands import running
    from ledger.market import money
    from ledger.rules.engine import charge_named

    query = running.query(date, None, as_of, known_at, seq)
    scope = Scope(
        query.days[0],
        party,
        charge_named(charge).name,
        tuple(sorted({*(resource or ())})),
        tuple(sorted({*(hour or ())})),
    )
    claimed = None if amount is None else running.cents("--amount", amount, signed=True)
    claim = disputes.Claim(scope, reason, statement, claimed, allow_gaps)
    opened, _ = running.with_store(db, lambda store: disputes.open_dispute(store, claim, query.when))
    due = f"Object by {opened.deadline}." if opened.deadline else "No deadline is known."
    running.say(f"Opened {opened.dispute_id}, claiming {money.dollars(opened.claimed_cents)}. {due}")
    if opened.deadline and opened.deadline < clock.trading_day(opened.occurred_at):
        complain("warning: that deadline has passed")
    if not opened.statement_lines and amount is None:
        complain("warning: the statement on record has no such line, so it is taken to have billed $0.00")
    for gap in disputes.gaps_of(opened):
        complain(f"gap: {gap}")


@app.command("list", epilog="Example: gridledger dispute list --party ALDER")
def list_(
    party: o.Party = None,
    as_of: o.AsOf = None,
    known_at: o.KnownAt = None,
    seq: o.Seq = None,
    format: o.Format = None,
    output: o.Output = None,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """List disputes with the days left to object."""
    from ledger.commands import running
    from ledger.reports import disputes

    query = running.query(None, None, as_of, known_at, seq, party=party)
    running.show(running.with_store(db, partial(disputes.listing, query)), format, output)


@app.command(epilog="Example: gridledger dispute show D1")
def show(
    dispute_id: DisputeId,
    as_of: o.AsOf = None,
    known_at: o.KnownAt = None,
    seq: o.Seq = None,
    format: o.Format = None,
    output: o.Output = None,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Show a dispute and the derivation of its claim."""
    from ledger.commands import running
    from ledger.reports import disputes

    query = running.query(None, None, as_of, known_at, seq)
    running.show(running.with_store(db, partial(disputes.shown, query, dispute_id)), format, output)


@app.command(epilog="Example: gridledger dispute resolve D1 --run T+11M")
def resolve(
    dispute_id: DisputeId,
    run: Annotated[
        str | None, Option("--run", metavar="LABEL", help="The run whose deltas carried it out.")
    ] = None,
    outcome: Annotated[
        Literal["granted", "partly_granted", "denied", "withdrawn"], Option("--outcome")
    ] = "granted",
    note: Annotated[str, Option("--note", metavar="TEXT", help="Such as CAISO's case number.")] = "",
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Record how a dispute ended."""
    from ledger.audit import disputes
    from ledger.commands import running
    from ledger.market import money

    opened, resolved = running.with_store(
        db, lambda store: disputes.resolve_dispute(store, dispute_id, outcome, run, note)
    )
    assert resolved
    moved = (
        f" Run {resolved.run} moved its lines by {money.dollars(resolved.delta_cents)}."
        if resolved.run
        else ""
    )
    running.say(f"{opened.dispute_id} is {outcome.replace('_', ' ')}.{moved}")
    if outcome == "granted" and resolved.delta_cents != -opened.claimed_cents:
        complain(
            f"warning: the claim was for {money.dollars(opened.claimed_cents)}, "
            "which that run does not return"
        )


@app.command(epilog="Example: gridledger dispute export D1 --output D1.zip")
def export(
    dispute_id: DisputeId,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Default: dispute-ID.zip.")
    ] = None,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Write a dispute's evidence file."""
    from events.store.database import Store
    from ledger.audit import evidence
    from ledger.commands import running
    from ledger.reports import disputes, evidence_file
    from ledger.reports.report import Query

    async def gather(store: Store) -> tuple[evidence.Evidence, str]:
        (opened, _), _ = await disputes.one(Query(), dispute_id, store)
        async with store.reading() as log:
            return await evidence.gather(log, opened), await log.hash_at(opened.cut_seq)

    gathered, cut_hash = running.with_store(db, gather)
    evidence.check_hashes(gathered)
    path = output or Path(f"dispute-{gathered.opened.dispute_id}.zip")
    with running.binary_output(path) as file:
        evidence_file.write(gathered, cut_hash, file)
    running.say(
        f"Wrote {path}, with {len(gathered.links)} events. The claim's hash is", gathered.claim.record.hash
    )


@app.command(epilog="Example: gridledger dispute verify D1.zip")
def verify(
    file: Annotated[Path, Argument(metavar="FILE", help="An evidence file.")],
    db: Annotated[
        str | None, Option("--db", metavar="PATH|URL", help="Also find each event in this ledger's chain.")
    ] = None,
) -> None:
    """Recompute a claim from its evidence file alone."""
    from events.errors import printable
    from events.store.database import Store
    from ledger.audit import disputes, evidence
    from ledger.commands import running
    from ledger.market import money
    from ledger.reports import evidence_file

    found, cut_hash = evidence_file.read(file)

    async def confirm(store: Store) -> None:
        async with store.reading() as log:
            await evidence.check_against(log, found, cut_hash)

    if db:
        running.with_store(db, confirm)
    opened = found.opened
    running.say(
        f"Verified {opened.dispute_id}: its {len(found.links)} "
        f"events give {money.dollars(opened.own_cents)}, "
        f"against {money.dollars(opened.billed_cents)} billed.",
        "Every event is in the ledger's chain."
        if db
        else "No ledger was consulted; add --db to find the events in its chain.",
        "The claim's hash is",
        found.claim.record.hash,
    )
    for gap in disputes.gaps_of(opened):
        complain(f"gap: the claim was opened with an input missing, {printable(str(gap))}")
