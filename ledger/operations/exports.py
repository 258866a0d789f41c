"""Curtailing exports after HASP (34.12.4), and sharing a constrained path (34.12.3)."""

from collections import defaultdict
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
from ledger.rules.sheet import Remark, step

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
    intervals: dict[str, list[Awarded]] = defaultdict(list)
    for subject in filter(is_block_export, awarded(hour)):
        intervals[subject.owner.resource].append(subject)
    exports = {
        resource: (min(map(tier, subjects)), scheduled_mw)
        for resource, subjects in intervals.items()
        if (scheduled_mw := sum((subject.accepted_mw for subject in subjects), ZERO) / len(hour.intervals))
    }
    cuts = cuts_in_order(needed_mw, exports)
    planned = [PlannedCut(intervals[resource][0], *exports[resource], mw) for resource, mw in cuts.items()]
    gaps = [
        Remark(
            "export_priority",
            f"no export_priority on the HASP award of {resource}, so it is left uncut; add it",
            hour.start,
            hour.end,
        )
        for resource, (own, _) in exports.items()
        if own == "unknown"
    ]
    curtailable_mw = sum((mw for own, mw in exports.values() if own in TIERS.values()), ZERO)
    return Plan(sorted(planned, key=lambda cut: cut.tier), max(ZERO, needed_mw - curtailable_mw), gaps)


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
