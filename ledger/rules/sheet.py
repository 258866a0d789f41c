"""What a rule gives back: lines, gaps and warnings, each able to show its work."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

from msgspec import Struct

from events import clock
from events.clock import Instant
from events.numbers import Fraction
from events.types.base import Event
from events.types.postings import Derivation, Step
from ledger.market import money
from ledger.market.facts import Day, Hour, LineKey

# The market-wide inputs of an allocation: for each part, its value and the events that give it.
Parts = dict[Hashable, tuple[object, Callable[[], Iterable[str]]]]
Pool = Callable[[], Parts]


class Family(NamedTuple):
    """Charges that settle against one clearing account, which has a line for each `period`."""

    name: str
    period: int | None = None

    @property
    def clearing(self) -> str:
        return f"clearing:{self.name}"


class Charge(NamedTuple):
    name: str
    code: str
    section: str
    family: Family


class Line(Struct, frozen=True):
    """One charge for one party and interval. A positive amount is owed by the party."""

    kind: Charge
    key: LineKey
    amount_cents: int
    exact_quantity: Fraction | None
    exact_price: Fraction | None
    work: Callable[[], Derivation]
    # For an allocation, what it divided by: "ledger", "market_total" or "mixed".
    basis: str = ""
    pool: Pool | None = None

    @property
    def trading_date(self) -> date:
        return clock.trading_day(self.key.start)

    @property
    def charge(self) -> str:
        return self.kind.name

    @property
    def code(self) -> str:
        return self.kind.code

    @property
    def party(self) -> str:
        return self.key.party

    @property
    def resource(self) -> str:
        return self.key.resource

    @property
    def start(self) -> datetime:
        return datetime.fromisoformat(clock.iso(self.key.start))

    @property
    def end(self) -> datetime:
        return datetime.fromisoformat(clock.iso(self.key.end))

    @property
    def amount(self) -> Decimal:
        return money.as_decimal(self.amount_cents)

    @property
    def quantity(self) -> Decimal | None:
        return None if self.exact_quantity is None else Decimal(money.shown(self.exact_quantity))

    @property
    def price(self) -> Decimal | None:
        return None if self.exact_price is None else Decimal(money.shown(self.exact_price))

    @property
    def derivation(self) -> Derivation:
        return self.work()

    def __repr__(self) -> str:
        return f"<Line {self.charge} {self.party} {self.resource} {clock.iso(self.key.start)} {self.amount}>"


class Remark(NamedTuple):
    """A gap or a warning. `party` is the one that it concerns, if there is just one."""

    kind: str
    message: str
    start: Instant
    end: Instant
    party: str = ""
    resource: str = ""

    def __str__(self) -> str:
        return f"{clock.trading_day(self.start)} {clock.period(self.start, self.end)}: {self.message}"


def coalesced(remarks: Iterable[Remark]) -> list[Remark]:
    """Join equal remarks about touching intervals."""
    joined: list[Remark] = []
    for remark in sorted(set(remarks), key=lambda r: (r.message, r.party, r.start, r.end)):
        last = joined[-1] if joined else None
        if last and (last.message, last.party) == (remark.message, remark.party) and remark.start <= last.end:
            joined[-1] = last._replace(end=max(last.end, remark.end))
        else:
            joined.append(remark)
    return sorted(joined, key=lambda r: (r.start, r.kind, r.message))


class OwnTotal(NamedTuple):
    """A market-wide figure that a rule summed from the ledger's own parties."""

    name: str
    start: Instant
    end: Instant
    value: Fraction


LOAD_THE_METERS = "load the meter readings, even if 0 MW"
HELD = Derivation("", "An input is missing, so the line stays at its posted amount.", ())


class Sheet:
    """One unit of a rule's work."""

    __slots__ = ("day", "gaps", "lines", "totals", "warnings")

    def __init__(self, day: Day, parts: Iterable["Sheet"] = ()) -> None:
        self.day = day
        self.lines: list[Line] = []
        self.gaps: list[Remark] = []
        self.warnings: list[Remark] = []
        self.totals: list[OwnTotal] = []
        for part in parts:
            self.lines += part.lines
            self.gaps += part.gaps
            self.warnings += part.warnings
            self.totals += part.totals

    def wants(self, amount: int | Fraction) -> bool:
        return bool(amount) or self.day.with_zeros

    def hold(self, charge: Charge, start: Instant, resource: str | None = None) -> None:
        """Leave at their posted amounts the lines that a gap has kept from being computed."""
        if posted := self.day.posted.get((charge.name, start)):
            computed = {line.key for line in self.lines if line.amount_cents}
            held = {
                key: cents
                for key, cents in posted
                if key not in computed and resource in (None, key.resource)
            }
            self.lines = [line for line in self.lines if line.key not in held]
            self.lines += [Line(charge, key, cents, None, None, lambda: HELD) for key, cents in held.items()]


@dataclass(frozen=True)
class Rule:
    """A rule works hour by hour, or on the whole day."""

    charges: tuple[Charge, ...]
    hourly: Callable[[Hour], Sheet] | None = None
    daily: Callable[[Day], Sheet] | None = None
    effective: date = date.min
    # The names of the market totals that it can take in place of its own sums.
    totals: tuple[str, ...] = ()


def step(label: str, value: Any, *facts: Event | str | None) -> Step:
    return Step(label, str(value), tuple(f if isinstance(f, str) else f.id for f in facts if f))
