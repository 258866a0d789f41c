"""Comparing a statement with the ledger, at the statement's own granularity."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from events import clock
from events.numbers import ZERO, Fraction
from events.types.disputes import StatementLine
from events.types.postings import PostedLine
from ledger.audit.statements import span_of
from ledger.market import money
from ledger.market.cut import as_of_text
from ledger.market.facts import Day, LineKey
from ledger.rules import CHARGES
from ledger.rules.catalogue import billed_item, code_of, find_charges
from ledger.rules.coverage import is_computed, is_held
from ledger.rules.sheet import Line, Remark, Sheet

# A party, a charge, a resource and an hour's number.
_Hourly = tuple[str, str, str, int]


class Discrepancy(NamedTuple):
    """`problem` is "missing" (from the statement), "extra" (on it), "different" or "unchecked"."""

    key: LineKey
    problem: str
    statement_cents: int
    # None where the line is unchecked.
    ledger_cents: int | None
    # The part of the difference that is due to quantity. The rest is due to price.
    quantity_cents: int | None
    readings: tuple[str, ...]
    note: str
    working: str = ""

    @property
    def difference_cents(self) -> int | None:
        return None if self.ledger_cents is None else self.statement_cents - self.ledger_cents

    @property
    def price_cents(self) -> int | None:
        if self.quantity_cents is None or self.difference_cents is None:
            return None
        return self.difference_cents - self.quantity_cents


class Match(NamedTuple):
    """The billed and the computed lines that speak of the same thing."""

    key: LineKey
    billed: list[StatementLine]
    own: list[Line]
    billed_cents: int
    own_cents: int
    # Why the two cannot be compared, if they cannot.
    unchecked: str = ""


def _match(key: LineKey, billed: list[StatementLine], own: list[Line], unchecked: str) -> Match:
    billed_cents = sum(money.cents(line.amount) for line in billed)
    return Match(key, billed, own, billed_cents, sum(line.amount_cents for line in own), unchecked)


def key_of(line: StatementLine) -> LineKey:
    return LineKey(line.charge, line.party, line.resource, *span_of(line))


def _billed_quantity(line: StatementLine, own_quantity: Fraction, own_price: Fraction) -> Fraction | None:
    """With the sign that the ledger would give it."""
    quantity = line.quantity
    if line.price and (quantity is None or quantity * line.price * line.amount < 0):
        # No quantity, or one that leaves its sign to the amount.
        implied = line.amount / line.price
        quantity = implied if quantity is None else -quantity
    if not quantity:
        return quantity
    # A credit may be written as a negative quantity or as a negative price.
    is_turned_round = quantity * own_quantity < 0 and line.amount / quantity * own_price < 0
    return -quantity if is_turned_round else quantity


def _due_to_quantity(match: Match) -> int | None:
    """The difference in quantity, at the ledger's price."""
    own_quantity = sum((line.exact_quantity or ZERO for line in match.own if line.amount_cents), ZERO)
    if not own_quantity:
        return None
    own_price = Fraction(match.own_cents, 100) / own_quantity
    quantities = [_billed_quantity(line, own_quantity, own_price) for line in match.billed]
    if None in quantities:
        return None
    return money.cents((sum(filter(None, quantities), ZERO) - own_quantity) * own_price)


def _home(key: LineKey, slots: dict[_Hourly, list[LineKey]], shape: LineKey, day: tuple[int, int]) -> LineKey:
    """The finest statement line that covers a ledger line, or else one shaped like `shape`."""
    for resource in (key.resource, ""):
        # Each hour's slots come finest first.
        for slot in slots.get((key.party, key.charge, resource, key.start // clock.HOUR), ()):
            if slot.start <= key.start and key.end <= slot.end:
                return slot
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
    for gap in sheet.gaps:
        concerns = gap.party in ("", key.party) and (not key.resource or gap.resource in ("", key.resource))
        if concerns and gap.start < key.end and gap.end > key.start:
            return f"The ledger's figure may be incomplete: {gap.message}."
    return " ".join(dict.fromkeys(note for line in own for note in line.derivation.notes))


def _working(own: list[Line]) -> str:
    """How the ledger came to its figure, in one sentence."""
    quantity = sum((line.exact_quantity or ZERO for line in own), ZERO)
    if not quantity or len({line.kind for line in own}) > 1 or own[0].basis:
        return ""
    prices = {line.exact_price for line in own if line.amount_cents}
    price = next(iter(prices)) if len(prices) == 1 else None
    at = f"at {money.rate(price)}" if price else "at several prices"
    return f"The ledger has {money.mwh(quantity)} {at}."


def why_unchecked(day: Day, party: str, item: str) -> str:
    charges = find_charges(item)
    left_out = [charge.name for charge in charges if not is_computed(day, charge)]
    if not charges:
        return "The ledger does not model this charge code."
    if not is_held(day, party):
        return "This party is out of the ledger's scope."
    if len(left_out) == len(charges):
        return "This charge is left out of the ledger's scope."
    if left_out:
        return (
            "This code is only partly computed, "
            f"since {', '.join(left_out)} is left out of the ledger's scope."
        )
    return ""


def matches(statement: Sequence[StatementLine], sheet: Sheet) -> list[Match]:
    """Every line of the statement's parties. The sheet's lines of zero help to give their shape."""
    parties, items = {line.party for line in statement}, {line.charge for line in statement}

    def item_of(name: str) -> str:
        """Charges that share a code are added up, unless the statement names them one by one."""
        code = code_of(name)
        sharers = {charge.name for charge in find_charges(code)}
        return code if len(sharers) > 1 and (code in items or not sharers & items) else name

    item, by_charge = {name: item_of(name) for name in (*CHARGES, *items)}, defaultdict(list)
    for line in sheet.lines:
        if line.key.party in parties:
            by_charge[line.key.party, item[line.key.charge]].append(line)
    billed: dict[LineKey, list[StatementLine]] = defaultdict(list)
    for stated in statement:
        billed[_folded(replace(key_of(stated), charge=item[stated.charge]), by_charge)].append(stated)
    finest_first = sorted(billed, key=lambda key: (key.end - key.start, not key.resource))
    slots: dict[_Hourly, list[LineKey]] = defaultdict(list)
    for key in finest_first:
        for hour in range(key.start // clock.HOUR, (key.end - 1) // clock.HOUR + 1):
            slots[key.party, key.charge, key.resource, hour].append(key)
    shapes = {key.charge: key for key in reversed(finest_first)}
    own: dict[LineKey, list[Line]] = defaultdict(list)
    for (_, name), lines in by_charge.items():
        shape, day = shapes.get(name, finest_first[0]), (sheet.day.start, sheet.day.end)
        for line in lines:
            key = line.key if line.key.charge == name else replace(line.key, charge=name)
            own[_home(key, slots, shape, day)].append(line)
    unchecked = {
        pair: why_unchecked(sheet.day, *pair) for pair in {(k.party, k.charge) for k in (*billed, *own)}
    }
    found = [_match(k, billed[k], own[k], unchecked[k.party, k.charge]) for k in sorted({*billed, *own})]
    return [match for match in found if match.billed or not match.unchecked]


def plainly_agrees(statement: Sequence[StatementLine], posted: Iterable[PostedLine], day: Day) -> bool:
    """A quick test for the usual case, a statement by code, resource and hour. If it fails, use `matches`."""
    # A line that is longer than an hour has the hour -1.
    left_cents: dict[_Hourly, int] = defaultdict(int)
    item = {name: billed_item(charge.code) for name, charge in CHARGES.items()}
    parties = {stated.party for stated in statement}
    for line in posted:
        if line.party in parties:
            hour = line.start // clock.HOUR if line.minutes <= 60 else -1
            left_cents[line.party, item[line.charge], line.resource, hour] -= (
                line.current_cents - line.previous_cents
            )
    for stated in statement:
        start, end = span_of(stated)
        hour = start // clock.HOUR if end - start <= clock.HOUR else -1
        left_cents[stated.party, stated.charge, stated.resource, hour] += money.cents(stated.amount)
    differing = {(party, charge) for (party, charge, _, _), cents in left_cents.items() if cents}
    names_a_part = any(item.get(stated.charge, stated.charge) != stated.charge for stated in statement)
    return not names_a_part and all(why_unchecked(day, *pair) for pair in differing)


def no_facts_gap(day: Day) -> Remark | None:
    """With nothing but prices, a day's charges are unknown and not zero."""
    if day.has_activity():
        return None
    but = " but prices and totals" if day.has_facts() else ""
    message = f"the ledger has no facts{but} for this day as of {as_of_text(day.as_of)}; load them"
    return Remark("facts", message, day.start, day.end)


def _discrepancy(match: Match, sheet: Sheet) -> Discrepancy:
    billed_cents, own_cents = match.billed_cents, match.own_cents
    problem = "missing" if not match.billed else "different" if own_cents else "extra"
    quantity_cents = _due_to_quantity(match) if problem == "different" else billed_cents - own_cents
    telling = [line for line in match.own if line.amount_cents or line.derivation.notes]
    readings = tuple(dict.fromkeys(name for line in telling for name in line.derivation.readings))
    note = _note(match.key, telling, sheet)
    return Discrepancy(
        match.key, problem, billed_cents, own_cents, quantity_cents, readings, note, _working(telling)
    )


def checked(statement: Sequence[StatementLine], sheet: Sheet) -> list[Match]:
    """The matches, none of which can be compared on a day without facts."""
    found = matches(statement, sheet)
    if no_facts_gap(sheet.day):
        return [
            m._replace(unchecked=m.unchecked or "The ledger has no facts to check this against.")
            for m in found
        ]
    return found


def discrepancies(found: Sequence[Match], sheet: Sheet, tolerance_cents: int = 0) -> list[Discrepancy]:
    return [
        Discrepancy(match.key, "unchecked", match.billed_cents, None, None, (), match.unchecked)
        if match.unchecked
        else _discrepancy(match, sheet)
        for match in found
        if match.unchecked or abs(match.billed_cents - match.own_cents) > tolerance_cents
    ]
