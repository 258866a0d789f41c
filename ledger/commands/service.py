"""The HTTP service and its tokens."""

from typing import Annotated

import typer
from typer import Argument, Option

from ledger.commands import options as o

app = typer.Typer()
tokens = typer.Typer(
    help="Make, list and revoke access tokens.", epilog="Example: gridledger token list", no_args_is_help=True
)
TokenName = Annotated[
    str, Argument(metavar="NAME", help="The log records it with each event that the token appends.")
]


@app.command(epilog="Example: gridledger serve --port 8000")
def serve(
    host: Annotated[str, Option("--host", metavar="ADDRESS", help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, Option("--port", metavar="N", min=0, max=65535, help="0 takes a free one.")] = 8000,
    workers: Annotated[
        int | None, Option("--workers", min=1, metavar="N", help="Processes for calculations.")
    ] = None,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Serve the HTTP API and the web pages."""
    from ledger.commands import running
    from ledger.posting.workers import usable_cores
    from ledger.service import server

    running.with_store(
        db, lambda store: server.serve(store, host, port, workers or max(2, usable_cores()), running.say)
    )


@tokens.command(epilog="Example: gridledger token create meters --scope ingest --type meter_reading")
def create(
    name: TokenName,
    scope: Annotated[
        list[str] | None, Option("--scope", metavar="ingest|settle|read", help="Repeatable.")
    ] = None,
    party: Annotated[str | None, Option("--party", metavar="NAME", help="Read this party only.")] = None,
    type: Annotated[
        list[str] | None, Option("--type", metavar="TYPE", help="Ingest only this type. Repeatable.")
    ] = None,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Make a token and print its secret, once."""
    from ledger.commands import running
    from ledger.service import access

    running.say(
        running.with_store(db, lambda store: access.issue(store, name, scope or [], party or "", type or []))
    )


@tokens.command("list", epilog="Example: gridledger token list")
def list_(format: o.Format = None, output: o.Output = None, db: o.Db = o.DEFAULT_DB) -> None:
    """List tokens and their scopes."""
    from ledger.commands import running
    from ledger.service import access

    running.show(running.with_store(db, access.listing), format, output)


@tokens.command(epilog="Example: gridledger token revoke meters")
def revoke(name: TokenName, db: o.Db = o.DEFAULT_DB) -> None:
    """Revoke a token, at once and on every server."""
    from ledger.commands import running
    from ledger.service import access

    running.with_store(db, lambda store: access.revoke(store, name))
    running.say(f"Revoked {name}.")
