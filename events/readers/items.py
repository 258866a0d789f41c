"""What readers are told, and what they hand on."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any, Literal, NamedTuple

from msgspec import Struct

from events import clock
from events.errors import Problem


@dataclass(frozen=True)
class ReadOptions:
    """Answers to what a file leaves open. An ordinary file needs none."""

    type: str | None = None
    occurred_at: datetime | None = None
    nodes: frozenset[str] = frozenset()
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    dates: Literal["month-first", "day-first"] | None = None
    ignore_columns: tuple[str, ...] = ()

    @cached_property
    def occurred_instant(self) -> int | None:
        return None if self.occurred_at is None else clock.instant(self.occurred_at)


class Row(Struct, frozen=True):
    """A wire object, not yet validated."""

    file: str
    line: int
    fields: dict[str, Any]


class Quote(Struct, frozen=True):
    """A price from a download. It is dated later, against the prices that the ledger holds."""

    file: str
    line: int
    fields: dict[str, Any]
    downloaded_at: int | None


class Note(NamedTuple):
    """Something that the reader assumed or passed over, which the user should know."""

    text: str


Item = Row | Quote | Note | Problem
