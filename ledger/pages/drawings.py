"""The geometry of the pages' drawings. Floats here place pixels and never touch an amount."""

from collections.abc import Sequence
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


def waterfall(steps_cents: Sequence[int]) -> tuple[list[Bar], Bar, float]:
    """A floating bar for each step, the bar of their sum, and where zero lies, all in percent."""
    levels = [0]
    for cents in steps_cents:
        levels.append(levels[-1] + cents)
    low, extent = min(levels), (max(levels) - min(levels)) or 1

    def bar(first: int, second: int) -> Bar:
        return Bar(
            round(1 + 98 * (min(first, second) - low) / extent, 2),
            max(0.4, round(98 * abs(second - first) / extent, 2)),
        )

    return [bar(*levels[n : n + 2]) for n in range(len(steps_cents))], bar(0, levels[-1]), bar(0, 0).x
