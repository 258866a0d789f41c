"""The upward reserves, for one hour."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from events.numbers import ONE, ZERO, Fraction

# Each can stand in for those after it.
SERVICES = ("reg_up", "spin", "non_spin")


class Procured(NamedTuple):
    requirement_mw: Fraction = ZERO
    procured_mw: Fraction = ZERO
    cost: Fraction = ZERO


class UserRate(NamedTuple):
    net_requirement_mw: Fraction
    dollars_per_mw: Fraction


class Shares(NamedTuple):
    load: Fraction
    exports: Fraction
    imports: Fraction
    transfers: Fraction


def user_rates(
    procured: Mapping[str, Procured], self_provided_mw: Mapping[str, Fraction]
) -> dict[str, UserRate]:
    """8.2.3.5: what is spare of a higher service meets a lower one's requirement, at its own price."""
    rates = {}
    spare_self_provision_mw = surplus_mw = surplus_cost = ZERO
    for service in SERVICES:
        requirement_mw, procured_mw, cost = procured[service]
        own_price = cost / procured_mw if procured_mw else ZERO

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


def operating_reserve_obligation_mw(
    load_mw: Fraction, export_mw: Fraction, import_mw: Fraction, shares: Shares
) -> Fraction:
    """11.10.3.2 and 11.10.4.2."""
    return shares.load * load_mw + shares.exports * export_mw - shares.imports * import_mw


def norocaf(obligations_mw: Sequence[Fraction], self_provided_mw: Fraction) -> Fraction:
    """11.10.5: the Negative Operating Reserve Obligation Credit Adjustment Factor."""
    positive_mw = sum((mw for mw in obligations_mw if mw > ZERO), ZERO)
    negative_mw = positive_mw - sum(obligations_mw, ZERO)
    return min(ONE, max(ZERO, positive_mw - self_provided_mw) / negative_mw) if negative_mw else ONE


def adjusted_obligation_mw(obligation_mw: Fraction, norocaf: Fraction) -> Fraction:
    return obligation_mw * norocaf if obligation_mw < ZERO else obligation_mw


def reg_up_per_mw_of_load(requirement_mw: Fraction, all_load_mw: Fraction) -> Fraction:
    """11.10.2.2.2."""
    return requirement_mw / all_load_mw if all_load_mw else ZERO


def service_split(requirement_mw: Fraction, spin_mw: Fraction, non_spin_mw: Fraction) -> Fraction:
    """Spin's or non-spin's part of their two requirements."""
    return requirement_mw / (spin_mw + non_spin_mw) if spin_mw + non_spin_mw else ZERO


def reserve_per_mw_of_obligation(
    requirement_mw: Fraction, split: Fraction, all_obligations_mw: Fraction, norocaf: Fraction
) -> Fraction:
    """The requirement is shared pro rata, unless NOROCAF has scaled the obligations already."""
    if norocaf >= ONE and all_obligations_mw > ZERO:
        return requirement_mw / all_obligations_mw
    return split


def transfer_obligation_mw(transfer_mw: Fraction, split: Fraction, shares: Shares) -> Fraction:
    """29.11(n), for an EIM entity's net transfer out of CISO."""
    return transfer_mw * split * shares.transfers


def net_obligation_mw(gross_mw: Fraction, sold_mw: Fraction, self_provided_mw: Fraction) -> Fraction:
    """Self-provision lowers an obligation, but never below zero."""
    traded_mw = gross_mw + sold_mw
    return traded_mw - min(self_provided_mw, max(traded_mw, ZERO))


def charge(mw: Fraction, user_rate: Fraction) -> Fraction:
    """In dollars."""
    return mw * user_rate


def service_neutrality_cents(net_requirement_cents: int, obligations_cents: Iterable[int]) -> int:
    """What a service's net requirement costs at its rate, less what its obligations were billed."""
    return net_requirement_cents - sum(obligations_cents)


def upward_neutrality_cents(cost_cents: int, net_requirements_cents: Iterable[int]) -> int:
    """11.10.6."""
    return cost_cents - sum(net_requirements_cents)
