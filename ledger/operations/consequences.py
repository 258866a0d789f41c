"""What follows from the published test results: held transfer limits and flexible-ramp pooling (29.34(n))."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from events import clock
from events.clock import FIVE_MINUTES, QUARTER_HOUR, Instant
from events.numbers import ZERO, Fraction
from events.types.eim import RseResult
from events.types.postings import Derivation, Step
from ledger.market import money
from ledger.market.facts import Day, Hour
from ledger.market.parameters import parameter
from ledger.operations.sufficiency import DIRECTIONS
from ledger.rules.assistance_areas import NO_FLOW, flows
from ledger.rules.elections import standing
from ledger.rules.sheet import Remark, coalesced, step


class Consequence(NamedTuple):
    """`transfers` is "open", "assistance" or "held". `pooled` is None without the result that decides it."""

    baa: str
    start: Instant
    direction: str
    transfers: str
    limit_mw: Fraction | None
    pooled: bool | None
    derivation: Derivation


def _failed(result: RseResult, direction: str) -> bool:
    return bool(getattr(result, f"capacity_{direction}_mw") or getattr(result, f"flexibility_{direction}_mw"))


def _net_import(hour: Hour, baa: str, start: Instant, field: str) -> tuple[Fraction, list[str]]:
    slots = range(start, start + QUARTER_HOUR, FIVE_MINUTES)
    transfers = [transfer for at in slots for transfer in flows(hour, at).get(baa, NO_FLOW).transfers]
    mw = sum(((1 if t.to_baa == baa else -1) * getattr(t, field) for t in transfers), ZERO) / len(slots)
    return mw, list(dict.fromkeys(transfer.id for transfer in transfers))


def _held_limit(
    hours: Sequence[Hour], baa: str, start: Instant, direction: str
) -> tuple[Fraction | None, list[Step]]:
    """The less restrictive of the base transfer and the transfer in the last interval that passed."""
    sign, earlier = DIRECTIONS[direction], [(h, at) for h in hours for at in h.intervals if at <= start]
    base_mw, base_sources = _net_import(earlier[-1][0], baa, start, "base_mw")
    for hour, at in reversed(earlier):
        result = hour.at(RseResult, (baa, "T-40"), at)
        if not result:
            break
        if not _failed(result, direction):
            last_mw, sources = _net_import(hour, baa, at, "mw")
            if not sources:
                break
            return max(sign * base_mw, sign * last_mw), [
                step("Base transfer", money.mw(sign * base_mw), *base_sources),
                step(
                    f"Transfer at {clock.clock_time(at)}, the last pass",
                    money.mw(sign * last_mw),
                    result,
                    *sources,
                ),
            ]
    return None, []


def _consequences(
    hours: Sequence[Hour], hour: Hour, result: RseResult, start: Instant
) -> Iterator[Consequence]:
    baa, election = result.baa, standing(hour.day, result.baa)
    for_pooling = hour.at(RseResult, (baa, "T-55"), start) if start == hour.start else result
    for direction in DIRECTIONS:
        assisted = (
            direction == "up" and election.opted_in and parameter(hour.day, "assistance.available").is_on
        )
        transfers = "open" if not _failed(result, direction) else "assistance" if assisted else "held"
        limit_mw, limit_steps = (
            _held_limit(hours, baa, start, direction) if transfers == "held" else (None, [])
        )
        pooled = True if assisted else not _failed(for_pooling, direction) if for_pooling else None
        steps = (
            step("T-40 result", "failed" if _failed(result, direction) else "passed", result),
            step("Election", "opted in" if election.opted_in else "opted out", *election.sources),
            *limit_steps,
            step(
                f"Pooled, by the {'T-55' if start == hour.start else 'T-40'} result",
                {True: "yes", False: "no", None: "unknown"}[pooled],
                for_pooling,
            ),
        )
        formula = (
            "an area that fails has its transfers held and leaves the ramping pool, unless it has opted in"
        )
        yield Consequence(
            baa, start, direction, transfers, limit_mw, pooled, Derivation("29.34(n)", formula, steps)
        )


def consequences(day: Day, day_before: Day) -> tuple[list[Consequence], list[Remark]]:
    hours = [*day_before.hours, *day.hours]
    found = [
        consequence
        for hour in day.hours
        for start in hour.intervals
        for result in sorted(hour.every(RseResult, start), key=lambda result: result.baa)
        if result.run == "T-40"
        for consequence in _consequences(hours, hour, result, start)
    ]
    gaps = (
        Remark(
            "transfer_limit",
            f"the held limit of {c.baa} needs the results back to its last pass, and its transfers then",
            c.start,
            c.start + QUARTER_HOUR,
        )
        for c in found
        if c.transfers == "held" and c.limit_mw is None
    )
    return found, coalesced(gaps)
