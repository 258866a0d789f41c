"""Exact numbers. MW and prices are rationals inside and decimal text outside; never floats."""

from decimal import Decimal
from functools import lru_cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fractions import Fraction
else:
    # The standard library's class, compiled: the same results several times faster.
    from quicktions import Fraction

from events import limits

__all__ = ["ONE", "ZERO", "Fraction", "bounded", "decimal_text", "exact", "round_half_away"]

ZERO = Fraction(0)
ONE = Fraction(1)


def exact(text: str) -> Fraction:
    """The value of a plain decimal.

    Never give `Fraction` text: quicktions 1.24 overwrites Python's shared NUL byte when it parses one digit.
    """
    whole, _, part = text.partition(".")
    return Fraction(int(whole + part), 10 ** len(part))


def round_half_away(value: Fraction, scale: int) -> int:
    """`value` × `scale` to the nearest integer, halves away from zero."""
    numerator, denominator = value.as_integer_ratio()
    numerator *= scale
    whole = (2 * abs(numerator) + denominator) // (2 * denominator)
    return whole if numerator >= 0 else -whole


@lru_cache(maxsize=1024)
def _scaling(denominator: int, most: int) -> tuple[int, int]:
    """The places that a denominator needs, and what to multiply by; 0 if `most` places are too few."""
    fitting = (
        (places, 10**places // denominator) for places in range(most + 1) if 10**places % denominator == 0
    )
    return next(fitting, (most, 0))


def decimal_text(value: Fraction, places: int = limits.DECIMAL_PLACES) -> str:
    """The shortest plain decimal for `value`, rounded only if it needs more than `places`."""
    numerator, denominator = value.as_integer_ratio()
    if denominator == 1:
        return str(numerator)
    places, factor = _scaling(denominator, places)
    if not factor:
        return decimal_text(Fraction(round_half_away(value, 10**places), 10**places), places)
    digits = str(abs(numerator) * factor).zfill(places + 1)
    return f"{'-' if numerator < 0 else ''}{digits[:-places]}.{digits[-places:]}"


def bounded(value: Decimal) -> Fraction:
    """Convert a decimal from outside, checking its size before any arithmetic is spent on it."""
    if not value.is_finite():
        raise ValueError("is not a finite number")
    if not value:
        return ZERO
    if value.adjusted() >= limits.INTEGER_DIGITS:
        raise ValueError(f"has more than {limits.INTEGER_DIGITS} digits before the point; check its unit")
    if value.adjusted() >= -limits.DECIMAL_PLACES:
        numerator, denominator = value.as_integer_ratio()
        if 10**limits.DECIMAL_PLACES % denominator == 0:
            return Fraction(numerator, denominator)
    raise ValueError(f"has more than {limits.DECIMAL_PLACES} decimal places; round it")
