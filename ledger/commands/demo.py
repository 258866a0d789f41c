"""The demo: a simulated market's story, told with the ordinary reports."""

from typing import Annotated

import typer
from typer import Option

app = typer.Typer()


@app.command(epilog="Example: gridledger demo")
def demo(
    db: Annotated[str, Option("--db", metavar="PATH|URL", help="A ledger for the demo alone.")] = "demo.db",
) -> None:
    """Build a small simulated market and show its story."""
    import shlex

    from events.store.database import Store
    from ledger import demo as market
    from ledger.commands import running
    from ledger.reports import changes, charges, postings
    from ledger.reports.report import Query

    day = [market.DAY]

    async def tell(store: Store) -> None:
        await market.build(store)
        running.say(
            f"A simulated market is in {store.name}. Every name and figure is made up.",
            "",
            "1. The first statement, T+9B.",
            "",
        )
        running.show(await charges.charges(Query(day, as_of=market.FIRST_STATEMENT), "charge", store))
        running.say("", "2. Late facts arrive, and T+70B posts only the differences. ALDER's:", "")
        running.show(await postings.entries(Query(day, run="T+70B", party="ALDER", charge="6456"), store))
        running.say("", "3. Each party's change, split among the facts that caused it.", "")
        running.show(await changes.why_changed(Query(day), changes.Between("T+9B", "T+70B"), store))
        running.say("", "Try these:", "", f"  export GRIDLEDGER_DB={shlex.quote(store.name)}")
        running.say(*(f"  gridledger {command}" for command in market.COMMANDS_TO_TRY))

    running.with_store(db, tell)
