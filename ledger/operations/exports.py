"""Curtailing exports after HASP (34.12.4), and sharing a constrained path (34.12.3)."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from events.numbers import ZERO, Fraction, round_half_away
from events.types.interties import BLOCK_TYPES
from events.types.operations import ConstrainedPath, PriorityWheel, RaImport
from events.types.postings import Derivation
from ledger.market import money
from ledger.market.facts import Hour
from ledger.market.parameters import parameter
from ledger.operations.awards import Awarded, awarded
from ledger.rules import interties
from ledger.rules.sheet import Remark, coalesced, step

FIRM_PROVISIONAL = "G-FP"
TIERS = {"real_time_economic": "a", "real_time_self": "b", "day_ahead_low": "c"}
_WATTS_PER_MW = 10**6


def pro_rata(mw: Fraction, weights_mw: Mapping[str, Fraction]) -> dict[str, Fraction]:
    """Shares of `mw`, to the watt, that add up and that never exceed their weights."""
    if mw >= sum(weights_mw.values(), ZERO):
        return dict(weights_mw)
    watts = money.apportion(round_half_away(mw, _WATTS_PER_MW), weights_mw)
    return {
        name: min(weight, Fraction(watts.get(name, 0), _WATTS_PER_MW)) for name, weight in weights_mw.items()
    }


def is_block_export(subject: Awarded) -> bool:
    return subject.owner.direction == "export" and subject.hasp.bid_type in BLOCK_TYPES


def is_tagged_firm_provisional(subject: Awarded) -> bool:
    tags = subject.tags.in_effect(subject.start, subject.end)
    return bool(tags) and all(tag.product == FIRM_PROVISIONAL for tag in tags)


def tier(subject: Awarded) -> str:
    priority = subject.hasp.export_priority
    if priority not in TIERS:
        return priority or "unknown"
    return TIERS[priority] if is_tagged_firm_provisional(subject) else "a"


def scheduled_mw(subject: Awarded) -> Fraction:
    """What an export can give up: its tagged energy. Until its tag is due, its accepted award stands in."""
    if subject.has_tag_by_t40:
        return subject.energy_mw()
    return subject.accepted_mw if subject.hour.day.as_of < subject.hour.before(40) else ZERO


def priority_gap(subject: Awarded) -> Remark:
    message = (
        f"no export_priority on the HASP award of {subject.owner.resource}; send the award again with it"
    )
    return interties.gap_for(subject.owner, "export_priority", message, subject.start)


def cuts_in_order(needed_mw: Fraction, exports: Mapping[str, tuple[str, Fraction]]) -> dict[str, Fraction]:
    """Each resource's cut, given its tier and its MW."""
    cuts = dict.fromkeys(exports, ZERO)
    for turn in sorted(TIERS.values()):
        cut = pro_rata(needed_mw, {resource: mw for resource, (own, mw) in exports.items() if own == turn})
        cuts |= cut
        needed_mw = max(ZERO, needed_mw - sum((exports[resource][1] for resource in cut), ZERO))
    return cuts


class PlannedCut(NamedTuple):
    subject: Awarded
    tier: str
    scheduled_mw: Fraction
    cut_mw: Fraction

    def derivation(self) -> Derivation:
        tagged = "tagged" if is_tagged_firm_provisional(self.subject) else "not tagged"
        steps = (
            *self.subject.steps(),
            step(
                "Priority", f"{self.subject.hasp.export_priority or 'not given'}, {tagged} {FIRM_PROVISIONAL}"
            ),
            step("Tier", self.tier),
            step("Cut", f"{money.mw(self.cut_mw)} of {money.mw(self.scheduled_mw)}"),
        )
        return Derivation("34.12.4", "tiers (a), (b), then (c), pro rata within a tier", steps)


class Plan(NamedTuple):
    cuts: list[PlannedCut]
    remainder_mw: Fraction
    gaps: list[Remark]


def curtail_plan(hour: Hour, needed_mw: Fraction) -> Plan:
    """Each interval gives up the MW, as `check` expects. The plan shows the hour's averages."""
    scheduled = [subject for subject in awarded(hour) if is_block_export(subject) and scheduled_mw(subject)]
    planned: dict[str, PlannedCut] = {}
    remainder_mw, count = ZERO, len(hour.intervals)
    for start in hour.intervals:
        subjects = {subject.owner.resource: subject for subject in scheduled if subject.start == start}
        exports = {resource: (tier(subject), scheduled_mw(subject)) for resource, subject in subjects.items()}
        for resource, cut_mw in cuts_in_order(needed_mw, exports).items():
            own_tier, mw = exports[resource]
            so_far = planned.get(resource, PlannedCut(subjects[resource], own_tier, ZERO, ZERO))
            planned[resource] = PlannedCut(
                so_far.subject,
                min(so_far.tier, own_tier),
                so_far.scheduled_mw + mw / count,
                so_far.cut_mw + cut_mw / count,
            )
        curtailable_mw = sum((mw for own, mw in exports.values() if own in TIERS.values()), ZERO)
        remainder_mw += max(ZERO, needed_mw - curtailable_mw) / count
    gaps = coalesced(priority_gap(subject) for subject in scheduled if not subject.hasp.export_priority)
    cuts = sorted(planned.values(), key=lambda cut: (cut.tier, cut.subject.owner.resource))
    return Plan(cuts, remainder_mw, gaps)


class PathShare(NamedTuple):
    hour: Hour
    path: ConstrainedPath
    claim: RaImport | PriorityWheel
    basis_mw: Fraction
    all_bases_mw: Fraction
    share_mw: Fraction

    def derivation(self) -> Derivation:
        claim, margin = self.claim, parameter(self.hour.day, "wheels.day_ahead_share")
        if isinstance(claim, RaImport):
            label, figures = (
                "Lower of: real-time bid, shown capacity",
                [claim.real_time_bid_mw, claim.shown_capacity_mw],
            )
        else:
            label = f"Lowest of: {money.percent(margin.number)} of day-ahead, real-time, requested"
            figures = [margin.number * claim.day_ahead_mw, claim.real_time_mw, claim.requested_mw]
        steps = (
            step("Available", money.mw(self.path.available_mw), self.path),
            step(label, ", ".join(map(money.mw, figures)), claim, *margin.events),
            step("All claims", money.mw(self.all_bases_mw)),
            step("Share", money.mw(self.share_mw)),
        )
        return Derivation(
            "34.12.3", "the available capacity, pro rata between load and priority wheels", steps
        )


def path_shares(hour: Hour) -> Iterator[PathShare]:
    margin = parameter(hour.day, "wheels.day_ahead_share").number
    for path in hour.every(ConstrainedPath, hour.start):
        claims: list[tuple[RaImport | PriorityWheel, Fraction]] = [
            (load, min(load.real_time_bid_mw, load.shown_capacity_mw))
            for load in hour.matching(RaImport, path.path, hour.start)
        ]
        claims += [
            (wheel, min(margin * wheel.day_ahead_mw, wheel.real_time_mw, wheel.requested_mw))
            for wheel in hour.matching(PriorityWheel, path.path, hour.start)
        ]
        bases_mw = {f"{claim.resource} {claim.type_name()}": mw for claim, mw in claims}
        shares_mw, whole_mw = pro_rata(path.available_mw, bases_mw), sum(bases_mw.values(), ZERO)
        for (claim, mw), share_mw in zip(claims, shares_mw.values(), strict=True):
            yield PathShare(hour, path, claim, mw, whole_mw, share_mw)


def path_gaps(hour: Hour) -> Iterator[Remark]:
    for path in hour.every(ConstrainedPath, hour.start):
        if not any(hour.matching(kind, path.path, hour.start) for kind in (RaImport, PriorityWheel)):
            message = (
                f"{path.path} is constrained to {money.mw(path.available_mw)}, but has no claim; "
                "load its ra_import and priority_wheel events, even if 0 MW"
            )
            yield Remark("claim", message, hour.start, hour.end)
