"""Operations on money: computing it, posting it, and explaining it."""

from collections.abc import AsyncIterator, Iterable, Mapping
from typing import Unpack

from events.errors import BadRequest
from events.progress import Progress, no_progress
from events.readers import Source, name_of, source_name
from events.readers.items import ReadOptions
from events.types.options import NumberLike, TimeLike, parse_day, parse_number
from ledger.answers import changes, charges, postings, reconciliation, statements
from ledger.answers.charges import By, Charges, Reversals, Worksheets
from ledger.api.facts import AS_IT_IS
from ledger.api.session import Mode, Operations, operation, stream
from ledger.audit import statements as billed
from ledger.market import money
from ledger.market.cut import CutOptions, When, month_days
from ledger.posting import settle


class MoneyOperations(Operations[Mode]):
    @stream
    async def charges_by_day(
        self,
        date: TimeLike,
        to: TimeLike | None = None,
        *,
        party: str | None = None,
        charge: str | None = None,
        resource: str | None = None,
        **cut: Unpack[CutOptions],
    ) -> AsyncIterator[Charges]:
        """Each day's charges at one cut, for a range that is too long to hold at once."""
        query = self._party_query(date, to, cut, party=party, charge=charge, resource=resource)
        async for day in charges.charges_by_day(query):
            yield self._confined(day)

    @operation
    async def charges(
        self,
        date: TimeLike,
        to: TimeLike | None = None,
        *,
        party: str | None = None,
        charge: str | None = None,
        resource: str | None = None,
        by: By | None = None,
        progress: Progress = no_progress,
        **cut: Unpack[CutOptions],
    ) -> Charges:
        """Compute the lines. With `by` only their figures are kept, so that a long range fits in memory."""
        query = self._party_query(date, to, cut, party=party, charge=charge, resource=resource)
        return self._confined(await charges.charges(query, by, progress))

    @operation
    async def explain(
        self,
        date: TimeLike,
        *,
        party: str,
        charge: str | None = None,
        resource: str | None = None,
        hour: int | None = None,
        run: str | None = None,
        **cut: Unpack[CutOptions],
    ) -> Worksheets:
        """The formula, values and events behind each of a party's lines."""
        query = self._party_query(
            date, None, cut, party=party, charge=charge, resource=resource, hour=hour, run=run
        )
        return self._confined(await charges.explain(query))

    @operation
    async def reversals(
        self,
        date: TimeLike,
        to: TimeLike | None = None,
        *,
        party: str | None = None,
        **cut: Unpack[CutOptions],
    ) -> Reversals:
        """The day-ahead schedules that were reduced."""
        return await charges.reversals(self._query(date, to, cut, party=party))

    @operation
    async def settle(
        self,
        date: TimeLike,
        to: TimeLike | None = None,
        *,
        run: str | None = None,
        allow_gaps: bool = False,
        workers: int = 1,
        progress: Progress = no_progress,
        **cut: Unpack[CutOptions],
    ) -> postings.Settlement:
        """Post, for each day, the difference between its charges and all that is posted so far."""
        query = self._query(date, to, cut)
        days = await settle.settle(
            query.store,
            list(query.days),
            query.when,
            label=run,
            allow_gaps=allow_gaps,
            token=self._session.sender.token,
            workers=workers,
            progress=progress,
        )
        return postings.Settlement(days, with_amounts=self._session.sees_amounts)

    @operation
    async def entries(
        self,
        date: TimeLike,
        to: TimeLike | None = None,
        *,
        run: str | None = None,
        party: str | None = None,
        charge: str | None = None,
        **cut: Unpack[CutOptions],
    ) -> postings.Entries:
        """The posted entries, with their causes."""
        query = self._party_query(date, to, cut, run=run, party=party, charge=charge)
        return self._confined(await postings.entries(query))

    @operation
    async def runs(
        self, date: TimeLike | None = None, to: TimeLike | None = None, **cut: Unpack[CutOptions]
    ) -> postings.Runs:
        """The posted runs, with their cuts, totals and hashes."""
        return self._confined(await postings.runs(self._party_query(date, to, cut)))

    @operation
    async def statement(
        self,
        date: TimeLike | None = None,
        to: TimeLike | None = None,
        *,
        party: str,
        month: str | None = None,
        run: str | None = None,
        journal: bool = False,
        **cut: Unpack[CutOptions],
    ) -> statements.Statement | statements.Journal:
        """One party's posted day or month, by charge code or as balanced journal lines."""
        if (month is None) == (date is None):
            raise BadRequest("give either --date or --month")
        if month is not None:
            date, *_, to = month_days(month)
        query = self._party_query(date, to, cut, party=party, run=run)
        return self._confined(await statements.statement(query, journal=journal))

    @operation
    async def why(
        self,
        date: TimeLike,
        *,
        from_run: str | None = None,
        to_run: str | None = None,
        from_as_of: TimeLike | None = None,
        from_known_at: TimeLike | None = None,
        from_seq: int | None = None,
        party: str | None = None,
        **cut: Unpack[CutOptions],
    ) -> changes.Why:
        """Each party's change between two runs or two cuts, split among the facts that caused it."""
        between = changes.Between(from_run, to_run, When.of(from_as_of, from_known_at, from_seq))
        return self._confined(
            await changes.why_changed(self._party_query(date, None, cut, party=party), between)
        )

    @operation
    async def what_if(
        self,
        *files: Source,
        date: TimeLike | None = None,
        to: TimeLike | None = None,
        set: Mapping[str, object] | Iterable[str] = (),
        party: str | None = None,
        options: ReadOptions = AS_IT_IS,
        **cut: Unpack[CutOptions],
    ) -> changes.WhatIf:
        """The deltas that files, DataFrames, lists of facts or parameters would cause. Writes nothing."""
        settings = (
            [f"{name}={value}" for name, value in set.items()] if isinstance(set, Mapping) else list(set)
        )
        return await changes.supposing(self._query(date, to, cut, party=party), files, settings, options)

    @operation
    async def reconcile(
        self,
        file: Source,
        options: ReadOptions = AS_IT_IS,
        *,
        statement: str = "",
        statement_date: TimeLike | None = None,
        replace: bool = False,
        tolerance: NumberLike = 0,
        dry_run: bool = False,
        **cut: Unpack[CutOptions],
    ) -> reconciliation.Reconciliation:
        """Record CAISO's statement, from a file or a DataFrame, and show where it differs."""
        query, tolerance_cents = (
            self._query(None, None, cut),
            money.cents(parse_number("--tolerance", tolerance)),
        )
        lines, notes = billed.read_statement(file, options)
        dated = None if statement_date is None else parse_day(statement_date)
        sendings = billed.sendings(lines, statement, dated, is_whole=replace)
        result = await reconciliation.reconcile(query, name_of(file), sendings, notes, tolerance_cents)
        if not dry_run:
            source, token = source_name(name_of(file)), self._session.sender.token
            result.recorded = await billed.record(query.store, sendings, source, token)
        return result
