"""Operations on CAISO's statements: checking one, and accepting its differences."""

from collections.abc import Iterable
from typing import Unpack

from events.errors import BadRequest
from events.progress import Progress, no_progress
from events.readers import Source, name_of, source_name
from events.readers.items import ReadOptions
from events.types.options import NumberLike, TimeLike, parse_day, parse_number
from ledger.answers import comparing, reconciliation
from ledger.answers.disputes import Accepted
from ledger.api.facts import AS_IT_IS
from ledger.api.session import Mode, Operations, operation, several
from ledger.audit import statements as billed
from ledger.audit.statement_tables import read_statement
from ledger.disputes import differences
from ledger.history.loading import run_label
from ledger.market import money
from ledger.market.cut import CutOptions


class StatementOperations(Operations[Mode]):
    @operation
    async def reconcile(
        self,
        file: Source | None = None,
        options: ReadOptions = AS_IT_IS,
        *,
        statement: str = "",
        statement_date: TimeLike | None = None,
        replace: bool = False,
        tolerance: NumberLike = 0,
        dry_run: bool = False,
        date: TimeLike | None = None,
        to: TimeLike | None = None,
        party: str | None = None,
        charge: str | None = None,
        earlier: str = "",
        progress: Progress = no_progress,
        **cut: Unpack[CutOptions],
    ) -> reconciliation.Reconciliation:
        """Record CAISO's statement and show where it differs. With no file, show those on record."""
        query = self._query(date, to, cut, party=party, charge=charge and str(charge), takes_any_code=True)
        tolerance_cents = money.cents(parse_number("--tolerance", tolerance))
        if file is None:
            if replace or statement_date:
                raise BadRequest("--replace and --statement-date are about a file; give one")
            return await comparing.on_record(
                query, run_label(statement), tolerance_cents, run_label(earlier), progress
            )
        if earlier:
            raise BadRequest("--earlier compares two statements on record; leave out the file")
        lines, notes = read_statement(file, options)
        dated = None if statement_date is None else parse_day(statement_date)
        sendings = billed.sendings(lines, statement, dated, is_whole=replace)
        result = await comparing.reconcile(query, name_of(file), sendings, notes, tolerance_cents)
        if not dry_run:
            source, token = source_name(name_of(file)), self._session.sender.token
            result.recorded = await billed.record(query.store, sendings, source, token)
        return result

    @operation
    async def accept(
        self,
        date: TimeLike,
        to: TimeLike | None = None,
        *,
        note: str,
        statement: str = "",
        party: str | None = None,
        charge: str | None = None,
        resource: str | Iterable[str] = (),
        hour: int | Iterable[int] = (),
        difference: str | Iterable[str] = (),
    ) -> Accepted:
        """Record that some differences will not be disputed, so that they leave the work list."""
        query = self._query(date, to, {}, party=party, charge=charge and str(charge), takes_any_code=True)
        choice = differences.Choice(statement, several(resource), several(hour), several(difference))
        return Accepted(differences=await differences.accept(query, choice, note, self._session.sender.token))
