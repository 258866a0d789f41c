"""Charges by name, code or family. One code may name several charges, as 6460 does."""

from collections.abc import Collection
from functools import lru_cache

from events.errors import BadRequest, unknown
from events.types.fields import squash
from ledger.market.facts import Day
from ledger.rules import CHARGES
from ledger.rules.coverage import is_computed
from ledger.rules.sheet import Charge

FAMILIES = {
    family: [charge for charge in CHARGES.values() if charge.family.name == family]
    for family in dict.fromkeys(charge.family.name for charge in CHARGES.values())
    if family not in CHARGES
}


OFF_BY_DEFAULT = {name for name, charge in CHARGES.items() if not charge.family.is_on_by_default}


def _plain(text: str) -> str:
    return squash(text.strip().removesuffix(".0")).removeprefix("cc")


@lru_cache(maxsize=1024)
def find_charges(name_or_code: str) -> tuple[Charge, ...]:
    wanted = _plain(name_or_code)
    return tuple(charge for charge in CHARGES.values() if wanted in (squash(charge.name), charge.code))


def charges_named(text: str) -> tuple[Charge, ...]:
    """By a name, a code or a family."""
    if found := find_charges(text) or tuple(FAMILIES.get(_plain(text), ())):
        return found
    if _plain(text).isdigit():
        raise BadRequest(f"unknown charge '{_plain(text)}'; the ledger computes no charge with that code")
    raise BadRequest(unknown("charge", text, [*CHARGES, *FAMILIES]))


@lru_cache(maxsize=1024)
def billed_item(name_or_code: str) -> str:
    """What a statement's line is for: the one charge that it names, or else its code."""
    found = find_charges(name_or_code)
    if len(found) == 1:
        return found[0].name
    return _plain(name_or_code) if _plain(name_or_code).isdigit() else name_or_code.strip()


def code_of(item: str) -> str:
    return CHARGES[item].code if item in CHARGES else item


def left_out(day: Day) -> list[str]:
    return [charge.name for charge in CHARGES.values() if not is_computed(day, charge)]


def by_family(names: Collection[str]) -> list[str]:
    """The names, with a family's in place of all its charges."""
    whole = {family for family, charges in FAMILIES.items() if all(each.name in names for each in charges)}
    shortened = (
        c.family.name if c.family.name in whole else c.name for c in CHARGES.values() if c.name in names
    )
    return list(dict.fromkeys(shortened))
