"""A line that rests on a report which lacks one of its inputs says so in its worksheet."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from msgspec.structs import replace

from events.types import FACT_TYPES
from events.types.postings import Derivation
from ledger.market.facts import Day
from ledger.rules.sheet import Line


class Caveat(NamedTuple):
    family: str
    on_loading: str
    note: str


# By the figure that is not reported.
CAVEATS = {
    "etc_tor_mw": Caveat(
        "day_ahead_reversal",
        "gives no ETC/TOR MW, which a reversal exempts; load the awards that have any with their etc_tor_mw",
        "The award's report gives no ETC/TOR MW, so none is exempted here.",
    ),
    "base_mw": Caveat(
        "assistance",
        (
            "gives no base transfers, which can change assistance charges; "
            "load the transfers that have any with their base_mw"
        ),
        "The transfers' report gives no base transfers, so they are taken as 0 MW here.",
    ),
    "real_time_cost": Caveat(
        "reserves",
        "is day-ahead only, so its reserve cost lacks real-time purchases and rescissions",
        "The reserve report is day-ahead only, so real-time cost and rescissions are left out here.",
    ),
    "requirement_mw": Caveat(
        "reserves",
        (
            "has no AS_REQ for some hours, "
            "so the MW bought and self-provided stand in for the requirement; give AS_REQ with it"
        ),
        "No requirement was reported, so the MW bought and self-provided stand in for it here.",
    ),
}
_PARTLY_REPORTED: list[type[Any]] = [
    kind for kind in FACT_TYPES.values() if "not_reported" in kind.__struct_fields__
]


def _noted(work: Callable[[], Derivation], family: str, lacking: dict[str, str]) -> Derivation:
    derivation = work()
    figures = {name for id in derivation.sources() for name in lacking.get(id, "").split()}
    notes = (each.note for name, each in CAVEATS.items() if name in figures and each.family == family)
    return replace(derivation, notes=(*derivation.notes, *notes))


def with_caveats(day: Day, lines: list[Line]) -> list[Line]:
    lacking = {
        fact.id: fact.not_reported
        for kind in _PARTLY_REPORTED
        for fact in day.of_kind(kind)
        if fact.not_reported
    }
    if not lacking:
        return lines
    return [
        replace(line, work=partial(_noted, line.work, line.kind.family.name, lacking))
        if line.amount_cents
        else line
        for line in lines
    ]
