"""A month, a day, an hour and a line, and why they changed."""

from datetime import timedelta
from functools import partial
from itertools import pairwise
from typing import Any, Unpack

from events import clock
from events.types.options import parse_day, parse_time
from ledger.api import Part
from ledger.market.cut import CutOptions, month_days
from ledger.pages import drawings
from ledger.pages.page import Done, Page, Shown, address
from ledger.reports import report_of

CAUSES_DRAWN = 12
ROWS_LISTED = 200


async def latest_month(page: Page, **cut: Unpack[CutOptions]) -> Done:
    return Done(address(f"/months/{await page.ledger.overviews.latest_month()}", **cut))


async def month(page: Page, month: str, **cut: Unpack[CutOptions]) -> Shown:
    found = await page.ledger.overviews.month(month, **cut)
    return page.pin(found.cut).show(
        "month.html",
        report_of(found),
        report_of(await page.ledger.runs(found.first, month_days(month)[-1], **page.pinned)),
        first=found.first,
        days=found.days,
        sides=found.sides,
        changed=[pair for day in found.days for pair in pairwise(day.runs) if pair[1].entries != 0],
        neighbours=[f"{found.first + timedelta(days=step):%Y-%m}" for step in (-1, 31)],
        largest=max([1, *(max(day.sides.owed, -day.sides.paid) for day in found.days)]),
        gaps=found.gaps,
        dated_gaps=True,
    )


async def day(page: Page, date: str, **cut: Unpack[CutOptions]) -> Shown:
    found = await page.ledger.overviews.day(date, **cut)
    totals = report_of(found)
    return page.pin(found.cut).show(
        "day.html",
        totals,
        *totals.appendices,
        day=found,
        start=clock.day_start(found.date),
        end=clock.day_end(found.date),
        neighbours=[found.date + timedelta(days=step) for step in (-1, 1)],
        runs=found.runs,
        hottest=max([1, *(abs(cents or 0) for row in found.resources for _, cents in row.cells)]),
        shade=drawings.shade,
        hour_ending=clock.hour_ending,
        gaps=found.gaps,
        listed=ROWS_LISTED,
    )


async def lines(
    page: Page,
    date: str,
    party: str,
    charge: str | None = None,
    resource: str | None = None,
    **cut: Unpack[CutOptions],
) -> Shown:
    trading_date = parse_day(date)
    found = await page.ledger.charges(trading_date, party=party, charge=charge, resource=resource, **cut)
    if charge and len({line.charge for line in found.lines}) == 1:
        charge = found.lines[0].charge
    page.pin(found.cut, party=party, charge=charge, resource=resource)
    return page.show("lines.html", report_of(found), date=trading_date, found=found, gaps=found.gaps)


async def hour(
    page: Page,
    date: str,
    party: str,
    charge: str | None = None,
    resource: str | None = None,
    hour: int | None = None,
    **cut: Unpack[CutOptions],
) -> Shown:
    found = await page.ledger.explain(date, party=party, charge=charge, resource=resource, hour=hour, **cut)
    page.pin(found.cut, party=party, charge=charge, resource=resource, hour=hour)
    return page.show(
        "hour.html",
        report_of(found),
        date=parse_day(date),
        lines=found.lines[:ROWS_LISTED],
        total=sum(line.amount_cents for line in found.lines),
        gaps=found.gaps,
    )


async def line(
    page: Page,
    date: str,
    party: str,
    charge: str,
    start: str,
    resource: str | None = None,
    **cut: Unpack[CutOptions],
) -> Shown:
    found = await page.ledger.overviews.line(
        date, party=party, charge=charge, resource=resource, start=start, **cut
    )
    at = parse_time(start)
    hour_start = at - at % clock.HOUR
    page.pin(found.cut, party=party, charge=found.charge.name, resource=resource, start=clock.iso(at))
    worksheet = report_of(found)
    return page.show(
        "line.html",
        worksheet,
        *worksheet.appendices,
        date=found.date,
        runs=found.runs,
        charge=found.charge,
        line=found.line,
        marks=found.timeline,
        percent=partial(drawings.timeline_percent, hour_start),
        before=lambda minutes: hour_start - minutes * clock.MINUTE,
        events=found.events,
        entries=found.entries,
        gaps=found.gaps,
    )


def _waterfall(party: str, parts: list[Part], net_cents: int) -> dict[str, Any]:
    bars, net_bar, zero = drawings.waterfall([part.delta_cents for part in parts])
    return {
        "party": party,
        "steps": list(zip(parts, bars, strict=True)),
        "net": net_cents,
        "net_bar": net_bar,
        "zero": zero,
    }


async def causes(
    page: Page, date: str, from_run: str | None = None, to_run: str | None = None, **cut: Unpack[CutOptions]
) -> Shown:
    ledger, trading_date = page.ledger, parse_day(date)
    page.pin(await ledger.cut(**cut), from_run=from_run, to_run=to_run)
    why = await ledger.why(trading_date, from_run=from_run, to_run=to_run, **page.pinned)
    parties = [
        _waterfall(party, why.largest(party, CAUSES_DRAWN), cents) for party, cents in why.delta_cents.items()
    ]
    return page.show(
        "changes.html",
        report_of(why),
        date=trading_date,
        gaps=why.gaps,
        labels=[run.run for run in (await ledger.runs(trading_date, **page.pinned)).runs],
        parties=sorted(parties, key=lambda party: -abs(party["net"])),
    )
