"""The operating rules' reports. Each row carries its derivation."""

from collections.abc import AsyncIterator, Callable
from dataclasses import replace
from datetime import timedelta
from functools import partial

from events import clock
from events.errors import BadRequest
from events.numbers import Fraction
from events.store.database import Store
from ledger.market import money
from ledger.market.facts import Day, LineKey
from ledger.operations import awards, consequences, deviations, exports, findings, schedules, sufficiency
from ledger.posting import loading
from ledger.reports.report import SPAN, TRADING_DATE, WHEN, Column, Kind, Query, Report, Row, figures, texts
from ledger.rules import feeds
from ledger.rules.sheet import Remark, coalesced

RESOURCE = Column("resource")


async def _days(
    query: Query, store: Store, report: Report
) -> AsyncIterator[tuple[Day, Callable[[Row], None]]]:
    """Each day, with a function that adds a row to the report if the query asks for it."""

    def add(row: Row) -> None:
        key = LineKey(
            "", row.get("party", ""), row.get("resource") or row.get("baa", ""), row["start"], row["end"]
        )
        if scope.holds(key):
            report.rows.append(row | {"trading_date": scope.trading_date})

    async with store.reading() as log:
        report.cut = await loading.resolve(log, query.when)
        for trading_date in query.days:
            scope = query.scope(trading_date)
            day = await loading.load_day(log, trading_date, report.cut)
            report.warnings += query.warnings(feeds.emptiness(day))
            yield day, add


def _interval(start: int) -> Row:
    return {"start": start, "end": start + clock.QUARTER_HOUR}


def explained(report: Report, wanted: bool) -> Report:
    def heading(row: Row) -> str:
        names = (row.get(name) for name in ("resource", "baa", "run", "test", "direction", "finding"))
        return "  ".join(
            [str(row["trading_date"]), *filter(None, names), clock.period(row["start"], row["end"])]
        )

    return replace(report, worksheet=heading) if wanted else report


def _finding_text(row: Row) -> str:
    cost = (
        ""
        if row["least_cost"] is None
        else (
            f" ({clock.clock_time(row['deadline'])}); "
            f"as tagged now, it costs at least {money.dollars(row['least_cost'])}"
        )
    )
    return f"{row['message']}{cost}"


async def check(query: Query, store: Store) -> Report:
    mw, warning = (
        Column("mw", Kind.NUMBER, "MW"),
        (Column("deadline", Kind.TIME), Column("least_cost", Kind.CENTS)),
    )
    report = Report(
        "findings",
        f"Findings for {query.period}",
        [],
        (
            TRADING_DATE,
            *texts("finding", "section", "party", "resource"),
            *SPAN,
            mw,
            *warning,
            Column("message"),
            Column("evidence", Kind.LIST),
        ),
        (Column("finding"), RESOURCE, *WHEN, mw, Column("section")),
        group=(lambda row: str(row["trading_date"])) if query.days[1:] else None,
        detail=_finding_text,
        empty="No findings.",
    )
    async for day, add in _days(query, store, report):
        found, gaps, warnings = findings.check(day)
        report.warnings += query.warnings(warnings)
        report.gaps += query.gaps(gaps)
        for f in found:
            row: Row = {
                name: getattr(f, name)
                for name in ("section", "party", "resource", "start", "end", "mw", "deadline", "message")
            }
            add(
                row
                | {
                    "finding": f.kind,
                    "least_cost": f.least_cost_cents,
                    "evidence": f.derivation().sources(),
                    "derivation": f.derivation,
                }
            )
    return report


async def fmm_schedules(query: Query, store: Store) -> Report:
    binding, *others = figures(
        binding_mw="Binding", advisory_mw="Advisory", hasp_mw="HASP", fmm_mw="FMM award"
    )
    report = Report(
        "schedules",
        f"FMM schedules that the tags support, {query.period} (MW)",
        [],
        (
            RESOURCE,
            *SPAN,
            binding,
            *others,
            *texts("party", "bid_type", "section"),
            Column("market_has_run", Kind.FLAG),
        ),
        (*WHEN, others[1], others[0], binding, others[2], Column("status")),
        group=lambda row: f"{row['trading_date']}  {row['resource']}  {row['bid_type']}",
        empty="No static resource has a HASP award.",
    )
    async for day, add in _days(query, store, report):
        report.gaps += awards.gaps(day)
        report.warnings += schedules.warnings(day)
        for schedule in sorted(
            schedules.schedules(day), key=lambda schedule: schedule.subject.owner.resource
        ):
            subject, has_run = schedule.subject, schedule.market_run <= day.as_of
            row = {
                "resource": subject.owner.resource,
                "party": subject.owner.party,
                "bid_type": subject.hasp.bid_type,
                "section": subject.section,
            }
            mws = {
                "binding_mw": schedule.binding_mw,
                "advisory_mw": schedule.advisory_mw,
                "hasp_mw": subject.hasp.mw,
                "fmm_mw": subject.fmm and subject.fmm.mw,
            }
            add(
                _interval(subject.start)
                | row
                | mws
                | {
                    "market_has_run": has_run,
                    "status": "" if has_run else "not yet run",
                    "derivation": schedule.derivation,
                }
            )
    return report


async def curtail_plan(query: Query, needed_mw: Fraction, store: Store) -> Report:
    columns = (
        RESOURCE,
        Column("tier"),
        *figures(scheduled_mw="Scheduled MW", cut_mw="Cut MW"),
        Column("party"),
    )
    title = f"Exports that give up {money.mw(needed_mw)} on {query.period}, HE {query.hour} (34.12.4)"
    report = Report("cuts", title, [], columns, empty="No hourly block export is scheduled.")
    async for day, add in _days(query, store, report):
        hour = day.hour_at(query.scope(day.date).hour_starts[0])
        plan = exports.curtail_plan(hour, needed_mw)
        for cut in plan.cuts:
            row = {
                "resource": cut.subject.owner.resource,
                "party": cut.subject.owner.party,
                "start": hour.start,
                "end": hour.end,
            }
            add(
                row
                | {
                    "tier": cut.tier,
                    "scheduled_mw": cut.scheduled_mw,
                    "cut_mw": cut.cut_mw,
                    "derivation": cut.derivation,
                }
            )
        report.gaps, report.extra = (
            plan.gaps + awards.gaps(day),
            {"remainder_mw": money.shown(plan.remainder_mw)},
        )
        if plan.remainder_mw:
            message = (
                f"a remainder of {money.mw(plan.remainder_mw)} cannot be met: "
                "every low-priority export with a schedule is cut in full"
            )
            report.warnings.append(Remark("remainder", message, hour.start, hour.end))
    return report


async def post_hasp(query: Query, store: Store) -> Report:
    shown = (Column("use"), RESOURCE, Column("party"), *figures(basis_mw="Claim MW", share_mw="Share MW"))
    report = Report(
        "shares", f"Constrained paths on {query.period} (34.12.3)", [], (Column("path"), *SPAN, *shown), shown
    )
    report.group = lambda row: (
        f"{row['path']}  {clock.period(row['start'], row['end'])}: {money.mw(row['available_mw'])} available"
    )
    report.empty = "No path is recorded as constrained."
    async for day, add in _days(query, store, report):
        gaps = coalesced(gap for hour in day.hours for gap in exports.path_gaps(hour))
        report.gaps += [gap for gap in gaps if query.scope(day.date).overlaps(gap.start, gap.end)]
        if report.gaps:
            report.empty = "No constrained path has a claim on it."
        for share in (share for hour in day.hours for share in exports.path_shares(hour)):
            claim, hour = share.claim, share.hour
            row = {
                "path": claim.path,
                "resource": claim.resource,
                "party": claim.party,
                "start": hour.start,
                "end": hour.end,
            }
            row |= {
                "use": "load" if claim.type_name() == "ra_import" else "wheel",
                "available_mw": share.path.available_mw,
            }
            add(
                row | {"basis_mw": share.basis_mw, "share_mw": share.share_mw, "derivation": share.derivation}
            )
    return report


def _fixed(row: Row, source: sufficiency.Outcome | consequences.Consequence | deviations.Deviation) -> Row:
    return row | {"derivation": partial(getattr, source, "derivation")}


async def rse_tests(query: Query, store: Store, *, everything: bool) -> Report:
    mws = figures(
        required_mw="Required", available_mw="Available", shortfall_mw="Short", published_mw="Published"
    )
    stake, differs = Column("surcharge_at_stake", Kind.CENTS, "At stake"), Column("differs", Kind.FLAG)
    report = Report(
        "tests",
        f"Resource sufficiency tests for {query.period}, recomputed (MW)",
        [],
        (*texts("baa", "run", "test"), *SPAN, *mws, differs, stake),
        (*WHEN, Column("test"), *mws, stake),
        group=lambda row: f"{row['trading_date']}  {row['baa']}  {row['run']}",
    )
    count = unpublished = 0
    unchecked: set[str] = set()
    async for day, add in _days(query, store, report):
        evaluations, gaps = sufficiency.evaluations(day)
        report.gaps += gaps
        scope = query.scope(day.date)
        for remark in sufficiency.not_recomputed(day):
            if scope.holds(LineKey("", "", remark.resource, remark.start, remark.end)):
                report.warnings.append(remark)
                unchecked.add(remark.resource)
        for test in sorted(evaluations, key=lambda test: (test.baa, test.run)):
            if not scope.holds(LineKey("", "", test.baa, test.start, test.start + clock.QUARTER_HOUR)):
                continue
            at_stake: int | None = test.surcharge_at_stake_cents
            for outcome in test.outcomes:
                count += 1
                unpublished += test.published is None
                published_mw = test.published_mw(outcome.test)
                is_different = None if published_mw is None else published_mw != outcome.shortfall_mw
                if everything or is_different or outcome.shortfall_mw:
                    row = _interval(test.start) | {
                        "baa": test.baa,
                        "run": test.run,
                        "published_mw": published_mw,
                        "differs": is_different,
                    }
                    # The stake belongs to the interval, so it stands once, on its first upward difference.
                    if is_different and outcome.test.endswith("up"):
                        row["surcharge_at_stake"], at_stake = at_stake, None
                    add(_fixed(outcome._asdict() | row, outcome))
    total = sum(row.get("surcharge_at_stake") or 0 for row in report.rows)
    if not count:
        report.empty = (
            "No test could be recomputed."
            if report.gaps
            else "There are no rse_area inputs to recompute from."
        )
    elif unpublished or unchecked or report.gaps:
        report.empty = "Every test that was recomputed passes."
    else:
        report.empty = "Every test passes, as published."
    report.notes = [
        f"{count} tests recomputed; {sum(bool(row['differs']) for row in report.rows)} "
        "differ from the published result, which "
        f"still settles. {money.dollars(total)} of surcharge hangs on the differences."
    ] * bool(count - unpublished)
    if unpublished:
        report.notes.append(
            f"{unpublished} of {count} tests recomputed have no published result to compare with."
        )
    if unchecked:
        report.notes.append(
            f"Published, but not recomputed for want of inputs: {', '.join(sorted(unchecked))}."
        )
    return report


async def rse_consequences(query: Query, store: Store, *, everything: bool) -> Report:
    shown = (
        *texts("direction", "transfers"),
        Column("limit_mw", Kind.NUMBER, "Limit MW"),
        Column("pooled", Kind.FLAG),
    )
    report = Report(
        "consequences",
        f"Consequences of the published tests, {query.period}",
        [],
        (Column("baa"), *SPAN, *shown),
        (*WHEN, *shown),
    )
    report.group, report.empty = (
        lambda row: f"{row['trading_date']}  {row['baa']}",
        "No test result is on record.",
    )
    async for day, add in _days(query, store, report):
        async with store.reading() as log:
            assert report.cut
            day_before = await loading.load_day(log, day.date - timedelta(days=1), report.cut)
        found, gaps = consequences.consequences(day, day_before)
        report.gaps += gaps
        if found:
            report.empty = "No area failed a test."
        for effect in sorted(found, key=lambda effect: effect.baa):
            if everything or effect.transfers != "open" or effect.pooled is False:
                add(_fixed(effect._asdict() | _interval(effect.start), effect))
    return report


async def intertie_deviations(query: Query, store: Store) -> Report:
    if query.resource:
        raise BadRequest("intertie deviations are CAISO's as a whole; leave out --baa")
    mws = figures(awarded_mw="HASP", tagged_mw="Tagged at T-20", deviation_mw="Deviation")
    report = Report(
        "hours",
        f"Hourly intertie deviations, {query.period} (net import MW)",
        [],
        (*SPAN, *mws),
        (TRADING_DATE, WHEN[0], *mws),
    )
    async for day, add in _days(query, store, report):
        report.gaps += awards.gaps(day)
        for found in deviations.hourly_deviations(day):
            add(_fixed(found._asdict() | {"end": found.start + clock.HOUR, "deviation_mw": found.mw}, found))
    if values := [row["deviation_mw"] for row in report.rows]:
        low, high = (deviations.percentile(values, rank) for rank in deviations.PERCENTILES)
        report.extra = {"percentiles": {"2.5": money.shown(low), "97.5": money.shown(high)}}
        report.notes = [
            f"2.5th percentile {money.mw(low)}, 97.5th {money.mw(high)}. Neither enters the capacity test."
        ]
    return report
