"""Each block export's tier, its schedule, and what was cut from it."""

from events.numbers import ZERO, Fraction
from events.types.interties import BLOCK_TYPES
from ledger.rules.interties.inputs import Awarded

FIRM_PROVISIONAL = "G-FP"
TIERS = {"real_time_economic": "a", "real_time_self": "b", "day_ahead_low": "c"}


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


def cut_by_the_operator_mw(subject: Awarded) -> Fraction:
    cuts = subject.tags.curtailments(subject.start, subject.end)
    if not any(cut.issued_by == "balancing_authority" for cut in cuts):
        return ZERO
    return max(ZERO, scheduled_mw(subject) - subject.tags.final_mw(subject.start, subject.end))
