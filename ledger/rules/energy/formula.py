"""Intertie energy. These are CAISO's general three settlements, which the filings do not spell out."""

from collections.abc import Sequence

from events.numbers import ZERO, Fraction

INTERVALS_PER_HOUR = 4
DISPATCH_INTERVALS_PER_HOUR = 12


def sign(direction: str) -> int:
    """An export buys energy, and an import sells it."""
    return 1 if direction == "export" else -1


def day_ahead_mwh(sign: int, awards_mw: Sequence[Fraction]) -> Fraction:
    """For an hour, from the award in each of its four intervals."""
    return sign * sum(awards_mw, ZERO) / INTERVALS_PER_HOUR


def fmm_mwh(sign: int, fmm_schedule_mw: Fraction, day_ahead_mw: Fraction) -> Fraction:
    """For fifteen minutes."""
    return sign * (fmm_schedule_mw - day_ahead_mw) / INTERVALS_PER_HOUR


def rtd_mwh(sign: int, final_mw: Fraction, fmm_schedule_mw: Fraction) -> Fraction:
    """For five minutes."""
    return sign * (final_mw - fmm_schedule_mw) / DISPATCH_INTERVALS_PER_HOUR


def charge(quantities_mwh: Sequence[Fraction], lmps: Sequence[Fraction]) -> Fraction:
    """In dollars."""
    return sum((mwh * lmp for mwh, lmp in zip(quantities_mwh, lmps, strict=True)), ZERO)
