"""Comparing a statement with the ledger, at the statement's own granularity."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from events import clock
from events.numbers import ZERO, Fraction
from events.types.disputes import StatementLine
from ledger.audit.statements import span_of
from ledger.market import money
from ledger.market.facts import LineKey
from ledger.rules import CHARGES
from ledger.rules.sheet import Line, Sheet


class Discrepancy(NamedTuple):
    """`problem` is "missing" (from the statement), "extra" (on it) or "different"."""

    key: LineKey
    problem: str
    statement_cents: int
    ledger_cents: int
    # The part of the difference that is due to quantity. The rest is due to price.
    quantity_cents: int | None
    readings: tuple[str, ...]
    note: str

    @property
    def difference_cents(self) -> int:
        return self.statement_cents - self.ledger_cents


def key_of(line: StatementLine) -> LineKey:
    return LineKey(line.charge, line.party, line.resource, *span_of(line))


def _billed_quantity(line: StatementLine) -> Fraction | None:
    if line.quantity is not None:
        return abs(line.quantity)
    return abs(line.amount / line.price) if line.price else None


def _due_to_quantity(billed: Sequence[StatementLine], own: Sequence[Line], ledger_cents: int) -> int | None:
    """The difference in quantity, at the ledger's price."""
    quantities = [_billed_quantity(line) for line in billed]
    own_quantity = sum((abs(line.exact_quantity or ZERO) for line in own if line.amount_cents), ZERO)
    if None in quantities or not own_quantity:
        return None
    return money.cents((sum(filter(None, quantities), ZERO) / own_quantity - 1) * ledger_cents / 100)


def _home(
    line: Line, slots: dict[tuple[str, str, str], list[LineKey]], shape: LineKey, day: tuple[int, int]
) -> LineKey:
    """The statement line that covers a ledger line most closely, or else one shaped like `shape`."""
    key = line.key
    for resource in dict.fromkeys((key.resource, "")):
        candidates = slots.get((key.party, key.charge, resource), ())
        if covering := [slot for slot in candidates if slot.start <= key.start and key.end <= slot.end]:
            return min(covering, key=lambda slot: slot.end - slot.start)
    length = max(shape.end - shape.start, key.end - key.start)
    start, end = (
        day
        if length > clock.HOUR
        else (key.start - key.start % length, key.start - key.start % length + length)
    )
    return LineKey(key.charge, key.party, key.resource if shape.resource else "", start, end)


def _folded(key: LineKey, own: dict[tuple[str, str], list[Line]]) -> LineKey:
    """A statement that is finer than the ledger's own lines is summed up to them."""
    lines = own.get((key.party, key.charge))
    if not lines:
        return key
    sample = lines[0].key
    key = key if sample.resource else replace(key, resource="")
    length = sample.end - sample.start
    if key.end - key.start >= length:
        return key
    start = sample.start if length > clock.HOUR else key.start - key.start % length
    return replace(key, start=start, end=start + length)


def _note(key: LineKey, own: list[Line], sheet: Sheet) -> str:
    if key.charge not in CHARGES:
        return "The ledger does not model this charge code."
    for gap in sheet.gaps:
        concerns = gap.party in ("", key.party) and (not key.resource or gap.resource in ("", key.resource))
        if concerns and gap.start < key.end and gap.end > key.start:
            return f"The ledger's figure may be incomplete: {gap.message}."
    return " ".join(dict.fromkeys(note for line in own for note in line.derivation.notes))


def discrepancies(
    statement: Sequence[StatementLine], sheet: Sheet, tolerance_cents: int
) -> Iterator[Discrepancy]:
    """`sheet` must hold its lines of zero, which tell why the ledger charges nothing."""
    parties, by_charge = {line.party for line in statement}, defaultdict(list)
    for line in sheet.lines:
        if line.party in parties:
            by_charge[line.party, line.charge].append(line)
    billed: dict[LineKey, list[StatementLine]] = defaultdict(list)
    for stated in statement:
        billed[_folded(key_of(stated), by_charge)].append(stated)
    slots: dict[tuple[str, str, str], list[LineKey]] = defaultdict(list)
    for key in billed:
        slots[key.party, key.charge, key.resource].append(key)
    finest_first = sorted(billed, key=lambda key: (key.end - key.start, not key.resource))
    shapes = {key.charge: key for key in reversed(finest_first)}
    own: dict[LineKey, list[Line]] = defaultdict(list)
    for lines in by_charge.values():
        for line in lines:
            own[
                _home(line, slots, shapes.get(line.charge, finest_first[0]), (sheet.day.start, sheet.day.end))
            ].append(line)
    for key in sorted({*billed, *own}):
        statement_cents = sum(money.cents(line.amount) for line in billed[key])
        ledger_cents = sum(line.amount_cents for line in own[key])
        if abs(statement_cents - ledger_cents) > tolerance_cents:
            problem = "missing" if not billed[key] else "different" if ledger_cents else "extra"
            quantity_cents = (
                _due_to_quantity(billed[key], own[key], ledger_cents)
                if problem == "different"
                else statement_cents - ledger_cents
            )
            telling = [line for line in own[key] if line.amount_cents or line.derivation.notes]
            readings = tuple(dict.fromkeys(name for line in telling for name in line.derivation.readings))
            yield Discrepancy(
                key,
                problem,
                statement_cents,
                ledger_cents,
                quantity_cents,
                readings,
                _note(key, telling, sheet),
            )
