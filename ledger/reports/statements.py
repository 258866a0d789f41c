"""A party's statement, and its journal."""

from collections import defaultdict

from events import clock
from events.store.database import Store
from events.types.postings import Run
from ledger.audit import party_statement
from ledger.market import money
from ledger.posting import loading
from ledger.reports.charges import SIGNS
from ledger.reports.report import (
    TRADING_DATE,
    Column,
    Kind,
    Query,
    Report,
    Row,
    texts,
    typed,
)
from ledger.rules import CHARGES
from ledger.rules.sheet import Remark

PAYABLE = "caiso_payable"


def _movement_row(movement: party_statement.Movement) -> Row:
    run: Run = movement.run
    return {
        "section": "prior_period" if movement.is_prior_period else "current",
        "trading_date": run.trading_date,
        "run": run.label,
        "charge": movement.charge,
        "code": CHARGES[movement.charge].code,
    }


def _journal(party: str, found: list[party_statement.Movement]) -> list[Row]:
    rows = []
    for movement in (movement for movement in found if movement.net_cents):
        row, size = _movement_row(movement), abs(movement.net_cents)
        row |= {
            "party": party,
            "date": clock.trading_day(movement.run.as_of),
            "reference": f"{movement.run.id}/{row['code']}",
            "gaps": len(movement.run.gaps),
        }
        debited, credited = (movement.charge, PAYABLE)[:: 1 if movement.net_cents > 0 else -1]
        line = f"{movement.run.id}/{party}/{movement.charge}"
        rows += [
            row | {"account": debited, "debit": size, "credit": 0, "line_id": f"{line}/debit"},
            row | {"account": credited, "debit": 0, "credit": size, "line_id": f"{line}/credit"},
        ]
    return rows


async def statement(query: Query, store: Store, *, journal: bool) -> Report:
    party = query.party or ""
    async with store.reading() as log:
        cut = await loading.resolve(log, query.when)
        found, last_runs, left_out = await party_statement.statement(
            log, list(query.days), party, cut, query.run
        )
    prior_runs = {m.run.id: m.run for m in found if m.is_prior_period}.values()
    gaps = [gap for run in (*prior_runs, *last_runs) for gap in loading.gaps_of(run)]
    lacking = f"no run {loading.run_label(query.run)}" if query.run else "no run"
    warnings = [
        Remark("unsettled", f"left out, since it has {lacking}", clock.day_start(day), clock.day_end(day))
        for day in left_out
    ]
    omitted = [f"Left out, with {lacking}: {clock.days_text(left_out)}."] if left_out else []
    if journal:
        amounts = typed(Kind.CENTS, "debit", "credit")
        columns = (
            Column("date", Kind.DATE),
            *texts("reference", "account"),
            *amounts,
            *texts("party", "code"),
            TRADING_DATE,
            *texts("run", "section"),
            Column("gaps", Kind.COUNT),
            Column("line_id"),
        )
        report = Report(
            "journal",
            f"Journal of {party} for {query.period}",
            _journal(party, found),
            columns,
            (Column("account"), *amounts),
            cut,
        )
        report.gaps, report.warnings, report.notes = gaps, warnings, omitted
        report.group = lambda row: f"{row['date']}  run {row['run']} of {row['trading_date']}"
        return report
    sums: dict[tuple[bool, str, str], Row] = defaultdict(lambda: {"previous": 0, "current": 0, "net": 0})
    for movement in (movement for movement in found if movement.is_latest or movement.is_prior_period):
        described = _movement_row(movement)
        origin = f"{movement.run.trading_date}, run {movement.run.label}" if movement.is_prior_period else ""
        row = sums[movement.is_prior_period, origin, described["code"]]
        row |= (
            described
            | {"party": party, "origin": origin}
            | ({} if origin else {"trading_date": None, "run": None})
        )
        row["gaps"] = sum(len(run.gaps) for run in ([movement.run] if origin else last_runs))
        row["previous"] += movement.previous_cents
        row["net"] += movement.net_cents
        row["current"] = row["previous"] + row["net"]
    rows, amounts = [sums[key] for key in sorted(sums)], typed(Kind.CENTS, "previous", "current", "net")
    columns = (
        *texts("section", "party", "code", "charge"),
        *amounts,
        TRADING_DATE,
        Column("run"),
        Column("gaps", Kind.COUNT),
    )
    report = Report(
        "lines",
        f"Statement of {party} for {query.period}",
        rows,
        columns,
        (*texts("code", "charge"), *amounts),
        cut,
    )
    report.group = lambda row: (
        f"Prior-period adjustments: {row['origin']}" if row["origin"] else "This period"
    )
    own, prior = ([row for row in rows if bool(row["origin"]) == is_prior] for is_prior in (False, True))
    report.notes = [
        f"This period: {money.dollars(sum(row['current'] for row in own))}, of which the latest runs posted "
        f"{money.dollars(sum(row['net'] for row in own))}.",
        *([f"Prior-period adjustments: {money.dollars(sum(row['net'] for row in prior))}."] if prior else []),
        *omitted,
        SIGNS,
    ]
    report.gaps, report.warnings = gaps, warnings
    return report
