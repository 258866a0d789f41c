"""Each page's content, as HTML. They run in worker processes, on the ledger as the reader's token has it."""

from datetime import timedelta
from functools import partial
from itertools import pairwise
from typing import Any, Unpack

from events import clock
from events.types.options import parse_day, parse_time
from ledger.api import Ledger, Part
from ledger.market.cut import CutOptions
from ledger.pages import drawings
from ledger.pages.page import Page
from ledger.reports import disputes, report_of

CAUSES_DRAWN = 12
ROWS_LISTED = 200


async def month(ledger: Ledger, month: str, **cut: Unpack[CutOptions]) -> str:
    found = await ledger.overviews.month(month, **cut)
    return Page(ledger, found.cut, f"/months/{found.first:%Y-%m}").render(
        "month.html",
        first=found.first,
        days=found.days,
        sides=found.sides,
        changed=[pair for day in found.days for pair in pairwise(day.runs)],
        neighbours=[f"{found.first + timedelta(days=step):%Y-%m}" for step in (-1, 31)],
        largest=max([1, *(max(day.sides.owed, -day.sides.paid) for day in found.days)]),
        gaps=found.gaps,
        dated_gaps=True,
    )


async def day(ledger: Ledger, date: str, **cut: Unpack[CutOptions]) -> str:
    found = await ledger.overviews.day(date, **cut)
    return Page(ledger, found.cut, f"/days/{found.date}").render(
        "day.html",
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
    ledger: Ledger,
    date: str,
    party: str,
    charge: str | None = None,
    resource: str | None = None,
    **cut: Unpack[CutOptions],
) -> str:
    trading_date = parse_day(date)
    found = await ledger.charges(trading_date, party=party, charge=charge, resource=resource, **cut)
    if charge and len({line.charge for line in found.lines}) == 1:
        charge = found.lines[0].charge
    page = Page(
        ledger, found.cut, f"/days/{trading_date}/lines", party=party, charge=charge, resource=resource
    )
    return page.render("lines.html", date=trading_date, found=found, gaps=found.gaps)


async def line(
    ledger: Ledger,
    date: str,
    party: str,
    charge: str,
    start: str,
    resource: str | None = None,
    **cut: Unpack[CutOptions],
) -> str:
    found = await ledger.overviews.line(
        date, party=party, charge=charge, resource=resource, start=start, **cut
    )
    at = parse_time(start)
    hour_start = at - at % clock.HOUR
    own = {"party": party, "charge": found.charge.name, "resource": resource, "start": clock.iso(at)}
    return Page(ledger, found.cut, f"/days/{found.date}/line", **own).render(
        "line.html",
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
    ledger: Ledger,
    date: str,
    from_run: str | None = None,
    to_run: str | None = None,
    **cut: Unpack[CutOptions],
) -> str:
    trading_date = parse_day(date)
    page = Page(
        ledger, await ledger.cut(**cut), f"/days/{trading_date}/changes", from_run=from_run, to_run=to_run
    )
    why = await ledger.why(trading_date, from_run=from_run, to_run=to_run, **page.pinned)
    parties = [
        _waterfall(party, why.largest(party, CAUSES_DRAWN), cents) for party, cents in why.delta_cents.items()
    ]
    return page.render(
        "changes.html",
        date=trading_date,
        title=report_of(why).title,
        gaps=why.gaps,
        labels=[run.run for run in (await ledger.runs(trading_date, **page.pinned)).runs],
        parties=sorted(parties, key=lambda party: -abs(party["net"])),
    )


async def dispute_list(ledger: Ledger, **cut: Unpack[CutOptions]) -> str:
    found = await ledger.disputes.list(**cut)
    return Page(ledger, found.cut, "/disputes").render(
        "disputes.html", rows=found.table().rows, time_left=disputes.time_left
    )


async def dispute(ledger: Ledger, id: str, **cut: Unpack[CutOptions]) -> str:
    case = (await ledger.disputes.show(id, **cut)).case
    page, row = Page(ledger, await ledger.cut(**cut), f"/disputes/{case.id}"), case.row()
    return page.render("dispute.html", opened=case.opened, row=row, particulars=disputes.particulars(row))
