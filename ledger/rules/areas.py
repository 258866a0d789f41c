"""What the rules for balancing authority areas share."""

from events.clock import Instant
from events.types.eim import AreaRegistered
from ledger.market.facts import Day
from ledger.rules.sheet import Remark


def registration_message(baa: str) -> str:
    return f"no registration for the area {baa}; load its area_registered event"


def area_gap(day: Day, baa: str, kind: str, message: str, start: Instant, end: Instant) -> Remark:
    owner = day.in_force(AreaRegistered, baa)
    return Remark(kind, message, start, end, owner.party if owner else "", baa)
