"""A static resource's day-ahead award and FMM schedule."""

from typing import NamedTuple

from events.clock import Instant
from events.numbers import ZERO, Fraction
from events.types.interties import Award, ResourceRegistered
from ledger.market.facts import Hour
from ledger.market.memo import remembered
from ledger.rules.coverage import is_held
from ledger.rules.interties import gaps
from ledger.rules.interties.inputs import awarded_at, needs_an_award
from ledger.rules.schedules.rule import Schedule, schedule
from ledger.rules.sheet import Remark


def static_owner(hour: Hour, resource: str, start: Instant) -> ResourceRegistered | Remark | None:
    """Its registration, or the gap that hides it, or None if its energy is not settled here."""
    owner = hour.day.in_force(ResourceRegistered, resource)
    if owner is None:
        return gaps.registration_gap(resource, start)
    return owner if owner.kind == "static" and is_held(hour.day, owner.party) else None


def awarded_mw(award: Award | None) -> Fraction:
    """No day-ahead award means 0 MW."""
    return award.mw if award else ZERO


class Scheduled(NamedTuple):
    """One resource in one fifteen-minute interval. Its FMM schedule is `fmm`'s, or else `rebuilt`."""

    hour: Hour
    owner: ResourceRegistered
    start: Instant
    day_ahead: Award | None
    fmm: Award | None
    rebuilt: Schedule | None
    fmm_schedule_mw: Fraction


@remembered
def scheduled(hour: Hour, resource: str, start: Instant) -> Scheduled | Remark | None:
    owner = static_owner(hour, resource, start)
    if not isinstance(owner, ResourceRegistered):
        return owner
    day_ahead, fmm = hour.at(Award, (resource, "day_ahead"), start), hour.at(Award, (resource, "fmm"), start)
    if fmm:
        return Scheduled(hour, owner, start, day_ahead, fmm, None, fmm.mw)
    subject = awarded_at(hour, owner, start)
    if subject is None:
        is_active = awarded_mw(day_ahead) or needs_an_award(hour, resource, start)
        return gaps.award_gap(owner, start) if is_active else None
    if subject.lacks_fmm_award:
        return gaps.fmm_award_gap(owner, start)
    rebuilt = schedule(subject)
    return Scheduled(hour, owner, start, day_ahead, None, rebuilt, rebuilt.binding_mw)
