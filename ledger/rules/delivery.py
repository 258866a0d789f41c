"""The Under/Over Delivery Charge (11.31.1 and 11.31.2)."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from msgspec import Struct

from events.clock import MINUTE, QUARTER_HOUR, Instant
from events.numbers import ZERO, Fraction
from events.types.interties import BLOCK_TYPES, AdsResponse, Award, ManualDispatch, ResourceRegistered
from events.types.postings import Derivation, Step
from events.types.prices import Price
from ledger.market import money
from ledger.market.facts import Hour, LineKey, covering
from ledger.market.memo import remembered
from ledger.market.parameters import DEVIATIONS_FROM, Setting, parameter
from ledger.market.profiles import NO_DEADLINE, Profiles, is_excused, profiles
from ledger.rules import interties
from ledger.rules.market_totals import is_held
from ledger.rules.sheet import Charge, Family, Line, Remark, Rule, Sheet, step

FAMILY = Family("under_over_delivery")
CHARGE = Charge("under_over_delivery", "6456", "11.31.1-2", FAMILY)
INTERVALS_PER_HOUR = 4


class Delivery(Struct, frozen=True):
    """What a resource was to deliver in an interval, and what it did."""

    award: Award
    response: AdsResponse | None
    dispatches: tuple[ManualDispatch, ...]
    reference_mw: Fraction
    accepted_mw: Fraction
    supplied_mw: Fraction
    final_mw: Fraction
    measured_on_energy: bool

    @property
    def under_mw(self) -> Fraction:
        return max(ZERO, self.reference_mw - max(self.supplied_mw, self.award.etc_tor_mw))

    @property
    def over_mw(self) -> Fraction:
        if not self.measured_on_energy:
            return ZERO
        return max(ZERO, self.final_mw - max(self.reference_mw, self.award.etc_tor_mw))

    @property
    def quantity_mwh(self) -> Fraction:
        if self.reference_mw == self.supplied_mw == self.final_mw:
            return ZERO
        return (self.under_mw + self.over_mw) / INTERVALS_PER_HOUR

    @property
    def accepted_but_undelivered(self) -> bool:
        return max(self.supplied_mw, self.award.etc_tor_mw) < self.accepted_mw


class Pricing(NamedTuple):
    share: Setting
    floor: Setting
    fmm: Price | None
    rtd: list[Price | None]

    def missing(self) -> list[str]:
        return [market for market, found in (("fmm", self.fmm), ("rtd", all(self.rtd))) if not found]

    def candidates(self) -> tuple[Fraction, Fraction, Fraction]:
        assert self.fmm
        highest_rtd = max(price.lmp for price in self.rtd if price)
        return self.share.number * self.fmm.lmp, self.share.number * highest_rtd, self.floor.number


def accepted_mw(award: Award, response: AdsResponse | None) -> Fraction:
    """An award that is not declined is accepted."""
    if response is None or response.response == "accepted":
        return award.mw
    return min(response.accepted_mw or ZERO, award.mw) if response.response == "partial" else ZERO


def dispatch_by_minute(hour: Hour, resource: str, start: Instant) -> list[ManualDispatch | None]:
    """Empty when there is no manual dispatch in the interval."""
    if versions := hour.versions(ManualDispatch, resource):
        minutes = [covering(versions, at) for at in range(start, start + QUARTER_HOUR, MINUTE)]
        return minutes if any(minutes) else []
    return []


def delivery(hour: Hour, award: Award, tags: Profiles, start: Instant) -> Delivery:
    end = start + QUARTER_HOUR
    response = hour.at(AdsResponse, award.resource, start)
    reference, accepted = award.mw, accepted_mw(award, response)
    dispatches: tuple[ManualDispatch, ...] = ()
    if minutes := dispatch_by_minute(hour, award.resource, start):
        reference = sum((dispatch.mw if dispatch else reference for dispatch in minutes), ZERO) / len(minutes)
        accepted = sum((dispatch.mw if dispatch else accepted for dispatch in minutes), ZERO) / len(minutes)
        dispatches = tuple(dict.fromkeys(filter(None, minutes)))
    on_energy = award.bid_type in BLOCK_TYPES or bool(dispatches)
    supplied = tags.tagged_mw(start, end) if on_energy else tags.transmission_mw(start, end, hour.before(40))
    return Delivery(
        award, response, dispatches, reference, accepted, supplied, tags.final_mw(start, end), on_energy
    )


def pricing(hour: Hour, node: str, start: Instant, *, accepted_but_undelivered: bool) -> Pricing:
    case = "accepted" if accepted_but_undelivered else "standard"
    return Pricing(
        parameter(hour.day, f"under_over_delivery.{case}_share"),
        parameter(hour.day, f"under_over_delivery.{case}_floor"),
        hour.at(Price, (node, "fmm"), start),
        interties.rtd_prices(hour, node, start),
    )


def needs_an_award(hour: Hour, resource: str, tags: Profiles, start: Instant) -> bool:
    in_effect = tags.in_effect(start, start + QUARTER_HOUR)
    return bool(
        any(revision.energy_mw or revision.transmission_mw for revision in in_effect)
        or dispatch_by_minute(hour, resource, start)
        or hour.at(AdsResponse, resource, start)
    )


def _delivered_all_hour(hour: Hour, resource: str, tags: Profiles) -> bool:
    """The usual case, in which nothing changes within the hour and one interval speaks for all four."""
    award = hour.at(Award, (resource, "hasp"), hour.start)
    if not award or tags.stretches[1:] or hour.versions(ManualDispatch, resource):
        return False
    return (
        hour.is_steady(Award, (resource, "hasp")) and not delivery(hour, award, tags, hour.start).quantity_mwh
    )


@remembered
def resource_charges(hour: Hour, resource: str) -> Sheet:
    sheet = Sheet(hour.day)
    registration = hour.day.in_force(ResourceRegistered, resource)
    if registration and not is_held(hour.day, registration.party):
        return sheet
    tags = profiles(hour, resource)
    if registration and not hour.day.with_zeros and _delivered_all_hour(hour, resource, tags):
        return sheet
    for start in hour.ended_intervals():
        award = hour.at(Award, (resource, "hasp"), start)
        gaps: list[Remark] = []
        if registration is None:
            gaps = [interties.registration_gap(resource, start)]
        elif award:
            gaps = _charge(sheet, hour, registration, delivery(hour, award, tags, start), start)
        elif registration.kind == "static" and needs_an_award(hour, resource, tags, start):
            gaps = [interties.award_gap(registration, start)]
        if gaps:
            sheet.gaps += gaps
            sheet.hold(CHARGE, start, resource)
    return sheet


def _charge(
    sheet: Sheet, hour: Hour, owner: ResourceRegistered, facts: Delivery, start: Instant
) -> list[Remark]:
    quantity_mwh = facts.quantity_mwh if owner.kind == "static" else ZERO
    if not sheet.wants(quantity_mwh):
        return []
    prices = pricing(hour, owner.node, start, accepted_but_undelivered=facts.accepted_but_undelivered)
    if quantity_mwh and (missing := prices.missing()):
        return [interties.price_gap(owner, market, start) for market in missing]
    price = max(prices.candidates()) if quantity_mwh else None
    amount_cents = money.cents(quantity_mwh * price) if price else 0
    key = LineKey(CHARGE.name, owner.party, owner.resource, start, start + QUARTER_HOUR)
    work = partial(_derivation, hour, owner, facts, prices, key, quantity_mwh, amount_cents)
    if sheet.wants(amount_cents):
        sheet.lines.append(Line(CHARGE, key, amount_cents, quantity_mwh, price, work))
    if amount_cents:
        sheet.warnings += [
            interties.gap_for(owner, "flag", text, start) for text in _flags(hour, facts, start)
        ]
    return []


def _flags(hour: Hour, facts: Delivery, start: Instant) -> Iterator[str]:
    award = facts.award
    if award.bid_type == "economic_hourly_block_intra_hour" and not facts.dispatches:
        fmm = hour.at(Award, (award.resource, "fmm"), start)
        if fmm and fmm.mw != award.mw:
            yield (
                f"worth disputing: the FMM redispatched {award.resource} to {money.mw(fmm.mw)}, "
                "but its block is measured against the HASP award"
            )
    if facts.measured_on_energy and facts.under_mw:
        for tag in profiles(hour, award.resource).tags(start, start + QUARTER_HOUR):
            revision = tag.revision_at(NO_DEADLINE)
            for cut in filter(is_excused, tag.curtailments):
                if revision and revision.energy_mw == cut.limit_mw:
                    yield (
                        f"revision {revision.revision} of tag {revision.tag_id} repeats the excused limit of "
                        f"curtailment {cut.curtailment_id}, so the curtailed energy is billed; energy_mw "
                        "should be the level before curtailment"
                    )


def _quantity_steps(hour: Hour, facts: Delivery, start: Instant, end: Instant) -> Iterator[Step]:
    award, response, tags = facts.award, facts.response, profiles(hour, facts.award.resource)
    yield step("HASP award", f"{money.mw(award.mw)}, {award.bid_type}", award)
    if award.etc_tor_mw:
        yield step("ETC/TOR part, excluded", money.mw(award.etc_tor_mw))
    yield step("ADS answer", response.response if response else "none, which counts as accepted", response)
    if facts.dispatches:
        yield step("Reference: manual dispatch", money.mw(facts.reference_mw), *facts.dispatches)
    yield step("Accepted", money.mw(facts.accepted_mw))
    yield from interties.revision_steps(hour, tags, start, end)
    yield step("Transmission profile at T-40", money.mw(tags.transmission_mw(start, end, hour.before(40))))
    yield step("Energy profile at T-20", money.mw(tags.energy_mw(start, end, hour.before(20))))
    yield from interties.curtailment_steps(tags, start, end)
    yield step("Final energy", money.mw(facts.final_mw))
    if facts.measured_on_energy:
        yield step("Excused by reliability curtailment", money.mw(facts.supplied_mw - facts.final_mw))
    measure = "final + excused" if facts.measured_on_energy else "transmission at T-40"
    yield step(f"Supplied: {measure}", money.mw(facts.supplied_mw))
    yield step("Under, over", f"{money.mw(facts.under_mw)}, {money.mw(facts.over_mw)}")


def _price_steps(facts: Delivery, prices: Pricing) -> Iterator[Step]:
    share, floor, fmm, rtd = prices
    case = "accepted, then not delivered" if facts.accepted_but_undelivered else "standard"
    yield step("Share of the LMP", f"{money.percent(share.number)} ({case})", *share.events)
    assert fmm
    candidates = prices.candidates()
    won = candidates.index(max(candidates))
    texts = [money.rate(value) + (" (highest)" if n == won else "") for n, value in enumerate(candidates)]
    lmps = ", ".join(money.shown(price.lmp) for price in rtd if price)
    yield step(f"(a) share × FMM LMP {money.shown(fmm.lmp)}", texts[0], fmm)
    yield step(f"(b) share × top RTD LMP of {lmps}", texts[1], *dict.fromkeys(rtd))
    yield step("(c) floor", texts[2], *floor.events)


def _why_not_charged(owner: ResourceRegistered, facts: Delivery) -> Iterator[str]:
    if facts.final_mw == facts.reference_mw == facts.supplied_mw:
        return
    if owner.kind != "static":
        yield f"Not charged: a {owner.kind.replace('_', '-')} resource is exempt (11.31.1.3(c))."
    elif not facts.measured_on_energy and facts.supplied_mw >= facts.reference_mw:
        yield "Not charged: the transmission profile at T-40 covered the award (11.31.1.2)."
    elif facts.final_mw < facts.reference_mw <= facts.supplied_mw:
        yield "Not charged: the shortfall was curtailed for reliability (11.31.1.3(a))."
    elif facts.final_mw != facts.reference_mw or not facts.measured_on_energy:
        yield "Not charged: the deviation lies within the ETC/TOR self-schedule (11.31.1.3(b))."


def _readings(hour: Hour, owner: ResourceRegistered, facts: Delivery, key: LineKey) -> tuple[str, ...]:
    award, tags = facts.award, profiles(hour, owner.resource)
    changed_late = tags.energy_mw(key.start, key.end, hour.before(20)) != tags.energy_mw(key.start, key.end)
    involved = {
        "one-price": facts.accepted_but_undelivered and facts.accepted_mw < facts.reference_mw,
        "over-delivery": facts.over_mw,
        "manual-dispatch": facts.dispatches,
        "final-profile": facts.measured_on_energy and changed_late,
        "etc-first": award.etc_tor_mw,
        "variable-energy": award.bid_type == "ver_self_schedule",
        "intra-hour-option": award.bid_type == "economic_hourly_block_intra_hour",
        "pseudo-tie": owner.kind == "pseudo_tie",
    }
    return tuple(name for name, applies in involved.items() if applies)


def _derivation(
    hour: Hour,
    owner: ResourceRegistered,
    facts: Delivery,
    prices: Pricing,
    key: LineKey,
    quantity_mwh: Fraction,
    amount_cents: int,
) -> Derivation:
    steps = [interties.registration_step(owner), *_quantity_steps(hour, facts, key.start, key.end)]
    steps.append(step("Quantity", money.mwh(quantity_mwh)))
    if quantity_mwh:
        steps += _price_steps(facts, prices)
        product = f"{money.mwh(quantity_mwh)} × {money.rate(max(prices.candidates()))}"
        steps.append(step("Amount", f"{product} = {money.dollars(amount_cents)}"))
        notes = tuple(f"Flag: {text}." for text in _flags(hour, facts, key.start))
    else:
        notes = tuple(_why_not_charged(owner, facts))
    section = f"11.31.1.{1 if facts.award.bid_type in BLOCK_TYPES else 2}, 11.31.2"
    formula = "(under + over) × 0.25 h × the highest of (a), (b) and (c)"
    return Derivation(section, formula, tuple(steps), notes, _readings(hour, owner, facts, key))


@remembered
def charges(hour: Hour) -> Sheet:
    return Sheet(
        hour.day, [resource_charges(hour, resource) for resource in interties.active_resources(hour)]
    )


RULE = Rule((CHARGE,), hourly=charges, effective=DEVIATIONS_FROM)
