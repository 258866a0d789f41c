"""The words that explain an under/over delivery charge, and its credit."""

from collections.abc import Iterator

from events.clock import QUARTER_HOUR
from events.types.interties import BLOCK_TYPES, Award
from events.types.postings import Derivation, Step
from ledger.market import money
from ledger.market.profiles import NO_DEADLINE, is_excused, profiles
from ledger.rules.delivery.inputs import Delivery, Demand
from ledger.rules.delivery.results import Deviation, Priced
from ledger.rules.interties.worksheet import curtailment_steps, registration_step, revision_steps
from ledger.rules.sheet import Total, step


def flags(found: Deviation) -> Iterator[str]:
    """Reasons to doubt a line that is billed all the same."""
    facts = found.facts
    hour, award, start = facts.hour, facts.award, facts.start
    if award.bid_type == "economic_hourly_block_intra_hour" and not facts.dispatches:
        fmm = hour.at(Award, (award.resource, "fmm"), start)
        if fmm and fmm.mw != award.mw:
            yield (
                f"worth disputing: the FMM redispatched {award.resource} to {money.mw(fmm.mw)}, "
                "but its block is measured against the HASP award"
            )
    if facts.measured_on_energy and found.under_mw:
        for tag in profiles(hour, award.resource).tags(start, start + QUARTER_HOUR):
            revision = tag.revision_at(NO_DEADLINE)
            for cut in filter(is_excused, tag.curtailments):
                if revision and revision.energy_mw == cut.limit_mw:
                    yield (
                        f"revision {revision.revision} of tag {revision.tag_id} repeats the excused limit of "
                        f"curtailment {cut.curtailment_id}, so the curtailed energy is billed; energy_mw "
                        "should be the level before curtailment"
                    )


def _quantity_steps(found: Deviation) -> Iterator[Step]:
    facts = found.facts
    hour, award, response = facts.hour, facts.award, facts.response
    start, end, tags = facts.start, facts.start + QUARTER_HOUR, profiles(hour, award.resource)
    yield step("HASP award", f"{money.mw(award.mw)}, {award.bid_type}", award)
    if award.etc_tor_mw:
        yield step("ETC/TOR part, excluded", money.mw(award.etc_tor_mw))
    yield step("ADS answer", response.response if response else "none, which counts as accepted", response)
    if facts.dispatches:
        yield step("Reference: manual dispatch", money.mw(facts.reference_mw), *facts.dispatches)
    yield step("Accepted", money.mw(facts.accepted_mw))
    yield from revision_steps(hour, tags, start, end)
    yield step("Transmission profile at T-40", money.mw(tags.transmission_mw(start, end, hour.before(40))))
    yield step("Energy profile at T-20", money.mw(tags.energy_mw(start, end, hour.before(20))))
    yield from curtailment_steps(tags, start, end)
    yield step("Final energy", money.mw(facts.final_mw))
    if facts.measured_on_energy:
        yield step("Excused by reliability curtailment", money.mw(found.excused_mw))
    measure = "final + excused" if facts.measured_on_energy else "transmission at T-40"
    yield step(f"Supplied: {measure}", money.mw(facts.supplied_mw))
    yield step("Under, over", f"{money.mw(found.under_mw)}, {money.mw(found.over_mw)}")
    yield step("Quantity", money.mwh(found.quantity_mwh))


def _price_steps(found: Deviation, priced: Priced) -> Iterator[Step]:
    (share, floor), (fmm, rtd) = priced.terms, priced.prices
    case = "accepted, then not delivered" if found.accepted_but_undelivered else "standard"
    yield step("Share of the LMP", f"{money.percent(share.number)} ({case})", *share.events)
    texts = [money.rate(candidate) for candidate in priced.candidates]
    texts[priced.candidates.index(priced.price)] += " (highest)"
    lmps = ", ".join(money.shown(price.lmp) for price in rtd)
    yield step(f"(a) share × FMM LMP {money.shown(fmm.lmp)}", texts[0], fmm)
    yield step(f"(b) share × top RTD LMP of {lmps}", texts[1], *dict.fromkeys(rtd))
    yield step("(c) floor", texts[2], *floor.events)
    product = f"{money.mwh(found.quantity_mwh)} × {money.rate(priced.price)}"
    yield step("Amount", f"{product} = {money.dollars(priced.amount_cents)}")


def _why_not_charged(facts: Delivery) -> Iterator[str]:
    if facts.final_mw == facts.reference_mw == facts.supplied_mw:
        return
    if facts.owner.kind != "static":
        yield f"Not charged: a {facts.owner.kind.replace('_', '-')} resource is exempt (11.31.1.3(c))."
    elif not facts.measured_on_energy and facts.supplied_mw >= facts.reference_mw:
        yield "Not charged: the transmission profile at T-40 covered the award (11.31.1.2)."
    elif facts.final_mw < facts.reference_mw <= facts.supplied_mw:
        yield "Not charged: the shortfall was curtailed for reliability (11.31.1.3(a))."
    elif facts.final_mw != facts.reference_mw or not facts.measured_on_energy:
        yield "Not charged: the deviation lies within the ETC/TOR self-schedule (11.31.1.3(b))."


def _readings(found: Deviation) -> tuple[str, ...]:
    facts, award = found.facts, found.facts.award
    start, end, tags = facts.start, facts.start + QUARTER_HOUR, profiles(facts.hour, award.resource)
    changed_late = tags.energy_mw(start, end, facts.hour.before(20)) != tags.energy_mw(start, end)
    involved = {
        "one-price": found.accepted_but_undelivered and facts.accepted_mw < facts.reference_mw,
        "over-delivery": found.over_mw,
        "manual-dispatch": facts.dispatches,
        "final-profile": facts.measured_on_energy and changed_late,
        "etc-first": award.etc_tor_mw,
        "variable-energy": award.bid_type == "ver_self_schedule",
        "intra-hour-option": award.bid_type == "economic_hourly_block_intra_hour",
        "pseudo-tie": facts.owner.kind == "pseudo_tie",
    }
    return tuple(name for name, applies in involved.items() if applies)


def charge(found: Deviation, priced: Priced | None) -> Derivation:
    steps = [registration_step(found.facts.owner), *_quantity_steps(found)]
    if priced:
        steps += _price_steps(found, priced)
        notes = tuple(f"Flag: {text}." for text in flags(found))
    else:
        notes = tuple(_why_not_charged(found.facts))
    section = f"11.31.1.{1 if found.facts.award.bid_type in BLOCK_TYPES else 2}, 11.31.2"
    formula = "(under + over) × 0.25 h × the highest of (a), (b) and (c)"
    return Derivation(section, formula, tuple(steps), notes, _readings(found))


def credit(demand: Demand, collected: Total, all_demand: Total, amount_cents: int) -> Derivation:
    steps = (
        step(
            "Load, exports", f"{money.mwh(demand.load_mwh)}, {money.mwh(demand.export_mwh)}", *demand.sources
        ),
        step("Less ETC/TOR demand", money.mwh(demand.etc_tor_mwh)),
        step("Measured demand", money.mwh(demand.measured_mwh)),
        all_demand.step("Market's measured demand", money.mwh(all_demand.value)),
        collected.step("Day's charges", money.dollars(collected.cents)),
        step("Amount", money.dollars(amount_cents)),
    )
    formula = "the day's charges × the party's share of the day's measured demand, as a credit"
    return Derivation(
        "11.31.3", formula, steps, readings=("exports-are-demand",) if demand.export_mwh else ()
    )
