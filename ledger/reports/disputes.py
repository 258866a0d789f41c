"""Disputes, listed and shown."""

from datetime import date
from functools import partial

from events import clock
from events.numbers import exact
from events.store.database import Store
from events.store.log import Log
from events.types.base import Event
from events.types.disputes import DisputeOpened
from ledger.audit import disputes
from ledger.audit.disputes import Dispute
from ledger.market import money
from ledger.market.cut import Cut
from ledger.market.facts import Day, LineKey
from ledger.posting import loading
from ledger.reports import data
from ledger.reports.charges import FIGURES, worksheet_heading
from ledger.reports.report import LINE, TRADING_DATE, Column, Kind, Query, Report, Row, line_row, texts, typed

COLUMNS = (
    *texts("dispute", "status"),
    TRADING_DATE,
    Column("hours", Kind.LIST),
    *texts("statement", "party"),
    Column("resources", Kind.LIST),
    *texts("charge", "code", "section", "reason"),
    *typed(Kind.CENTS, "billed", "own", "claimed"),
    Column("deadline", Kind.DATE),
    *typed(Kind.COUNT, "days_left", "business_days_left"),
    Column("opened_at", Kind.TIME),
    Column("run"),
    Column("run_delta", Kind.CENTS),
    Column("note"),
    Column("gaps", Kind.COUNT),
)


def dispute_row(dispute: Dispute, business_days_left: int | None = None, today: date | None = None) -> Row:
    opened, resolved = dispute
    names = (
        "trading_date",
        "hours",
        "statement",
        "party",
        "resources",
        "charge",
        "code",
        "section",
        "reason",
        "deadline",
    )
    row: Row = {name: getattr(opened, name) for name in names}
    row |= {"dispute": opened.dispute_id, "status": dispute.status, "opened_at": opened.occurred_at}
    row |= {"billed": opened.billed_cents, "own": opened.own_cents, "claimed": opened.claimed_cents}
    row |= {"gaps": len(opened.gaps), "allowed": disputes.gaps_of(opened)}
    if business_days_left is not None and opened.deadline and today:
        row |= {"business_days_left": business_days_left, "days_left": (opened.deadline - today).days}
    if resolved:
        row |= {
            "run": resolved.run,
            "run_delta": resolved.delta_cents if resolved.run else None,
            "note": resolved.note,
        }
    return row


def time_left(row: Row) -> str:
    if (days := row.get("days_left")) is None:
        return ""
    if days <= 0:
        return f"passed {-days} day(s) ago" if days else "due today"
    return f"{days} day(s) left, {row['business_days_left']} business"


async def _visible(log: Log, query: Query, cut: Cut) -> list[tuple[Dispute, Row]]:
    today = clock.trading_day(cut.as_of)
    holidays = Day(today, await log.filed(Event, None, cut.seq), cut.as_of)
    return [
        (dispute, dispute_row(dispute, disputes.business_days_left(holidays, dispute), today))
        for dispute in await disputes.disputes(log, cut)
        if (query.viewer or query.party) in (None, dispute.opened.party)
    ]


async def listing(query: Query, store: Store) -> Report:
    async with store.reading() as log:
        cut = await loading.resolve(log, query.when)
        rows = [row for _, row in await _visible(log, query, cut)]
    rows.sort(key=lambda row: (row["status"] != "open", row["deadline"] or date.max))
    shown = (
        Column("dispute", heading="Id"),
        Column("status"),
        TRADING_DATE,
        *texts("party", "code"),
        Column("claimed", Kind.CENTS),
        Column("deadline", Kind.DATE),
    )
    report = Report("disputes", "Disputes", rows, COLUMNS, shown, cut, empty="No disputes.")
    report.detail = lambda row: time_left(row) or (f"resolved by run {row['run']}" if row.get("run") else "")
    report.gaps = [
        gap._replace(message=f"{row['dispute']} was opened with a gap: {gap.message}")
        for row in rows
        for gap in row["allowed"]
    ]
    return report


def particulars(row: Row) -> list[tuple[str, str]]:
    """What CAISO asks for in a dispute, and where this one stands."""
    deadline = (
        f"{row['deadline']} {time_left(row) and f'({time_left(row)})'}".strip()
        if row["deadline"]
        else "none known"
    )
    found = [
        ("Party", row["party"]),
        ("Trading date", str(row["trading_date"])),
        ("Hours ending", ", ".join(map(str, row["hours"])) or "all"),
        ("Statement", row["statement"] or "not named"),
        ("Resources", ", ".join(row["resources"]) or "all"),
        ("Charge", f"{row['code']} {row['charge']}"),
        ("Tariff section", row["section"]),
        ("Reason", row["reason"]),
        ("Billed", money.dollars(row["billed"])),
        ("Own amount", money.dollars(row["own"])),
        ("Amount claimed", money.dollars(row["claimed"])),
        ("Deadline", deadline),
    ]
    found += [("Gap", f"{clock.period(gap.start, gap.end)}: {gap.message}") for gap in row["allowed"]]
    if row.get("run"):
        found.append(
            ("Resolved by", f"run {row['run']}, which moved these lines by {money.dollars(row['run_delta'])}")
        )
    return [*found, ("Note", row["note"])] if row.get("note") else found


def claimed_lines(opened: DisputeOpened) -> Report:
    rows = [
        line_row(LineKey(opened.charge, opened.party, line.resource, line.start, line.end))
        | {
            name: exact(text) if text else None
            for name, text in (("quantity", line.quantity), ("price", line.price))
        }
        | {"amount": line.amount_cents, "derivation": partial(getattr, line, "derivation")}
        for line in opened.lines
    ]
    empty = "The party's own facts give no such line."
    return Report("lines", "", rows, (*LINE, *FIGURES), cut=Cut(opened.cut_seq, opened.as_of), empty=empty)


async def one(query: Query, dispute_id: str, store: Store) -> tuple[Dispute, Row]:
    async with store.reading() as log:
        visible = await _visible(log, query, await loading.resolve(log, query.when))
    dispute = disputes.find([dispute for dispute, _ in visible], dispute_id)
    return dispute, next(row for other, row in visible if other is dispute)


async def shown(query: Query, dispute_id: str, store: Store) -> Report:
    dispute, row = await one(query, dispute_id, store)
    report = claimed_lines(dispute.opened)
    lines = (f"  {label + ':':16} {value}" for label, value in particulars(row))
    report.title, report.worksheet = (
        "\n".join([f"Dispute {row['dispute']}: {row['status']}", *lines]),
        worksheet_heading,
    )
    report.gaps = row["allowed"]
    report.extra = {"dispute": {name: data.json_value(kind, row.get(name)) for name, kind, _ in COLUMNS}}
    return report
