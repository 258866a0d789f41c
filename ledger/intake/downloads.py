"""Dating downloaded prices, so that the newest download wins whatever the order of loading.

A download can be far larger than memory, so it is sorted in a scratch database.
"""

import sqlite3
from collections.abc import AsyncIterator, Iterator, Sequence
from datetime import date
from hashlib import sha256
from itertools import groupby
from typing import NamedTuple

from msgspec.structs import replace

from events import clock
from events.errors import refusal
from events.numbers import decimal_text, exact
from events.store.log import Log
from events.types import codec
from events.types.base import Event, Shelf
from events.types.codec import Draft
from events.types.market import Voided
from events.types.prices import Price, PriceDownload

_UNSTAMPED = -1


class Sighting(NamedTuple):
    at: int
    digest: str
    stamped: bool


def dated(
    quote: Price, seen: Sighting, history: Sequence[Price], sightings: Sequence[Sighting]
) -> list[Price]:
    """The events that a quote adds, given its interval's versions (in rising precedence) and downloads."""
    if not history:
        # Where the earlier prices were all voided, this one is no longer the first.
        return [replace(quote, occurred_at=max(seen.at, quote.start) if sightings else quote.start)]
    newer = min((other.at for other in sightings if other.at > seen.at), default=None)
    at = seen.at
    if at <= quote.start:
        # Day-ahead prices are downloaded before their hour, but a correction must follow the first price.
        if newer is not None and newer <= quote.start:
            return []
        at = (
            max(
                [quote.start, *(p.occurred_at for p in history if p.occurred_at < quote.start + clock.SECOND)]
            )
            + 1
        )
    in_force = next((price for price in reversed(history) if price.occurred_at <= at), None)
    if in_force and in_force.lmp == quote.lmp:
        return []
    added = [replace(quote, occurred_at=at if in_force else quote.start)]
    if in_force and newer is not None and not any(at < price.occurred_at <= newer for price in history):
        # A newer download agreed with the price now displaced, so that price returns at its time.
        added.append(replace(quote, lmp=in_force.lmp, occurred_at=newer))
    return added


class Download:
    """The quotes of one file."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._scratch = sqlite3.connect("")
        self._scratch.executescript(
            "CREATE TABLE quotes (stamp, day, node, market, start, end, lmp, file, line);"
            "CREATE TABLE known (node, market, seq, id, body);"
            "CREATE INDEX known_series ON known (node, market);"
        )
        self._digest = 0
        self.count = 0
        # The ids of voided prices that this download holds again, having been loaded before.
        self.still_voided: list[str] = []

    def close(self) -> None:
        self._scratch.close()

    def add(self, quote: Price, downloaded_at: int | None, file: str, line: int) -> None:
        if quote.end - quote.start != quote.grid():
            minutes = quote.grid() // clock.MINUTE
            raise refusal(
                f"is not {minutes} minutes after the start, as a {quote.market} price's is; check the report",
                "end",
            )
        row = quote.node, quote.market, quote.start, quote.end, decimal_text(quote.lmp)
        # A sum, so that the same prices in another order or layout are the same download.
        self._digest += int.from_bytes(sha256(repr(row).encode()).digest()[:12])
        stamp = _UNSTAMPED if downloaded_at is None else downloaded_at
        values = stamp, quote.day().toordinal(), *row, file, line
        self._scratch.execute("INSERT INTO quotes VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", values)
        self.count += 1

    async def drafts(self, log: Log) -> AsyncIterator[tuple[list[Draft], int]]:
        """Batches to append before the next is asked for, each with the count of quotes that it settles."""
        if not self.count:
            return
        now = max(clock.now(), (await log.head()).recorded_at + 1)
        self._scratch.execute("CREATE INDEX quotes_in_order ON quotes (stamp, day, node, market, start)")
        quotes = self._scratch.execute("SELECT * FROM quotes ORDER BY stamp, day, node, market, start")
        for (stamp, day), of_day in groupby(quotes, lambda row: row[:2]):
            stamped = stamp != _UNSTAMPED
            seen = Sighting(stamp if stamped else now, f"{self._digest:x}", stamped)
            voided = await self._load_known(log, date.fromordinal(day))
            batch: list[Draft] = []
            settled = 0
            for (node, market), series in groupby(of_day, lambda row: row[2:4]):
                prices = list(self._distinct(list(series)))
                batch += [
                    codec.draft(event, source=self._name)
                    for event in self._news(node, market, prices, seen, voided)
                ]
                settled += len(prices)
                if settled >= 2000:
                    yield batch, settled
                    batch, settled = [], 0
            yield batch, settled

    def _distinct(self, rows: list[tuple[int, int, str, str, int, int, str, str, int]]) -> Iterator[Price]:
        for _, (first, *repeats) in groupby(rows, lambda row: row[4]):
            _, _, node, market, start, end, lmp, _, _ = first
            for *_, other, file, line in repeats:
                if other != lmp:
                    cause = (
                        f"gives {node} at {clock.spoken(start)} a second price; keep one download to a file"
                    )
                    raise refusal(cause, "lmp", str(file), int(line))
            yield Price(occurred_at=start, start=start, end=end, node=node, market=market, lmp=exact(lmp))  # type: ignore[arg-type]

    async def _load_known(self, log: Log, day: date) -> set[str]:
        """Copy the day's prices and downloads to the scratch database. Returns the voided ids."""
        self._scratch.execute("DELETE FROM known")
        voided, undone = set(await log.voided([None])), await log.undone()
        for shelf in (Shelf.FACTS, Shelf.DOWNLOADS):
            async for page in log.filed_records(shelf, day):
                records = [
                    r for r in page if r.type in ("price", "price_download", "voided") and r.seq not in undone
                ]
                rows = []
                for record, event in zip(records, codec.decode(records), strict=True):
                    if isinstance(event, Voided):
                        voided.add(event.event_id)
                    elif isinstance(event, Price | PriceDownload):
                        rows.append((event.node, event.market, record.seq, record.id, record.body))
                self._scratch.executemany("INSERT INTO known VALUES (?, ?, ?, ?, ?)", rows)
        return voided

    def _news(
        self, node: str, market: str, quotes: list[Price], seen: Sighting, voided: set[str]
    ) -> Iterator[Event]:
        rows = self._scratch.execute(
            "SELECT seq, id, body FROM known WHERE node = ? AND market = ?", (node, market)
        )
        known = sorted(codec.decode(rows.fetchall()), key=Event.precedence)
        prices = [event for event in known if isinstance(event, Price) and event.id not in voided]
        downloads = [event for event in known if isinstance(event, PriceDownload)]
        ever = [event for event in known if isinstance(event, Price)]
        # Where the load that gave a price was undone, the price is new again, whatever else has seen it.
        lost = (
            {q.start for q in quotes if not any(price.start <= q.start < price.end for price in ever)}
            if downloads
            else set()
        )
        if not lost and any(
            d.digest == seen.digest and (not seen.stamped or d.occurred_at == seen.at) for d in downloads
        ):
            left_out = {(q.start, q.lmp) for q in quotes} - {(price.start, price.lmp) for price in prices}
            self.still_voided += [
                p.id for p in known if isinstance(p, Price) and (p.start, p.lmp) in left_out
            ]
            return
        spans: list[list[int]] = []
        for quote in quotes:
            history = [price for price in prices if price.start <= quote.start < price.end]
            sightings = [
                Sighting(d.occurred_at, d.digest, d.stamped)
                for d in downloads
                if d.start <= quote.start < d.end and quote.start not in lost
            ]
            yield from dated(quote, seen, history, sightings)
            if spans and spans[-1][1] == quote.start:
                spans[-1][1] = quote.end
            else:
                spans.append([quote.start, quote.end])
        for start, end in spans:
            yield PriceDownload(
                occurred_at=seen.at,
                start=start,
                end=end,
                node=node,
                market=quotes[0].market,
                digest=seen.digest,
                stamped=seen.stamped,
            )
