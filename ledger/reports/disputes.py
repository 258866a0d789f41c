"""Disputes, listed and shown."""

from events import clock
from ledger.answers.disputes import COLUMNS, Disputes, ShownDispute
from ledger.answers.table import TRADING_DATE, Column, Kind, Row, texts
from ledger.market import money
from ledger.reports import data
from ledger.reports.charges import worksheet_heading
from ledger.reports.report import Report, report_of


def time_left(row: Row) -> str:
    if (days := row.get("days_left")) is None:
        return ""
    if days <= 0:
        return f"passed {-days} day(s) ago" if days else "due today"
    return f"{days} day(s) left, {row['business_days_left']} business"


@report_of.register
def _listing(result: Disputes) -> Report:
    shown = (
        Column("dispute", heading="Id"),
        Column("status"),
        TRADING_DATE,
        *texts("party", "code"),
        Column("claimed", Kind.CENTS),
        Column("deadline", Kind.DATE),
    )
    report = Report.of(result, "disputes", "Disputes", shown, empty="No disputes.")
    report.detail = lambda row: time_left(row) or (f"resolved by run {row['run']}" if row.get("run") else "")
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


@report_of.register
def _shown(result: ShownDispute) -> Report:
    row = result.case.row()
    lines = (f"  {label + ':':16} {value}" for label, value in particulars(row))
    return Report.of(
        result,
        "lines",
        "\n".join([f"Dispute {row['dispute']}: {row['status']}", *lines]),
        worksheet=worksheet_heading,
        empty="The party's own facts give no such line.",
        extra={"dispute": {name: data.json_value(kind, row.get(name)) for name, kind, _ in COLUMNS}},
    )
