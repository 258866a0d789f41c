"""Under/over delivery, for one resource and one fifteen-minute interval, and the day's credit."""

from collections.abc import Sequence

from events.numbers import ZERO, Fraction

INTERVALS_PER_HOUR = 4


def dispatched_mw(dispatch_by_minute_mw: Sequence[Fraction | None], otherwise_mw: Fraction) -> Fraction:
    """11.31.1.1: a manual dispatch takes the award's place, for the minutes that it covers."""
    levels_mw = [otherwise_mw if mw is None else mw for mw in dispatch_by_minute_mw]
    return sum(levels_mw, ZERO) / len(levels_mw)


def excused_mw(tagged_mw: Fraction, final_mw: Fraction) -> Fraction:
    """11.31.1.3(a): the energy that was curtailed for reliability."""
    return tagged_mw - final_mw


def under_delivered_mw(reference_mw: Fraction, supplied_mw: Fraction, etc_tor_mw: Fraction) -> Fraction:
    """11.31.1.1 and 11.31.1.2, less the self-schedule that 11.31.1.3(b) exempts."""
    return max(ZERO, reference_mw - max(supplied_mw, etc_tor_mw))


def over_delivered_mw(reference_mw: Fraction, final_mw: Fraction, etc_tor_mw: Fraction) -> Fraction:
    """The other side of 11.31.1.1's absolute difference. A fifteen-minute type has none."""
    return max(ZERO, final_mw - max(reference_mw, etc_tor_mw))


def quantity_mwh(under_mw: Fraction, over_mw: Fraction) -> Fraction:
    return (under_mw + over_mw) / INTERVALS_PER_HOUR


def is_accepted_but_undelivered(accepted_mw: Fraction, supplied_mw: Fraction, etc_tor_mw: Fraction) -> bool:
    """The case that 11.31.2 prices at the higher share."""
    return max(supplied_mw, etc_tor_mw) < accepted_mw


def price_candidates(
    share: Fraction, fmm_lmp: Fraction, rtd_lmps: Sequence[Fraction], floor: Fraction
) -> tuple[Fraction, Fraction, Fraction]:
    """11.31.2 (a), (b) and (c)."""
    return share * fmm_lmp, share * max(rtd_lmps), floor


def price(candidates: Sequence[Fraction]) -> Fraction:
    return max(candidates)


def charge(quantity_mwh: Fraction, price: Fraction) -> Fraction:
    """11.31, in dollars."""
    return quantity_mwh * price


def credit_per_mwh(collected: Fraction, all_demand_mwh: Fraction) -> Fraction:
    """11.31.3: the day's charges go back pro rata to measured demand."""
    return -collected / all_demand_mwh


def etc_tor_demand_mwh(load_mwh: Fraction, export_mwh: Fraction, measured_demand_mwh: Fraction) -> Fraction:
    """The demand that 11.31.3 leaves out."""
    return load_mwh + export_mwh - measured_demand_mwh
