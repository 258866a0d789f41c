"""Each party's hourly load, imports, exports and measured demand."""

from typing import NamedTuple

from events.numbers import ZERO, Fraction
from events.types.demand import MeterReading
from events.types.interties import ResourceRegistered
from ledger.market.facts import Hour
from ledger.market.memo import remembered
from ledger.market.profiles import profiles, tagged_resources


class Metered(NamedTuple):
    reading: MeterReading | None
    tagged: list[ResourceRegistered]
    load_mw: Fraction
    import_mw: Fraction
    export_mw: Fraction
    measured_demand_mw: Fraction

    def sources(self, hour: Hour, *directions: str) -> list[str]:
        """The reading, and the tags in those directions for which it gives no figure."""
        found = [self.reading.id] if self.reading else []
        for registration in self.tagged:
            direction = registration.direction
            if direction in directions and getattr(self.reading, f"{direction}_mw", None) is None:
                found += [
                    registration.id,
                    *profiles(hour, registration.resource).sources(hour.start, hour.end),
                ]
        return found


NOTHING_METERED = Metered(None, [], ZERO, ZERO, ZERO, ZERO)


@remembered
def _static_resources(hour: Hour) -> dict[str, tuple[str, ...]]:
    by_party: dict[str, list[str]] = {}
    for resource in sorted(tagged_resources(hour)):
        registration = hour.day.in_force(ResourceRegistered, resource)
        if registration and registration.kind == "static":
            by_party.setdefault(registration.party, []).append(resource)
    return {party: tuple(resources) for party, resources in by_party.items()}


@remembered
def _party(hour: Hour, party: str, resources: tuple[str, ...]) -> Metered:
    reading = hour.at(MeterReading, party, hour.start)
    tagged = [found for resource in resources if (found := hour.day.in_force(ResourceRegistered, resource))]
    flows = {"import": ZERO, "export": ZERO}
    for registration in tagged:
        flows[registration.direction] += profiles(hour, registration.resource).final_mw(hour.start, hour.end)
    import_mw = reading.import_mw if reading and reading.import_mw is not None else flows["import"]
    export_mw = reading.export_mw if reading and reading.export_mw is not None else flows["export"]
    load_mw, etc_tor_mw = (reading.load_mw, reading.etc_tor_mw) if reading else (ZERO, ZERO)
    return Metered(
        reading, tagged, load_mw, import_mw, export_mw, max(ZERO, load_mw + export_mw - etc_tor_mw)
    )


def metered_for(hour: Hour, party: str) -> Metered:
    """Unlike a reader of `metered`, one of this is not disturbed by another party's correction."""
    return _party(hour, party, _static_resources(hour).get(party, ()))


@remembered
def metered_parties(hour: Hour) -> list[str]:
    """Every party with a meter reading or a static resource's tag."""
    return sorted({*hour.keys(MeterReading), *_static_resources(hour)})


@remembered
def metered(hour: Hour) -> dict[str, Metered]:
    resources = _static_resources(hour)
    return {party: _party(hour, party, resources.get(party, ())) for party in metered_parties(hour)}
