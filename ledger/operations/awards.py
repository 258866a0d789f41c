"""An hour's static resources with their HASP awards: the subject of every intertie operating rule."""

from collections.abc import Iterator
from typing import NamedTuple

from events.clock import MINUTE, QUARTER_HOUR, Instant
from events.numbers import Fraction
from events.types.interties import BLOCK_TYPES, AdsResponse, Award, ResourceRegistered
from events.types.postings import Step
from ledger.market import money
from ledger.market.facts import Day, Hour
from ledger.market.memo import remembered
from ledger.market.profiles import NO_DEADLINE, Profiles, profiles
from ledger.rules import delivery, feeds, interties
from ledger.rules.sheet import Remark, coalesced, step

UNCHECKED = "unchecked"
TAG_SECTIONS = {
    "self_hourly_block": "30.5.7.1",
    "ver_self_schedule": "30.5.7.2",
    "economic_hourly_block": "30.5.7.3",
    "economic_hourly_block_intra_hour": "30.5.7.4",
    "fmm_economic": "30.5.7.5",
}


class Awarded(NamedTuple):
    """One resource in one fifteen-minute interval."""

    hour: Hour
    owner: ResourceRegistered
    start: Instant
    hasp: Award
    fmm: Award | None
    response: AdsResponse | None
    tags: Profiles

    @property
    def end(self) -> Instant:
        return self.start + QUARTER_HOUR

    @property
    def section(self) -> str:
        return TAG_SECTIONS[self.hasp.bid_type or ""]

    @property
    def accepted_mw(self) -> Fraction:
        return delivery.accepted_mw(self.hasp, self.response)

    @property
    def has_tag_by_t40(self) -> bool:
        return bool(self.tags.in_effect(self.hour.start, self.hour.end, self.hour.before(40)))

    @property
    def transmission_deadline(self) -> Instant:
        """Only an FMM economic bid may update its transmission profile interval by interval."""
        return (self.start if self.hasp.bid_type == "fmm_economic" else self.hour.start) - 40 * MINUTE

    @property
    def lacks_fmm_award(self) -> bool:
        return self.fmm is None and self.hasp.bid_type not in BLOCK_TYPES

    def energy_mw(self, deadline: Instant = NO_DEADLINE) -> Fraction:
        return self.tags.energy_mw(self.start, self.end, deadline)

    def transmission_mw(self, deadline: Instant = NO_DEADLINE) -> Fraction:
        return self.tags.transmission_mw(self.start, self.end, deadline)

    def steps(self) -> Iterator[Step]:
        yield interties.registration_step(self.owner)
        yield step("HASP award", f"{money.mw(self.hasp.mw)}, {self.hasp.bid_type}", self.hasp)
        if self.response:
            yield step("Accepted in ADS", money.mw(self.accepted_mw), self.response)
        if self.fmm:
            yield step("FMM award", money.mw(self.fmm.mw), self.fmm)
        yield from interties.revision_steps(self.hour, self.tags, self.start, self.end)


@remembered
def awarded(hour: Hour, kind: str = "static") -> list[Awarded]:
    """In order of resource, then time."""
    found = []
    for resource in interties.active_resources(hour):
        owner = hour.day.in_force(ResourceRegistered, resource)
        for start in hour.intervals if owner and owner.kind == kind else ():
            if owner and (hasp := hour.at(Award, (resource, "hasp"), start)):
                fmm, response = (
                    hour.at(Award, (resource, "fmm"), start),
                    hour.at(AdsResponse, resource, start),
                )
                found.append(Awarded(hour, owner, start, hasp, fmm, response, profiles(hour, resource)))
    return found


def unchecked_tag(subject: Awarded) -> Remark:
    """A warning: the FMM award that is not there may be just what the tag says."""
    message = (
        f"the tag of {subject.owner.resource} differs from its HASP award, "
        "and cannot be checked without its FMM award"
    )
    return interties.gap_for(subject.owner, UNCHECKED, message, subject.start)


def _lacks_hasp_award(hour: Hour, owner: ResourceRegistered, start: Instant) -> bool:
    resource = owner.resource
    if hour.at(Award, (resource, "hasp"), start):
        return False
    if hour.at(Award, (resource, "fmm"), start):
        return True
    # Day-ahead tags come before HASP has run.
    is_due = owner.kind == "static" and hour.day.as_of >= hour.before(40)
    return is_due and delivery.needs_an_award(hour, resource, profiles(hour, resource), start)


def resource_gaps(hour: Hour) -> Iterator[Remark]:
    """Resources that the operating rules cannot be applied to."""
    for resource in interties.active_resources(hour):
        owner = hour.day.in_force(ResourceRegistered, resource)
        for start in hour.intervals:
            if not owner:
                yield interties.registration_gap(resource, start)
            elif _lacks_hasp_award(hour, owner, start):
                yield interties.award_gap(owner, start)


def gaps(day: Day) -> list[Remark]:
    return coalesced([*(gap for hour in day.hours for gap in resource_gaps(hour)), *feeds.tag_gaps(day)])
