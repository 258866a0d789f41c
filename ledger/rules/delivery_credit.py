"""The daily credit of the Under/Over Delivery Charges (11.31.3)."""

from functools import partial

from events.numbers import ZERO, Fraction
from events.types.demand import MeterReading
from events.types.postings import Derivation
from ledger.market import money
from ledger.market.facts import Day, Hour, LineKey
from ledger.market.interchange import NOTHING_METERED, metered
from ledger.market.memo import remembered
from ledger.market.parameters import DEVIATIONS_FROM
from ledger.rules import delivery
from ledger.rules.market_totals import (
    Total,
    TotalUnusable,
    basis,
    parties_in_scope,
    positive_sum,
    shares,
    summed_total,
)
from ledger.rules.sheet import LOAD_THE_METERS, Charge, Line, Parts, Remark, Rule, Sheet, step

CHARGE = Charge("under_over_delivery_allocation", "6458", "11.31.3", delivery.FAMILY)
CHARGES_TOTAL = "under_over_delivery.charges"
DEMAND_TOTAL = "under_over_delivery.measured_demand_mwh"


def _ended_hours(day: Day) -> list[Hour]:
    return [hour for hour in day.hours if hour.has_ended()]


@remembered
def _demand_between(day: Day, first: int, last: int) -> dict[str, Fraction]:
    """Summed by halves, so that a correction to one hour redoes five sums and not all of them."""
    if last - first < 2:
        return {p: f.measured_demand_mw for hour in day.hours[first:last] for p, f in metered(hour).items()}
    earlier, later = (
        _demand_between(day, first, (first + last) // 2),
        _demand_between(day, (first + last) // 2, last),
    )
    return earlier | {party: mwh + earlier.get(party, ZERO) for party, mwh in later.items()}


@remembered
def measured_demand_mwh(day: Day) -> dict[str, Fraction]:
    demand, scope = _demand_between(day, 0, len(_ended_hours(day))), parties_in_scope(day)
    return {party: mwh for party, mwh in demand.items() if party in scope} if scope else demand


@remembered
def _collected_cents(hour: Hour) -> int:
    return sum(line.amount_cents for line in delivery.charges(hour).lines)


@remembered
def credits(day: Day) -> Sheet:
    sheet, demand = Sheet(day), measured_demand_mwh(day)
    collected = summed_total(
        sheet, CHARGES_TOTAL, day.start, day.end, Fraction(sum(map(_collected_cents, day.hours)), 100)
    )
    all_demand = summed_total(sheet, DEMAND_TOTAL, day.start, day.end, positive_sum(demand))
    if collected.known and not _is_metered(day) and not _has_market_demand(day, all_demand):
        amount = money.dollars(collected.cents)
        message = f"no demand to credit {amount} of under/over delivery charges to; {LOAD_THE_METERS}"
        sheet.gaps.append(Remark("demand", message, day.start, day.end))
        sheet.hold(CHARGE, day.start)
        return sheet
    if collected.known:
        sheet.gaps += _unmetered_hours(day)
    if collected.known and all_demand.known == 0:
        amount = money.dollars(collected.cents)
        message = f"measured demand is zero, so {amount} stays in {delivery.FAMILY.clearing}"
        sheet.warnings.append(Remark("clearing", message, day.start, day.end))
        return sheet
    try:
        due = any(demand.values()) and collected.cents
        credited = shares(-collected.cents, demand, all_demand) if due else {}
    except TotalUnusable as missing:
        sheet.gaps.append(missing.gap(day.start, day.end))
        sheet.hold(CHARGE, day.start)
        return sheet
    if collected.known is None or all_demand.known is None:
        return sheet
    price = -collected.value / all_demand.value if all_demand.value else None
    pool, used = partial(_pool, day), basis(collected, all_demand)
    for party, mwh in demand.items():
        if sheet.wants(amount_cents := credited.get(party, 0)):
            work = partial(_derivation, day, party, collected, all_demand, amount_cents)
            key = LineKey(CHARGE.name, party, "", day.start, day.end)
            sheet.lines.append(Line(CHARGE, key, amount_cents, mwh, price, work, used, pool))
    return sheet


def _is_metered(day: Day) -> bool:
    return any(hour.keys(MeterReading) for hour in _ended_hours(day))


def _has_market_demand(day: Day, all_demand: Total) -> bool:
    """Whether the divisor is a market total. A party that serves no load then needs no reading."""
    return bool(all_demand.given or parties_in_scope(day))


def _unmetered_hours(day: Day) -> list[Remark]:
    message = "the meter readings stop for everyone, although the market was active; load them, even if 0 MW"
    return [
        Remark("meter_feed", message, hour.start, hour.end)
        for hour in _ended_hours(day)
        if _is_metered(day) and hour.has_activity() and not hour.keys(MeterReading)
    ]


def _pool(day: Day) -> Parts:
    def sources(line: Line) -> list[str]:
        return line.derivation.sources()

    parts: Parts = {}
    for hour in day.hours:
        parts.update(
            {line.key: (line.amount_cents, partial(sources, line)) for line in delivery.charges(hour).lines}
        )
    for hour in _ended_hours(day):
        for party, figures in metered(hour).items():
            parts[party, hour.start] = figures.measured_demand_mw, partial(figures.sources, hour, "export")
    return parts


def _derivation(day: Day, party: str, collected: Total, all_demand: Total, amount_cents: int) -> Derivation:
    hours = [(hour, metered(hour).get(party, NOTHING_METERED)) for hour in _ended_hours(day)]
    sources = dict.fromkeys(event for hour, figures in hours for event in figures.sources(hour, "export"))
    load, exports = (sum((getattr(f, name) for _, f in hours), ZERO) for name in ("load_mw", "export_mw"))
    demand = measured_demand_mwh(day)[party]
    steps = (
        step("Load, exports", f"{money.mwh(load)}, {money.mwh(exports)}", *sources),
        step("Less ETC/TOR demand", money.mwh(load + exports - demand)),
        step("Measured demand", money.mwh(demand)),
        all_demand.step("Market's measured demand", money.mwh(all_demand.value)),
        collected.step("Day's charges", money.dollars(collected.cents)),
        step("Amount", money.dollars(amount_cents)),
    )
    formula = "the day's charges × the party's share of the day's measured demand, as a credit"
    return Derivation(CHARGE.section, formula, steps, readings=("exports-are-demand",) if exports else ())


RULE = Rule((CHARGE,), daily=credits, effective=DEVIATIONS_FROM, totals=(CHARGES_TOTAL, DEMAND_TOTAL))
