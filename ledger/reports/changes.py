"""Why amounts changed, how they would change, and where a statement differs from them."""

from events import clock
from events.errors import printable
from ledger.answers.changes import WhatIf, Why
from ledger.answers.reconciliation import AMOUNTS, Reconciliation
from ledger.answers.table import Column, Kind, Row, texts
from ledger.market import money
from ledger.market.cut import as_of_text
from ledger.reports.data import spaced
from ledger.reports.postings import CAUSES_SHOWN, entries
from ledger.reports.report import Report, report_of
from ledger.rules.readings import READINGS


@report_of.register
def _why(result: Why) -> Report:
    totals = result.delta_cents
    return Report.of(
        result,
        "causes",
        f"Why {result.period} changed {result.span}",
        (Column("description", heading="Cause"), Column("delta", Kind.CENTS)),
        group=lambda row: f"{row['party']}: {money.dollars(totals[row['party']], signed=True)}",
        detail=lambda row: (
            spaced(row["cause"][:CAUSES_SHOWN]) + (" …" if row["cause"][CAUSES_SHOWN:] else "")
        ),
        empty="Nothing changed.",
        extra={"totals": {party: money.plain(cents) for party, cents in totals.items()}},
    )


@report_of.register
def _what_if(result: WhatIf) -> Report:
    report = entries(result)
    report.title, report.empty = "What would change (nothing is written)", "No amount would change."
    report.notes = [
        f"{party}: {money.dollars(cents, signed=True)}" for party, cents in result.delta_cents.items()
    ]
    return report


def _discrepancy_text(row: Row) -> str:
    where = " ".join(
        filter(None, [str(row["trading_date"]), row["resource"], clock.period(row["start"], row["end"])])
    )
    parts = [f"{row['charge']}, {where}."]
    if row["problem"] == "different" and row["quantity_part"] is not None:
        parts.append(
            f"Due to quantity {money.dollars(row['quantity_part'])}, "
            f"to price {money.dollars(row['price_part'])}."
        )
    readings = (f"Reading '{name}': {READINGS[name]}" for name in row["readings"])
    return "\n".join([*parts, *filter(None, [row["note"]]), *readings])


@report_of.register
def _reconciliation(result: Reconciliation) -> Report:
    shown = (*texts("problem", "party", "code"), *AMOUNTS)
    report = Report.of(
        result, "problems", f"Reconciliation of {printable(result.file)}", shown, detail=_discrepancy_text
    )
    report.empty = "The statement agrees with the ledger."
    if result.gaps:
        report.empty = "No difference shows, but the ledger's own figures are incomplete."
    for day in result.days:
        others = f", with {day.lines_from_earlier_files} on record from earlier files," * bool(
            day.lines_from_earlier_files
        )
        report.notes.append(
            f"{day.trading_date}: {day.lines} line(s){others} compared as of {as_of_text(day.as_of)}."
        )
    if count := len(result.differences_cents):
        net = money.dollars(result.net_difference_cents, signed=True)
        report.notes.append(f"{count} problem(s). The statement less the ledger is {net}.")
    if result.recorded is not None:
        report.notes.append(f"{result.recorded} new statement line(s) recorded.")
    return report
