"""A run's entries: the difference between a day's lines and all that is posted so far."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

from msgspec.structs import asdict

from events.types.postings import Derivation, Entry
from ledger.market import money
from ledger.market.facts import Day, LineKey
from ledger.posting.causes import Causes
from ledger.rules import CHARGES, version
from ledger.rules.engine import amounts, clearing_key
from ledger.rules.sheet import Sheet, step

_NO_LONGER_DUE = Derivation("", "The line is no longer due, so it is reversed.", ())


RULES_CAUSE = "rules:"
WITHDRAWAL_CAUSE = "withdrawn:"


def rules_cause(of_version: str | None = None) -> str:
    return RULES_CAUSE + (of_version or version.RULES_VERSION)


def is_clearing(party: str) -> bool:
    return party.startswith("clearing:")


def with_clearing(day: Day, lines: Mapping[LineKey, int]) -> dict[LineKey, int]:
    """The lines, and the clearing accounts' lines that bring their sum to zero."""
    clearing: dict[LineKey, int] = defaultdict(int)
    for key, cents in lines.items():
        clearing[clearing_key(CHARGES[key.charge].family, day, key.start)] -= cents
    return {**lines, **{key: cents for key, cents in clearing.items() if cents}}


def entries(
    label: str, now: Sheet, posted: Mapping[LineKey, int], before: Sheet | None, attempt: int = 0
) -> list[Entry]:
    """`before` is the last run's cut under today's rules. Both sheets then hold their lines of zero."""
    day, current = now.day, with_clearing(now.day, amounts(now.lines))
    lines_now = {line.key: line for line in now.lines}
    lines_before = {line.key: line for line in before.lines} if before else {}
    tracer = Causes(before.day, day) if before else None
    moved = sorted(key for key in current.keys() | posted.keys() if current.get(key, 0) != posted.get(key, 0))
    cleared: dict[LineKey, dict[str, None]] = defaultdict(dict)
    found = []
    for key in sorted(moved, key=lambda key: is_clearing(key.party)):
        if is_clearing(key.party):
            balance = step("Balance", money.dollars(current.get(key, 0)))
            derivation = Derivation("", "What the family's lines leave in its clearing account.", (balance,))
            causes = list(cleared[key])
        else:
            line, was = lines_now.get(key), lines_before.get(key)
            derivation = line.derivation if line else _NO_LONGER_DUE
            was_cents = was.amount_cents if was else 0
            if tracer is None:
                causes = derivation.sources()
            else:
                causes = tracer.of(key, was, line) if was_cents != current.get(key, 0) else []
            if was_cents != posted.get(key, 0):
                causes.append(rules_cause())
            cleared[clearing_key(CHARGES[key.charge].family, day, key.start)].update(dict.fromkeys(causes))
        found.append(
            Entry(
                occurred_at=day.as_of,
                trading_date=day.date,
                run=label,
                **asdict(key),
                previous_cents=posted.get(key, 0),
                current_cents=current.get(key, 0),
                delta_cents=current.get(key, 0) - posted.get(key, 0),
                listed_causes=None if before is None and derivation.sources() else tuple(causes),
                derivation=derivation,
                attempt=attempt,
            )
        )
    return found


def by_party(posted: Iterable[Entry]) -> dict[str, int]:
    totals: Counter[str] = Counter()
    for entry in posted:
        totals[entry.party] += entry.delta_cents
    return dict(sorted(totals.items()))
