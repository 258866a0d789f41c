"""Breaches of the tagging, notice and curtailment rules, and early warnings of them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from events.clock import MINUTE, Instant
from events.numbers import ONE, ZERO, Fraction
from events.types.eim import CISO
from events.types.interties import ResourceRegistered
from events.types.postings import Derivation, Step
from ledger.market import money
from ledger.market.facts import Day, Hour
from ledger.market.parameters import DEVIATIONS_FROM, PHASE_2_FROM, parameter
from ledger.market.profiles import RECALLABLE, profiles, tagged_resources
from ledger.operations import awards, exports
from ledger.operations.awards import Awarded, awarded
from ledger.operations.schedules import schedule
from ledger.rules import delivery, interties, reversal
from ledger.rules.elections import NOTICE_BUSINESS_DAYS, elections
from ledger.rules.reversal import FIXED_BY_HASP
from ledger.rules.sheet import Remark, coalesced, step

# Tags are written in whole MW, so a pro rata cut can be off by this much.
CUT_TOLERANCE_MW = ONE


@dataclass(frozen=True)
class Finding:
    """An early warning has a `deadline`, and the least that missing it would cost."""

    kind: str
    section: str
    party: str
    resource: str
    start: Instant
    end: Instant
    message: str
    steps: tuple[Step, ...]
    mw: Fraction | None = None
    deadline: Instant | None = None
    least_cost_cents: int | None = None

    def derivation(self) -> Derivation:
        return Derivation(self.section, self.message, self.steps)


def _about(subject: Awarded, kind: str, message: str, mw: Fraction, section: str = "") -> Finding:
    owner, steps = subject.owner, tuple(subject.steps())
    return Finding(
        kind,
        section or subject.section,
        owner.party,
        owner.resource,
        subject.start,
        subject.end,
        message,
        steps,
        mw,
    )


def _transmission(subject: Awarded) -> Iterator[Finding]:
    award_mw, mw = subject.hasp.mw, subject.transmission_mw(subject.hour.before(40))
    text = f"the transmission profile at T-40 is {money.mw(mw)}"
    if mw < award_mw:
        yield _about(
            subject, "transmission_short", f"{text}, below the award of {money.mw(award_mw)}", award_mw - mw
        )
    elif mw > award_mw > 0 and subject.hasp.bid_type in (*FIXED_BY_HASP, "ver_self_schedule"):
        yield _about(
            subject,
            "transmission_above",
            f"{text}, but must equal the award of {money.mw(award_mw)}",
            mw - award_mw,
        )


def _energy(subject: Awarded) -> Iterator[Finding | Remark]:
    hour, hasp, fmm = subject.hour, subject.hasp, subject.fmm
    is_flexible = hasp.bid_type not in FIXED_BY_HASP
    deadline = subject.start - 20 * MINUTE if is_flexible else hour.before(20)
    if hour.day.as_of < hour.before(20) or delivery.dispatch_by_minute(hour, hasp.resource, subject.start):
        return
    transmission_mw = subject.transmission_mw(subject.transmission_deadline)
    changed_mw = min(transmission_mw, fmm.mw) if fmm and is_flexible else None
    if hasp.bid_type != "fmm_economic" or subject.start == hour.start:
        mw, due_mw = subject.energy_mw(hour.before(20)), min(transmission_mw, hasp.mw)
        due_mw = changed_mw if changed_mw is not None and hasp.bid_type == "fmm_economic" else due_mw
        if mw not in (due_mw, changed_mw):
            if subject.lacks_fmm_award and mw <= transmission_mw:
                yield awards.unchecked_tag(subject)
                return
            message = f"the energy profile at T-20 is {money.mw(mw)}, but must be {money.mw(due_mw)}"
            yield _about(subject, "energy_profile", message, abs(mw - due_mw))
            return
    mw, when = subject.energy_mw(deadline), interties.relative(hour, deadline)
    if changed_mw is not None and mw != changed_mw and hour.day.as_of >= deadline:
        message = f"the energy profile at {when} is {money.mw(mw)}, not the FMM's new {money.mw(changed_mw)}"
        yield _about(subject, "late_update", message, abs(mw - changed_mw), "30.5.7")
    elif (final_mw := subject.energy_mw()) != mw:
        message = f"the energy profile went from {money.mw(mw)} to {money.mw(final_mw)} after {when}"
        yield _about(subject, "late_update", message, abs(final_mw - mw))


def _late_transmission(subject: Awarded) -> Iterator[Finding]:
    deadline = subject.transmission_deadline
    mw, final_mw = subject.transmission_mw(deadline), subject.transmission_mw()
    if final_mw != mw:
        when = interties.relative(subject.hour, deadline)
        message = f"the transmission profile went from {money.mw(mw)} to {money.mw(final_mw)} after {when}"
        yield _about(subject, "late_update", message, abs(final_mw - mw))


def _fmm_award(subject: Awarded) -> Iterator[Finding]:
    if subject.fmm and subject.fmm.mw > (supported_mw := schedule(subject).supported_mw):
        is_redispatch = (
            subject.hasp.bid_type == "economic_hourly_block_intra_hour" and subject.fmm.mw > subject.hasp.mw
        )
        kind, what = (
            ("redispatch_above_transmission", "redispatch to")
            if is_redispatch
            else ("fmm_unsupported", "award of")
        )
        message = (
            f"the FMM {what} {money.mw(subject.fmm.mw)} is above the "
            f"{money.mw(supported_mw)} that the tags support"
        )
        yield _about(subject, kind, message, subject.fmm.mw - supported_mw)


def _energy_advice(subject: Awarded, facts: delivery.Delivery) -> str:
    if facts.dispatches:
        return f"the energy profile must match the manual dispatch of {money.mw(facts.reference_mw)} by T-20"
    transmission_mw = subject.transmission_mw(subject.hour.before(40))
    if transmission_mw >= subject.hasp.mw:
        return "the energy profile must match the award by T-20"
    return (
        f"the transmission profile at T-40 allows no more, so the energy profile must be "
        f"{money.mw(transmission_mw)} at T-20"
    )


def _early_warning(subject: Awarded) -> Iterator[Finding]:
    """What would be charged, at the floor price, if nothing more were tagged."""
    hour, day = subject.hour, subject.hour.day
    facts = delivery.delivery(hour, subject.hasp, subject.tags, subject.start)
    needs_transmission = subject.transmission_mw(
        hour.before(40)
    ) < subject.hasp.mw and day.as_of < hour.before(40)
    at_risk_mw = facts.under_mw + facts.over_mw
    if needs_transmission:
        at_risk_mw = max(at_risk_mw, subject.hasp.mw - subject.transmission_mw(hour.before(40)))
    elif not (at_risk_mw and facts.measured_on_energy and day.as_of < hour.before(20)):
        return
    minutes = 40 if needs_transmission else 20
    floor = parameter(
        day, f"under_over_delivery.{'accepted' if facts.accepted_but_undelivered else 'standard'}_floor"
    )
    advice = (
        "the transmission profile must match the award by T-40"
        if needs_transmission
        else _energy_advice(subject, facts)
    )
    message = f"{money.mw(at_risk_mw)} at risk: {advice}"
    finding = _about(subject, "at_risk", message, at_risk_mw)
    yield replace(
        finding,
        deadline=hour.before(minutes),
        least_cost_cents=money.cents(facts.quantity_mwh * floor.number),
    )


def _tagging(subject: Awarded) -> Iterator[Finding | Remark]:
    yield from _early_warning(subject)
    if subject.hour.day.as_of < subject.hour.before(40):
        return
    if subject.has_tag_by_t40:
        for rule in (_transmission, _energy, _late_transmission):
            yield from rule(subject)
    elif subject.hasp.mw:
        yield _about(
            subject, "no_tag", "no valid tag by T-40, so the hour's FMM schedule is zero", subject.hasp.mw
        )
    yield from _fmm_award(subject)


def _recallable(hour: Hour) -> Iterator[Finding]:
    for resource in sorted(tagged_resources(hour)):
        owner = hour.day.in_force(ResourceRegistered, resource)
        for tag in profiles(hour, resource).revisions(hour.start, hour.end):
            if tag.product == RECALLABLE:
                message = (
                    f"the tag {tag.tag_id} is for recallable energy ({RECALLABLE}), "
                    "which CAISO does not accept"
                )
                span, steps = (
                    (max(tag.start, hour.start), min(tag.end, hour.end)),
                    (step("Tag", tag.tag_id, tag),),
                )
                yield Finding(
                    "recallable_tag",
                    "4.5.3.2.2",
                    owner.party if owner else "",
                    resource,
                    *span,
                    message,
                    steps,
                    tag.energy_mw,
                )


def _exports(hour: Hour) -> Iterator[Finding | Remark]:
    for subject in awarded(hour):
        is_low = subject.owner.direction == "export" and subject.hasp.export_priority in exports.TIERS
        if (
            is_low
            and subject.tags.in_effect(subject.start, subject.end)
            and not exports.is_tagged_firm_provisional(subject)
        ):
            message = (
                f"a low-priority export is not tagged {exports.FIRM_PROVISIONAL}, so it is curtailed first"
            )
            yield _about(subject, "not_firm_provisional", message, subject.hasp.mw, "34.12.4")
    for start in hour.intervals:
        blocks = [s for s in awarded(hour) if s.start == start and exports.is_block_export(s)]
        if any(map(_cut_by_the_operator_mw, blocks)):
            yield from (
                exports.priority_gap(subject) for subject in blocks if not subject.hasp.export_priority
            )
            yield from _curtailment_order({s.owner.resource: s for s in blocks if s.hasp.export_priority})


def _cut_by_the_operator_mw(subject: Awarded) -> Fraction:
    cuts = subject.tags.curtailments(subject.start, subject.end)
    if not any(cut.issued_by == "balancing_authority" for cut in cuts):
        return ZERO
    return max(ZERO, exports.scheduled_mw(subject) - subject.tags.final_mw(subject.start, subject.end))


def _curtailment_order(blocks: dict[str, Awarded]) -> Iterator[Finding]:
    cuts_mw = {resource: _cut_by_the_operator_mw(subject) for resource, subject in blocks.items()}
    tiers = {
        resource: (exports.tier(subject), exports.scheduled_mw(subject))
        for resource, subject in blocks.items()
    }
    for resource, due_mw in exports.cuts_in_order(sum(cuts_mw.values(), ZERO), tiers).items():
        mw, subject = cuts_mw[resource], blocks[resource]
        if mw > (due_mw + CUT_TOLERANCE_MW if due_mw else ZERO):
            rank = (
                "a high-priority export"
                if tiers[resource][0] == "high"
                else f"a tier ({tiers[resource][0]}) export"
            )
            message = f"{rank} was cut by {money.mw(mw)}, where the tariff's order gives {money.mw(due_mw)}"
            finding = _about(subject, "curtailment_order", message, mw - due_mw, "34.12.4")
            yield replace(
                finding,
                steps=(
                    *finding.steps,
                    *interties.curtailment_steps(subject.tags, subject.start, subject.end),
                ),
            )


def _short_notice(day: Day) -> Iterator[Finding]:
    for event, holds_from in elections(day, CISO):
        if (
            holds_from > event.effective_date
            and min(event.notice_date, event.effective_date) <= day.date < holds_from
        ):
            message = (
                f"the election for {event.effective_date} was noticed on {event.notice_date}, less than "
                f"{NOTICE_BUSINESS_DAYS} business days ahead, so it holds only from {holds_from}"
            )
            steps = (step("Election", "opt in" if event.opted_in else "opt out", event),)
            yield Finding("short_notice", "29.34(n)(3)(A)", "", CISO, day.start, day.end, message, steps)


def _sameness(finding: Finding) -> tuple[object, ...]:
    return finding.resource, finding.section, finding.message, finding.mw, finding.deadline


def _joined(found: list[Finding]) -> list[Finding]:
    """One finding for a run of intervals that break a rule in the same way."""
    joined: list[Finding] = []
    for finding in sorted(found, key=lambda f: (f.resource, f.kind, f.message, f.mw or ZERO, f.start)):
        last = joined[-1] if joined else None
        same = last and _sameness(last) == _sameness(finding)
        if last and same and last.end >= finding.start:
            cost = (
                None
                if last.least_cost_cents is None
                else last.least_cost_cents + (finding.least_cost_cents or 0)
            )
            steps = tuple(dict.fromkeys(last.steps + finding.steps))
            joined[-1] = replace(last, end=max(last.end, finding.end), steps=steps, least_cost_cents=cost)
        else:
            joined.append(finding)
    return sorted(joined, key=lambda f: (f.start, f.resource, f.kind))


class Checked(NamedTuple):
    findings: list[Finding]
    gaps: list[Remark]
    warnings: list[Remark]


def check(day: Day) -> Checked:
    found: list[Finding | Remark] = [
        *_short_notice(day),
        *awards.gaps(day),
        *reversal.missing_fmm_awards(day),
    ]
    for hour in day.hours:
        found += _recallable(hour)
        if day.date >= DEVIATIONS_FROM:
            found += [finding for subject in awarded(hour) for finding in _tagging(subject)]
        if day.date >= PHASE_2_FROM:
            found += _exports(hour)
    breaches = [finding for finding in found if isinstance(finding, Finding)]
    remarks = coalesced(remark for remark in found if isinstance(remark, Remark))
    gaps = [remark for remark in remarks if remark.kind != awards.UNCHECKED]
    return Checked(_joined(breaches), gaps, [remark for remark in remarks if remark.kind == awards.UNCHECKED])


def findings(day: Day) -> list[Finding]:
    return check(day).findings
