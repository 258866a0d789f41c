"""The FMM schedules that a resource's tags support (30.5.7)."""

from collections.abc import Iterator
from typing import NamedTuple

from events.clock import SECOND, Instant
from events.numbers import ZERO, Fraction
from events.types.postings import Derivation
from ledger.market import money
from ledger.market.facts import Day
from ledger.market.parameters import parameter
from ledger.operations import awards
from ledger.operations.awards import Awarded, awarded
from ledger.rules import interties
from ledger.rules.reversal import FIXED_BY_HASP
from ledger.rules.sheet import Remark, coalesced, step

# The FMM runs 37.5 minutes before each interval.
MARKET_LEAD = 2250 * SECOND


class Schedule(NamedTuple):
    subject: Awarded
    advisory_mw: Fraction
    binding_mw: Fraction
    # The most that an FMM award could be.
    supported_mw: Fraction
    rule: str
    limits: dict[str, Fraction]

    @property
    def market_run(self) -> Instant:
        return self.subject.start - MARKET_LEAD

    def derivation(self) -> Derivation:
        amended = parameter(self.subject.hour.day, "schedules.late_tag_restores_hour").events
        steps = (
            *self.subject.steps(),
            *(step(f"Limit: {label}", money.mw(mw)) for label, mw in self.limits.items()),
            step("Advisory schedule", money.mw(self.advisory_mw)),
            step("Binding schedule", money.mw(self.binding_mw), *amended),
        )
        return Derivation(self.subject.section, self.rule, steps)


def schedule(subject: Awarded) -> Schedule:
    hour, hasp, fmm = subject.hour, subject.hasp, subject.fmm
    market_run, deadline = subject.start - MARKET_LEAD, subject.transmission_deadline
    advisory_mw = min(hasp.mw, subject.transmission_mw(hour.before(40)))
    if not subject.has_tag_by_t40:
        if not parameter(hour.day, "schedules.late_tag_restores_hour").is_on:
            return Schedule(
                subject, ZERO, ZERO, ZERO, "with no valid tag at T-40, the whole hour is zero", {}
            )
        deadline = max(market_run, deadline) if subject.start > hour.start else deadline
    transmission_mw = subject.transmission_mw(deadline)
    limits = {f"transmission at {interties.relative(hour, deadline)}": transmission_mw}
    is_fixed = hasp.bid_type in FIXED_BY_HASP
    is_block = is_fixed or hasp.bid_type == "economic_hourly_block_intra_hour"
    if fmm and not is_fixed:
        limits["FMM award"] = fmm.mw
    elif is_block and market_run > hour.before(20):
        limits[f"energy at {interties.relative(hour, market_run)}"] = subject.energy_mw(market_run)
    else:
        limits |= {"HASP award": hasp.mw, "accepted": subject.accepted_mw}
    binding_mw = min(limits.values())
    supported_mw = binding_mw if is_fixed else transmission_mw
    return Schedule(subject, advisory_mw, binding_mw, supported_mw, "the lowest of the limits", limits)


def schedules(day: Day) -> Iterator[Schedule]:
    return (schedule(subject) for hour in day.hours for subject in awarded(hour))


def warnings(day: Day) -> list[Remark]:
    """Without its FMM award, a fifteen-minute type's schedule is in doubt where its tag says otherwise."""
    return coalesced(
        awards.unchecked_tag(found.subject)
        for found in schedules(day)
        if found.subject.lacks_fmm_award
        and found.subject.end <= day.ended_by
        and found.subject.energy_mw() != found.binding_mw
    )
