"""Day-ahead intertie schedules that are reversed in real time (11.32)."""

from functools import partial
from typing import NamedTuple

from events.clock import QUARTER_HOUR, Instant
from events.numbers import ZERO, Fraction
from events.types.interties import BLOCK_TYPES, Award, ResourceRegistered
from events.types.postings import Derivation
from events.types.prices import Price
from ledger.market import money
from ledger.market.facts import Day, Hour, LineKey
from ledger.market.memo import remembered
from ledger.market.parameters import DEVIATIONS_FROM
from ledger.market.profiles import profiles
from ledger.rules import interties
from ledger.rules.market_totals import is_held
from ledger.rules.sheet import Charge, Family, Line, Remark, Rule, Sheet, step

CHARGE = Charge("day_ahead_reversal", "6460", "11.32", Family("day_ahead_reversal", QUARTER_HOUR))
FIXED_BY_HASP = ("self_hourly_block", "economic_hourly_block")


class Reduction(NamedTuple):
    """A day-ahead schedule in one interval, against what the real-time market left of it."""

    owner: ResourceRegistered
    start: Instant
    day_ahead: Award
    hasp: Award
    fmm: Award | None
    market_mw: Fraction

    @property
    def reduced_mwh(self) -> Fraction:
        """The quantity for the CRR and uplift rules of 11.32(iii) and (iv)."""
        return self.untagged_mwh(ZERO)

    def untagged_mwh(self, held_mw: Fraction) -> Fraction:
        return max(ZERO, self.day_ahead.mw - max(self.market_mw, held_mw, self.day_ahead.etc_tor_mw)) / 4


def _reduction(
    hour: Hour, owner: ResourceRegistered, day_ahead: Award, hasp: Award, start: Instant
) -> Reduction:
    fmm = None if hasp.bid_type in FIXED_BY_HASP else hour.at(Award, (owner.resource, "fmm"), start)
    market_mw = _market_mw(hour, hasp, fmm.mw, start) if fmm else hasp.mw
    return Reduction(owner, start, day_ahead, hasp, fmm, market_mw)


def _transmission_mw(hour: Hour, resource: str, start: Instant) -> Fraction:
    return profiles(hour, resource).transmission_mw(start, start + QUARTER_HOUR, hour.before(40))


def _market_mw(hour: Hour, hasp: Award, fmm_mw: Fraction, start: Instant) -> Fraction:
    held_down_by_tag = fmm_mw < hasp.mw and fmm_mw >= _transmission_mw(hour, hasp.resource, start)
    return hasp.mw if held_down_by_tag else fmm_mw


def reductions(hour: Hour, resource: str) -> list[Reduction | Remark]:
    """Each ended interval of a day-ahead schedule, or the gap that hides it."""
    owner = hour.day.in_force(ResourceRegistered, resource)
    if owner and (owner.kind == "pseudo_tie" or not is_held(hour.day, owner.party)):
        return []
    found: list[Reduction | Remark] = []
    for start in hour.ended_intervals():
        if day_ahead := hour.at(Award, (resource, "day_ahead"), start):
            if not owner:
                found.append(interties.registration_gap(resource, start))
            elif hasp := hour.at(Award, (resource, "hasp"), start):
                found.append(_reduction(hour, owner, day_ahead, hasp, start))
            elif day_ahead.mw > day_ahead.etc_tor_mw:
                found.append(interties.award_gap(owner, start))
    return found


def cut_off(hour: Hour, reduction: Reduction) -> Instant:
    published_at = reduction.hasp.published_at if reduction.owner.direction == "import" else None
    return hour.before(45) if published_at is None else published_at


def held_mw(hour: Hour, reduction: Reduction) -> Fraction | None:
    """The energy tagged strictly before the cut-off, or None when the unknown cut-off would decide."""
    start, tags = reduction.start, profiles(hour, reduction.owner.resource)
    energy_by = partial(tags.energy_mw, start, start + QUARTER_HOUR)
    if reduction.owner.direction == "import" and reduction.hasp.published_at is None:
        earliest = hour.before(75)
        changes = [
            r.submitted_at for r in tags.revisions(start, start + QUARTER_HOUR) if r.submitted_at >= earliest
        ]
        if len({reduction.untagged_mwh(energy_by(deadline)) for deadline in (earliest - 1, *changes)}) > 1:
            return None
    return energy_by(cut_off(hour, reduction) - 1)


def fmm_award_gaps(hour: Hour, reduction: Reduction) -> list[Remark]:
    """A fifteen-minute type has an FMM award. Its absence matters if any that the tag allows would."""
    owner, start, hasp = reduction.owner, reduction.start, reduction.hasp
    if reduction.fmm or hasp.bid_type in BLOCK_TYPES:
        return []
    held = held_mw(hour, reduction) or ZERO
    possible_mw = ZERO, _transmission_mw(hour, owner.resource, start)
    outcomes = [reduction._replace(market_mw=_market_mw(hour, hasp, mw, start)) for mw in possible_mw]
    if all(outcome.untagged_mwh(held) == reduction.untagged_mwh(held) for outcome in outcomes):
        return []
    return [interties.fmm_award_gap(owner, start)]


def missing_fmm_awards(day: Day) -> list[Remark]:
    return [
        gap
        for hour in day.hours
        for resource in scheduled_day_ahead(hour)
        for found in reductions(hour, resource)
        if isinstance(found, Reduction)
        for gap in fmm_award_gaps(hour, found)
    ]


def _price(owner: ResourceRegistered, day_ahead: Price, fmm: Price) -> Fraction:
    return max(ZERO, day_ahead.lmp - fmm.lmp if owner.direction == "import" else fmm.lmp - day_ahead.lmp)


def _charge(sheet: Sheet, hour: Hour, reduction: Reduction) -> list[Remark]:
    owner, start = reduction.owner, reduction.start
    day_ahead, fmm = (hour.at(Price, (owner.node, market), start) for market in ("day_ahead", "fmm"))
    if not day_ahead or not fmm or _price(owner, day_ahead, fmm):
        sheet.gaps += fmm_award_gaps(hour, reduction)
    if reduction.market_mw >= reduction.day_ahead.mw and not hour.day.with_zeros:
        return []
    held = held_mw(hour, reduction)
    if held is None:
        message = (
            f"no published_at on the HASP award of {owner.resource}, whose tag changed after T-75; "
            "send the award again with it"
        )
        return [interties.gap_for(owner, "published_at", message, start)]
    quantity_mwh, price = reduction.untagged_mwh(held), None
    if quantity_mwh:
        if not day_ahead or not fmm:
            missing = [market for market, found in (("day_ahead", day_ahead), ("fmm", fmm)) if not found]
            return [interties.price_gap(owner, market, start) for market in missing]
        price = _price(owner, day_ahead, fmm)
    amount_cents = money.cents(quantity_mwh * price) if price else 0
    if sheet.wants(amount_cents):
        key = LineKey(CHARGE.name, owner.party, owner.resource, start, start + QUARTER_HOUR)
        work = partial(_derivation, hour, reduction, held, (day_ahead, fmm), price, amount_cents)
        sheet.lines.append(Line(CHARGE, key, amount_cents, quantity_mwh, price, work))
    return []


def _why_not_charged(reduction: Reduction, quantity_mwh: Fraction) -> tuple[str, ...]:
    if reduction.market_mw >= reduction.day_ahead.mw:
        return ()
    if not reduction.reduced_mwh:
        return ("Not charged: the schedule is an ETC, TOR or Converted Rights self-schedule (11.32(v)).",)
    if not quantity_mwh:
        return ("Not charged: the schedule was still tagged at the cut-off.",)
    return ("Not charged: the price difference did not favour the reduction.",)


def _derivation(
    hour: Hour,
    reduction: Reduction,
    held: Fraction,
    prices: tuple[Price | None, Price | None],
    price: Fraction | None,
    amount_cents: int,
) -> Derivation:
    owner, start, day_ahead, hasp, fmm, market_mw = reduction
    quantity_mwh, is_import = reduction.untagged_mwh(held), owner.direction == "import"
    steps = [
        interties.registration_step(owner),
        step(
            "Day-ahead award",
            f"{money.mw(day_ahead.mw)}, ETC/TOR {money.mw(day_ahead.etc_tor_mw)}",
            day_ahead,
        ),
        step("HASP award", f"{money.mw(hasp.mw)}, {hasp.bid_type}", hasp),
        *([step("FMM award", money.mw(fmm.mw), fmm)] if fmm else []),
        step("Market", money.mw(market_mw)),
        *interties.revision_steps(hour, profiles(hour, owner.resource), start, start + QUARTER_HOUR),
        step(f"Held: tagged before {interties.relative(hour, cut_off(hour, reduction))}", money.mw(held)),
        step("Quantity", money.mwh(quantity_mwh)),
    ]
    if price is not None:
        steps += [
            step(f"{name} LMP", money.rate(p.lmp), p)
            for name, p in zip(("Day-ahead", "FMM"), prices, strict=True)
            if p
        ]
        steps.append(
            step("Amount", f"{money.mwh(quantity_mwh)} × {money.rate(price)} = {money.dollars(amount_cents)}")
        )
    involved = {
        "reduced-and-untagged": held or market_mw,
        "held-down-by-tag": fmm and fmm.mw != market_mw,
        "converted-rights": day_ahead.etc_tor_mw,
    }
    spread = "day-ahead LMP - FMM LMP" if is_import else "FMM LMP - day-ahead LMP"
    return Derivation(
        "11.32(i)" if is_import else "11.32(ii)",
        f"(day-ahead award - the highest of market, held and ETC/TOR) × 0.25 h × max(0, {spread})",
        tuple(steps),
        () if amount_cents else _why_not_charged(reduction, quantity_mwh),
        tuple(name for name, applies in involved.items() if applies),
    )


@remembered
def _resource_charges(hour: Hour, resource: str) -> Sheet:
    sheet = Sheet(hour.day)
    for found in reductions(hour, resource):
        if gaps := [found] if isinstance(found, Remark) else _charge(sheet, hour, found):
            sheet.gaps += gaps
            sheet.hold(CHARGE, found.start, resource)
    return sheet


@remembered
def scheduled_day_ahead(hour: Hour) -> list[str]:
    return sorted(resource for resource, market in hour.keys(Award) if market == "day_ahead")


@remembered
def charges(hour: Hour) -> Sheet:
    return Sheet(hour.day, [_resource_charges(hour, resource) for resource in scheduled_day_ahead(hour)])


RULE = Rule((CHARGE,), hourly=charges, effective=DEVIATIONS_FROM)
