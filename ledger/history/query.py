"""A question, once its arguments have been checked."""

from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass
from datetime import date

from events.store.database import Store
from ledger.history import loading
from ledger.history.scope import Scope
from ledger.market.cut import Cut, When
from ledger.market.facts import Day
from ledger.rules.engine import charge_named


@dataclass(frozen=True)
class Query:
    """`viewer` confines the answer to what that party may see."""

    store: Store
    days: Sequence[date]
    when: When
    party: str | None = None
    charge: str | None = None
    resource: str | None = None
    hour: int | None = None
    run: str | None = None
    viewer: str | None = None

    @property
    def period(self) -> str:
        return f"{self.days[0]}" + (f" to {self.days[-1]}" if self.days[1:] else "")

    def scope(self, trading_date: date) -> Scope:
        return Scope(
            trading_date,
            self.viewer or self.party or "",
            charge_named(self.charge).name if self.charge else "",
            (self.resource,) if self.resource else (),
            () if self.hour is None else (self.hour,),
        )

    async def cut(self) -> Cut:
        async with self.store.reading() as log:
            return await loading.resolve(log, self.when)

    async def each_day(self, cut: Cut, *, with_zeros: bool = False) -> AsyncIterator[Day]:
        for trading_date in self.days:
            async with self.store.reading() as log:
                day = await loading.load_day(log, trading_date, cut, with_zeros=with_zeros)
            yield day
