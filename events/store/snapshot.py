"""The log as a reader has it."""

from datetime import date

from sqlalchemy import literal_column, select

from events.store.channel import Channel
from events.store.log import (
    LAST_SEQ,
    Log,
)
from events.store.tables import events
from events.types.base import Event
from events.types.market import StatementPublished

# Written out, as in its index.
_PUBLISHED = select(events).where(events.c.type == literal_column("'statement_published'"))


class Snapshot(Log):
    """A log that holds still, and so need not be asked again for what every day needs."""

    def __init__(self, channel: Channel, *, is_format_1: bool) -> None:
        super().__init__(channel, is_format_1=is_format_1)
        self._standing: dict[tuple[type[Event], int], list[Event]] = {}
        self._published: dict[date, list[StatementPublished]] | None = None

    async def stored(self, kind: type[Event], day: date | None, upto: int = LAST_SEQ) -> list[Event]:
        if day is not None:
            return await super().stored(kind, day, upto)
        if (kind, upto) not in self._standing:
            self._standing[kind, upto] = await super().stored(kind, day, upto)
        return list(self._standing[kind, upto])

    async def published(self, day: date, upto: int) -> list[StatementPublished]:
        """They are few, so all are read at once, and not sought among each day's facts."""
        if self.is_format_1:
            return await super().published(day, upto)
        if self._published is None:
            self._published = {}
            for event in await self._of_a_rare_type(_PUBLISHED):
                assert isinstance(event, StatementPublished)
                self._published.setdefault(event.trading_date, []).append(event)
        return [event for event in self._published.get(day, ()) if event.seq <= upto]
