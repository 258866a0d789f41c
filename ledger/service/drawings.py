"""The geometry of the pages' drawings. Floats here place pixels and never touch an amount."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from events import clock
from events.types.base import Event
from events.types.interties import AdsResponse, Award, Curtailment, ManualDispatch, TagRevision
from ledger.audit import narration
from ledger.market.facts import Hour
from ledger.market.profiles import counts, is_excused
from ledger.rules import interties

SHADES = 5
# The timeline runs from T-80 to the hour's end.
LEAD_MINUTES, TIMELINE_MINUTES = 80, 140


def shade(cents: int, largest_cents: int) -> int:
    """1 to SHADES, by the square root, so that small amounts still show beside a spike."""
    return min(SHADES, 1 + int(SHADES * (abs(cents) / largest_cents) ** 0.5))


def timeline_percent(hour: Hour, at: int) -> float:
    minutes = (at - hour.before(LEAD_MINUTES)) / clock.MINUTE
    return round(100 * min(max(minutes, 0), TIMELINE_MINUTES) / TIMELINE_MINUTES, 2)


class Mark(NamedTuple):
    at: int
    label: str
    detail: str
    when: str
    style: str
    x: float
    width: float


def _mark(hour: Hour, event: Event) -> Mark | None:
    label, detail = narration.subject(event), narration.particulars(event)
    if isinstance(event, Curtailment | ManualDispatch):
        start, end = max(event.start, hour.start), min(event.end, hour.end)
        style = "plain" if isinstance(event, ManualDispatch) else "good" if is_excused(event) else "bad"
        x, span = timeline_percent(hour, start), f"{clock.clock_time(start)} to {clock.clock_time(end)}"
        return Mark(start, label, detail, span, style, x, round(timeline_percent(hour, end) - x, 2))
    if isinstance(event, TagRevision):
        at, detail = event.submitted_at, interties.revision_text(event)
        style = (
            "bad" if at > hour.before(20) or not counts(event) else "late" if at > hour.before(40) else "good"
        )
    elif isinstance(event, Award):
        at, style = event.published_at or event.occurred_at, "plain"
        detail = detail.partition(", published at")[0]
    elif isinstance(event, AdsResponse):
        at, style = event.occurred_at, "plain" if event.response == "accepted" else "late"
    else:
        return None
    is_on_scale = hour.before(LEAD_MINUTES) <= at <= hour.end
    return Mark(
        at,
        label,
        detail,
        interties.relative(hour, at) if is_on_scale else clock.spoken(at),
        style,
        timeline_percent(hour, at),
        0,
    )


def timeline(hour: Hour, events: Iterable[Event]) -> list[Mark]:
    return sorted(filter(None, (_mark(hour, event) for event in events)))


class Bar(NamedTuple):
    x: float
    width: float


def waterfall(steps_cents: Sequence[int]) -> tuple[list[Bar], Bar, float]:
    """A floating bar for each step, the bar of their sum, and where zero lies, all in percent."""
    levels = [0]
    for cents in steps_cents:
        levels.append(levels[-1] + cents)
    low, extent = min(levels), (max(levels) - min(levels)) or 1

    def bar(first: int, second: int) -> Bar:
        return Bar(
            round(1 + 98 * (min(first, second) - low) / extent, 2),
            max(0.4, round(98 * abs(second - first) / extent, 2)),
        )

    return [bar(*levels[n : n + 2]) for n in range(len(steps_cents))], bar(0, levels[-1]), bar(0, 0).x
