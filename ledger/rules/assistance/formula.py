"""Assistance energy transfers, for five minutes."""

from events.numbers import ZERO, Fraction

SLOTS_PER_HOUR = 12


def failure_mw(capacity_up_mw: Fraction, flexibility_up_mw: Fraction) -> Fraction:
    """29.11(t)(1)(A)(i): the larger of the two upward shortfalls."""
    return max(capacity_up_mw, flexibility_up_mw)


def transfer_mw(mw: Fraction, base_mw: Fraction) -> Fraction:
    """Base-scheduled transfers neither pay nor earn."""
    return mw - base_mw


def assisted_mw(failure_mw: Fraction, net_import_mw: Fraction, balancing_capacity_mw: Fraction) -> Fraction:
    """29.11(t)(1)(A): the lower of the failure and the transfers, less spare capacity by (ii)(a)."""
    if net_import_mw < failure_mw:
        return max(ZERO, net_import_mw - balancing_capacity_mw)
    return failure_mw


def energy_mwh(mw: Fraction) -> Fraction:
    return mw / SLOTS_PER_HOUR


def surcharge(assisted_mw: Fraction, price: Fraction) -> Fraction:
    """In dollars."""
    return energy_mwh(assisted_mw) * price


def imbalance_mw(fmm_mw: Fraction, rtd_mw: Fraction, uninstructed_mw: Fraction) -> Fraction:
    """29.11(t)(1)(C): a party earns by its net imbalance energy, where that is positive."""
    return fmm_mw + rtd_mw + uninstructed_mw


def revenue_share(revenue: Fraction, mw: Fraction, all_mw: Fraction) -> Fraction:
    """29.11(t)(1)(B): pro rata, in dollars."""
    return revenue * mw / all_mw
