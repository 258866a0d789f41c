"""`ledger.disputes`: opening, following, proving and resolving them."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import IO, NamedTuple, Unpack

from events.files import whole_file
from events.types.disputes import Outcome
from events.types.options import NumberLike, TimeLike, parse_number
from ledger.answers import disputes
from ledger.answers.disputes import Case
from ledger.api.session import Mode, Operations, operation
from ledger.disputes import claims, evidence
from ledger.history.scope import Scope
from ledger.market import money
from ledger.market.cut import CutOptions
from ledger.reports import evidence_file
from ledger.rules.engine import charge_named


class Proof(NamedTuple):
    """An evidence file that was written or checked."""

    case: Case
    events: int
    claim_hash: str


def _proof(found: evidence.Evidence) -> Proof:
    return Proof(Case(found.opened), len(found.links), found.claim.record.hash)


def verify_evidence(file: str | os.PathLike[str]) -> Proof:
    """Recompute a claim from its evidence file alone."""
    return _proof(evidence_file.read(Path(file))[0])


class DisputeOperations(Operations[Mode]):
    @operation
    async def open(
        self,
        date: TimeLike,
        *,
        party: str,
        charge: str,
        reason: str,
        statement: str | None = None,
        resource: str | Iterable[str] = (),
        hour: int | Iterable[int] = (),
        amount: NumberLike | None = None,
        allow_gaps: bool = False,
        **cut: Unpack[CutOptions],
    ) -> Case:
        """Record a claim with the party's own figures."""
        query = self._query(date, None, cut)
        resources = sorted({resource} if isinstance(resource, str) else set(resource))
        hours = sorted({hour} if isinstance(hour, int) else set(hour))
        scope = Scope(query.days[0], party, charge_named(str(charge)).name, tuple(resources), tuple(hours))
        claimed_cents = None if amount is None else money.cents(parse_number("--amount", amount, signed=True))
        claim = claims.Claim(scope, reason, statement, claimed_cents, allow_gaps)
        return Case(*await claims.open_dispute(query.store, claim, query.when, self._session.sender.token))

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
        self, id: str, *, run: str | None = None, outcome: Outcome = "granted", note: str = ""
    ) -> Case:
        """Record how a dispute ended."""
        return Case(
            *await claims.resolve_dispute(self._store, id, outcome, run, note, self._session.sender.token)
        )

    @operation
    async def export(self, id: str, output: str | os.PathLike[str] | IO[bytes]) -> Proof:
        """Write a dispute's evidence to a path or an open file."""
        opened = (await disputes.shown(self._query(None, None, {}), id)).case.opened
        async with self._store.reading() as log:
            gathered, cut_hash = await evidence.gather(log, opened), await log.hash_at(opened.cut_seq)
        evidence.check_hashes(gathered)
        if isinstance(output, str | os.PathLike):
            with whole_file(Path(output)) as file:
                evidence_file.write(gathered, cut_hash, file)
        else:
            evidence_file.write(gathered, cut_hash, output)
        return _proof(gathered)

    @operation
    async def verify(self, file: str | os.PathLike[str]) -> Proof:
        """Recompute a claim from its evidence file, and find each of its events in this ledger's chain."""
        found, cut_hash = evidence_file.read(Path(file))
        async with self._store.reading() as log:
            await evidence.check_against(log, found, cut_hash)
        return _proof(found)
