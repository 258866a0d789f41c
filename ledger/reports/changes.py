"""Why amounts changed, how they would change, and where a statement differs from them."""

from collections import Counter
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from events import clock
from events.errors import BadRequest, printable
from events.readers import source_name
from events.readers.items import Item, ReadOptions
from events.store.database import Store
from events.types.disputes import StatementLine
from ledger.audit import statements, what_if, why
from ledger.audit.privacy import MARKET, Viewer
from ledger.audit.reconcile import discrepancies, no_facts_gap
from ledger.audit.why import Part
from ledger.market import money
from ledger.market.cut import Cut, When, as_of_text, end_of
from ledger.market.facts import Day
from ledger.posting import loading
from ledger.reports.data import spaced
from ledger.reports.postings import CAUSES_SHOWN, entries_report, entry_row
from ledger.reports.report import LINE, Column, Kind, Query, Report, Row, line_row, texts, typed
from ledger.rules import CHARGES
from ledger.rules.engine import calculate
from ledger.rules.readings import READINGS
from ledger.rules.sheet import Remark


@dataclass(frozen=True)
class Between:
    """Two runs, or a cut before the query's own. With neither: the day's last two runs."""

    from_run: str | None = None
    to_run: str | None = None
    from_cut: When | None = None

    @classmethod
    def of(
        cls,
        from_run: str | None,
        to_run: str | None,
        as_of: str | None,
        known_at: str | None,
        seq: int | None,
    ) -> "Between":
        when = When.of(as_of, known_at, seq)
        return cls(from_run, to_run, None if when == When() else when)


def _as_seen_by(viewer: Viewer, parts: list[Part]) -> list[Part]:
    own = [
        part._replace(causes=tuple(viewer.causes(part.causes)))
        for part in parts
        if part.party == viewer.party
    ]
    hidden = sum(part.delta_cents for part in own if part.causes == (MARKET,))
    visible = [part for part in own if part.causes != (MARKET,)]
    return visible + [Part(viewer.party, (MARKET,), hidden, "other changes in the market")] * bool(hidden)


async def why_changed(query: Query, between: Between, store: Store) -> Report:
    trading_date = query.days[0]
    if between.from_cut and (between.from_run or between.to_run):
        raise BadRequest("compare two runs or two cuts, not a run with a --from cut")
    async with store.reading() as log:
        cut = await loading.resolve(log, query.when)
        if between.from_cut:
            earlier = await loading.resolve(log, between.from_cut)
            events = await loading.day_events(log, trading_date, max(cut.seq, earlier.seq))
            parts, gaps = why.with_gaps(trading_date, events, earlier, cut)
            span = f"since the cut {earlier}"
        else:
            runs, entries = await loading.posted_at(log, trading_date, cut)
            second = loading.find_run(runs, between.to_run or (runs[-1].label if runs else ""), trading_date)
            if not between.from_run and second is runs[0]:
                raise BadRequest(
                    f"'{second.label}' is the first run of {trading_date}; compare cuts with --from-as-of"
                )
            first = loading.find_run(
                runs, between.from_run or runs[runs.index(second) - 1].label, trading_date
            )
            events = await loading.day_events(log, trading_date, max(first.cut_seq, second.cut_seq))
            parts, span = (
                why.between_runs(events, entries, first, second),
                f"from run {first.label} to run {second.label}",
            )
            cut, gaps = loading.cut_of(second), loading.gaps_of(first) + loading.gaps_of(second)
    if query.viewer:
        parts = _as_seen_by(Viewer(query.viewer, Day(trading_date, events, cut.as_of)), parts)
    parts = sorted((part for part in parts if query.party in (None, part.party)), key=lambda part: part.party)
    totals: Counter[str] = Counter()
    for part in parts:
        totals[part.party] += part.delta_cents
    return Report(
        "causes",
        f"Why {trading_date} changed {span}",
        [
            {"party": p.party, "cause": p.causes, "delta": p.delta_cents, "description": p.story}
            for p in parts
        ],
        (Column("party"), Column("cause", Kind.LIST), Column("delta", Kind.CENTS), Column("description")),
        (Column("description", heading="Cause"), Column("delta", Kind.CENTS)),
        cut,
        group=lambda row: f"{row['party']}: {money.dollars(totals[row['party']], signed=True)}",
        detail=lambda row: (
            spaced(row["cause"][:CAUSES_SHOWN]) + (" …" if row["cause"][CAUSES_SHOWN:] else "")
        ),
        empty="Nothing changed.",
        gaps=query.gaps(gaps),
        extra={"totals": {party: money.plain(cents) for party, cents in totals.items()}},
    )


async def supposing(
    query: Query, items: list[Item], settings: list[str], options: ReadOptions, store: Store
) -> Report:
    if settings and not query.days:
        raise BadRequest("--set needs the --date from which the parameter would change")
    async with store.reading() as log:
        cut = await loading.resolve(log, query.when)
        changes = [what_if.parameter_change(setting, query.days[0], cut.as_of) for setting in settings]
        supposed = what_if.suppositions([*items, *changes], options, options.occurred_instant or cut.as_of)
        days = list(query.days) or await what_if.days_touched(log, supposed)
        entries, gaps = await what_if.what_if(log, days, cut, supposed)
    rows = [entry_row(e, e.causes) for e in entries if query.scope(e.trading_date).holds(loading.key_of(e))]
    report = entries_report("What would change (nothing is written)", rows)
    report.cut, report.gaps, report.empty = cut, gaps, "No amount would change."
    totals: Counter[str] = Counter()
    for row in rows:
        totals[row["party"]] += row["delta"]
    report.notes = [
        f"{party}: {money.dollars(cents, signed=True)}" for party, cents in sorted(totals.items())
    ]
    return report


def _discrepancy_text(row: Row) -> str:
    where = " ".join(
        filter(None, [str(row["trading_date"]), row["resource"], clock.period(row["start"], row["end"])])
    )
    parts = [f"{row['charge']}, {where}."]
    if row["problem"] == "different" and row["quantity_part"] is not None:
        parts.append(
            f"Due to quantity {money.dollars(row['quantity_part'])}, "
            f"to price {money.dollars(row['price_part'])}."
        )
    readings = (f"Reading '{name}': {READINGS[name]}" for name in row["readings"])
    return "\n".join([*parts, *filter(None, [row["note"]]), *readings])


def _replacements(replaced: list[StatementLine], sent: statements.Sending) -> list[str]:
    sums: dict[tuple[str, str], list[int]] = {}
    for line in replaced:
        code = CHARGES[line.charge].code if line.charge in CHARGES else line.charge
        sums.setdefault((line.party, code), []).append(money.cents(line.amount))
    return [
        f"this file replaces {len(amounts)} line(s) of {party} for {code}, "
        f"{money.dollars(sum(amounts))} in all, on the {sent.name or 'unnamed'} statement"
        for (party, code), amounts in sorted(sums.items())
    ]


async def reconcile(
    query: Query,
    name: str,
    path: Path,
    options: ReadOptions,
    store: Store,
    *,
    statement: str,
    tolerance_cents: int,
    dry_run: bool,
    statement_date: date | None = None,
    replace: bool = False,
) -> Report:
    lines, notes = statements.read_statement(name, path, options)
    amounts = typed(Kind.CENTS, "statement", "ledger", "difference")
    parts = typed(Kind.CENTS, "quantity_part", "price_part")
    report = Report(
        "problems",
        f"Reconciliation of {printable(name)}",
        [],
        (
            *LINE,
            Column("problem"),
            *amounts,
            *parts,
            Column("readings", Kind.LIST),
            Column("note"),
            Column("as_of", Kind.TIME),
        ),
        (*texts("problem", "party", "code"), *amounts),
        detail=_discrepancy_text,
        empty="The statement agrees with the ledger.",
    )
    async with store.reading() as log:
        cut = await loading.resolve(log, query.when)
        found = statements.sendings(lines, statement, statement_date, is_whole=replace)
        for sent in found:
            merged = statements.merged(await log.filed(StatementLine, sent.trading_date), sent)
            parties = {line.party for line in sent.lines}
            kept = [line for line in merged.kept if line.party in parties]
            held = statements.standing(await log.filed(StatementLine, sent.trading_date), sent.name)
            dates = await loading.calendar_day(log, sent.trading_date, cut)
            issued = statements.issued_on(dates, sent.name, [*held, *sent.lines])
            as_of = query.when.as_of or (end_of(issued) if issued else None)
            events = await loading.day_events(log, sent.trading_date, cut.seq)
            day = Day(sent.trading_date, events, as_of or cut.as_of, with_zeros=True)
            sheet = calculate(day)
            report.gaps += [*sheet.gaps, *filter(None, [no_facts_gap(day)])]
            undated = "the statement gives no date, so it is compared as of now; give its --statement-date"
            warnings = [*notes, *[undated] * (as_of is None), *_replacements(merged.replaced, sent)]
            report.warnings += [Remark("statement", text, day.start, day.end) for text in warnings]
            report.warnings += loading.hidden_facts(day.date, events, Cut(cut.seq, day.as_of))
            others = f", with {len(kept)} on record from earlier files," if kept else ""
            report.notes.append(
                f"{day.date}: {len(sent.lines)} line(s){others} compared as of {as_of_text(day.as_of)}."
            )
            for d in discrepancies([*kept, *sent.lines], sheet, tolerance_cents):
                row = {
                    "problem": d.problem,
                    "statement": d.statement_cents,
                    "ledger": d.ledger_cents,
                    "difference": d.difference_cents,
                }
                row |= {
                    "quantity_part": d.quantity_cents,
                    "price_part": None
                    if d.quantity_cents is None
                    else (d.difference_cents or 0) - d.quantity_cents,
                }
                report.rows.append(
                    line_row(d.key) | row | {"readings": d.readings, "note": d.note, "as_of": day.as_of}
                )
    report.rows.sort(key=lambda row: -abs(row["difference"] or 0))
    if differences := [row["difference"] for row in report.rows if row["difference"] is not None]:
        net = money.dollars(sum(differences), signed=True)
        report.notes.append(f"{len(differences)} problem(s). The statement less the ledger is {net}.")
    if report.gaps:
        report.empty = "No difference shows, but the ledger's own figures are incomplete."
    if not dry_run:
        report.notes.append(
            f"{await statements.record(store, found, source_name(name))} new statement line(s) recorded."
        )
    return report
