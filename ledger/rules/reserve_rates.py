"""Net requirements and user rates for the upward reserves, with substitution (8.2.3.5)."""

from collections.abc import Mapping
from typing import NamedTuple

from events.numbers import ZERO, Fraction
from events.types.demand import ReserveProcurement

# Each can stand in for those after it.
SERVICES = ("reg_up", "spin", "non_spin")


class UserRate(NamedTuple):
    net_requirement_mw: Fraction
    dollars_per_mw: Fraction


def user_rates(
    procured: Mapping[str, ReserveProcurement], self_provided_mw: Mapping[str, Fraction]
) -> dict[str, UserRate]:
    rates = {}
    spare_self_provision_mw = surplus_mw = surplus_cost = ZERO
    for service in SERVICES:
        bought = procured.get(service)
        requirement_mw, procured_mw = (bought.requirement_mw, bought.procured_mw) if bought else (ZERO, ZERO)
        own_price = bought.cost / procured_mw if bought and procured_mw else ZERO

        available_mw = spare_self_provision_mw + self_provided_mw[service]
        net_requirement_mw = max(ZERO, requirement_mw - available_mw)
        spare_self_provision_mw = max(ZERO, available_mw - requirement_mw)

        own_mw = min(net_requirement_mw, procured_mw)
        substituted_mw = min(net_requirement_mw - own_mw, surplus_mw)
        substituted_cost = surplus_cost * substituted_mw / surplus_mw if substituted_mw else ZERO
        used_mw = own_mw + substituted_mw
        rate = (own_mw * own_price + substituted_cost) / used_mw if used_mw else own_price
        rates[service] = UserRate(net_requirement_mw, rate)

        surplus_mw += procured_mw - own_mw - substituted_mw
        surplus_cost += (procured_mw - own_mw) * own_price - substituted_cost
    return rates
