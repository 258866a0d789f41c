"""What the intertie rules share: who was active in an hour, prices, and the gaps that they leave."""

from collections.abc import Iterator

from events import clock
from events.clock import FIVE_MINUTES, QUARTER_HOUR, Instant
from events.types.interties import AdsResponse, Award, ManualDispatch, ResourceRegistered, TagRevision
from events.types.postings import Step
from events.types.prices import Price
from ledger.market import money
from ledger.market.facts import Hour
from ledger.market.memo import remembered
from ledger.market.profiles import RECALLABLE, Profiles, is_excused, tagged_resources
from ledger.rules.sheet import Remark, step


@remembered
def active_resources(hour: Hour) -> list[str]:
    awarded = {resource for resource, _ in hour.keys(Award)}
    return sorted({*awarded, *tagged_resources(hour), *hour.keys(AdsResponse), *hour.keys(ManualDispatch)})


def rtd_prices(hour: Hour, node: str, start: Instant) -> list[Price | None]:
    return [hour.at(Price, (node, "rtd"), at) for at in range(start, start + QUARTER_HOUR, FIVE_MINUTES)]


def gap_for(registration: ResourceRegistered, kind: str, message: str, start: Instant) -> Remark:
    return Remark(kind, message, start, start + QUARTER_HOUR, registration.party, registration.resource)


def registration_gap(resource: str, start: Instant) -> Remark:
    message = f"no registration for the resource {resource}; load its resource_registered event"
    return Remark("registration", message, start, start + QUARTER_HOUR, resource=resource)


def award_gap(registration: ResourceRegistered, start: Instant) -> Remark:
    message = f"no HASP award for {registration.resource}, which has other facts then; load it, even if 0 MW"
    return gap_for(registration, "award", message, start)


def fmm_award_gap(registration: ResourceRegistered, start: Instant) -> Remark:
    message = f"no FMM award for {registration.resource}, a fifteen-minute bid; load it, even if 0 MW"
    return gap_for(registration, "award", message, start)


def price_gap(registration: ResourceRegistered, market: str, start: Instant) -> Remark:
    message = f"no {market} price at {registration.node}, which {registration.resource} needs; load it"
    return gap_for(registration, "price", message, start)


def registration_step(registration: ResourceRegistered) -> Step:
    kind = registration.kind.replace("_", "-")
    return step("Resource", f"{kind} {registration.direction} at {registration.node}", registration)


def relative(hour: Hour, at: Instant) -> str:
    """A time as traders give it: T-40, T+5."""
    minutes, seconds = divmod(abs(at - hour.start) // clock.SECOND, 60)
    return f"T{'-' if at < hour.start else '+'}{minutes}" + (f":{seconds:02d}" if seconds else "")


def revision_text(revision: TagRevision) -> str:
    if revision.status == "withdrawn":
        return "withdrawn"
    text = f"energy {money.mw(revision.energy_mw)}, transmission {money.mw(revision.transmission_mw)}"
    if revision.status == "invalid" or revision.product == RECALLABLE:
        return f"{text}; {RECALLABLE if revision.product == RECALLABLE else 'invalid'}, never counts"
    return text


def _part(fact_start: Instant, fact_end: Instant, start: Instant, end: Instant) -> str:
    if fact_start <= start and fact_end >= end:
        return ""
    return f", {clock.clock_time(max(start, fact_start))} to {clock.clock_time(min(end, fact_end))}"


def revision_steps(hour: Hour, tags: Profiles, start: Instant, end: Instant) -> Iterator[Step]:
    revisions = tags.revisions(start, end)
    if not revisions:
        yield step("Tag", "none, so nothing was delivered")
    for revision in revisions:
        label = f"Tag {revision.tag_id} rev. {revision.revision} at {relative(hour, revision.submitted_at)}"
        yield step(label, revision_text(revision) + _part(revision.start, revision.end, start, end), revision)


def curtailment_steps(tags: Profiles, start: Instant, end: Instant) -> Iterator[Step]:
    for cut in tags.curtailments(start, end):
        if cut.limit_mw is None:
            text = "lifted"
        else:
            verdict = "excused" if is_excused(cut) else "not excused"
            issuer = " (other issuer)" if cut.issued_by == "other" else ""
            text = (
                f"to {money.mw(cut.limit_mw)}{_part(cut.start, cut.end, start, end)}; "
                f"{cut.reason}{issuer}, {verdict}"
            )
        yield step(f"Curtailment {cut.curtailment_id}", text, cut)
