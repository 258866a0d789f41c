"""Which limits apply to a schedule, and what they leave."""

from collections.abc import Iterator
from typing import NamedTuple

from events.clock import SECOND, Instant
from events.numbers import ZERO, Fraction
from events.types.interties import BLOCK_TYPES
from ledger.market.facts import Day
from ledger.market.parameters import parameter
from ledger.rules.interties.inputs import FIXED_BY_HASP, Awarded, awarded
from ledger.rules.schedules import formula

# The FMM runs 37.5 minutes before each interval.
MARKET_LEAD = 2250 * SECOND


class Limit(NamedTuple):
    name: str
    mw: Fraction
    # For a profile, the time at which it was read.
    at: Instant | None = None


class Schedule(NamedTuple):
    """It has no limits when there was no tag to support it."""

    subject: Awarded
    advisory_mw: Fraction
    binding_mw: Fraction
    # The most that an FMM award could be.
    supported_mw: Fraction
    limits: list[Limit]

    @property
    def market_run(self) -> Instant:
        return self.subject.start - MARKET_LEAD


def schedule(subject: Awarded) -> Schedule:
    hour, hasp, fmm = subject.hour, subject.hasp, subject.fmm
    market_run, deadline = subject.start - MARKET_LEAD, subject.transmission_deadline
    if not subject.has_tag_by_t40:
        if not parameter(hour.day, "schedules.late_tag_restores_hour").is_on:
            return Schedule(subject, ZERO, ZERO, ZERO, [])
        deadline = max(market_run, deadline) if subject.start > hour.start else deadline
    transmission = Limit("transmission", subject.transmission_mw(deadline), deadline)
    is_fixed = hasp.bid_type in FIXED_BY_HASP
    if fmm and not is_fixed:
        limits = [transmission, Limit("FMM award", fmm.mw)]
    elif hasp.bid_type in BLOCK_TYPES and market_run > hour.before(20):
        limits = [transmission, Limit("energy", subject.energy_mw(market_run), market_run)]
    else:
        limits = [transmission, Limit("HASP award", hasp.mw), Limit("accepted", subject.accepted_mw)]
    advisory_mw = formula.advisory_mw(hasp.mw, subject.transmission_mw(hour.before(40)))
    binding_mw = formula.binding_mw(limit.mw for limit in limits)
    return Schedule(subject, advisory_mw, binding_mw, binding_mw if is_fixed else transmission.mw, limits)


def schedules(day: Day) -> Iterator[Schedule]:
    return (schedule(subject) for hour in day.hours for subject in awarded(hour))
