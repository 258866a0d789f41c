"""Regulation Up, Spinning and Non-Spinning Reserve obligations and neutrality (11.10, 29.11(n))."""

from collections.abc import Callable, Iterator
from functools import partial

from events.clock import HOUR
from events.numbers import ONE, ZERO, Fraction
from events.types.demand import MeterReading, ReserveProcurement, ReserveTrade, SelfProvision
from events.types.market import MarketTotal
from events.types.postings import Derivation, Step
from ledger.market import money
from ledger.market.facts import Hour, LineKey
from ledger.market.memo import remembered
from ledger.market.parameters import RESERVES_FROM, parameter
from ledger.rules import market_totals
from ledger.rules.market_totals import Total, TotalUnusable, basis, parties_in_scope, positive_sum, shares
from ledger.rules.reserve_positions import pool, positions
from ledger.rules.reserve_rates import SERVICES, user_rates
from ledger.rules.sheet import LOAD_THE_METERS, Charge, Family, Line, Pool, Remark, Rule, Sheet, step

FAMILY = Family("reserves", HOUR)
OBLIGATION = {
    "reg_up": Charge("reg_up_obligation", "6594", "11.10.2.2.2", FAMILY),
    "spin": Charge("spin_obligation", "6194", "11.10.3.2", FAMILY),
    "non_spin": Charge("non_spin_obligation", "6294", "11.10.4.2", FAMILY),
}
NEUTRALITY = {
    "reg_up": Charge("reg_up_neutrality", "6596", "11.10.2", FAMILY),
    "spin": Charge("spin_neutrality", "6196", "11.10.3", FAMILY),
    "non_spin": Charge("non_spin_neutrality", "6296", "11.10.4", FAMILY),
}
UPWARD = Charge("upward_neutrality", "6090", "11.10.6", FAMILY)
CHARGES = (*OBLIGATION.values(), *NEUTRALITY.values(), UPWARD)
TOTALS = (
    "reserves.load_mw",
    "reserves.obligation_mw",
    "reserves.norocaf",
    *(f"reserves.{service}_rate" for service in SERVICES),
    *(f"reserves.{c.name}{part}" for c in (*NEUTRALITY.values(), UPWARD) for part in ("", "_basis_mw")),
)
Steps = Callable[[str], Iterator[Step]]


def norocaf(obligations_mw: list[Fraction], self_provided_mw: Fraction) -> Fraction:
    """The Negative Operating Reserve Obligation Credit Adjustment Factor."""
    positive = sum((mw for mw in obligations_mw if mw.numerator > 0), ZERO)
    negative = positive - sum(obligations_mw, ZERO)
    return min(ONE, max(ZERO, positive - self_provided_mw) / negative) if negative else ONE


def net_obligation_mw(gross_mw: Fraction, sold_mw: Fraction, self_provided_mw: Fraction) -> Fraction:
    """Self-provision lowers an obligation, but never below zero."""
    traded_mw = gross_mw + sold_mw
    return traded_mw - min(self_provided_mw, max(traded_mw, ZERO))


class _Settlement:
    """One hour's reserve settlement. Market-wide figures come first; each party's lines follow."""

    def __init__(self, sheet: Sheet, hour: Hour, procured: dict[str, ReserveProcurement]) -> None:
        self.sheet, self.hour, self.procured = sheet, hour, procured
        self.positions, self.unregistered = positions(hour)
        if scope := parties_in_scope(hour.day):
            self.positions = {party: position for party, position in self.positions.items() if party in scope}
        self.shares = [
            parameter(hour.day, f"reserves.{name}_share") for name in ("load", "export", "import", "transfer")
        ]
        load, exports, imports, self.transfer_share = (setting.number for setting in self.shares)
        self.unadjusted_mw = {
            party: load * p.metered.load_mw + exports * p.metered.export_mw - imports * p.metered.import_mw
            for party, p in self.positions.items()
        }
        provided = dict.fromkeys(SERVICES, ZERO)
        for position in self.positions.values():
            for service, provision in position.self_provided.items():
                provided[service] += provision.mw
        self.own_rates = user_rates(procured, provided)
        self.rates = {s: self.total(f"{s}_rate", self.own_rates[s].dollars_per_mw) for s in SERVICES}
        self.norocaf = self.total(
            "norocaf", norocaf([*self.unadjusted_mw.values()], provided["spin"] + provided["non_spin"])
        )
        factor = ONE if self.norocaf.known is None else self.norocaf.known
        self.operating_mw = {
            party: mw * factor if mw.numerator < 0 else mw for party, mw in self.unadjusted_mw.items()
        }
        self.all_operating = self.total("obligation_mw", sum(self.operating_mw.values(), ZERO))
        self.all_load = self.summed_total(
            "load_mw", sum((p.metered.load_mw for p in self.positions.values()), ZERO)
        )
        self.pool: Pool = partial(pool, hour, self.positions)

    def total(self, name: str, own: Fraction) -> Total:
        return market_totals.total(self.sheet, f"reserves.{name}", self.hour.start, self.hour.end, own)

    def summed_total(self, name: str, own: Fraction) -> Total:
        return market_totals.summed_total(self.sheet, f"reserves.{name}", self.hour.start, self.hour.end, own)

    def requirement_mw(self, service: str) -> Fraction:
        return self.procured[service].requirement_mw if service in self.procured else ZERO

    def bases(self, service: str) -> tuple[Total, ...]:
        return (self.all_load,) if service == "reg_up" else (self.all_operating, self.norocaf)

    def factors(self, service: str) -> tuple[Fraction, Fraction]:
        """The service's MW per MW of load (or of operating reserve obligation), and per MW of transfer."""
        requirement_mw = self.requirement_mw(service)
        if service == "reg_up":
            return requirement_mw / self.all_load.value if self.all_load.value else ZERO, ZERO
        both_mw = self.requirement_mw("spin") + self.requirement_mw("non_spin")
        split = requirement_mw / both_mw if both_mw else ZERO
        pro_rata = self.norocaf.value >= 1 and self.all_operating.value > 0
        return requirement_mw / self.all_operating.value if pro_rata else split, split * self.transfer_share

    def settle(self) -> None:
        upward_mw = dict.fromkeys(self.positions, ZERO)
        upward_cents = money.cents(sum((bought.cost for bought in self.procured.values()), ZERO))
        for service in SERVICES:
            per_mw, per_transfer_mw = self.factors(service)
            gross_mw = {}
            for party, position in self.positions.items():
                mw = per_mw * (position.metered.load_mw if service == "reg_up" else self.operating_mw[party])
                upward_mw[party] += mw
                gross_mw[party] = mw + per_transfer_mw * position.transfer_mw if position.transfer_mw else mw
            due_cents = money.cents(self.own_rates[service].net_requirement_mw * self.rates[service].value)
            upward_cents -= due_cents
            left_cents = due_cents - self.obligations(service, gross_mw)
            # An unregistered area's transfers would have been part of the spin and non-spin lines.
            if service == "reg_up" or not self.unregistered:
                self.neutrality(NEUTRALITY[service], left_cents, gross_mw, partial(self.gross_steps, service))
        self.neutrality(UPWARD, upward_cents, upward_mw, self.upward_steps)

    def obligations(self, service: str, gross_mw: dict[str, Fraction]) -> int:
        charge, rate, collected_cents = OBLIGATION[service], self.rates[service].value, 0
        used = basis(self.rates[service], *self.bases(service))
        for party, net_mw in gross_mw.items():
            position = self.positions[party]
            if position.sold_mw or position.self_provided:
                net_mw = net_obligation_mw(
                    net_mw, position.sold_mw.get(service, ZERO), position.self_provided_mw(service)
                )
            amount_cents = money.cents(net_mw * rate)
            collected_cents += amount_cents
            if amount_cents or self.hour.day.with_zeros:
                work = partial(
                    self.obligation_derivation, service, party, gross_mw[party], net_mw, amount_cents
                )
                key = LineKey(charge.name, party, "", self.hour.start, self.hour.end)
                self.sheet.lines.append(Line(charge, key, amount_cents, net_mw, rate, work, used, self.pool))
        return collected_cents

    def neutrality(
        self, charge: Charge, own_cents: int, weights_mw: dict[str, Fraction], steps: Steps
    ) -> None:
        hour, sheet = self.hour, self.sheet
        amount = self.total(charge.name, Fraction(own_cents, 100))
        whole = self.summed_total(f"{charge.name}_basis_mw", positive_sum(weights_mw))
        if not sheet.wants(amount.cents):
            return
        if amount.cents and not whole.value:
            text = (
                f"no obligation to allocate {money.dollars(amount.cents)} of "
                f"{charge.name} to; it stays in {FAMILY.clearing}"
            )
            sheet.warnings.append(Remark("clearing", text, hour.start, hour.end))
        if not whole.known and not amount.cents:
            return
        allocated = shares(amount.cents, weights_mw, whole)
        price, used = amount.value / whole.value if whole.value else None, basis(amount, whole)
        for party, mw in weights_mw.items():
            amount_cents = allocated.get(party, 0)
            if amount_cents or hour.day.with_zeros:
                work = partial(
                    self.neutrality_derivation, charge, steps, party, mw, amount, whole, amount_cents
                )
                key = LineKey(charge.name, party, "", hour.start, hour.end)
                sheet.lines.append(Line(charge, key, amount_cents, mw, price, work, used, self.pool))

    def operating_steps(self, party: str) -> Iterator[Step]:
        figures = self.positions[party].metered
        flows = ", ".join(map(money.mw, (figures.load_mw, figures.export_mw, figures.import_mw)))
        yield step("Load, exports, imports", flows, *figures.sources(self.hour, "import", "export"))
        load, exports, imports = (money.percent(setting.number) for setting in self.shares[:3])
        amended = (event for setting in self.shares[:3] for event in setting.events)
        yield step(
            f"{load} load + {exports} exports - {imports} imports",
            money.mw(self.unadjusted_mw[party]),
            *amended,
        )
        yield self.norocaf.step("NOROCAF", money.shown(self.norocaf.value))
        yield self.all_operating.step("Market's obligation", money.mw(self.all_operating.value))

    def requirement_step(self) -> Step:
        required = ", ".join(money.mw(self.requirement_mw(service)) for service in SERVICES)
        return step("Required: reg-up, spin, non-spin", required, *self.procured.values())

    def gross_steps(self, service: str, party: str) -> Iterator[Step]:
        position = self.positions[party]
        if service == "reg_up":
            yield step("Load", money.mw(position.metered.load_mw), position.metered.reading)
            yield self.all_load.step("Market's load", money.mw(self.all_load.value))
        else:
            yield from self.operating_steps(party)
            if position.transfer_sources:
                label = f"EIM transfer from CISO, at {money.percent(self.transfer_share)} (29.11(n))"
                yield step(
                    label, money.mw(position.transfer_mw), *position.transfer_sources, *self.shares[3].events
                )
        yield self.requirement_step()

    def upward_steps(self, party: str) -> Iterator[Step]:
        yield from self.operating_steps(party)
        yield self.all_load.step("Market's load", money.mw(self.all_load.value))
        yield self.requirement_step()

    def obligation_derivation(
        self, service: str, party: str, gross_mw: Fraction, net_mw: Fraction, amount_cents: int
    ) -> Derivation:
        position, rate = self.positions[party], self.rates[service]
        steps = [*self.gross_steps(service, party), step("Gross obligation", money.mw(gross_mw))]
        if trades := [trade for trade in position.trades if trade.service == service]:
            steps.append(step("Sold less bought", money.mw(position.sold_mw[service]), *trades))
        if provision := position.self_provided.get(service):
            steps.append(step("Self-provided", money.mw(provision.mw), provision))
        price = money.rate(rate.value, "MW")
        steps += [
            rate.step("User rate", price),
            step("Amount", f"{money.mw(net_mw)} × {price} = {money.dollars(amount_cents)}"),
        ]
        covered = provision and not net_mw and gross_mw > 0
        notes = (
            ("Not charged: self-provision covers the obligation, and its excess earns no credit.",)
            if covered
            else ()
        )
        higher = position.self_provided.keys() & set(SERVICES[: SERVICES.index(service)])
        readings = (
            "reserve-rates",
            *["regulation-up"] * (service == "reg_up"),
            *["higher-self-provision"] * bool(higher),
        )
        formula = "(gross obligation + sold - bought - self-provision) × user rate"
        return Derivation(OBLIGATION[service].section, formula, tuple(steps), notes, readings)

    def neutrality_derivation(
        self,
        charge: Charge,
        steps: Steps,
        party: str,
        mw: Fraction,
        amount: Total,
        whole: Total,
        amount_cents: int,
    ) -> Derivation:
        worked = (
            *steps(party),
            step("Gross obligation", money.mw(mw)),
            whole.step("Positive obligations", money.mw(whole.value)),
            amount.step("To allocate", money.dollars(amount.cents)),
            step("Amount", money.dollars(amount_cents)),
        )
        left = (
            "costs - net requirements × rates"
            if charge is UPWARD
            else "net requirement × rate - obligations billed"
        )
        formula = f"({left}) × the party's share of the positive gross obligations"
        return Derivation(charge.section, formula, worked, readings=("reserve-rates",))


def _gaps(sheet: Sheet, hour: Hour) -> Iterator[Remark]:
    """Settle the hour as far as its inputs allow, and yield what is missing."""
    procured: dict[str, ReserveProcurement] = {
        p.service: p for p in hour.every(ReserveProcurement, hour.start)
    }
    has_totals = any(hour.at(MarketTotal, name, hour.start) for name in TOTALS)
    if not procured:
        if has_totals:
            yield Remark(
                "procurement",
                "no reserve_procurement beside the reserve totals; load it",
                hour.start,
                hour.end,
            )
        return
    is_whole_market = not has_totals and not parties_in_scope(hour.day)
    settlement = _Settlement(sheet, hour, procured)
    for area in settlement.unregistered:
        message = f"no registration for the area {area}; load its area_registered event"
        yield Remark("registration", message, hour.start, hour.end, resource=area)
    if is_whole_market and not hour.keys(MeterReading):
        message = f"no demand to allocate reserve costs to; {LOAD_THE_METERS}"
        yield Remark("demand", message, hour.start, hour.end)
        return
    if settlement.positions or is_whole_market:
        try:
            settlement.settle()
        except TotalUnusable as missing:
            yield missing.gap(hour.start, hour.end)
    # The lines keep the settlement for their derivations. Without this cycle, both are freed at once.
    del settlement.sheet


def _unprocured(hour: Hour) -> Iterator[Remark]:
    procured = {bought.service for bought in hour.every(ReserveProcurement, hour.start)}
    provided: list[SelfProvision | ReserveTrade] = [
        *hour.every(SelfProvision, hour.start),
        *hour.every(ReserveTrade, hour.start),
    ]
    for service in {fact.service for fact in provided if fact.mw} - procured:
        message = (
            f"no reserve_procurement of {service}, which is self-provided or traded; load it, even if 0 MW"
        )
        yield Remark("procurement", message, hour.start, hour.end)


@remembered
def charges(hour: Hour) -> Sheet:
    sheet = Sheet(hour.day)
    if hour.has_ended():
        sheet.gaps += _unprocured(hour)
    if hour.has_ended() and (gaps := list(_gaps(sheet, hour))):
        sheet.gaps += gaps
        for charge in CHARGES:
            sheet.hold(charge, hour.start)
    return sheet


RULE = Rule(CHARGES, hourly=charges, effective=RESERVES_FROM, totals=TOTALS)
