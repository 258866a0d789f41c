"""Market-wide figures: a `market_total` where one is given, else the sum over the ledger's parties."""

from collections.abc import Mapping

from msgspec.structs import replace

from events.clock import Instant
from events.numbers import ZERO, Fraction, round_half_away
from events.types.market import MarketTotal
from ledger.market.facts import Day
from ledger.market.money import K, apportion
from ledger.rules.coverage import parties_in_scope
from ledger.rules.sheet import Total, TotalUnusable

PUBLISHED_PLACES = 15
_ROUNDING = Fraction(1, 10**9)


def _exceeds(part: Fraction, whole: Fraction) -> bool:
    return part > whole * (1 + _ROUNDING) + _ROUNDING


def total(day: Day, name: str, start: Instant, end: Instant, own: Fraction) -> Total:
    if given := day.hour_at(start).at(MarketTotal, name, start):
        return Total(name, start, end, given.value, given)
    return Total(name, start, end, None if parties_in_scope(day) else own, None)


def summed_total(day: Day, name: str, start: Instant, end: Instant, own: Fraction) -> Total:
    """A total of parts that are never negative, which therefore cannot be below the ledger's own."""
    found = total(day, name, start, end, own)
    return replace(found, known=None) if found.given and _exceeds(own, found.value) else found


def is_own_sum(figure: Total) -> bool:
    """Whether the ledger's own parties are taken as the whole market."""
    return figure.known is not None and not figure.given


def basis(*totals: Total) -> str:
    given = {bool(figure.given) for figure in totals}
    return "mixed" if len(given) > 1 else "market_total" if given == {True} else "ledger"


def positive_sum(weights: Mapping[K, Fraction]) -> Fraction:
    return sum([weight for weight in weights.values() if weight.numerator > 0], ZERO)


def shares(total_cents: int, weights: Mapping[K, Fraction], basis: Total) -> dict[K, int]:
    """Apportion when the weights are the whole market's. Otherwise round each share, within a cent."""
    whole = basis.value
    own = positive_sum(weights) if basis.given else whole
    if own == whole:
        return apportion(total_cents, weights)
    if whole <= 0 or _exceeds(own, whole):
        raise TotalUnusable(basis)
    return {
        key: round_half_away(weight / whole, total_cents) for key, weight in weights.items() if weight > 0
    }
