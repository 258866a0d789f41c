"""A report: typed rows, with one set of columns for programs and another for people."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from enum import Enum, auto
from typing import Any, NamedTuple

from msgspec.structs import asdict

from events import clock
from ledger.audit import privacy
from ledger.audit.scope import Scope
from ledger.market.cut import Cut, TimeLike, When
from ledger.market.facts import LineKey
from ledger.rules import CHARGES
from ledger.rules.engine import charge_named
from ledger.rules.sheet import Remark

Row = dict[str, Any]


class Kind(Enum):
    TEXT = auto()
    COUNT = auto()
    CENTS = auto()
    NUMBER = auto()
    TIME = auto()
    DATE = auto()
    FLAG = auto()
    # A number, or true or false, already as text.
    SETTING = auto()
    # Names or ids: a list in JSON, and separated by spaces elsewhere.
    LIST = auto()
    # For people only, made from a row's `start` and `end`.
    HOUR = auto()
    INTERVAL = auto()


class Column(NamedTuple):
    name: str
    kind: Kind = Kind.TEXT
    heading: str = ""


def texts(*names: str) -> tuple[Column, ...]:
    return tuple(map(Column, names))


def typed(kind: Kind, *names: str) -> tuple[Column, ...]:
    return tuple(Column(name, kind) for name in names)


def figures(**headings: str) -> tuple[Column, ...]:
    return tuple(Column(name, Kind.NUMBER, heading) for name, heading in headings.items())


TRADING_DATE = Column("trading_date", Kind.DATE, "Date")
SPAN = typed(Kind.TIME, "start", "end")
WHEN = Column("start", Kind.HOUR, "HE"), Column("start", Kind.INTERVAL, "Int")
LINE = (TRADING_DATE, *texts("charge", "code", "party", "resource"), *SPAN)


def line_row(key: LineKey) -> Row:
    charge = CHARGES.get(key.charge)
    code = charge.code if charge else key.charge if key.charge.isdigit() else ""
    # A clearing account's line is named for its family, which may also be a charge's name.
    code = "" if key.party.startswith("clearing:") else code
    return {"trading_date": clock.trading_day(key.start), "code": code, **asdict(key)}


@dataclass
class Report:
    """A row may carry a `derivation`: a function that gives its worksheet."""

    name: str
    title: str
    rows: list[Row]
    columns: Sequence[Column]
    shown: Sequence[Column] = ()
    cut: Cut | None = None
    # For people: a heading over rows that belong together, and text under a row.
    group: Callable[[Row], str] | None = None
    detail: Callable[[Row], str] | None = None
    empty: str = "Nothing to show."
    notes: list[str] = field(default_factory=list)
    gaps: list[Remark] = field(default_factory=list)
    warnings: list[Remark] = field(default_factory=list)
    # Further members of the JSON document.
    extra: dict[str, Any] = field(default_factory=dict)
    # Show each row as the worksheet of its derivation, under this heading.
    worksheet: Callable[[Row], str] | None = None


@dataclass(frozen=True)
class Query:
    """What is asked. `viewer` confines the answer to what that party may see."""

    days: Sequence[date] = ()
    as_of: TimeLike | None = None
    known_at: TimeLike | None = None
    seq: int | None = None
    party: str | None = None
    charge: str | None = None
    resource: str | None = None
    hour: int | None = None
    run: str | None = None
    viewer: str | None = None

    @property
    def when(self) -> When:
        return When.of(self.as_of, self.known_at, self.seq)

    @property
    def period(self) -> str:
        return f"{self.days[0]}" + (f" to {self.days[-1]}" if self.days[1:] else "")

    def scope(self, trading_date: date) -> Scope:
        return Scope(
            trading_date,
            self.viewer or self.party or "",
            charge_named(self.charge).name if self.charge else "",
            (self.resource,) if self.resource else (),
            () if self.hour is None else (self.hour,),
        )

    def gaps(self, gaps: list[Remark]) -> list[Remark]:
        return privacy.own_gaps(gaps, self.viewer) if self.viewer else gaps

    def warnings(self, warnings: list[Remark]) -> list[Remark]:
        return privacy.own_remarks(warnings, self.viewer) if self.viewer else warnings
