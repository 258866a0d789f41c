"""From inputs through the formulas to lines."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from events.clock import FIVE_MINUTES, HOUR, QUARTER_HOUR, Instant
from events.numbers import ZERO, Fraction
from events.types.interties import Award, ResourceRegistered
from events.types.postings import Derivation
from ledger.market import money
from ledger.market.facts import Hour, LineKey
from ledger.market.profiles import profiles
from ledger.rules.energy import formula, inputs, worksheet
from ledger.rules.energy.worksheet import Priced
from ledger.rules.interties import gaps
from ledger.rules.interties.inputs import active_resources, price_at
from ledger.rules.kinds import ResourceRule
from ledger.rules.reversal.inputs import scheduled_day_ahead
from ledger.rules.sheet import Charge, Family, Line, Missing, Outcome, Outcomes, Remark

FAMILY = Family("energy", HOUR, is_on_by_default=False)
DAY_AHEAD = Charge("day_ahead_energy", "6011", "", FAMILY)
FMM = Charge("fmm_energy", "6460", "", FAMILY)
RTD = Charge("rtd_energy", "6470", "", FAMILY)
_MARKETS = {DAY_AHEAD: "day_ahead", FMM: "fmm", RTD: "rtd"}


def _priced(
    hour: Hour, owner: ResourceRegistered, market: str, quantities_mwh: Mapping[Instant, Fraction]
) -> list[Priced]:
    return [
        Priced(at, mwh, price_at(hour, owner, market, at) if mwh else None)
        for at, mwh in quantities_mwh.items()
    ]


def _line(
    charge: Charge,
    hour: Hour,
    owner: ResourceRegistered,
    quantities_mwh: Mapping[Instant, Fraction],
    explain: Callable[[Sequence[Priced], int], Derivation],
) -> Outcome:
    """`quantities_mwh` has the energy of each of the line's pricing intervals, by its start."""
    start, market = min(quantities_mwh), _MARKETS[charge]
    end = start + (HOUR if charge is DAY_AHEAD else QUARTER_HOUR)
    key = LineKey(charge.name, owner.party, owner.resource, start, end)
    if not any(quantities_mwh.values()):
        return Line(
            charge, key, 0, ZERO, None, lambda: explain(_priced(hour, owner, market, quantities_mwh), 0)
        )
    parts = _priced(hour, owner, market, quantities_mwh)
    if any(part.mwh and not part.price for part in parts):
        return Missing(gaps.price_gap(owner, market, start)._replace(end=end))
    dollars = formula.charge(
        [part.mwh for part in parts], [part.price.lmp if part.price else ZERO for part in parts]
    )
    quantity_mwh, amount_cents = sum(quantities_mwh.values(), ZERO), money.cents(dollars)
    price = dollars / quantity_mwh if quantity_mwh else None
    return Line(charge, key, amount_cents, quantity_mwh, price, partial(explain, parts, amount_cents))


def day_ahead(hour: Hour, resource: str, start: Instant) -> Outcomes:
    owner = inputs.static_owner(hour, resource, start)
    if isinstance(owner, Remark):
        yield Missing(owner._replace(end=hour.end))
    elif owner:
        awards = [hour.at(Award, (resource, "day_ahead"), at) for at in hour.intervals]
        mwh = formula.day_ahead_mwh(formula.sign(owner.direction), [*map(inputs.awarded_mw, awards)])
        yield _line(DAY_AHEAD, hour, owner, {start: mwh}, partial(worksheet.day_ahead, owner, awards))


def fmm(hour: Hour, resource: str, start: Instant) -> Outcomes:
    found = inputs.scheduled(hour, resource, start)
    if isinstance(found, Remark):
        yield Missing(found)
    elif found:
        sign, day_ahead_mw = formula.sign(found.owner.direction), inputs.awarded_mw(found.day_ahead)
        mwh = formula.fmm_mwh(sign, found.fmm_schedule_mw, day_ahead_mw)
        yield _line(FMM, hour, found.owner, {start: mwh}, partial(worksheet.fmm, found))


def rtd(hour: Hour, resource: str, start: Instant) -> Outcomes:
    found = inputs.scheduled(hour, resource, start)
    if isinstance(found, Remark):
        yield Missing(found)
    elif found:
        sign, tags = formula.sign(found.owner.direction), profiles(hour, resource)
        finals_mw = {
            at: tags.final_mw(at, at + FIVE_MINUTES)
            for at in range(start, start + QUARTER_HOUR, FIVE_MINUTES)
        }
        quantities_mwh = {
            at: formula.rtd_mwh(sign, mw, found.fmm_schedule_mw) for at, mw in finals_mw.items()
        }
        yield _line(
            RTD, hour, found.owner, quantities_mwh, partial(worksheet.rtd, found, [*finals_mw.values()])
        )


RULES = (
    ResourceRule(
        charges=(DAY_AHEAD,), period=HOUR, reads_tags=False, resources=scheduled_day_ahead, work=day_ahead
    ),
    ResourceRule(charges=(FMM,), resources=active_resources, work=fmm),
    ResourceRule(charges=(RTD,), resources=active_resources, work=rtd),
)
