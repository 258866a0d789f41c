"""Proving that the ledger is whole, and looking after it."""

from functools import partial
from typing import Annotated

import typer
from typer import Argument, Option

from ledger.commands import options as o

app = typer.Typer()


@app.command(epilog="Example: gridledger verify --anchor 3e51afa004d02f0c")
def verify(
    anchor: Annotated[
        str | None, Option("--anchor", metavar="HASH", help="A head hash noted earlier.")
    ] = None,
    format: o.Format = None,
    output: o.Output = None,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Check the whole hash chain, and print its head.

    A chain cannot show its own truncation, so keep the head's hash elsewhere and pass it as --anchor.
    """
    from events.store.verify import verify as verify_log
    from ledger.commands import running
    from ledger.reports.report import Column, Kind, Report

    with running.progress_bar() as progress:
        head = running.with_store(db, lambda store: verify_log(store, anchor, progress))
    title = f"Verified {head.seq} events" + (", and the anchor is in the chain" if anchor else "")
    running.show(
        Report(
            "head", title, [head._asdict()], (Column("seq", Kind.COUNT), Column("hash", heading="Head hash"))
        ),
        format,
        output,
    )


@app.command(epilog="Example: gridledger replay --date 2024-07-11")
def replay(
    date: o.AnyDate = None,
    to: o.To = None,
    workers: o.Workers = None,
    as_of: o.AsOf = None,
    known_at: o.KnownAt = None,
    seq: o.Seq = None,
    format: o.Format = None,
    output: o.Output = None,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Recompute posted runs and compare them with what was posted.

    The status is 1 when there are differences.
    """
    from ledger.commands import running
    from ledger.posting.workers import usable_cores
    from ledger.reports import postings

    query = running.query(date, to, as_of, known_at, seq)
    with running.progress_bar() as progress:
        report = running.with_store(
            db, partial(postings.replay, query, workers or usable_cores(), progress=progress)
        )
    running.show(report, format, output)
    if any(row["differences"] for row in report.rows):
        raise typer.Exit(1)


@app.command(epilog="Example: gridledger copy backup.db")
def copy(
    places: Annotated[list[str], Argument(metavar="[FROM] TO", help="Paths or URLs. FROM defaults to --db.")],
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Copy a ledger, with every hash and time intact.

    This is the backup. Copying to the same place again adds only the newer events.
    """
    from events.errors import BadRequest
    from events.store import verify as chain
    from events.store.database import Store
    from ledger.commands import running

    if len(places) > 2:
        raise BadRequest("give the place to copy to, and at most one to copy from")
    origin, target = [db, *places][-2:]

    async def work(source: Store) -> None:
        async with Store(target) as destination:
            with running.progress_bar() as progress:
                added, head = await chain.copy(source, destination, progress)
        running.say(f"Copied {added} events to {destination.name}. Its head is seq {head.seq}:", head.hash)

    running.with_store(origin, work)


@app.command(epilog="Example: gridledger migrate --db postgresql://localhost/ledger")
def migrate(db: o.Db = o.DEFAULT_DB) -> None:
    """Create a ledger, or bring one to the current format."""
    from events.store.database import Store
    from ledger.commands import running

    async def work(store: Store) -> None:
        before = await store.format_version()
        async with store.writing():
            pass
        running.say(
            f"{store.name} has format {await store.format_version()} "
            f"({f'was {before}' if before else 'new'})."
        )

    running.with_store(db, work)


@app.command(epilog="Example: gridledger reindex")
def reindex(db: o.Db = o.DEFAULT_DB) -> None:
    """Rebuild the index of days from the log."""
    from events.store.database import Store
    from ledger.commands import running

    async def work(store: Store) -> None:
        async with store.writing(create=False) as writer:
            await writer.reindex()
        running.say("Rebuilt the index.")

    running.with_store(db, work)
