"""The order of export curtailments, and the shares of a constrained path."""

from collections.abc import Mapping

from events.numbers import ONE, ZERO, Fraction, round_half_away
from ledger.market import money

# In the order in which 34.12.4 cuts them.
CURTAILABLE_TIERS = ("a", "b", "c")
# Tags are written in whole MW, so a pro rata cut can be off by this much.
CUT_TOLERANCE_MW = ONE
_WATTS_PER_MW = 10**6


def pro_rata(mw: Fraction, weights_mw: Mapping[str, Fraction]) -> dict[str, Fraction]:
    """Shares of `mw`, to the watt, that add up and that never exceed their weights."""
    if mw >= sum(weights_mw.values(), ZERO):
        return dict(weights_mw)
    watts = money.apportion(round_half_away(mw, _WATTS_PER_MW), weights_mw)
    return {
        name: min(weight, Fraction(watts.get(name, 0), _WATTS_PER_MW)) for name, weight in weights_mw.items()
    }


def cuts_in_order(needed_mw: Fraction, exports: Mapping[str, tuple[str, Fraction]]) -> dict[str, Fraction]:
    """34.12.4: each resource's cut, given its tier and its MW."""
    cuts = dict.fromkeys(exports, ZERO)
    for turn in CURTAILABLE_TIERS:
        cut = pro_rata(needed_mw, {resource: mw for resource, (own, mw) in exports.items() if own == turn})
        cuts |= cut
        needed_mw = max(ZERO, needed_mw - sum((exports[resource][1] for resource in cut), ZERO))
    return cuts


def remainder_mw(needed_mw: Fraction, exports: Mapping[str, tuple[str, Fraction]]) -> Fraction:
    """What the curtailable tiers cannot give."""
    return max(
        ZERO, needed_mw - sum((mw for tier, mw in exports.values() if tier in CURTAILABLE_TIERS), ZERO)
    )


def cut_out_of_order_mw(cut_mw: Fraction, due_mw: Fraction) -> Fraction:
    tolerance_mw = CUT_TOLERANCE_MW if due_mw else ZERO
    return cut_mw - due_mw if cut_mw > due_mw + tolerance_mw else ZERO


def load_limits_mw(real_time_bid_mw: Fraction, shown_capacity_mw: Fraction) -> tuple[Fraction, ...]:
    """34.12.3: a resource adequacy import claims the lower of these."""
    return real_time_bid_mw, shown_capacity_mw


def wheel_limits_mw(
    day_ahead_share: Fraction, day_ahead_mw: Fraction, real_time_mw: Fraction, requested_mw: Fraction
) -> tuple[Fraction, ...]:
    """A priority wheel claims the lowest of these."""
    return day_ahead_share * day_ahead_mw, real_time_mw, requested_mw


def claim_mw(limits_mw: tuple[Fraction, ...]) -> Fraction:
    return min(limits_mw)
