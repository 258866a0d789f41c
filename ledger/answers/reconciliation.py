"""Where CAISO's statement differs from the ledger, and what it changed since the one before."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from msgspec.structs import replace

from events import clock
from ledger.answers.table import LINE, TRADING_DATE, Answer, Column, Kind, Row, Table, line_row, texts, typed
from ledger.audit.reconcile import Discrepancy, Match
from ledger.disputes.differences import Difference
from ledger.market import money
from ledger.market.facts import LineKey

AMOUNTS = typed(Kind.CENTS, "statement", "ledger", "difference")
SIDE_BY_SIDE = typed(Kind.CENTS, "billed", "ours", "difference")


class Compared(NamedTuple):
    """One statement of one trading day."""

    trading_date: date
    statement: str
    as_of: int
    lines: int
    lines_from_earlier_files: int
    problems: list[Discrepancy]


@dataclass
class CodeTotal:
    """One code on a statement. `own_cents` is the ledger's side of the part that was checked."""

    checked_cents: int = 0
    unchecked_cents: int = 0
    own_cents: int = 0
    # The sizes of the billed amounts, whatever their signs.
    checked_size: int = 0
    unchecked_size: int = 0
    is_checked: bool = False
    why_unchecked: str = ""
    differences: int = 0

    @property
    def billed_cents(self) -> int:
        return self.checked_cents + self.unchecked_cents

    def add(self, match: Match, *, differs: bool = False) -> None:
        self.differences += differs
        size = sum(abs(money.cents(line.amount)) for line in match.billed)
        if match.unchecked:
            self.unchecked_cents += match.billed_cents
            self.unchecked_size += size
            self.why_unchecked = match.unchecked
        elif match.billed or match.own_cents:
            self.checked_cents += match.billed_cents
            self.own_cents += match.own_cents
            self.checked_size += size
            self.is_checked = True

    @property
    def verdict(self) -> str:
        if self.differences:
            return "differs"
        return "agrees" if not self.why_unchecked else "partly checked" if self.is_checked else "not checked"

    def row(self) -> Row:
        compared = {"ours": self.own_cents, "difference": self.checked_cents - self.own_cents}
        return {"billed": self.billed_cents, "verdict": self.verdict} | (compared if self.is_checked else {})


@dataclass
class Revision:
    """One code on two statements of the same days."""

    earlier: CodeTotal = field(default_factory=CodeTotal)
    later: CodeTotal = field(default_factory=CodeTotal)

    def row(self) -> Row:
        earlier, later = self.earlier, self.later
        by_caiso, by_facts = later.billed_cents - earlier.billed_cents, later.own_cents - earlier.own_cents
        row = {"earlier": earlier.billed_cents, "later": later.billed_cents, "caiso_change": by_caiso}
        if earlier.why_unchecked or later.why_unchecked:
            return row | {"verdict": "not checked"}
        verdict = (
            "explained" if by_caiso == by_facts else "unexplained" if later.differences else "now agrees"
        )
        return row | {"our_change": by_facts, "unexplained": by_caiso - by_facts, "verdict": verdict}


@dataclass(kw_only=True)
class Reconciliation(Answer):
    # Empty for the statements on record.
    file: str
    days: list[Compared] = field(default_factory=list)
    codes: dict[str, CodeTotal] = field(default_factory=lambda: defaultdict(CodeTotal))
    # By the earlier statement's name, the later one's, and the code.
    revisions: dict[tuple[str, str, str], Revision] = field(default_factory=lambda: defaultdict(Revision))
    # How many of its lines were new, or None if nothing was to be recorded.
    recorded: int | None = None
    # Of the codes that the ledger checks.
    day_totals: dict[date, CodeTotal] = field(default_factory=lambda: defaultdict(CodeTotal))
    # For the statements on record: each hour that differs, and what has been decided about it.
    decisions: list[Difference] = field(default_factory=list)
    # For a single day: each line that was compared, with its billed and its own cents.
    lines: list[tuple[LineKey, int, int | None]] = field(default_factory=list)

    @property
    def differences_cents(self) -> list[int]:
        return [
            p.difference_cents for day in self.days for p in day.problems if p.difference_cents is not None
        ]

    @property
    def net_difference_cents(self) -> int:
        return sum(self.differences_cents)

    @property
    def agrees(self) -> bool:
        """A code that the ledger does not compute is no difference. A day without facts is one."""
        return not self.differences_cents and not any(gap.kind == "facts" for gap in self.gaps)

    @property
    def checked_share(self) -> Decimal | None:
        """Of the billed dollars, whatever their signs. It is rounded down, so that only all of them is 1."""
        part = sum(total.checked_size for total in self.codes.values())
        whole = part + sum(total.unchecked_size for total in self.codes.values())
        return Decimal(part * 1000 // whole).scaleb(-3) if whole else None

    def by_code(self) -> Table:
        rows = [
            {"code": code, "note": total.why_unchecked} | total.row()
            for code, total in sorted(self.codes.items(), key=lambda pair: (not pair[1].is_checked, pair[0]))
            if total.is_checked or total.why_unchecked
        ]
        return Table((Column("code"), *SIDE_BY_SIDE, *texts("verdict", "note")), rows)

    def by_day(self) -> Table:
        rows = [{"trading_date": day} | total.row() for day, total in sorted(self.day_totals.items())]
        return Table((TRADING_DATE, *SIDE_BY_SIDE, Column("verdict")), rows)

    def by_line(self) -> Table:
        rows = [
            line_row(key)
            | {"billed": billed, "ours": own, "difference": None if own is None else billed - own}
            for key, billed, own in self.lines
        ]
        return Table((*LINE, *SIDE_BY_SIDE), rows)

    def decision_on(self, key: LineKey) -> Difference | None:
        """A line that is shorter than an hour is decided with its hour."""
        start = key.start - key.start % clock.HOUR
        hour = replace(key, start=start, end=start + clock.HOUR)
        return self._decisions.get(key) or self._decisions.get(hour)

    @cached_property
    def _decisions(self) -> dict[LineKey, Difference]:
        return {each.key: each for each in self.decisions}

    def changes(self) -> Table:
        amounts = typed(Kind.CENTS, "earlier", "later", "caiso_change", "our_change", "unexplained")
        rows = [
            {"from": earlier, "to": later, "code": code} | revision.row()
            for (earlier, later, code), revision in sorted(self.revisions.items())
        ]
        moved = [row for row in rows if row["caiso_change"] or row.get("our_change")]
        return Table((*texts("from", "to", "code"), *amounts, Column("verdict")), moved)

    def table(self) -> Table:
        columns = (
            *LINE,
            Column("problem"),
            *AMOUNTS,
            *typed(Kind.CENTS, "quantity_part", "price_part"),
            Column("readings", Kind.LIST),
            Column("note"),
            Column("as_of", Kind.TIME),
            *texts("statement_name", "difference_id", "decision"),
        )
        rows = [
            line_row(found.key)
            | {
                "problem": found.problem,
                "statement": found.statement_cents,
                "ledger": found.ledger_cents,
                "difference": found.difference_cents,
                "quantity_part": found.quantity_cents,
                "price_part": found.price_cents,
                "readings": found.readings,
                "note": found.note,
                "working": found.working,
                "as_of": day.as_of,
                "statement_name": day.statement,
            }
            | ({"difference_id": d.id, "decision": d.decision} if (d := self.decision_on(found.key)) else {})
            for day in self.days
            for found in day.problems
        ]
        return Table(columns, sorted(rows, key=lambda row: -abs(row["difference"] or 0)))
