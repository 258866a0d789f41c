"""The EIM Assistance Energy Transfer Surcharge and its allocation (29.11(t))."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial

from events import clock
from events.clock import FIVE_MINUTES, QUARTER_HOUR, Instant
from events.numbers import ZERO, Fraction
from events.types.demand import MeterReading
from events.types.eim import CISO, AreaRegistered, AssistanceElection, ImbalanceEnergy, RseResult
from events.types.market import MarketTotal
from events.types.postings import Derivation, Step
from ledger.market import money
from ledger.market.facts import Hour, LineKey
from ledger.market.interchange import Metered, metered
from ledger.market.memo import remembered
from ledger.market.parameters import ASSISTANCE_SUNSET, parameter
from ledger.rules import market_totals
from ledger.rules.assistance_areas import (
    NO_FLOW,
    SLOTS_PER_HOUR,
    Surcharge,
    failure_mw,
    flows,
    surcharge,
    transfer_gaps,
)
from ledger.rules.assistance_revenue import FAMILY, Recipient, Revenue, imbalance_mw
from ledger.rules.elections import standing
from ledger.rules.market_totals import (
    Total,
    TotalUnusable,
    basis,
    is_held,
    parties_in_scope,
    positive_sum,
    shares,
)
from ledger.rules.sheet import Charge, Line, Parts, Remark, Rule, Sheet, step

SURCHARGE = Charge("assistance_surcharge", "6476", "29.11(t)(1)(A)", FAMILY)
ALLOCATION = Charge("assistance_allocation", "6479", "29.11(t)(1)(B)", FAMILY)
TOTALS = tuple(
    f"assistance.{name}"
    for name in (
        "collected",
        "revenue",
        "export_mw",
        "ciso_revenue",
        "ciso_imbalance_mw",
        "ciso_surcharge",
        "ciso_demand_mw",
    )
)
AMENDMENT = "assistance-sunset-lifted.jsonl"


def assistance_demand_mw(figures: Metered) -> Fraction:
    """The weight of 29.11(t)(2)(A)."""
    stated = figures.reading.assistance_demand_mw if figures.reading else None
    return figures.measured_demand_mw if stated is None else stated


class _Interval:
    """Fifteen minutes of assistance. Amounts are exact in each five minutes, and rounded once here."""

    def __init__(self, hour: Hour, start: Instant) -> None:
        self.hour, self.day, self.start, self.end = hour, hour.day, start, start + QUARTER_HOUR
        self.sheet = Sheet(hour.day)
        self.slots = range(start, self.end, FIVE_MINUTES)
        self.results = {result.baa: result for result in hour.every(RseResult, start) if result.run == "T-40"}
        self.is_shadow = bool(parties_in_scope(self.day) or hour.at(MarketTotal, "assistance.revenue", start))
        self.flows = {at: flows(hour, at) for at in self.slots}
        named = set(self.results).union(*self.flows.values())
        self.areas = sorted(filter(self.is_ours, named))
        self.paid: dict[str, list[Surcharge]] = {}
        self.revenue_is_known = True

    def is_ours(self, baa: str) -> bool:
        """Beside market totals, the far end of a transfer is somebody else's business."""
        if not self.is_shadow:
            return True
        if registration := self.day.in_force(AreaRegistered, baa):
            return baa != CISO and is_held(self.day, registration.party)
        return baa != CISO and bool(baa in self.results or self.day.versions(AssistanceElection, baa))

    def total(self, name: str, own: Fraction) -> Total:
        return market_totals.summed_total(self.sheet, f"assistance.{name}", self.start, self.end, own)

    def net_mw(self, baa: str, at: Instant) -> Fraction:
        return self.flows[at].get(baa, NO_FLOW).net_mw

    def gap(self, charge: Charge, kind: str, message: str, baa: str, *, holds: str | None) -> None:
        owner = self.day.in_force(AreaRegistered, baa)
        self.sheet.gaps.append(Remark(kind, message, self.start, self.end, owner.party if owner else "", baa))
        self.sheet.hold(charge, self.start, holds)

    def owner(self, charge: Charge, baa: str, *, is_due: bool) -> AreaRegistered | None:
        registration = self.day.in_force(AreaRegistered, baa)
        if not registration and is_due:
            message = f"no registration for the area {baa}; load its area_registered event"
            self.gap(charge, "registration", message, baa, holds=baa)
        return registration

    def add(
        self,
        charge: Charge,
        to: Recipient,
        cents: int,
        quantity: Fraction,
        work: Callable[[], Derivation],
        used: str = "",
    ) -> None:
        if self.sheet.wants(cents):
            key = LineKey(charge.name, *to, self.start, self.end)
            price = Fraction(cents, 100) / quantity if quantity else None
            pool = (self.demand_pool if charge is SURCHARGE else self.revenue_pool) if used else None
            self.sheet.lines.append(Line(charge, key, cents, quantity, price, work, used, pool))

    def settle(self) -> Sheet:
        for baa in self.areas:
            self.charge_area(baa)
        for charge, holds, part in (
            (SURCHARGE, CISO, self.share_ciso_surcharge),
            (ALLOCATION, None, self.allocate),
        ):
            try:
                part()
            except TotalUnusable as missing:
                self.sheet.gaps.append(missing.gap(self.start, self.end))
                self.sheet.hold(charge, self.start, holds)
        return self.sheet

    def paid_cents(self, baa: str) -> int:
        return money.cents(sum((slot.dollars for slot in self.paid.get(baa, ())), ZERO))

    def charge_area(self, baa: str) -> None:
        result, opted_in = self.results.get(baa), standing(self.day, baa).opted_in
        if not result:
            if opted_in and any(self.net_mw(baa, at) > 0 for at in self.slots):
                message = f"no T-40 rse_result for {baa}, an opted-in net importer; load it"
                self.gap(SURCHARGE, "rse_result", message, baa, holds=baa)
                self.revenue_is_known = False
            return
        failed_by_mw = failure_mw(result) if opted_in else ZERO
        if not self.sheet.wants(failed_by_mw):
            return
        if failed_by_mw:
            self.sheet.gaps += transfer_gaps(self.hour, baa, self.start)
        self.paid[baa] = slots = [surcharge(self.hour, baa, at, failed_by_mw) for at in self.slots]
        cents = self.paid_cents(baa)
        if baa != CISO and (owner := self.owner(SURCHARGE, baa, is_due=bool(cents))):
            quantity_mwh = sum((slot.quantity_mw for slot in slots), ZERO) / SLOTS_PER_HOUR
            self.add(
                SURCHARGE,
                (owner.party, baa),
                cents,
                quantity_mwh,
                partial(self.surcharge_derivation, owner, cents),
            )

    def share_ciso_surcharge(self) -> None:
        amount = self.total("ciso_surcharge", Fraction(self.paid_cents(CISO), 100))
        if amount.known == 0 and not (self.day.with_zeros and CISO in self.paid):
            return
        demand, own_mw = _demand(self.hour)
        whole = self.total("ciso_demand_mw", own_mw)
        is_unmetered = whole.known is not None and not whole.given and not self.hour.keys(MeterReading)
        if amount.known and (is_unmetered or whole.known == 0):
            message = f"no demand to allocate {CISO}'s assistance surcharge to; load the meter readings"
            self.gap(SURCHARGE, "demand", message, CISO, holds=CISO)
        elif own_mw and (amount.cents or whole.known):
            billed = shares(amount.cents, demand, whole)
            for party, mw in demand.items():
                work = partial(self.ciso_surcharge_derivation, party, mw, amount, whole, billed.get(party, 0))
                self.add(SURCHARGE, (party, CISO), billed.get(party, 0), mw, work, basis(amount, whole))

    def allocate(self) -> None:
        collected = self.total("collected", Fraction(sum(map(self.paid_cents, self.paid)), 100))
        paid = [sum((slots[n].dollars for slots in self.paid.values()), ZERO) for n in range(len(self.slots))]
        slots = [
            Revenue(self.sheet, self.hour, at, dollars, self.areas, self.results)
            for at, dollars in zip(self.slots, paid, strict=True)
        ]
        unknown = sorted({baa for slot in slots for baa in slot.exporters_without_result()})
        for baa in unknown:
            message = f"no T-40 rse_result for {baa}, a net exporter while a surcharge is due; load it"
            self.gap(ALLOCATION, "rse_result", message, baa, holds=None)
        if not self.revenue_is_known and not collected.given:
            self.sheet.hold(ALLOCATION, self.start)
            return
        if unknown or (collected.known == 0 and not self.day.with_zeros):
            return
        for slot in slots:
            self.sheet.gaps += slot.imbalance_gaps()
        weights: dict[Recipient, Fraction] = defaultdict(lambda: ZERO)
        quantities_mw: dict[Recipient, Fraction] = defaultdict(lambda: ZERO)
        for slot in slots:
            for recipient, mw, dollars in slot.exact_shares():
                weights[recipient] += dollars
                quantities_mw[recipient] += mw
        credited = {}
        if any(weights.values()):
            revenue = sum((slot.revenue.value for slot in slots), ZERO)
            given = next((figure.given for slot in slots for figure in slot.totals() if figure.given), None)
            credited = shares(-collected.cents, weights, Total("assistance.revenue", revenue, given))
        for (party, baa), mw in quantities_mw.items():
            cents = credited.get((party, baa), 0)
            if party == FAMILY.clearing:
                text = f"assistance revenue with no eligible recipient stays in {party}"
                self.sheet.warnings += [Remark("clearing", text, self.start, self.end)] if cents else []
            elif not party:
                self.owner(ALLOCATION, baa, is_due=bool(cents))
            elif collected.known is not None:
                work = partial(self.allocation_derivation, party, baa, slots, collected, cents)
                self.add(
                    ALLOCATION,
                    (party, baa),
                    cents,
                    mw / SLOTS_PER_HOUR,
                    work,
                    basis(collected, slots[0].revenue),
                )

    def area_sources(self, baa: str) -> list[str]:
        return [event for worked in self.area_steps(baa) for event in worked.events]

    def demand_pool(self) -> Parts:
        parts: Parts = {
            party: (assistance_demand_mw(figures), partial(figures.sources, self.hour, "export"))
            for party, figures in metered(self.hour).items()
        }
        return parts | {(CISO,): (self.paid_cents(CISO), partial(self.area_sources, CISO))}

    def revenue_pool(self) -> Parts:
        parts: Parts = {}
        for baa in self.areas:
            passed = baa in self.results and not failure_mw(self.results[baa])
            exported = [min(ZERO, self.net_mw(baa, at)) for at in self.slots if passed]
            paid = [slot.dollars for slot in self.paid.get(baa, ()) if slot.dollars]
            parts[baa] = (paid, exported if any(exported) else []), partial(self.area_sources, baa)
        for at in self.slots:
            for energy in self.hour.every(ImbalanceEnergy, at) if self.net_mw(CISO, at) < 0 else ():
                parts[energy.party, at] = imbalance_mw(energy), partial(list, [energy.id])
        return parts

    def area_steps(self, baa: str) -> Iterator[Step]:
        election, result = standing(self.day, baa), self.results.get(baa)
        available = parameter(self.day, "assistance.available")
        yield step(
            "Election", "opted in" if election.opted_in else "opted out", *election.sources, *available.events
        )
        if result:
            shortfalls = f"{money.mw(result.capacity_up_mw)}, {money.mw(result.flexibility_up_mw)}"
            yield step("Upward failure: capacity, flexibility", shortfalls, result)
        for slot in self.paid.get(baa, ()):
            capacity = money.mw(slot.capacity.mw) if slot.capacity else "none"
            text = (
                f"net import {money.mw(slot.flow.net_mw)}, balancing capacity {capacity}: "
                f"{money.mw(slot.quantity_mw)} at {money.rate(slot.price.number)}"
            )
            yield step(
                clock.clock_time(slot.at),
                text,
                *slot.flow.transfers,
                slot.capacity,
                slot.cap,
                *slot.price.events,
            )

    def surcharge_derivation(self, owner: AreaRegistered, cents: int) -> Derivation:
        baa = owner.baa
        steps = (step("Area", baa, owner), *self.area_steps(baa), step("Amount", money.dollars(cents)))
        notes: tuple[str, ...] = ()
        if not cents and failure_mw(self.results[baa]):
            opted_in = standing(self.day, baa).opted_in
            cause = "imported nothing beyond its balancing capacity" if opted_in else "had not opted in"
            notes = (f"Not charged: the area failed a test, but {cause}.",)
        formula = (
            "each five minutes: the lower of the failure and the net "
            "import (less balancing capacity) × price ÷ 12"
        )
        readings = ("balancing-credit",) if any(slot.capacity for slot in self.paid[baa]) else ()
        return Derivation(SURCHARGE.section, formula, steps, notes, readings)

    def ciso_surcharge_derivation(
        self, party: str, mw: Fraction, amount: Total, whole: Total, cents: int
    ) -> Derivation:
        figures = metered(self.hour)[party]
        steps = (
            step("Hour's measured demand", money.mw(mw), *figures.sources(self.hour, "export")),
            whole.step("Market's demand", money.mw(whole.value)),
            amount.step(f"{CISO}'s surcharge", money.dollars(amount.cents)),
            step("Amount", money.dollars(cents), *parameter(self.day, "assistance.available").events),
        )
        formula = f"{CISO}'s surcharge × the party's share of the hour's measured demand"
        return Derivation(
            "29.11(t)(2)(A)", formula, steps, readings=("exports-are-demand",) if figures.export_mw else ()
        )

    def allocation_derivation(
        self, party: str, baa: str, slots: list[Revenue], collected: Total, cents: int
    ) -> Derivation:
        steps = (
            []
            if baa == CISO
            else [
                step(
                    "Area, which passed both upward tests",
                    baa,
                    self.day.in_force(AreaRegistered, baa),
                    self.results[baa],
                )
            ]
        )
        steps += [slot.step(party, baa) for slot in slots]
        steps.append(collected.step("Surcharges collected", money.dollars(collected.cents)))
        steps.append(
            step("Amount", money.dollars(cents), *parameter(self.day, "assistance.available").events)
        )
        weight = (
            f"{CISO}'s positive net imbalance energy" if baa == CISO else "the passing areas' net exports"
        )
        formula = f"each five minutes: the revenue × the party's share of {weight}, as a credit"
        return Derivation("29.11(t)(1)(C)" if baa == CISO else ALLOCATION.section, formula, tuple(steps))


@remembered
def _demand(hour: Hour) -> tuple[dict[str, Fraction], Fraction]:
    demand = {
        party: assistance_demand_mw(f) for party, f in metered(hour).items() if is_held(hour.day, party)
    }
    return demand, positive_sum(demand)


def _sunset_gaps(hour: Hour) -> Sheet:
    sheet = Sheet(hour.day)
    for start in hour.ended_intervals():
        for result in hour.every(RseResult, start):
            if result.run == "T-40" and failure_mw(result) and standing(hour.day, result.baa).opted_in:
                message = (
                    f"{result.baa} is opted in and failed a test after "
                    f"the sunset of {ASSISTANCE_SUNSET}. If the "
                    f"sunset was lifted, load ledger/rules/amendments/{AMENDMENT} ('gridledger amendment "
                    f"{AMENDMENT} | gridledger ingest -'); if not, record assistance.available as false"
                )
                owner = hour.day.in_force(AreaRegistered, result.baa)
                sheet.gaps.append(
                    Remark("sunset", message, start, start + QUARTER_HOUR, owner.party if owner else "")
                )
                sheet.hold(SURCHARGE, start)
                sheet.hold(ALLOCATION, start)
    return sheet


@remembered
def charges(hour: Hour) -> Sheet:
    available = parameter(hour.day, "assistance.available")
    if available.is_on:
        return Sheet(hour.day, [_Interval(hour, start).settle() for start in hour.ended_intervals()])
    return (
        _sunset_gaps(hour)
        if available.since == ASSISTANCE_SUNSET and not available.events
        else Sheet(hour.day)
    )


# `assistance.available` carries the effective date, so that an order can move it.
RULE = Rule((SURCHARGE, ALLOCATION), hourly=charges, totals=TOTALS)
