"""Planning export curtailments, checking those that were made, and sharing constrained paths."""

from collections.abc import Iterator
from typing import NamedTuple

from events.numbers import ZERO, Fraction
from events.types.operations import ConstrainedPath, PriorityWheel, RaImport
from events.types.postings import Derivation
from ledger.market import money
from ledger.market.facts import Hour
from ledger.market.parameters import parameter
from ledger.operations.exports import formula, worksheet
from ledger.operations.exports.inputs import (
    TIERS,
    cut_by_the_operator_mw,
    is_block_export,
    is_tagged_firm_provisional,
    scheduled_mw,
    tier,
)
from ledger.operations.finding import Finding
from ledger.operations.gaps import priority_gap
from ledger.rules.interties.inputs import Awarded, awarded
from ledger.rules.sheet import Remark, coalesced


class PlannedCut(NamedTuple):
    subject: Awarded
    tier: str
    scheduled_mw: Fraction
    cut_mw: Fraction

    def derivation(self) -> Derivation:
        return worksheet.planned_cut(*self)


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
        for resource, cut_mw in formula.cuts_in_order(needed_mw, exports).items():
            own_tier, mw = exports[resource]
            so_far = planned.get(resource, PlannedCut(subjects[resource], own_tier, ZERO, ZERO))
            planned[resource] = PlannedCut(
                so_far.subject,
                min(so_far.tier, own_tier),
                so_far.scheduled_mw + mw / count,
                so_far.cut_mw + cut_mw / count,
            )
        remainder_mw += formula.remainder_mw(needed_mw, exports) / count
    gaps = coalesced(priority_gap(subject) for subject in scheduled if not subject.hasp.export_priority)
    cuts = sorted(planned.values(), key=lambda cut: (cut.tier, cut.subject.owner.resource))
    return Plan(cuts, remainder_mw, gaps)


def _cuts_out_of_order(blocks: dict[str, Awarded]) -> Iterator[Finding]:
    cuts_mw = {resource: cut_by_the_operator_mw(subject) for resource, subject in blocks.items()}
    exports = {resource: (tier(subject), scheduled_mw(subject)) for resource, subject in blocks.items()}
    for resource, due_mw in formula.cuts_in_order(sum(cuts_mw.values(), ZERO), exports).items():
        if excess_mw := formula.cut_out_of_order_mw(cuts_mw[resource], due_mw):
            yield worksheet.cut_out_of_order(
                blocks[resource], exports[resource][0], cuts_mw[resource], due_mw, excess_mw
            )


def findings(hour: Hour) -> Iterator[Finding | Remark]:
    for subject in awarded(hour):
        is_low = subject.owner.direction == "export" and subject.hasp.export_priority in TIERS
        if (
            is_low
            and subject.tags.in_effect(subject.start, subject.end)
            and not is_tagged_firm_provisional(subject)
        ):
            yield worksheet.not_firm_provisional(subject)
    for start in hour.intervals:
        blocks = [subject for subject in awarded(hour) if subject.start == start and is_block_export(subject)]
        if any(map(cut_by_the_operator_mw, blocks)):
            yield from (priority_gap(subject) for subject in blocks if not subject.hasp.export_priority)
            yield from _cuts_out_of_order({s.owner.resource: s for s in blocks if s.hasp.export_priority})


class PathShare(NamedTuple):
    hour: Hour
    path: ConstrainedPath
    claim: RaImport | PriorityWheel
    basis_mw: Fraction
    share_mw: Fraction
    derivation: Derivation


def path_shares(hour: Hour) -> Iterator[PathShare]:
    margin = parameter(hour.day, "wheels.day_ahead_share")
    for path in hour.every(ConstrainedPath, hour.start):
        limits_mw: dict[RaImport | PriorityWheel, tuple[Fraction, ...]] = {}
        for load in hour.matching(RaImport, path.path, hour.start):
            limits_mw[load] = formula.load_limits_mw(load.real_time_bid_mw, load.shown_capacity_mw)
        for wheel in hour.matching(PriorityWheel, path.path, hour.start):
            limits_mw[wheel] = formula.wheel_limits_mw(
                margin.number, wheel.day_ahead_mw, wheel.real_time_mw, wheel.requested_mw
            )
        claims = {f"{claim.resource} {claim.type_name()}": claim for claim in limits_mw}
        claims_mw = {name: formula.claim_mw(limits_mw[claim]) for name, claim in claims.items()}
        shares_mw, all_mw = formula.pro_rata(path.available_mw, claims_mw), sum(claims_mw.values(), ZERO)
        for name, claim in claims.items():
            derivation = worksheet.path_share(path, claim, margin, limits_mw[claim], all_mw, shares_mw[name])
            yield PathShare(hour, path, claim, claims_mw[name], shares_mw[name], derivation)


def path_gaps(hour: Hour) -> Iterator[Remark]:
    for path in hour.every(ConstrainedPath, hour.start):
        if not any(hour.matching(kind, path.path, hour.start) for kind in (RaImport, PriorityWheel)):
            message = (
                f"{path.path} is constrained to {money.mw(path.available_mw)}, but has no claim; "
                "load its ra_import and priority_wheel events, even if 0 MW"
            )
            yield Remark("claim", message, hour.start, hour.end)
