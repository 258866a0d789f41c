"""Market-wide figures: a `market_total` where one is given, else the sum over the ledger's parties."""

from collections.abc import Mapping

from msgspec import Struct

from events.clock import Instant
from events.numbers import ZERO, Fraction, round_half_away
from events.types.market import MarketTotal, PartyInScope
from events.types.postings import Step
from ledger.market.facts import Day
from ledger.market.memo import remembered
from ledger.market.money import K, apportion
from ledger.rules.sheet import OwnTotal, Remark, Sheet, step

PUBLISHED_PLACES = 15
_ROUNDING = Fraction(1, 10**9)


class TotalUnusable(Exception):
    """A line needs a market total that is missing, or that the ledger's own facts contradict."""

    def gap(self, start: Instant, end: Instant) -> Remark:
        return Remark("market_total", str(self), start, end)


def _too_small(name: str) -> TotalUnusable:
    return TotalUnusable(
        f"the market_total '{name}' is below this ledger's own part of it; load newer totals"
    )


def _exceeds(part: Fraction, whole: Fraction) -> bool:
    return part > whole * (1 + _ROUNDING) + _ROUNDING


@remembered
def parties_in_scope(day: Day) -> frozenset[str]:
    """The parties that the ledger has declared itself to hold. None means the whole market."""
    declarations = (day.in_force(PartyInScope, party) for party in day.series(PartyInScope))
    return frozenset(declared.party for declared in declarations if declared and declared.in_scope)


def is_held(day: Day, party: str) -> bool:
    scope = parties_in_scope(day)
    return not scope or party in scope


class Total(Struct, frozen=True):
    name: str
    known: Fraction | None
    given: MarketTotal | None

    @property
    def value(self) -> Fraction:
        """Only a figure that a line really needs becomes a gap."""
        if self.known is None and self.given:
            raise _too_small(self.name)
        if self.known is None:
            raise TotalUnusable(
                f"no market_total '{self.name}', and this ledger holds only some parties; load the totals"
            )
        return self.known

    @property
    def cents(self) -> int:
        return round_half_away(self.value, 100)

    def step(self, label: str, text: str) -> Step:
        return step(f"{label} ({'market total' if self.given else 'this ledger'})", text, self.given)


def total(sheet: Sheet, name: str, start: Instant, end: Instant, own: Fraction) -> Total:
    if given := sheet.day.hour_at(start).at(MarketTotal, name, start):
        return Total(name, given.value, given)
    if parties_in_scope(sheet.day):
        return Total(name, None, None)
    sheet.totals.append(OwnTotal(name, start, end, own))
    return Total(name, own, None)


def summed_total(sheet: Sheet, name: str, start: Instant, end: Instant, own: Fraction) -> Total:
    """A total of parts that are never negative, which therefore cannot be below the ledger's own."""
    found = total(sheet, name, start, end, own)
    if found.given and _exceeds(own, found.value):
        sheet.gaps.append(_too_small(name).gap(start, end))
        return Total(name, None, found.given)
    return found


def basis(*totals: Total) -> str:
    given = {bool(figure.given) for figure in totals}
    return "mixed" if len(given) > 1 else "market_total" if given == {True} else "ledger"


def positive_sum(weights: Mapping[K, Fraction]) -> Fraction:
    return sum([weight for weight in weights.values() if weight.numerator > 0], ZERO)


def shares(total_cents: int, weights: Mapping[K, Fraction], basis: Total) -> dict[K, int]:
    """Apportion when the weights are the whole market's. Otherwise round each share, within a cent."""
    whole, name = basis.value, basis.name
    own = positive_sum(weights) if basis.given else whole
    if own == whole:
        return apportion(total_cents, weights)
    if whole <= 0 or _exceeds(own, whole):
        raise _too_small(name)
    return {
        key: round_half_away(weight / whole, total_cents) for key, weight in weights.items() if weight > 0
    }
