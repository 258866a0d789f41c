"""The formulas applied to one hour: first the market's figures, then each service's obligations."""

from msgspec import Struct

from events.numbers import ONE, ZERO, Fraction
from ledger.rules.market_totals import summed_total, total
from ledger.rules.reserves import formula
from ledger.rules.reserves.formula import SERVICES, UserRate
from ledger.rules.reserves.inputs import Reserves
from ledger.rules.sheet import Total


class MarketFigures(Struct, frozen=True):
    inputs: Reserves
    # Each party's operating reserve obligation, before and after NOROCAF.
    unadjusted_mw: dict[str, Fraction]
    operating_mw: dict[str, Fraction]
    own_rates: dict[str, UserRate]
    rates: dict[str, Total]
    norocaf: Total
    all_operating: Total
    all_load: Total

    def totals(self) -> list[Total]:
        return [*self.rates.values(), self.norocaf, self.all_operating, self.all_load]

    def bases(self, service: str) -> tuple[Total, ...]:
        return (self.all_load,) if service == "reg_up" else (self.all_operating, self.norocaf)


def market_figures(inputs: Reserves) -> MarketFigures:
    day, start, end = inputs.hour.day, inputs.hour.start, inputs.hour.end
    shares, provided_mw = inputs.shares, inputs.self_provided_mw()
    own_rates = formula.user_rates({service: inputs.procured(service) for service in SERVICES}, provided_mw)
    rates = {s: total(day, f"reserves.{s}_rate", start, end, own_rates[s].dollars_per_mw) for s in SERVICES}
    unadjusted_mw = {
        party: formula.operating_reserve_obligation_mw(
            p.metered.load_mw, p.metered.export_mw, p.metered.import_mw, shares
        )
        for party, p in inputs.positions.items()
    }
    own_norocaf = formula.norocaf([*unadjusted_mw.values()], provided_mw["spin"] + provided_mw["non_spin"])
    norocaf = total(day, "reserves.norocaf", start, end, own_norocaf)
    factor = ONE if norocaf.known is None else norocaf.known
    operating_mw = {party: formula.adjusted_obligation_mw(mw, factor) for party, mw in unadjusted_mw.items()}
    all_operating = total(day, "reserves.obligation_mw", start, end, sum(operating_mw.values(), ZERO))
    load_mw = sum((position.metered.load_mw for position in inputs.positions.values()), ZERO)
    all_load = summed_total(day, "reserves.load_mw", start, end, load_mw)
    return MarketFigures(
        inputs, unadjusted_mw, operating_mw, own_rates, rates, norocaf, all_operating, all_load
    )


def gross_obligations_mw(
    market: MarketFigures, service: str
) -> tuple[dict[str, Fraction], dict[str, Fraction]]:
    """By party: without the EIM transfers of 29.11(n), and with them."""
    inputs = market.inputs
    requirement_mw = inputs.procured(service).requirement_mw
    if service == "reg_up":
        per_mw = formula.reg_up_per_mw_of_load(requirement_mw, market.all_load.value)
        own_mw = {party: per_mw * position.metered.load_mw for party, position in inputs.positions.items()}
        return own_mw, own_mw
    spin, non_spin = inputs.procured("spin"), inputs.procured("non_spin")
    split = formula.service_split(requirement_mw, spin.requirement_mw, non_spin.requirement_mw)
    norocaf = market.norocaf.value
    per_mw = formula.reserve_per_mw_of_obligation(requirement_mw, split, market.all_operating.value, norocaf)
    own_mw = {party: per_mw * mw for party, mw in market.operating_mw.items()}
    gross_mw = dict(own_mw)
    for party, position in inputs.positions.items():
        if position.transfer_mw:
            gross_mw[party] += formula.transfer_obligation_mw(position.transfer_mw, split, inputs.shares)
    return own_mw, gross_mw
