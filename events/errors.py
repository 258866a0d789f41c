"""Every refusal is a named `LedgerError` whose text is fit to show a user."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Self

from events import limits


class LedgerError(Exception):
    """A refusal or a fault that the user can act on."""


class NoLedger(LedgerError):
    """There is no ledger at that place yet."""


class NotALedger(LedgerError):
    """The file or database holds something else, or a format that this release cannot read."""


class StorageFailed(LedgerError):
    """The database or the disk failed."""


class ChainBroken(LedgerError):
    """The log was changed after it was written."""


class NotFound(LedgerError):
    """A run, dispute, token or event that was asked for does not exist."""


class BadRequest(LedgerError):
    """An option's value makes no sense."""


class Unauthenticated(LedgerError):
    """There is no valid token."""


class Forbidden(LedgerError):
    """The token's scope does not reach this far."""


@dataclass(frozen=True, slots=True)
class Problem:
    """One fault in an input: where it is, its cause and its remedy."""

    cause: str
    field: str = ""
    file: str = ""
    line: int = 0

    def at(self, file: str, line: int) -> Self:
        return replace(self, file=file, line=line)

    def __str__(self) -> str:
        place = [self.file, f"line {self.line}" if self.line else "", self.field and f"field {self.field}"]
        return printable(": ".join(filter(None, [", ".join(filter(None, place)), self.cause])))


class InputRefused(LedgerError):
    """An input had faults, and none of it was stored."""

    def __init__(self, problems: Sequence[Problem]) -> None:
        super().__init__(problems)
        self.problems = list(problems[: limits.PROBLEMS_LISTED])

    def __str__(self) -> str:
        lines = [str(problem) for problem in self.problems]
        if len(lines) == limits.PROBLEMS_LISTED:
            lines.append(f"stopped after {len(lines)} problems; there may be more")
        return "\n".join(lines)


class IdConflict(InputRefused):
    """An id was sent again with other content."""


def refusal(cause: str, field: str = "", file: str = "", line: int = 0) -> InputRefused:
    return InputRefused([Problem(cause, field, file, line)])


class Problems:
    """Gathers an input's faults, so that the user can fix them all in one pass."""

    def __init__(self) -> None:
        self.found: list[Problem] = []

    def add(self, problems: Iterable[Problem]) -> None:
        self.found.extend(problems)
        if len(self.found) >= limits.PROBLEMS_LISTED:
            self.raise_any()

    def raise_any(self) -> None:
        if self.found:
            raise InputRefused(self.found)


def printable(text: str) -> str:
    """Escape control characters, so that an input cannot drive the terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def quoted(value: object) -> str:
    text = str(value)
    return f"'{text[:60]}…'" if len(text) > 60 else f"'{text}'"


def unknown(what: str, name: object, known: Iterable[str]) -> str:
    """Name an unknown thing together with the nearest known one."""
    names = list(known)
    nearest = get_close_matches(str(name)[:100].lower(), names, n=1, cutoff=0.5)
    remedy = f"did you mean '{nearest[0]}'?" if nearest else f"use one of: {', '.join(names)}"
    return f"unknown {what} {quoted(name)}; {remedy}"
