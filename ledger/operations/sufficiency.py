"""The capacity and flexibility tests, recomputed from recorded inputs (29.34(l) and (m))."""

from collections.abc import Iterator
from typing import NamedTuple

from events.clock import FIVE_MINUTES, MINUTE, QUARTER_HOUR, Instant
from events.numbers import ZERO, Fraction
from events.types.eim import CISO, RseResult
from events.types.operations import RseArea, RseFootprint, RseSupply
from events.types.postings import Derivation, Step
from ledger.market import money
from ledger.market.facts import Day, Hour
from ledger.market.parameters import parameter
from ledger.operations.supply import Interchange, ciso_interchange, counted, interchange_gaps, priority_gaps
from ledger.rules.assistance_areas import failure_mw, surcharge, transfer_gaps
from ledger.rules.elections import standing
from ledger.rules.market_totals import parties_in_scope
from ledger.rules.sheet import Remark, coalesced, step

DIRECTIONS = {"up": 1, "down": -1}


class Outcome(NamedTuple):
    """One test in one direction. `test` is named as in `rse_result`, such as capacity_up."""

    test: str
    required_mw: Fraction
    available_mw: Fraction
    shortfall_mw: Fraction
    derivation: Derivation


class Evaluation(NamedTuple):
    baa: str
    run: str
    start: Instant
    outcomes: list[Outcome]
    published: RseResult | None
    # The surcharge on the published result, less that on the recomputed one.
    surcharge_at_stake_cents: int

    def published_mw(self, test: str) -> Fraction | None:
        mw: Fraction | None = getattr(self.published, f"{test}_mw", None)
        return mw


class _MissingInput(Exception):
    pass


class _Area:
    def __init__(self, hour: Hour, area: RseArea, start: Instant) -> None:
        self.hour, self.area, self.start = hour, area, start
        self.supply = [
            (s, counted(s)) for s in hour.matching(RseSupply, area.baa, start) if s.run == area.run
        ]
        self.interchange = ciso_interchange(hour, start, area.run) if area.baa == CISO else Interchange()
        # Demand response counts only with the entity's attestation, (l)(2)(D).
        self.demand_mw = area.demand_forecast_mw - (
            area.demand_response_mw if area.demand_response_attested else ZERO
        )

    def import_mw(self) -> Fraction:
        return self.interchange.import_mw + max(ZERO, self.area.net_import_mw)

    def export_mw(self, direction: str) -> Fraction:
        excluded_mw = self.interchange.excluded_export_mw if direction == "up" else ZERO
        return self.interchange.export_mw - excluded_mw + max(ZERO, -self.area.net_import_mw)

    def common_steps(self, direction: str) -> Iterator[Step]:
        yield step("Demand forecast, less attested demand response", money.mw(self.demand_mw), self.area)
        flows = f"{money.mw(self.import_mw())}, {money.mw(self.export_mw(direction))}"
        yield step("Imports, exports", flows, *self.interchange.sources)
        if self.interchange.untagged_mw:
            yield step("Left out: no transmission profile at T-40", money.mw(self.interchange.untagged_mw))
        if direction == "up" and self.interchange.excluded_export_mw:
            yield step(
                "Left out: real-time low-priority exports", money.mw(self.interchange.excluded_export_mw)
            )

    def capacity(self, direction: str) -> Outcome:
        levels = [
            (supply, c.max_mw if direction == "up" else c.min_mw, c.reason) for supply, c in self.supply
        ]
        supply_mw = sum((mw for _, mw, _ in levels), self.import_mw())
        obligation_mw = self.demand_mw + self.export_mw(direction)
        shortfall_mw = max(ZERO, DIRECTIONS[direction] * (obligation_mw - supply_mw))
        steps = (
            *self.common_steps(direction),
            *(step(supply.resource, f"{money.mw(mw)}: {reason}", supply) for supply, mw, reason in levels),
            step("Obligation, supply", f"{money.mw(obligation_mw)}, {money.mw(supply_mw)}"),
            step("Shortfall", money.mw(shortfall_mw)),
        )
        formula = (
            "demand + exports - highest supply" if direction == "up" else "lowest supply - demand - exports"
        )
        return Outcome(
            f"capacity_{direction}",
            obligation_mw,
            supply_mw,
            shortfall_mw,
            Derivation("29.34(l)", formula, steps),
        )

    def diversity_benefit(self, direction: str, own_mw: Fraction) -> tuple[Fraction, list[str]]:
        """The area's share of it, as far as its transfer capability reaches, (m)(2) and (3)."""
        capability_mw = (
            self.area.import_capability_mw if direction == "up" else self.area.export_capability_mw
        )
        if not capability_mw or not own_mw:
            return ZERO, []
        footprint = self.hour.at(RseFootprint, self.area.run, self.start)
        if not footprint:
            raise _MissingInput("the rse_footprint")
        sources, all_mw = [footprint.id], getattr(footprint, f"areas_uncertainty_{direction}_mw")
        if all_mw is None:
            areas = [area for area in self.hour.every(RseArea, self.start) if area.run == self.area.run]
            figures = [getattr(area, f"uncertainty_{direction}_mw") for area in areas]
            if parties_in_scope(self.hour.day) or None in figures:
                raise _MissingInput(f"the rse_footprint's areas_uncertainty_{direction}_mw")
            all_mw, sources = sum(figures, ZERO), sources + [area.id for area in areas]
        benefit_mw = max(ZERO, all_mw - getattr(footprint, f"uncertainty_{direction}_mw"))
        return min(capability_mw, benefit_mw * own_mw / all_mw) if benefit_mw else ZERO, sources

    def ramps(self, direction: str) -> Iterator[tuple[RseSupply, Fraction]]:
        minutes = (self.start + QUARTER_HOUR - self.hour.start) // MINUTE
        for supply, limits in self.supply:
            if limits.ramp_to_mw is not None:
                if supply.initial_mw is None or supply.ramp_mw_per_minute is None:
                    raise _MissingInput(f"initial_mw and ramp_mw_per_minute of {supply.resource}")
                room_mw = (
                    limits.ramp_to_mw - supply.initial_mw
                    if direction == "up"
                    else supply.initial_mw - limits.min_mw
                )
                yield supply, min(room_mw, supply.ramp_mw_per_minute * minutes)
            elif supply.initial_mw:
                # A unit that does not count loses its output, as one derated to zero does.
                lost_mw = -DIRECTIONS[direction] * supply.initial_mw
                ramp = supply.ramp_mw_per_minute
                yield supply, lost_mw if ramp is None else min(lost_mw, ramp * minutes)

    def flexibility(self, direction: str) -> Outcome:
        area, sign = self.area, DIRECTIONS[direction]
        uncertainty_mw = getattr(area, f"uncertainty_{direction}_mw")
        if uncertainty_mw is None or area.initial_demand_mw is None:
            raise _MissingInput("initial_demand_mw and both uncertainties")
        import_change_mw = self.import_mw() - self.export_mw(direction) - area.initial_net_import_mw
        change_mw = sign * (self.demand_mw - area.initial_demand_mw - import_change_mw)
        benefit_mw, sources = self.diversity_benefit(direction, uncertainty_mw)
        credit_mw = max(ZERO, -sign * area.initial_transfer_mw)
        relaxation_mw = max(ZERO, sign * (area.relaxation_mw - area.conformance_relaxation_mw))
        required_mw = change_mw + max(ZERO, uncertainty_mw - benefit_mw - credit_mw) + relaxation_mw
        ramps = list(self.ramps(direction))
        available_mw = sum((mw for _, mw in ramps), ZERO)
        share, floor = (parameter(self.hour.day, f"rse.tolerance_{name}") for name in ("share", "mw"))
        tolerance_mw = max(share.number * required_mw, floor.number)
        shortfall_mw = required_mw - available_mw if required_mw - available_mw > tolerance_mw else ZERO
        steps = (
            *self.common_steps(direction),
            step("Change in demand, net of interchange", money.mw(change_mw)),
            step("Uncertainty", money.mw(uncertainty_mw)),
            step("Diversity benefit", money.mw(benefit_mw), *sources),
            step("Ramping credit", money.mw(credit_mw)),
            step("Power-balance relaxation, less conformance", money.mw(relaxation_mw)),
            *(step(f"{supply.resource} can ramp", money.mw(mw), supply) for supply, mw in ramps),
            step("Requirement, capability", f"{money.mw(required_mw)}, {money.mw(available_mw)}"),
            step("Tolerance", money.mw(tolerance_mw), *share.events, *floor.events),
            step("Shortfall", money.mw(shortfall_mw)),
        )
        formula = (
            "change in demand + max(0, uncertainty - diversity benefit "
            "- credit) + relaxation - ramping capability"
        )
        return Outcome(
            f"flexibility_{direction}",
            required_mw,
            available_mw,
            shortfall_mw,
            Derivation("29.34(m)", formula, steps),
        )


def _has_a_stake(hour: Hour, published: RseResult | None) -> bool:
    if not published or published.run != "T-40" or not parameter(hour.day, "assistance.available").is_on:
        return False
    return standing(hour.day, published.baa).opted_in


def _fails_upward(published: RseResult | None, outcomes: list[Outcome]) -> bool:
    recomputed = any(outcome.shortfall_mw for outcome in outcomes if outcome.test.endswith("up"))
    return recomputed or bool(published and failure_mw(published))


def _at_stake_cents(hour: Hour, start: Instant, published: RseResult | None, outcomes: list[Outcome]) -> int:
    if not published or not _has_a_stake(hour, published):
        return 0
    # A test that could not be recomputed keeps its published figure.
    shortfalls = {"capacity_up": published.capacity_up_mw, "flexibility_up": published.flexibility_up_mw}
    shortfalls |= {outcome.test: outcome.shortfall_mw for outcome in outcomes}
    billed, recomputed = (
        money.cents(
            sum(
                (
                    surcharge(hour, published.baa, at, mw).dollars
                    for at in range(start, start + QUARTER_HOUR, FIVE_MINUTES)
                ),
                ZERO,
            )
        )
        for mw in (failure_mw(published), max(shortfalls["capacity_up"], shortfalls["flexibility_up"]))
    )
    return billed - recomputed


def evaluations(day: Day) -> tuple[list[Evaluation], list[Remark]]:
    found, gaps = [], []
    for hour in day.hours:
        for start in hour.intervals:
            for inputs in sorted(hour.every(RseArea, start), key=lambda area: (area.baa, area.run)):
                if inputs.baa == CISO and (unknown := interchange_gaps(hour, start, inputs.run)):
                    gaps += unknown
                    continue
                area, outcomes = _Area(hour, inputs, start), []
                try:
                    if not area.supply:
                        raise _MissingInput("its rse_supply")
                    outcomes += [area.capacity(direction) for direction in DIRECTIONS]
                    outcomes += [area.flexibility(direction) for direction in DIRECTIONS]
                except _MissingInput as missing:
                    tests = "flexibility test" if outcomes else "tests"
                    message = (
                        f"the {inputs.run} {tests} of {inputs.baa} cannot be recomputed without {missing}"
                    )
                    gaps.append(
                        Remark("rse_input", message, start, start + QUARTER_HOUR, resource=inputs.baa)
                    )
                if inputs.baa == CISO and (unranked := priority_gaps(hour, start)):
                    # With the priority, an upward failure might be a pass.
                    outcomes = [o for o in outcomes if not (o.shortfall_mw and o.test.endswith("up"))]
                    gaps += unranked
                if outcomes:
                    published = hour.at(RseResult, (inputs.baa, inputs.run), start)
                    if _has_a_stake(hour, published) and _fails_upward(published, outcomes):
                        gaps += transfer_gaps(hour, inputs.baa, start)
                    at_stake = _at_stake_cents(hour, start, published, outcomes)
                    found.append(Evaluation(inputs.baa, inputs.run, start, outcomes, published, at_stake))
    return found, coalesced(gaps)


def not_recomputed(day: Day) -> list[Remark]:
    """The published results that settle, but have no inputs to be checked against."""
    found = []
    for hour in day.hours:
        for start in hour.intervals:
            for result in hour.every(RseResult, start):
                if result.run == "T-40" and not hour.at(RseArea, (result.baa, result.run), start):
                    message = f"the published result of {result.baa} is not recomputed: it has no rse_area"
                    found.append(
                        Remark("rse_input", message, start, start + QUARTER_HOUR, resource=result.baa)
                    )
    return coalesced(found)
