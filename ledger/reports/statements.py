"""A party's statement, and its journal."""

from events import clock
from ledger.answers.statements import BALANCES, DEBIT_AND_CREDIT, Journal, Statement
from ledger.answers.table import Column, texts
from ledger.market import money
from ledger.reports.report import SIGNS, Report, report_of


def _left_out(result: Statement | Journal) -> list[str]:
    lacking = f"no run {result.run}".strip()
    return (
        [f"Left out, with {lacking}: {clock.days_text(result.days_left_out)}."]
        if result.days_left_out
        else []
    )


@report_of.register
def _statement(result: Statement) -> Report:
    notes = [
        f"This period: {money.dollars(result.period_cents)}, of which the latest runs posted "
        f"{money.dollars(result.latest_runs_cents)}."
    ]
    if result.prior_period_cents is not None:
        notes.append(f"Prior-period adjustments: {money.dollars(result.prior_period_cents)}.")
    return Report.of(
        result,
        "lines",
        f"Statement of {result.party} for {result.period}",
        (*texts("code", "charge"), *BALANCES),
        group=lambda row: f"Prior-period adjustments: {row['origin']}" if row["origin"] else "This period",
        notes=[*notes, *_left_out(result), SIGNS],
    )


@report_of.register
def _journal(result: Journal) -> Report:
    return Report.of(
        result,
        "journal",
        f"Journal of {result.party} for {result.period}",
        (Column("account"), *DEBIT_AND_CREDIT),
        group=lambda row: f"{row['date']}  run {row['run']} of {row['trading_date']}",
        notes=_left_out(result),
    )
