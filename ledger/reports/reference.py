"""What holds on a day: parameters, statement dates and market totals."""

from datetime import date

from events import clock
from events.errors import LedgerError
from events.store.database import Store
from events.types import wire
from events.types.market import MarketTotal
from ledger.audit import totals
from ledger.market import calendar
from ledger.market.facts import Day
from ledger.market.parameters import BUILT_IN, parameter
from ledger.posting import loading
from ledger.reports.report import SPAN, TRADING_DATE, Column, Kind, Query, Report, Row
from ledger.rules.engine import calculate
from ledger.rules.market_totals import parties_in_scope


async def parameters(query: Query, store: Store) -> Report:
    async with store.reading() as log:
        cut = await loading.resolve(log, query.when)
        day = await loading.load_day(log, query.days[0], cut)
    settings = ((name, parameter(day, name)) for name in BUILT_IN)
    rows: list[Row] = [
        {
            "name": name,
            "value": s.text,
            "section": BUILT_IN[name].section,
            "since": None if s.since == date.min else s.since,
            "source": "".join(s.events) or "built-in",
        }
        | {
            "family": name.rpartition(".")[0]
            if not name.startswith("priority")
            else ".".join(name.split(".")[:2])
        }
        for name, s in settings
        if s.since <= day.date
    ]
    for row in rows:
        row["short"] = row["name"].removeprefix(row["family"] + ".")
    rest = (Column("value", Kind.SETTING), Column("section"), Column("since", Kind.DATE))
    report = Report(
        "parameters",
        f"Parameters in force on {day.date}",
        rows,
        (Column("name"), *rest, Column("source")),
        (Column("short", heading="Name"), *rest),
        cut,
    )
    report.group, report.detail = (
        lambda row: row["family"],
        lambda row: "" if row["source"] == "built-in" else f"set by {row['source']}",
    )
    return report


async def statement_calendar(query: Query, store: Store) -> Report:
    """Without a ledger it still gives the computed dates."""
    columns = (
        TRADING_DATE,
        Column("statement"),
        Column("statement_date", Kind.DATE, "Issued"),
        Column("dispute_deadline", Kind.DATE, "Dispute by"),
        Column("basis"),
    )
    report = Report("statements", f"Statements for {query.period}", [], columns)
    report.empty = (
        f"The timeline starts with trading day {calendar.TIMELINE_FROM}; "
        "record earlier dates as statement_published events."
    )
    report.notes = [
        "The three monthly statements are taken as 234, 446 and 512 business days. "
        "Those counts and the list of holidays are unconfirmed."
    ]
    for trading_date in query.days:
        if await store.exists():
            async with store.reading() as log:
                day = await loading.load_day(log, trading_date, await loading.resolve(log, query.when))
        else:
            day = Day(trading_date, [], clock.now())
        report.rows += [
            {
                "trading_date": trading_date,
                "statement": s.statement,
                "statement_date": s.issued,
                "dispute_deadline": s.dispute_deadline,
                "basis": s.basis,
            }
            for s in calendar.statement_dates(day).values()
        ]
    if not await store.exists():
        report.notes.append(
            f"There is no ledger at {store.name}, so no published date or amended holiday is known."
        )
    return report


async def market_totals(
    query: Query, occurred_at: int | None, store: Store, *, allow_gaps: bool
) -> tuple[list[MarketTotal], list[str]]:
    """The events, and the gaps that were allowed."""
    found: list[MarketTotal] = []
    gaps: list[str] = []
    async with store.reading() as log:
        cut = await loading.resolve(log, query.when)
        for trading_date in query.days:
            sheet = calculate(await loading.load_day(log, trading_date, cut))
            if parties_in_scope(sheet.day):
                raise LedgerError(
                    "this ledger holds only some parties, so it cannot give the market's totals"
                )
            if not sheet.day.has_facts():
                raise LedgerError(f"there are no facts for {trading_date}, and totals of zero would mislead")
            gaps += map(str, sheet.gaps)
            found += totals.as_events(totals.figures(sheet.totals), occurred_at or totals.true_since(sheet))
    if gaps and not allow_gaps:
        raise LedgerError(
            "\n".join(
                [
                    f"{len(gaps)} gap(s) would make the totals wrong; close them, or pass --allow-gaps",
                    *gaps[:20],
                ]
            )
        )
    return found, gaps


def totals_report(found: list[MarketTotal]) -> Report:
    """In full precision, and in the columns that `ingest` reads back."""
    rows = [
        wire.dump(total) | {name: getattr(total, name) for name in ("occurred_at", "start", "end")}
        for total in found
    ]
    value = Column("value", Kind.SETTING)
    columns = (Column("type"), Column("occurred_at", Kind.TIME), *SPAN, Column("name"), value)
    return Report("totals", "Market totals", rows, columns, (*SPAN, value), group=lambda row: row["name"])
