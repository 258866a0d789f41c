"""Each page's content, as HTML. They run in worker processes, and see only what the query's viewer may."""

from collections import defaultdict
from dataclasses import replace
from datetime import timedelta
from itertools import groupby
from typing import Any
from urllib.parse import urlencode

from msgspec.structs import astuple

from events import clock
from events.errors import NotFound
from events.store.database import Store
from events.store.log import Log
from events.types.base import Shelf
from events.types.interties import BLOCK_TYPES
from ledger.audit import narration
from ledger.market.cut import Cut, parse_time
from ledger.market.facts import Day, LineKey
from ledger.operations import awards, findings
from ledger.posting import loading
from ledger.reports import changes, disputes, postings
from ledger.reports.html import templates
from ledger.reports.report import Query, Row
from ledger.rules import CHARGES, delivery, reversal
from ledger.rules.engine import calculate
from ledger.rules.sheet import Line, Remark
from ledger.service import drawings

CAUSES_DRAWN = 12
ROWS_LISTED = 200


class Page:
    """Knows the cut, so that every link on the page keeps it."""

    def __init__(self, query: Query, cut: Cut, path: str, **own: str | None) -> None:
        self.viewer, self.cut, self.path = query.viewer, cut, path
        self.own = {name: value for name, value in own.items() if value}

    def link(self, path: str, **parameters: object) -> str:
        given = {"as_of": clock.iso(self.cut.as_of), "seq": self.cut.seq, **parameters}
        return (
            f"{path}?{urlencode({name: value for name, value in given.items() if value not in (None, '')})}"
        )

    def line_link(self, key: LineKey) -> str:
        path = f"/days/{clock.trading_day(key.start)}/line"
        return self.link(
            path, party=key.party, charge=key.charge, resource=key.resource, start=clock.iso(key.start)
        )

    def at(self, as_of: int) -> str:
        return self.link(self.path, **self.own, as_of=clock.iso(as_of))

    @property
    def latest(self) -> str:
        return self.link(self.path, **self.own, as_of=None, seq=None).removesuffix("?")

    @property
    def as_of_field(self) -> str:
        return clock.iso(self.cut.as_of)[: len("2024-07-11T18:00:00")]

    def render(self, template: str, **content: Any) -> str:
        return templates().get_template(template).render(page=self, **content)


def _pinned(query: Query, cut: Cut) -> Query:
    return replace(query, as_of=clock.iso(cut.as_of), known_at=None, seq=cut.seq)


async def _cut(store: Store, query: Query) -> Cut:
    async with store.reading() as log:
        return await loading.resolve(log, query.when)


async def latest_month(log: Log) -> str:
    days = await log.days(Shelf.RUNS) or await log.days(Shelf.FACTS) or [clock.trading_day(clock.now())]
    return f"{days[-1]:%Y-%m}"


async def month(query: Query, store: Store) -> str:
    first, last, cut = query.days[0], query.days[-1], await _cut(store, query)
    posted = (await postings.runs(_pinned(query, cut), store)).rows
    async with store.reading() as log:
        with_facts = await log.days(Shelf.FACTS, first, last)
    days: list[Row] = []
    gaps: list[Remark] = []
    for day in sorted({*with_facts, *(run["trading_date"] for run in posted)}):
        async with store.reading() as log:
            runs = await loading.runs_at(log, day, cut)
        gaps += loading.gaps_of(runs[-1]) if runs else []
        balances: dict[str, int] = defaultdict(int)
        for run in runs:
            for party, cents in run.delta_cents.items():
                balances[party] += cents
        days.append(
            {
                "date": day,
                "runs": [run for run in posted if run["trading_date"] == day],
                **postings.sides(balances, query.viewer),
            }
        )
    changed = [
        (earlier, run) for day in days for earlier, run in zip(day["runs"], day["runs"][1:], strict=False)
    ]
    neighbours = [f"{day:%Y-%m}" for day in (first - timedelta(days=1), last + timedelta(days=1))]
    largest = max([1, *(max(day["owed"], -day["paid"]) for day in days)])
    return Page(query, cut, f"/months/{first:%Y-%m}").render(
        "month.html",
        first=first,
        days=days,
        changed=changed,
        neighbours=neighbours,
        largest=largest,
        gaps=query.gaps(gaps),
        dated_gaps=True,
    )


def _heat_map(day: Day, lines: list[Line], viewer: str | None) -> list[Row]:
    """For each resource, its cells: an amount, or None where a block deviated and was not charged."""
    cells: dict[str, dict[int, tuple[LineKey, int | None]]] = defaultdict(dict)
    for subject in (subject for hour in day.hours for subject in awards.awarded(hour)):
        owner = subject.owner
        if viewer in (None, owner.party):
            row = cells[owner.resource]
            deviated = (
                subject.hasp.bid_type in BLOCK_TYPES
                and subject.tags.final_mw(subject.start, subject.end) != subject.hasp.mw
            )
            if deviated and subject.end <= day.ended_by:
                row[subject.start] = (
                    LineKey(delivery.CHARGE.name, owner.party, owner.resource, subject.start, subject.end),
                    None,
                )
    for line in lines:
        if line.kind in (delivery.CHARGE, reversal.CHARGE):
            _, cents = cells[line.resource].get(line.key.start, (None, None))
            cells[line.resource][line.key.start] = line.key, (cents or 0) + line.amount_cents
    rows = [
        {"resource": name, "cells": [*row.values()], "total": sum(cents or 0 for _, cents in row.values())}
        for name, row in cells.items()
    ]
    return sorted(rows, key=lambda row: (-row["total"], row["resource"]))


async def day(query: Query, store: Store) -> str:
    trading_date = query.days[0]
    async with store.reading() as log:
        cut = await loading.resolve(log, query.when)
        facts = await loading.load_day(log, trading_date, cut)
        # Later runs are listed too, as places to move the as-of time to.
        runs = await loading.runs_at(log, trading_date, Cut(cut.seq, max(cut.as_of, clock.now())))
    sheet, scope = calculate(facts), query.scope(trading_date)
    lines = [line for line in sheet.lines if scope.holds(line.key)]
    totals: dict[str, dict[str, int]] = defaultdict(lambda: defaultdict(int))
    for line in lines:
        totals[line.party][line.charge] += line.amount_cents
    heat = _heat_map(facts, lines, query.viewer)
    return Page(query, cut, f"/days/{trading_date}").render(
        "day.html",
        day=facts,
        neighbours=[trading_date + timedelta(days=step) for step in (-1, 1)],
        runs=runs,
        totals=dict(sorted(totals.items())),
        charges=[charge for name, charge in CHARGES.items() if any(name in own for own in totals.values())],
        sides=postings.sides({party: sum(own.values()) for party, own in totals.items()}),
        heat=heat,
        hottest=max([1, *(abs(cents or 0) for row in heat for _, cents in row["cells"])]),
        shade=drawings.shade,
        hour_ending=clock.hour_ending,
        gaps=query.gaps(sheet.gaps),
        warnings=query.warnings(sheet.warnings),
        findings=[finding for finding in findings.findings(facts) if query.viewer in (None, finding.party)],
        listed=ROWS_LISTED,
    )


async def lines(query: Query, store: Store) -> str:
    trading_date, scope = query.days[0], query.scope(query.days[0])
    async with store.reading() as log:
        cut = await loading.resolve(log, query.when)
        sheet = calculate(await loading.load_day(log, trading_date, cut))
    page = Page(
        query,
        cut,
        f"/days/{trading_date}/lines",
        party=scope.party,
        charge=scope.charge,
        resource=query.resource,
    )
    found = [line for line in sheet.lines if scope.holds(line.key)]
    return page.render("lines.html", date=trading_date, scope=scope, lines=found, gaps=query.gaps(sheet.gaps))


async def line(query: Query, start: str, store: Store) -> str:
    trading_date, scope, at = query.days[0], query.scope(query.days[0]), parse_time(start)
    wanted = scope.charge, scope.party, query.resource or "", at
    if clock.trading_day(at) != trading_date:
        raise NotFound(f"that line does not start on {trading_date}")
    async with store.reading() as log:
        cut = await loading.resolve(log, query.when)
        facts = await loading.load_day(log, trading_date, cut, with_zeros=True)
        sheet = calculate(facts)
        found = next((line for line in sheet.lines if astuple(line.key)[:4] == wanted), None)
        sources = found.derivation.sources() if found else []
        records = await log.by_id(sources)
        _, entries = await loading.posted_at(log, trading_date, cut)
        runs = await loading.runs_at(log, trading_date, Cut(cut.seq, max(cut.as_of, clock.now())))
    hour, events = facts.hour_at(at), [facts.events[id] for id in sources]
    page = Page(
        query,
        cut,
        f"/days/{trading_date}/line",
        party=scope.party,
        charge=scope.charge,
        resource=query.resource,
        start=clock.iso(at),
    )
    return page.render(
        "line.html",
        date=trading_date,
        runs=runs,
        charge=CHARGES[scope.charge],
        line=found,
        hour=hour,
        marks=drawings.timeline(hour, events) if query.resource else [],
        percent=drawings.timeline_percent,
        events=[(records[event.id], event, narration.summary(event)) for event in events],
        entries=[entry for entry in entries if astuple(loading.key_of(entry))[:4] == wanted],
        gaps=query.gaps([gap for gap in sheet.gaps if gap.start <= at < gap.end]),
    )


def _waterfall(party: str, rows: list[Row]) -> Row:
    kept = sorted(rows, key=lambda row: -abs(row["delta"]))[:CAUSES_DRAWN]
    drawn, rest = [row for row in rows if row in kept], [row for row in rows if row not in kept]
    if rest:
        drawn.append(
            {
                "description": f"{len(rest)} smaller causes",
                "cause": (),
                "delta": sum(row["delta"] for row in rest),
            }
        )
    bars, net_bar, zero = drawings.waterfall([row["delta"] for row in drawn])
    return {
        "party": party,
        "steps": list(zip(drawn, bars, strict=True)),
        "net": sum(row["delta"] for row in rows),
        "net_bar": net_bar,
        "zero": zero,
    }


async def causes(query: Query, between: changes.Between, store: Store) -> str:
    cut = await _cut(store, query)
    report = await changes.why_changed(_pinned(query, cut), between, store)
    async with store.reading() as log:
        runs = await loading.runs_at(log, query.days[0], cut)
    parties = [
        _waterfall(party, list(rows)) for party, rows in groupby(report.rows, lambda row: row["party"])
    ]
    page = Page(
        query, cut, f"/days/{query.days[0]}/changes", from_run=between.from_run, to_run=between.to_run
    )
    return page.render(
        "changes.html",
        date=query.days[0],
        title=report.title,
        gaps=report.gaps,
        labels=[run.label for run in runs],
        parties=sorted(parties, key=lambda p: -abs(p["net"])),
    )


async def dispute_list(query: Query, store: Store) -> str:
    report = await disputes.listing(query, store)
    assert report.cut
    return Page(query, report.cut, "/disputes").render(
        "disputes.html", rows=report.rows, time_left=disputes.time_left
    )


async def dispute(query: Query, dispute_id: str, store: Store) -> str:
    cut = await _cut(store, query)
    (opened, _), row = await disputes.one(_pinned(query, cut), dispute_id, store)
    page = Page(query, cut, f"/disputes/{opened.dispute_id}")
    return page.render("dispute.html", opened=opened, row=row, particulars=disputes.particulars(row))
