"""The words for each breach of the tagging rules."""

from dataclasses import replace

from events.clock import Instant
from events.numbers import Fraction
from events.types.interties import ResourceRegistered, TagRevision
from ledger.market import money
from ledger.market.facts import Hour
from ledger.market.profiles import RECALLABLE
from ledger.operations.finding import Finding, about
from ledger.rules.interties.inputs import Awarded
from ledger.rules.interties.worksheet import relative
from ledger.rules.sheet import step


def no_tag(subject: Awarded) -> Finding:
    return about(
        subject, "no_tag", "no valid tag by T-40, so the hour's FMM schedule is zero", subject.hasp.mw
    )


def transmission_short(subject: Awarded, mw: Fraction, short_mw: Fraction) -> Finding:
    message = (
        f"the transmission profile at T-40 is {money.mw(mw)}, below the award of {money.mw(subject.hasp.mw)}"
    )
    return about(subject, "transmission_short", message, short_mw)


def transmission_above(subject: Awarded, mw: Fraction, above_mw: Fraction) -> Finding:
    message = (
        f"the transmission profile at T-40 is {money.mw(mw)}, "
        f"but must equal the award of {money.mw(subject.hasp.mw)}"
    )
    return about(subject, "transmission_above", message, above_mw)


def energy_profile(subject: Awarded, mw: Fraction, due_mw: Fraction, off_by_mw: Fraction) -> Finding:
    message = f"the energy profile at T-20 is {money.mw(mw)}, but must be {money.mw(due_mw)}"
    return about(subject, "energy_profile", message, off_by_mw)


def missed_change(
    subject: Awarded, deadline: Instant, mw: Fraction, due_mw: Fraction, off_by_mw: Fraction
) -> Finding:
    when = relative(subject.hour, deadline)
    message = f"the energy profile at {when} is {money.mw(mw)}, not the FMM's new {money.mw(due_mw)}"
    return about(subject, "late_update", message, off_by_mw, "30.5.7")


def late_update(
    subject: Awarded, profile: str, deadline: Instant, mw: Fraction, final_mw: Fraction, change_mw: Fraction
) -> Finding:
    when = relative(subject.hour, deadline)
    message = f"the {profile} profile went from {money.mw(mw)} to {money.mw(final_mw)} after {when}"
    return about(subject, "late_update", message, change_mw)


def unsupported_award(
    subject: Awarded, fmm_mw: Fraction, supported_mw: Fraction, above_mw: Fraction
) -> Finding:
    kind, what = "fmm_unsupported", "award of"
    if subject.hasp.bid_type == "economic_hourly_block_intra_hour" and fmm_mw > subject.hasp.mw:
        kind, what = "redispatch_above_transmission", "redispatch to"
    message = f"the FMM {what} {money.mw(fmm_mw)} is above the {money.mw(supported_mw)} that the tags support"
    return about(subject, kind, message, above_mw)


TRANSMISSION_ADVICE = "the transmission profile must match the award by T-40"


def energy_advice(subject: Awarded, due_mw: Fraction, dispatch_mw: Fraction | None) -> str:
    if dispatch_mw is not None:
        return f"the energy profile must match the manual dispatch of {money.mw(dispatch_mw)} by T-20"
    if due_mw == subject.hasp.mw:
        return "the energy profile must match the award by T-20"
    return (
        "the transmission profile at T-40 allows no more, so the energy profile must be "
        f"{money.mw(due_mw)} at T-20"
    )


def at_risk(subject: Awarded, mw: Fraction, advice: str, deadline: Instant, least_cost_cents: int) -> Finding:
    finding = about(subject, "at_risk", f"{money.mw(mw)} at risk: {advice}", mw)
    return replace(finding, deadline=deadline, least_cost_cents=least_cost_cents)


def recallable_tag(hour: Hour, owner: ResourceRegistered | None, tag: TagRevision) -> Finding:
    return Finding(
        "recallable_tag",
        "4.5.3.2.2",
        owner.party if owner else "",
        tag.resource,
        max(tag.start, hour.start),
        min(tag.end, hour.end),
        f"the tag {tag.tag_id} is for recallable energy ({RECALLABLE}), which CAISO does not accept",
        (step("Tag", tag.tag_id, tag),),
        tag.energy_mw,
    )
