"""The words that explain the three energy settlements."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from events import clock
from events.numbers import Fraction
from events.types.interties import Award, ResourceRegistered
from events.types.postings import Derivation, Step
from events.types.prices import Price
from ledger.market import money
from ledger.market.profiles import profiles
from ledger.rules.energy.inputs import Scheduled
from ledger.rules.interties.worksheet import curtailment_steps, registration_step, revision_steps
from ledger.rules.schedules import worksheet as schedules
from ledger.rules.sheet import step

_SIGN = "the sign is + for an export and - for an import"


class Priced(NamedTuple):
    """The energy of one pricing interval. A quantity of zero needs no price."""

    start: int
    mwh: Fraction
    price: Price | None


def _award_step(award: Award | None) -> Step:
    return step("Day-ahead award", money.mw(award.mw) if award else "none, so 0 MW", award)


def _schedule_steps(found: Scheduled) -> Iterator[Step]:
    if not found.rebuilt:
        yield registration_step(found.owner)
        yield step("FMM schedule", f"{money.mw(found.fmm_schedule_mw)}, the FMM award", found.fmm)
        return
    yield from (row for row in schedules.schedule(found.rebuilt).steps if row.label != "Advisory schedule")
    # Whether the hour had a tag at T-40 depends on its other intervals too.
    revisions = found.rebuilt.subject.tags.revisions(found.hour.start, found.hour.end)
    text = f"{money.mw(found.fmm_schedule_mw)}, the binding schedule, rebuilt since there is no FMM award"
    yield step("FMM schedule", text, *revisions)


def _amount_steps(label: str, parts: Sequence[Priced], amount_cents: int) -> Iterator[Step]:
    products = []
    for start, mwh, price in parts:
        when = f" {clock.clock_time(start)}" if parts[1:] else ""
        yield step(f"Quantity{when}", money.mwh(mwh))
        if price:
            yield step(f"{label} LMP{when}", money.rate(price.lmp), price)
            products.append(f"{money.mwh(mwh)} × {money.rate(price.lmp)}")
    if products:
        yield step("Amount", f"{' + '.join(products)} = {money.dollars(amount_cents)}")


def day_ahead(
    owner: ResourceRegistered, awards: Sequence[Award | None], parts: Sequence[Priced], amount_cents: int
) -> Derivation:
    steps = (
        registration_step(owner),
        *map(_award_step, dict.fromkeys(awards)),
        *_amount_steps("Day-ahead", parts, amount_cents),
    )
    return Derivation(
        "", f"sign × day-ahead award × day-ahead LMP; {_SIGN}", steps, (), ("day-ahead-energy",)
    )


def fmm(found: Scheduled, parts: Sequence[Priced], amount_cents: int) -> Derivation:
    steps = (
        *_schedule_steps(found),
        _award_step(found.day_ahead),
        *_amount_steps("FMM", parts, amount_cents),
    )
    formula = f"sign × (FMM schedule - day-ahead award) × 0.25 h × FMM LMP; {_SIGN}"
    return Derivation("", formula, steps, (), ("fmm-energy", *["rebuilt-schedule"] * bool(found.rebuilt)))


def rtd(
    found: Scheduled, finals_mw: Sequence[Fraction], parts: Sequence[Priced], amount_cents: int
) -> Derivation:
    start, end = found.start, found.start + clock.QUARTER_HOUR
    tags = profiles(found.hour, found.owner.resource)
    steps = (
        *_schedule_steps(found),
        *(() if found.rebuilt else revision_steps(found.hour, tags, start, end)),
        *curtailment_steps(tags, start, end, with_verdict=False),
        step(
            "Final energy", ", ".join(map(money.mw, finals_mw if len(set(finals_mw)) > 1 else finals_mw[:1]))
        ),
        *_amount_steps("RTD", parts, amount_cents),
    )
    formula = (
        "sign × the sum over three five-minute intervals of (final energy - FMM schedule) ÷ 12 × RTD "
        f"LMP; {_SIGN}"
    )
    return Derivation("", formula, steps, (), ("rtd-energy", *["rebuilt-schedule"] * bool(found.rebuilt)))
