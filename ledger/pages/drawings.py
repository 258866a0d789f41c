"""The geometry of the pages' drawings. Floats here place pixels and never touch an amount."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from events import clock
from ledger.api import LEAD_MINUTES

SHADES = 5
# The timeline runs from T-80 to the hour's end.
TIMELINE_MINUTES = LEAD_MINUTES + 60


def shade(cents: int, largest_cents: int) -> int:
    """1 to SHADES, by the square root, so that small amounts still show beside a spike."""
    return min(SHADES, 1 + int(SHADES * (abs(cents) / largest_cents) ** 0.5))


def timeline_percent(hour_start: int, at: int) -> float:
    minutes = (at - hour_start) / clock.MINUTE + LEAD_MINUTES
    return round(100 * min(max(minutes, 0), TIMELINE_MINUTES) / TIMELINE_MINUTES, 2)


class Bar(NamedTuple):
    x: float
    width: float


def _bar(first: int, second: int, low: int, high: int) -> Bar:
    extent = (high - low) or 1
    x, width = 1 + 98 * (min(first, second) - low) / extent, 98 * abs(second - first) / extent
    return Bar(round(x, 2), max(0.4, round(width, 2)))


def waterfall(steps_cents: Sequence[int]) -> tuple[list[Bar], Bar, float]:
    """A floating bar for each step, the bar of their sum, and where zero lies, all in percent."""
    levels = [0]
    for cents in steps_cents:
        levels.append(levels[-1] + cents)
    low, high = min(levels), max(levels)
    steps = [_bar(first, second, low, high) for first, second in pairwise(levels)]
    return steps, _bar(0, levels[-1], low, high), _bar(0, 0, low, high).x


def side_by_side(pairs_cents: Sequence[tuple[int, int | None]]) -> tuple[list[list[Bar]], float]:
    """For each pair a bar from zero to each known amount, and where zero lies, all in percent."""
    amounts = [0, *(cents for pair in pairs_cents for cents in pair if cents is not None)]
    low, high = min(amounts), max(amounts)
    bars = [[_bar(0, cents, low, high) for cents in pair if cents is not None] for pair in pairs_cents]
    return bars, _bar(0, 0, low, high).x
