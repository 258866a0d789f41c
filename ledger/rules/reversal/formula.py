"""Day-ahead reversal, for one resource and one fifteen-minute interval."""

from events.numbers import ZERO, Fraction

INTERVALS_PER_HOUR = 4


def market_mw(hasp_mw: Fraction, fmm_mw: Fraction, transmission_mw: Fraction) -> Fraction:
    """What the real-time market left. 11.32 covers a reduction through a bid, not one that a tag forced."""
    is_held_down_by_the_tag = transmission_mw <= fmm_mw < hasp_mw
    return hasp_mw if is_held_down_by_the_tag else fmm_mw


def reduced_mwh(day_ahead_mw: Fraction, market_mw: Fraction, etc_tor_mw: Fraction) -> Fraction:
    """The reduction of 11.32(iii) and (iv), less the self-schedule that 11.32(v) exempts."""
    return max(ZERO, day_ahead_mw - max(market_mw, etc_tor_mw)) / INTERVALS_PER_HOUR


def untagged_mwh(
    day_ahead_mw: Fraction, market_mw: Fraction, etc_tor_mw: Fraction, held_mw: Fraction
) -> Fraction:
    """The part of the reduction that was not still tagged at the cut-off."""
    return reduced_mwh(day_ahead_mw, max(market_mw, held_mw), etc_tor_mw)


def import_price(day_ahead_lmp: Fraction, fmm_lmp: Fraction) -> Fraction:
    """11.32(i)."""
    return max(ZERO, day_ahead_lmp - fmm_lmp)


def export_price(day_ahead_lmp: Fraction, fmm_lmp: Fraction) -> Fraction:
    """11.32(ii)."""
    return max(ZERO, fmm_lmp - day_ahead_lmp)


def charge(untagged_mwh: Fraction, price: Fraction) -> Fraction:
    """In dollars."""
    return untagged_mwh * price
