"""Proving that the ledger is whole, and looking after it."""

from typing import Annotated

import typer
from typer import Argument, Option

from ledger.commands import options as o
from ledger.commands.declare import Cut, Ledger, Out, command

app = typer.Typer()


@command(app, "verify --anchor 3e51afa004d02f0c")
def verify(
    ledger: Ledger,
    out: Out,
    anchor: Annotated[
        str | None, Option("--anchor", metavar="HASH", help="A head hash noted earlier.")
    ] = None,
) -> None:
    """Check the whole hash chain, and print its head.

    A chain cannot show its own truncation, so keep the head's hash elsewhere and pass it as --anchor.
    """
    from ledger.commands.output import progress_bar

    with progress_bar() as progress:
        result = ledger.verify(anchor=anchor, progress=progress)
    out.show(result)


@command(app, "replay --date 2024-07-11")
def replay(
    ledger: Ledger, cut: Cut, out: Out, date: o.AnyDate = None, to: o.To = None, workers: o.Workers = None
) -> None:
    """Recompute posted runs and compare them with what was posted.

    The status is 1 when there are differences.
    """
    from ledger.api import usable_cores
    from ledger.commands.output import progress_bar

    with progress_bar() as progress:
        result = ledger.replay(date, to, workers=workers or usable_cores(), progress=progress, **cut)
    out.show(result)
    if result.differing:
        raise typer.Exit(1)


@command(app, "copy backup.db")
def copy(
    places: Annotated[list[str], Argument(metavar="[FROM] TO", help="Paths or URLs. FROM defaults to --db.")],
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Copy a ledger, with every hash and time intact.

    This is the backup. Copying to the same place again adds only the newer events.
    """
    from ledger.api import BadRequest, open_ledger
    from ledger.commands.output import progress_bar, say

    if len(places) > 2:
        raise BadRequest("give the place to copy to, and at most one to copy from")
    origin, target = [db, *places][-2:]
    with open_ledger(origin) as ledger, progress_bar() as progress:
        copied = ledger.copy(target, progress=progress)
    say(f"Copied {copied.events} events to {copied.to}. Its head is seq {copied.head.seq}:", copied.head.hash)


@command(app, "migrate --db postgresql://localhost/ledger")
def migrate(ledger: Ledger) -> None:
    """Create a ledger, or bring one to the current format."""
    from ledger.commands.output import say

    before, after = ledger.migrate()
    say(f"{ledger.name} has format {after} ({f'was {before}' if before else 'new'}).")


@command(app, "reindex")
def reindex(ledger: Ledger) -> None:
    """Rebuild the index of days from the log."""
    from ledger.commands.output import say

    ledger.reindex()
    say("Rebuilt the index.")
