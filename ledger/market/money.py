"""Money is whole cents. All rounding and apportioning happens here."""

from collections.abc import Mapping
from decimal import Decimal
from math import lcm
from typing import TypeVar

from events.numbers import Fraction, decimal_text, round_half_away

K = TypeVar("K", str, tuple[str, str])

SHOWN_PLACES = 6


def cents(dollars: Fraction) -> int:
    return round_half_away(dollars, 100)


def apportion(total_cents: int, weights: Mapping[K, Fraction]) -> dict[K, int]:
    """Shares that add up exactly: toward zero, then a cent each to the largest remainders.

    Ties go by ascending key. A weight of zero or less gets no share.
    """
    ratios = [(key, w.numerator, w.denominator) for key, w in weights.items() if w.numerator > 0]
    common = lcm(*{denominator for _, _, denominator in ratios})
    scaled = {key: numerator * (common // denominator) for key, numerator, denominator in ratios}
    whole, size = sum(scaled.values()), abs(total_cents)
    shares, remainders = {}, []
    for key, weight in scaled.items():
        shares[key], remainder = divmod(size * weight, whole)
        remainders.append((-remainder, key))
    for _, key in sorted(remainders)[: size - sum(shares.values())]:
        shares[key] += 1
    return shares if total_cents >= 0 else {key: -share for key, share in shares.items()}


def plain(amount_cents: int) -> str:
    """-1800.00"""
    whole, part = divmod(abs(amount_cents), 100)
    return f"{'-' if amount_cents < 0 else ''}{whole}.{part:02d}"


def as_decimal(amount_cents: int) -> Decimal:
    return Decimal(plain(amount_cents))


def dollars(amount_cents: int, *, signed: bool = False) -> str:
    """-$1,800.00"""
    whole, part = divmod(abs(amount_cents), 100)
    sign = "-" if amount_cents < 0 else "+" if signed and amount_cents else ""
    return f"{sign}${whole:,}.{part:02d}"


def shown(value: Fraction) -> str:
    """A quantity or price for a report. Amounts are computed from the exact value, never from this."""
    return decimal_text(value, SHOWN_PLACES)


def mw(value: Fraction) -> str:
    return f"{shown(value)} MW"


def mwh(value: Fraction) -> str:
    return f"{shown(value)} MWh"


def rate(value: Fraction, unit: str = "MWh") -> str:
    return f"{'-' if value < 0 else ''}${shown(abs(value))}/{unit}"


def percent(value: Fraction) -> str:
    return f"{shown(value * 100)}%"
