"""The formulas applied to one delivery. The charge, its worksheet and the early warning all use these."""

from msgspec import Struct

from events.numbers import ZERO, Fraction
from ledger.market import money
from ledger.rules.delivery import formula, inputs
from ledger.rules.delivery.inputs import Delivery, Prices, Terms


class Deviation(Struct, frozen=True):
    facts: Delivery
    excused_mw: Fraction
    under_mw: Fraction
    over_mw: Fraction
    quantity_mwh: Fraction
    accepted_but_undelivered: bool


class Priced(Struct, frozen=True):
    terms: Terms
    prices: Prices
    candidates: tuple[Fraction, Fraction, Fraction]
    price: Fraction
    amount_cents: int


def deviation(facts: Delivery) -> Deviation:
    etc_tor_mw = facts.award.etc_tor_mw
    under_mw = formula.under_delivered_mw(facts.reference_mw, facts.supplied_mw, etc_tor_mw)
    over_mw = excused_mw = ZERO
    if facts.measured_on_energy:
        over_mw = formula.over_delivered_mw(facts.reference_mw, facts.final_mw, etc_tor_mw)
        excused_mw = formula.excused_mw(facts.supplied_mw, facts.final_mw)
    # 11.31.1.3(c) exempts the other kinds of resource.
    quantity_mwh = formula.quantity_mwh(under_mw, over_mw) if facts.owner.kind == "static" else ZERO
    undelivered = formula.is_accepted_but_undelivered(facts.accepted_mw, facts.supplied_mw, etc_tor_mw)
    return Deviation(facts, excused_mw, under_mw, over_mw, quantity_mwh, undelivered)


def priced(found: Deviation, prices: Prices) -> Priced:
    terms = inputs.terms(found.facts.hour.day, accepted_but_undelivered=found.accepted_but_undelivered)
    rtd_lmps = [price.lmp for price in prices.rtd]
    candidates = formula.price_candidates(terms.share.number, prices.fmm.lmp, rtd_lmps, terms.floor.number)
    price = formula.price(candidates)
    return Priced(terms, prices, candidates, price, money.cents(formula.charge(found.quantity_mwh, price)))
