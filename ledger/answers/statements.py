"""One party's posted statement, and its journal."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date

from events import clock
from ledger.answers.table import TRADING_DATE, Answer, Column, Kind, Row, Table, texts, typed
from ledger.audit import party_statement
from ledger.audit.party_statement import Movement
from ledger.history import loading
from ledger.history.query import Query
from ledger.rules import CHARGES
from ledger.rules.sheet import Remark

PAYABLE = "caiso_payable"
BALANCES = typed(Kind.CENTS, "previous", "current", "net")
DEBIT_AND_CREDIT = typed(Kind.CENTS, "debit", "credit")


@dataclass(kw_only=True)
class _PartyAnswer(Answer):
    party: str
    movements: list[Movement]
    # The run that was asked for, and the days that have facts but lack it.
    run: str
    days_left_out: list[date]
    # How many gaps the period's own runs were posted with.
    period_gaps: int

    def _row(self, movement: Movement) -> Row:
        return {
            "section": "prior_period" if movement.is_prior_period else "current",
            "party": self.party,
            "trading_date": movement.run.trading_date,
            "run": movement.run.label,
            "charge": movement.charge,
            "code": CHARGES[movement.charge].code,
            "gaps": len(movement.run.gaps),
        }


@dataclass(kw_only=True)
class Statement(_PartyAnswer):
    def _latest(self) -> list[Movement]:
        return [
            movement for movement in self.movements if movement.is_latest and not movement.is_prior_period
        ]

    @property
    def period_cents(self) -> int:
        return sum(movement.previous_cents + movement.net_cents for movement in self._latest())

    @property
    def latest_runs_cents(self) -> int:
        return sum(movement.net_cents for movement in self._latest())

    @property
    def prior_period_cents(self) -> int | None:
        prior = [movement.net_cents for movement in self.movements if movement.is_prior_period]
        return sum(prior) if prior else None

    def table(self) -> Table:
        sums: dict[tuple[str, str, str], Row] = defaultdict(lambda: {"previous": 0, "net": 0})
        for movement in self.movements:
            described = self._row(movement)
            if movement.is_prior_period:
                described["origin"] = f"{movement.run.trading_date}, run {movement.run.label}"
            elif movement.is_latest:
                described |= {"origin": "", "trading_date": None, "run": None, "gaps": self.period_gaps}
            else:
                continue
            row = sums[described["origin"], described["code"], movement.charge]
            row |= described
            row["previous"] += movement.previous_cents
            row["net"] += movement.net_cents
            row["current"] = row["previous"] + row["net"]
        columns = (
            *texts("section", "party", "code", "charge"),
            *BALANCES,
            TRADING_DATE,
            Column("run"),
            Column("gaps", Kind.COUNT),
        )
        return Table(columns, [sums[key] for key in sorted(sums)])


@dataclass(kw_only=True)
class Journal(_PartyAnswer):
    def table(self) -> Table:
        rows = []
        for movement in (movement for movement in self.movements if movement.net_cents):
            row, size = self._row(movement), abs(movement.net_cents)
            row |= {
                "date": clock.trading_day(movement.run.as_of),
                "reference": f"{movement.run.id}/{row['code']}",
            }
            debited, credited = (
                (movement.charge, PAYABLE) if movement.net_cents > 0 else (PAYABLE, movement.charge)
            )
            line = f"{movement.run.id}/{self.party}/{movement.charge}"
            rows.append(row | {"account": debited, "debit": size, "credit": 0, "line_id": f"{line}/debit"})
            rows.append(row | {"account": credited, "debit": 0, "credit": size, "line_id": f"{line}/credit"})
        columns = (
            Column("date", Kind.DATE),
            *texts("reference", "account"),
            *DEBIT_AND_CREDIT,
            *texts("party", "code"),
            TRADING_DATE,
            *texts("run", "section"),
            Column("gaps", Kind.COUNT),
            Column("line_id"),
        )
        return Table(columns, rows)


async def statement(query: Query, *, journal: bool) -> Statement | Journal:
    party, label = query.party or "", loading.run_label(query.run or "")
    async with query.store.reading() as log:
        cut = await loading.resolve(log, query.when)
        found, last_runs, left_out = await party_statement.statement(log, list(query.days), party, cut, label)
    prior_runs = {movement.run.id: movement.run for movement in found if movement.is_prior_period}.values()
    message = f"left out, since it has no run {label}".strip()
    return (Journal if journal else Statement)(
        period=query.period,
        cut=cut,
        gaps=[gap for run in (*prior_runs, *last_runs) for gap in loading.gaps_of(run)],
        warnings=[Remark("unsettled", message, clock.day_start(day), clock.day_end(day)) for day in left_out],
        party=party,
        movements=found,
        run=label,
        days_left_out=left_out,
        period_gaps=sum(len(run.gaps) for run in last_runs),
    )
