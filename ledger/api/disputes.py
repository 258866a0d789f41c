"""`ledger.disputes`: opening, following, proving and resolving them."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import IO, NamedTuple, Unpack

from events.errors import BadRequest
from events.files import whole_file
from events.types.disputes import NO_FORM, Form, Outcome
from events.types.options import NumberLike, TimeLike, parse_number
from ledger.answers import disputes
from ledger.answers.disputes import Case, Disputes
from ledger.api.session import Mode, Operations, operation, several
from ledger.disputes import claims, differences, evidence, opening, resolving
from ledger.history.scope import Scope
from ledger.market import money
from ledger.market.cut import CutOptions
from ledger.reports import evidence_file
from ledger.rules.catalogue import FAMILIES


class Proof(NamedTuple):
    """An evidence file that was written or checked."""

    case: Case
    events: int
    claim_hash: str


def _proof(found: evidence.Evidence) -> Proof:
    return Proof(Case(found.opened), len(found.links), found.claim.record.hash)


def _form(*texts: str | None) -> dict[str, str | None]:
    return dict(zip(Form.__struct_fields__, texts, strict=True))


def verify_evidence(file: str | os.PathLike[str]) -> Proof:
    """Recompute a claim from its evidence file alone."""
    return _proof(evidence_file.read(Path(file))[0])


class DisputeOperations(Operations[Mode]):
    @operation
    async def open(
        self,
        date: TimeLike,
        to: TimeLike | None = None,
        *,
        party: str,
        charge: str,
        reason: str,
        statement: str | None = None,
        resource: str | Iterable[str] = (),
        hour: int | Iterable[int] = (),
        amount: NumberLike | None = None,
        allow_gaps: bool = False,
        placeholder: bool = False,
        run_number: str | None = None,
        type: str | None = None,
        bill_determinant: str | None = None,
        component: str | None = None,
        case_number: str | None = None,
        **cut: Unpack[CutOptions],
    ) -> Case:
        """Record a claim with the party's own figures. A code that is not computed needs its `amount`."""
        query = self._query(date, to, cut, charge=str(charge), takes_any_code=True)
        if not query.item or query.item in FAMILIES:
            raise BadRequest(f"a dispute is about one charge code, and '{charge}' is not one; give a code")
        resources, hours = tuple(sorted(set(several(resource)))), tuple(sorted(set(several(hour))))
        claim = opening.Claim(
            [Scope(day, party, query.item, resources, hours) for day in query.days],
            reason,
            statement or None,
            None if amount is None else money.cents(parse_number("--amount", amount, signed=True)),
            allow_gaps,
            placeholder,
            claims.filled_in(NO_FORM, **_form(run_number, type, bill_determinant, component, case_number)),
        )
        return Case(*await opening.open_dispute(query.store, claim, query.when, self._session.sender.token))

    @operation
    async def open_all(
        self,
        date: TimeLike | None = None,
        to: TimeLike | None = None,
        *,
        statement: str = "",
        party: str | None = None,
        charge: str | None = None,
        resource: str | Iterable[str] = (),
        hour: int | Iterable[int] = (),
        reason: str | None = None,
        overbilled: bool = False,
        allow_gaps: bool = False,
        run_number: str | None = None,
        type: str | None = None,
        dry_run: bool = False,
        difference: str | Iterable[str] = (),
        **cut: Unpack[CutOptions],
    ) -> Disputes:
        """Dispute each difference of the statements on record that nobody has disputed or accepted."""
        query = self._query(date, to, cut, party=party, charge=charge and str(charge), takes_any_code=True)
        form = claims.filled_in(NO_FORM, run_number=run_number, dispute_type=type)
        batch = differences.Batch(reason, overbilled, allow_gaps, form)
        choice = differences.Choice(statement, several(resource), several(hour), several(difference))
        opened = await differences.dispute_all(
            query, batch, choice, self._session.sender.token, dry_run=dry_run
        )
        return Disputes(cases=[Case(*dispute) for dispute in opened], are_new=True, is_dry_run=dry_run)

    @operation
    async def update(
        self,
        id: str,
        *,
        run_number: str | None = None,
        type: str | None = None,
        bill_determinant: str | None = None,
        component: str | None = None,
        case_number: str | None = None,
    ) -> Case:
        """Fill in fields of CAISO's form, such as the case number once it is known."""
        given = _form(run_number, type, bill_determinant, component, case_number)
        return Case(*await claims.update(self._store, id, given, self._session.sender.token))

    @operation
    async def list(self, *, party: str | None = None, **cut: Unpack[CutOptions]) -> disputes.Disputes:
        """Every dispute, with the days left to object."""
        return self._confined(await disputes.listing(self._party_query(None, None, cut, party=party)))

    @operation
    async def show(self, id: str, **cut: Unpack[CutOptions]) -> disputes.ShownDispute:
        """One dispute, with the derivation of its claim."""
        return self._confined(await disputes.shown(self._party_query(None, None, cut), id))

    @operation
    async def resolve(
        self, id: str, *, run: str | None = None, outcome: Outcome | None = None, note: str = ""
    ) -> Case:
        """Record how a dispute ended, as a later statement shows it or else as `outcome` says."""
        return Case(*await resolving.resolve(self._store, id, outcome, run, note, self._session.sender.token))

    @operation
    async def export(self, id: str, output: str | os.PathLike[str] | IO[bytes]) -> Proof:
        """Write a dispute's evidence to a path or an open file."""
        opened, _, form, *_ = (await disputes.shown(self._query(None, None, {}), id)).case
        async with self._store.reading() as log:
            gathered, cut_hash = await evidence.gather(log, opened), await log.hash_at(opened.cut_seq)
        evidence.check_hashes(gathered)
        if isinstance(output, str | os.PathLike):
            with whole_file(Path(output)) as file:
                evidence_file.write(gathered, form, cut_hash, file)
        else:
            evidence_file.write(gathered, form, cut_hash, output)
        return _proof(gathered)

    @operation
    async def verify(self, file: str | os.PathLike[str]) -> Proof:
        """Recompute a claim from its evidence file, and find each of its events in this ledger's chain."""
        found, cut_hash = evidence_file.read(Path(file))
        async with self._store.reading() as log:
            await evidence.check_against(log, found, cut_hash)
        return _proof(found)
