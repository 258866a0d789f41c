"""Hourly intertie deviations: block awards in HASP against their tags at T-20.

The capacity test's adder that was built on them is gone, so they are reported and nothing more.
"""

from collections.abc import Iterator
from typing import NamedTuple

from events.clock import Instant
from events.numbers import ZERO, Fraction
from events.types.interties import BLOCK_TYPES
from events.types.postings import Derivation
from ledger.market.facts import Day
from ledger.operations.sufficiency import worksheet
from ledger.rules.interties.inputs import awarded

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
            tags = (tag for s in blocks for tag in s.tags.in_effect(s.start, s.end, hour.before(20)))
            derivation = worksheet.deviation(awarded_mw, (s.hasp for s in blocks), tagged_mw, tags)
            yield Deviation(hour.start, awarded_mw, tagged_mw, derivation)
