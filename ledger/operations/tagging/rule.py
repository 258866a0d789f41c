"""Holding a resource's tags against its awards and deadlines."""

from collections.abc import Iterator

from events.clock import MINUTE
from events.numbers import ZERO
from events.types.interties import ResourceRegistered
from ledger.market import money
from ledger.market.facts import Hour
from ledger.market.profiles import RECALLABLE, profiles, tagged_resources
from ledger.operations.finding import Finding
from ledger.operations.gaps import unchecked_tag
from ledger.operations.tagging import formula, worksheet
from ledger.rules.delivery import formula as delivery_formula
from ledger.rules.delivery.inputs import delivery, terms
from ledger.rules.delivery.results import deviation
from ledger.rules.interties.inputs import FIXED_BY_HASP, Awarded, dispatch_by_minute
from ledger.rules.schedules.rule import schedule
from ledger.rules.sheet import Remark


def _transmission(subject: Awarded) -> Iterator[Finding]:
    award_mw, mw = subject.hasp.mw, subject.transmission_mw(subject.hour.before(40))
    must_equal = subject.hasp.bid_type in (*FIXED_BY_HASP, "ver_self_schedule")
    if short_mw := formula.transmission_short_mw(award_mw, mw):
        yield worksheet.transmission_short(subject, mw, short_mw)
    elif must_equal and (above_mw := formula.transmission_above_mw(award_mw, mw)):
        yield worksheet.transmission_above(subject, mw, above_mw)


def _energy(subject: Awarded) -> Iterator[Finding | Remark]:
    hour, hasp, fmm = subject.hour, subject.hasp, subject.fmm
    is_flexible = hasp.bid_type not in FIXED_BY_HASP
    deadline = subject.start - 20 * MINUTE if is_flexible else hour.before(20)
    if hour.day.as_of < hour.before(20) or dispatch_by_minute(hour, hasp.resource, subject.start):
        return
    transmission_mw = subject.transmission_mw(subject.transmission_deadline)
    changed_mw = formula.energy_due_mw(fmm.mw, transmission_mw) if fmm and is_flexible else None
    if hasp.bid_type != "fmm_economic" or subject.start == hour.start:
        mw, due_mw = subject.energy_mw(hour.before(20)), formula.energy_due_mw(hasp.mw, transmission_mw)
        if changed_mw is not None and hasp.bid_type == "fmm_economic":
            due_mw = changed_mw
        if mw not in (due_mw, changed_mw):
            if subject.lacks_fmm_award and mw <= transmission_mw:
                yield unchecked_tag(subject)
            else:
                yield worksheet.energy_profile(subject, mw, due_mw, abs(mw - due_mw))
            return
    mw, final_mw = subject.energy_mw(deadline), subject.energy_mw()
    if changed_mw is not None and mw != changed_mw and hour.day.as_of >= deadline:
        yield worksheet.missed_change(subject, deadline, mw, changed_mw, abs(mw - changed_mw))
    elif final_mw != mw:
        yield worksheet.late_update(subject, "energy", deadline, mw, final_mw, abs(final_mw - mw))


def _late_transmission(subject: Awarded) -> Iterator[Finding]:
    deadline = subject.transmission_deadline
    mw, final_mw = subject.transmission_mw(deadline), subject.transmission_mw()
    if final_mw != mw:
        yield worksheet.late_update(subject, "transmission", deadline, mw, final_mw, abs(final_mw - mw))


def _fmm_award(subject: Awarded) -> Iterator[Finding]:
    if subject.fmm:
        supported_mw = schedule(subject).supported_mw
        if above_mw := formula.unsupported_mw(subject.fmm.mw, supported_mw):
            yield worksheet.unsupported_award(subject, subject.fmm.mw, supported_mw, above_mw)


def _early_warning(subject: Awarded) -> Iterator[Finding]:
    """What would be charged, at the floor price, if nothing more were tagged."""
    hour, day, award_mw = subject.hour, subject.hour.day, subject.hasp.mw
    if day.as_of >= hour.before(20):
        return
    found = deviation(delivery(hour, subject.owner, subject.hasp, subject.start))
    transmission_mw = subject.transmission_mw(hour.before(40))
    short_mw = (
        formula.transmission_short_mw(award_mw, transmission_mw) if day.as_of < hour.before(40) else ZERO
    )
    at_risk_mw = formula.at_risk_mw(found.under_mw, found.over_mw, short_mw)
    if short_mw:
        advice, deadline = worksheet.TRANSMISSION_ADVICE, hour.before(40)
    elif at_risk_mw and found.facts.measured_on_energy:
        dispatch_mw = found.facts.reference_mw if found.facts.dispatches else None
        due_mw = formula.energy_due_mw(award_mw, transmission_mw)
        advice, deadline = worksheet.energy_advice(subject, due_mw, dispatch_mw), hour.before(20)
    else:
        return
    floor = terms(day, accepted_but_undelivered=found.accepted_but_undelivered).floor
    least_cost_cents = money.cents(delivery_formula.charge(found.quantity_mwh, floor.number))
    yield worksheet.at_risk(subject, at_risk_mw, advice, deadline, least_cost_cents)


def findings(subject: Awarded) -> Iterator[Finding | Remark]:
    yield from _early_warning(subject)
    if subject.hour.day.as_of < subject.hour.before(40):
        return
    if subject.has_tag_by_t40:
        for rule in (_transmission, _energy, _late_transmission):
            yield from rule(subject)
    elif subject.hasp.mw:
        yield worksheet.no_tag(subject)
    yield from _fmm_award(subject)


def recallable_tags(hour: Hour) -> Iterator[Finding]:
    for resource in sorted(tagged_resources(hour)):
        for tag in profiles(hour, resource).revisions(hour.start, hour.end):
            if tag.product == RECALLABLE:
                yield worksheet.recallable_tag(hour, hour.day.in_force(ResourceRegistered, resource), tag)
