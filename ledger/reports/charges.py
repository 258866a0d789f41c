"""What is owed: lines, totals, reduced day-ahead quantities, and worksheets."""

from collections import Counter
from collections.abc import Callable
from datetime import date
from difflib import get_close_matches
from itertools import groupby
from typing import Literal

from events import clock
from events.progress import Progress, no_progress
from events.store.database import Store
from events.types.postings import Derivation, Entry
from ledger.api import Ledger
from ledger.market import money
from ledger.market.facts import LineKey
from ledger.posting import deltas, loading
from ledger.reports.report import (
    LINE,
    SPAN,
    TRADING_DATE,
    WHEN,
    Column,
    Kind,
    Query,
    Report,
    Row,
    figures,
    line_row,
    texts,
    typed,
)
from ledger.rules import CHARGES, feeds, reversal
from ledger.rules.engine import calculate
from ledger.rules.sheet import Line, Remark, coalesced

By = Literal["party", "charge", "line", "party-and-charge"]
AMOUNT = Column("amount", Kind.CENTS)
FIGURES = (*typed(Kind.NUMBER, "quantity", "price"), AMOUNT)
SIGNS = "A positive amount is owed by the party; a negative one is paid to it."
_BASES = {
    "ledger": "Allocations are shared among the parties in this ledger.",
    "market_total": "Allocations use market totals.",
    "mixed": "Some allocations mix market totals with sums over this ledger.",
}


def _row(line: Line) -> Row:
    values = {"quantity": line.exact_quantity, "price": line.exact_price, "amount": line.amount_cents}
    return line_row(line.key) | values | {"basis": line.basis}


def line_heading(row: Row) -> str:
    return f"{row['trading_date']}  {row['party']}  {row['charge']}" + (
        f" ({row['code']})" if row["code"] else ""
    )


def _totals(rows: list[Row], names: tuple[str, ...]) -> list[Row]:
    def key(row: Row) -> tuple[str, ...]:
        return tuple(row[name] for name in names)

    found = []
    for values, group in groupby(sorted(rows, key=key), key):
        members = list(group)
        bases = sorted({row["basis"] for row in members} - {""})
        sums = {name: sum(row.get(name, 1) for row in members) for name in ("lines", "amount")}
        found.append(
            dict(zip(names, values, strict=True)) | sums | {"basis": "mixed" if bases[1:] else "".join(bases)}
        )
    return found


def _with_party_totals(rows: list[Row]) -> list[Row]:
    found = []
    for party, group in groupby(rows, lambda row: row["party"]):
        members = list(group)
        total = {
            "party": party,
            "charge": "total",
            "amount": sum(row["amount"] for row in members),
            "is_total": True,
        }
        found += members + [total] * (len(members) > 1)
    return found


def _perhaps_misspelt(party: str, lines: list[Line], trading_date: date) -> list[Remark]:
    """A misspelt party must not read as one that owes nothing."""
    parties = {line.party.casefold(): line.party for line in lines}
    nearest = get_close_matches(party.casefold(), parties, n=1, cutoff=0.75)
    if not nearest or party in parties.values():
        return []
    message = f"'{party}' has no line; did you mean '{parties[nearest[0]]}'?"
    return [Remark("party", message, clock.day_start(trading_date), clock.day_end(trading_date))]


async def charges(query: Query, by: By, store: Store, progress: Progress = no_progress) -> Report:
    names = {"party": ("party",), "charge": ("charge", "code"), "line": ()}.get(
        by, ("party", "charge", "code")
    )
    report = Report(
        "lines", f"Charges for {query.period}", [], (*LINE, *FIGURES, Column("basis")), empty="No charges."
    )
    clearing: Counter[str] = Counter()
    bases: set[str] = set()
    days = Ledger(store).charges_by_day(
        query.days[0], query.days[-1], as_of=query.as_of, known_at=query.known_at, seq=query.seq
    )
    for done, trading_date in enumerate(query.days, 1):
        day, scope = await anext(days), query.scope(trading_date)
        rows = [_row(line) for line in day.lines if scope.holds(line.key)]
        bases.update(row["basis"] for row in rows)
        report.rows += _totals(rows, names) if names else rows
        report.cut = day.cut
        report.gaps += query.gaps(day.gaps)
        report.warnings += query.warnings(day.warnings)
        for line in day.lines:
            clearing[line.kind.family.clearing] -= line.amount_cents
        if query.party and not rows and not query.viewer:
            report.warnings += _perhaps_misspelt(query.party, day.lines, trading_date)
        progress("days", done, len(query.days))
    report.notes = [SIGNS, *(text for basis, text in _BASES.items() if basis in bases)] if report.rows else []
    if not (
        query.viewer
        or query.party
        or query.charge
        or query.resource
        or query.hour
        or bases & {"market_total", "mixed"}
    ):
        balances = {account: cents for account, cents in sorted(clearing.items()) if cents}
        report.extra["clearing"] = {account: money.plain(cents) for account, cents in balances.items()}
        report.notes += [
            f"{account} {'takes in' if cents < 0 else 'pays out'} {money.dollars(abs(cents))}."
            for account, cents in balances.items()
        ]
    if not names:
        report.shown, report.group = (Column("resource"), *WHEN, *FIGURES), line_heading
        return report
    report.name, report.rows = "totals", _totals(report.rows, names)
    report.columns = (*texts(*names), AMOUNT, Column("lines", Kind.COUNT), Column("basis"))
    report.shown = (*texts(*names), Column("lines", Kind.COUNT), AMOUNT)
    if by == "party-and-charge":
        report.rows, report.shown, report.group = (
            _with_party_totals(report.rows),
            report.shown[1:],
            lambda row: row["party"],
        )
    return report


def worksheet_heading(row: Row) -> str:
    where = ", ".join(filter(None, [row["resource"], clock.period(row["start"], row["end"])]))
    amount, repeats = row["amount"], row.get("repeats", 1)
    each = f" each, {money.dollars(amount * repeats)} in all" if repeats > 1 and amount else ""
    return f"{line_heading(row)}\n{where}: {money.dollars(amount)}{each}"


def _constant(derivation: Derivation) -> Callable[[], Derivation]:
    return lambda: derivation


async def explain(query: Query, store: Store) -> Report:
    """Lines of zero are explained when there was a deviation, or when a resource is asked for by name."""
    trading_date = query.days[0]
    scope = query.scope(trading_date)
    report = Report(
        "lines", f"Worksheets for {trading_date}", [], (*LINE, *FIGURES), worksheet=worksheet_heading
    )
    report.empty = "No line matches: nothing was charged, and nothing deviated. Check the party's name."
    async with store.reading() as log:
        report.cut = await loading.resolve(log, query.when)
        if query.run:
            runs, entries = await loading.posted_at(log, trading_date, report.cut)
            run = loading.find_run(runs, query.run, trading_date)
            report.title, report.cut = f"{report.title}, as posted by run {run.label}", loading.cut_of(run)
            report.gaps = query.gaps(loading.gaps_of(run))
            latest: dict[LineKey, Entry] = {
                loading.key_of(e): e for e in entries if e.seq <= loading.last_seq_of(run)
            }
            report.rows = [
                line_row(key) | {"amount": entry.current_cents, "derivation": _constant(entry.derivation)}
                for key, entry in sorted(latest.items())
                if scope.holds(key) and (scope.party or not deltas.is_clearing(key.party))
            ]
            return report
        sheet = calculate(await loading.load_day(log, trading_date, report.cut, with_zeros=True))
    for line in sheet.lines:
        if scope.holds(line.key) and (line.amount_cents or query.resource or line.derivation.notes):
            report.rows.append(_row(line) | {"derivation": line.work})
    report.rows.sort(key=lambda row: (row["party"], list(CHARGES).index(row["charge"])))
    report.gaps = query.gaps([gap for gap in sheet.gaps if scope.overlaps(gap.start, gap.end)])
    return report


async def reversals(query: Query, store: Store) -> Report:
    numbers = figures(
        day_ahead_mw="Day-ahead MW",
        market_mw="Market MW",
        reduced_mwh="Reduced MWh",
        untagged_mwh="Untagged MWh",
    )
    report = Report(
        "reductions",
        f"Day-ahead schedules reduced in real time, {query.period}",
        [],
        (TRADING_DATE, *texts("party", "resource", "direction"), *SPAN, *numbers),
        (Column("resource"), *WHEN, *numbers),
        group=lambda row: f"{row['trading_date']}  {row['party']}  {row['direction']}s",
        empty="No day-ahead schedule was reduced.",
        notes=["Reduced quantities also count toward the CRR and uplift rules of 11.32(iii) and (iv)."],
    )
    async with store.reading() as log:
        report.cut = await loading.resolve(log, query.when)
        for trading_date in query.days:
            day, scope = await loading.load_day(log, trading_date, report.cut), query.scope(trading_date)
            found = [
                (h, r)
                for h in day.hours
                for name in reversal.scheduled_day_ahead(h)
                for r in reversal.reductions(h, name)
            ]
            gaps = [gap for gap in feeds.tag_gaps(day) if gap.kind == "tag_feed"]
            for hour, reduction in found:
                gaps += (
                    [reduction] if isinstance(reduction, Remark) else reversal.fmm_award_gaps(hour, reduction)
                )
            report.gaps += coalesced(gaps)
            for hour, reduction in found:
                if isinstance(reduction, reversal.Reduction) and reduction.reduced_mwh:
                    owner, start, held = reduction.owner, reduction.start, reversal.held_mw(hour, reduction)
                    key = LineKey(
                        reversal.CHARGE.name, owner.party, owner.resource, start, start + clock.QUARTER_HOUR
                    )
                    values = (
                        reduction.day_ahead.mw,
                        reduction.market_mw,
                        reduction.reduced_mwh,
                        None if held is None else reduction.untagged_mwh(held),
                    )
                    if scope.holds(key):
                        report.rows.append(
                            line_row(key)
                            | {"direction": owner.direction}
                            | {c.name: v for c, v in zip(numbers, values, strict=True)}
                        )
    report.rows.sort(key=lambda row: (row["trading_date"], row["party"], row["direction"], row["resource"]))
    return report
