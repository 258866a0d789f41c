"""Getting facts in, and looking at them."""

from functools import partial
from typing import Annotated, Literal

import typer
from typer import Argument, Option

from ledger.commands import options as o
from ledger.commands.errors import complain

app = typer.Typer()


@app.command(epilog="Example: gridledger ingest awards.xlsx prices.zip")
def ingest(
    files: Annotated[list[str], Argument(metavar="FILE...", help="Files or folders; - is standard input.")],
    dry_run: o.DryRun = False,
    type: o.EventType = None,
    occurred_at: o.OccurredAt = None,
    node: Annotated[
        list[str] | None, Option("--node", metavar="NAME", help="Keep only these nodes' prices. Repeatable.")
    ] = None,
    encoding: o.Encoding = None,
    decimal: o.Decimal = None,
    dates: o.Dates = None,
    ignore_column: o.IgnoreColumn = None,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Append facts. Each file goes in whole or not at all.

    Reads JSON, CSV, TSV, xlsx, OASIS and gridstatus files, also in gzip or zip.
    """
    from events.errors import InputRefused, printable
    from events.readers.containers import files_in
    from events.store.database import Store
    from ledger.api import Ledger
    from ledger.commands import running

    options = running.read_options(type, occurred_at, encoding, decimal, dates, ignore_column, node)
    refused: list[str] = []

    def refuse(name: str, error: InputRefused) -> None:
        refused.append(name)
        if len(error.problems) > 1:
            complain(f"error: {printable(name)} is refused, and nothing from it was stored:\n{error}")
        else:
            complain(
                f"error: {error}" + " (nothing from this file was stored)" * bool(error.problems[0].line)
            )

    async def load(store: Store) -> None:
        for given in files:
            with running.input_file(given) as (given_name, top):
                try:
                    paths = files_in(top)
                except InputRefused as error:
                    paths = []
                    refuse(given_name, error)
                for path in paths:
                    name = given_name if path == top else str(path)
                    try:
                        with running.progress_bar(name) as progress:
                            result = await Ledger(store).ingest(
                                path, options, name=name, dry_run=dry_run, progress=progress
                            )
                    except InputRefused as error:
                        refuse(name, error)
                        continue
                    for warning in result.warnings:
                        complain(f"warning: {printable(warning)}")
                    outcome = (
                        "dry run, nothing stored" if dry_run else f"the log ends at seq {result.head.seq}"
                    )
                    voided = f", of which {result.voided} voided" if result.voided else ""
                    running.say(
                        f"{printable(name)}: {result.new} new, {result.known} known{voided}; {outcome}"
                    )

    running.with_store(db, load)
    if refused:
        raise typer.Exit(1)


@app.command(epilog="Example: gridledger events --date 2024-07-11 --resource MALIN_IMP_1")
def events(
    date: o.AnyDate = None,
    to: o.To = None,
    type: Annotated[
        list[str] | None, Option("--type", metavar="TYPE", help="Only this type. Repeatable.")
    ] = None,
    resource: o.Resource = None,
    party: o.Party = None,
    as_of: o.AsOf = None,
    known_at: o.KnownAt = None,
    seq: o.Seq = None,
    format: Annotated[
        Literal["table", "csv", "json", "xlsx", "jsonl"] | None,
        Option("--format", help="jsonl gives the facts as 'ingest' reads them."),
    ] = None,
    output: o.Output = None,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """List the log."""
    from events.store.database import Store
    from events.types import FACT_TYPES
    from ledger.commands import running
    from ledger.reports import data, listing

    query = running.query(date, to, as_of, known_at, seq, party=party, resource=resource)
    types, chosen = [listing.type_named(name) for name in type or ()], running.format_for(format, output)

    async def write(store: Store) -> None:
        if chosen == "jsonl":
            with running.text_output(output) as file:
                async for record, event in listing.listed_events(query, types or list(FACT_TYPES), store):
                    file.write(listing.wire_line(event, record.source))
            return
        listed = [pair async for pair in listing.listed_events(query, types, store)]
        if chosen == "json":
            with running.text_output(output) as file:
                file.write(data.to_json({"events": [listing.record_document(*pair) for pair in listed]}))
        else:
            running.show(listing.events_report(listed), chosen, output)

    running.with_store(db, write)


@app.command(epilog="Example: gridledger template award > awards.csv")
def template(
    type: Annotated[str, Argument(metavar="TYPE", help="An event type, or 'statement' for reconcile.")],
    format: Annotated[Literal["csv", "xlsx"] | None, Option("--format", help="Default: csv.")] = None,
    output: o.Output = None,
) -> None:
    """Print a table to fill in, and say what each column takes."""
    from ledger.commands import running
    from ledger.reports import blank_tables

    report, guide = blank_tables.blank_table(type)
    running.show(report, "xlsx" if running.format_for(format, output) == "xlsx" else "csv", output)
    complain("\n".join(guide))


@app.command(epilog="Example: gridledger amendment assistance-sunset-lifted | gridledger ingest -")
def amendment(
    name: Annotated[str | None, Argument(metavar="NAME", help="Leave it out to list them.")] = None,
) -> None:
    """Print a ready tariff amendment as events."""
    from importlib.resources import files

    from events.errors import BadRequest, unknown
    from ledger.commands import running

    ready = {
        file.name.removesuffix(".jsonl"): file for file in (files("ledger.rules") / "amendments").iterdir()
    }
    if name is None:
        running.say(*sorted(ready))
    elif file := ready.get(name.removesuffix(".jsonl")):
        running.say(file.read_text(encoding="utf-8").strip())
    else:
        raise BadRequest(unknown("amendment", name, ready))


@app.command(epilog="Example: gridledger parameters --date 2024-07-11")
def parameters(
    date: o.Date,
    as_of: o.AsOf = None,
    known_at: o.KnownAt = None,
    seq: o.Seq = None,
    format: o.Format = None,
    output: o.Output = None,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """List the tariff parameters in force on a day."""
    from ledger.commands import running
    from ledger.reports import reference

    query = running.query(date, None, as_of, known_at, seq)
    running.show(running.with_store(db, partial(reference.parameters, query)), format, output)


@app.command(epilog="Example: gridledger totals --date 2024-07-11 > totals.jsonl")
def totals(
    date: o.Date,
    to: o.To = None,
    allow_gaps: o.AllowGaps = False,
    occurred_at: Annotated[
        str | None, Option("--occurred-at", metavar="TIME", help="Default: when the figures last changed.")
    ] = None,
    as_of: o.AsOf = None,
    known_at: o.KnownAt = None,
    seq: o.Seq = None,
    format: Annotated[Literal["jsonl", "table", "csv", "json", "xlsx"], Option("--format")] = "jsonl",
    output: o.Output = None,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Print the market-wide figures that one party needs."""
    from ledger.commands import running
    from ledger.market.cut import parse_time
    from ledger.reports import listing, reference

    query, at = (
        running.query(date, to, as_of, known_at, seq),
        parse_time(occurred_at, day_means_start=True) if occurred_at else None,
    )
    found, gaps = running.with_store(db, partial(reference.market_totals, query, at, allow_gaps=allow_gaps))
    if format == "jsonl":
        with running.text_output(output) as file:
            file.writelines(map(listing.wire_line, found))
    else:
        running.show(reference.totals_report(found), format, output)
    for gap in gaps:
        complain(f"gap: {gap}")
