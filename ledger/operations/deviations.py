"""Hourly intertie deviations: block awards in HASP against their tags at T-20.

The capacity test's adder that was built on them is gone, so they are reported and nothing more.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from events.clock import Instant
from events.numbers import ZERO, Fraction
from events.types.interties import BLOCK_TYPES
from events.types.postings import Derivation
from ledger.market import money
from ledger.market.facts import Day
from ledger.operations.awards import awarded
from ledger.rules.sheet import step

PERCENTILES = Fraction(25, 1000), Fraction(975, 1000)


class Deviation(NamedTuple):
    """Net imports. A negative deviation is energy that was awarded and not tagged."""

    start: Instant
    awarded_mw: Fraction
    tagged_mw: Fraction
    derivation: Derivation

    @property
    def mw(self) -> Fraction:
        return self.tagged_mw - self.awarded_mw


def hourly_deviations(day: Day) -> Iterator[Deviation]:
    for hour in day.hours:
        blocks = [subject for subject in awarded(hour) if subject.hasp.bid_type in BLOCK_TYPES]
        if blocks and day.as_of >= hour.before(20):
            weights = [
                Fraction(1 if s.owner.direction == "import" else -1, len(hour.intervals)) for s in blocks
            ]
            awarded_mw = sum((w * s.hasp.mw for w, s in zip(weights, blocks, strict=True)), ZERO)
            tagged_mw = sum(
                (w * s.energy_mw(hour.before(20)) for w, s in zip(weights, blocks, strict=True)), ZERO
            )
            tags = dict.fromkeys(
                tag for s in blocks for tag in s.tags.in_effect(s.start, s.end, hour.before(20))
            )
            steps = (
                step("Net HASP imports", money.mw(awarded_mw), *dict.fromkeys(s.hasp for s in blocks)),
                step("Net energy tagged at T-20", money.mw(tagged_mw), *tags),
            )
            yield Deviation(
                hour.start, awarded_mw, tagged_mw, Derivation("29.34(l)", "tagged - awarded", steps)
            )


def percentile(values: Sequence[Fraction], rank: Fraction) -> Fraction:
    """Linear interpolation between the two nearest values, as a spreadsheet's PERCENTILE does."""
    ordered, position = sorted(values), rank * (len(values) - 1)
    below = int(position)
    above = min(below + 1, len(ordered) - 1)
    return ordered[below] + (ordered[above] - ordered[below]) * (position - below)
