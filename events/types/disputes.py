"""CAISO's statement lines, and the steps of a dispute."""

from collections.abc import Iterator
from typing import Literal

from msgspec import Struct

from events.errors import Problem
from events.types.base import Daily, Event, Shelf
from events.types.fields import Date, Label, Name, Party, Signed, Time
from events.types.postings import Derivation

Outcome = Literal["granted", "partly_granted", "denied", "withdrawn"]


class StatementLine(Daily, frozen=True, kw_only=True, tag="statement_line"):
    """A line of CAISO's statement. `occurred_at` is its date, or without one the time of recording."""

    shelf = Shelf.STATEMENTS

    statement: Label = ""
    # Lines recorded together share a number. `row` keeps a repeated line apart from its twin.
    sending: int = 0
    row: int = 0
    charge: Name
    party: Party
    resource: Label = ""
    start: Time | None = None
    end: Time | None = None
    quantity: Signed | None = None
    price: Signed | None = None
    amount: Signed
    # The date that the statement itself bears, if it was given.
    statement_date: Date | None = None
    # Whether this sending takes the place of all the party's earlier lines, and not only its own codes'.
    is_whole: bool = False

    def problems(self) -> Iterator[Problem]:
        if (self.amount * 100).denominator != 1:
            yield Problem("has a fraction of a cent; give the amount as it was billed", "amount")


class ClaimedLine(Struct, frozen=True, gc=False):
    """The party's own figure for one line in dispute."""

    resource: str
    start: int
    end: int
    quantity: str
    price: str
    amount_cents: int
    derivation: Derivation


class DisputeOpened(Event, frozen=True, kw_only=True, tag="dispute_opened"):
    shelf = Shelf.DISPUTES

    dispute_id: str
    trading_date: Date
    hours: tuple[int, ...]
    statement: str
    party: str
    resources: tuple[str, ...]
    charge: str
    code: str
    section: str
    reason: str
    billed_cents: int
    own_cents: int
    claimed_cents: int
    deadline: Date | None
    cut_seq: int
    as_of: Time
    rules_version: str
    lines: tuple[ClaimedLine, ...]
    statement_lines: tuple[str, ...]
    # What the claim rests on, fixed here so that nothing can later be left out or swapped:
    # each fact's id and hash, and each market total's name, start, end and value.
    facts: dict[str, str]
    totals: tuple[tuple[str, int, int, str], ...]
    # The gaps that were allowed: each one's kind, message, start and end.
    gaps: tuple[tuple[str, str, int, int], ...] = ()


class DisputeResolved(Event, frozen=True, kw_only=True, tag="dispute_resolved"):
    shelf = Shelf.DISPUTES

    dispute_id: str
    outcome: Outcome
    note: str = ""
    run: str = ""
    run_id: str = ""
    delta_cents: int = 0
