"""Runs and their entries. Only `settle` writes them."""

from msgspec import Struct

from events.types.base import Daily, Shelf
from events.types.fields import Time


class Step(Struct, frozen=True, array_like=True, omit_defaults=True, gc=False):
    """One row of a worksheet: a determinant, its value with its unit, and the events behind it."""

    label: str
    value: str
    events: tuple[str, ...] = ()


class Derivation(Struct, frozen=True, omit_defaults=True, gc=False):
    """How a figure came about. Every view renders this and never restates a formula."""

    section: str
    formula: str
    steps: tuple[Step, ...]
    notes: tuple[str, ...] = ()
    readings: tuple[str, ...] = ()

    def sources(self) -> list[str]:
        return list(dict.fromkeys(event for step in self.steps for event in step.events))


class Run(Daily, frozen=True, kw_only=True, tag="run"):
    """One trading day settled at a pinned cut. Its entries follow it directly in the log."""

    shelf = Shelf.RUNS

    label: str
    cut_seq: int
    as_of: Time
    rules_version: str
    entries: int
    # The run's change for each party and clearing account.
    delta_cents: dict[str, int]
    gaps: tuple[str, ...] = ()


class Entry(Daily, frozen=True, kw_only=True, tag="entry"):
    shelf = Shelf.ENTRIES

    run: str
    charge: str
    party: str
    resource: str
    start: Time
    end: Time
    previous_cents: int
    current_cents: int
    delta_cents: int
    derivation: Derivation
    # Left out where the causes are just the derivation's sources, as in a line's first entry.
    listed_causes: tuple[str, ...] | None = None

    @property
    def causes(self) -> tuple[str, ...]:
        return tuple(self.derivation.sources()) if self.listed_causes is None else self.listed_causes
