"""A breach of an operating rule, or an early warning of one."""

from dataclasses import dataclass, replace

from events.clock import Instant
from events.numbers import ZERO, Fraction
from events.types.postings import Derivation, Step
from ledger.rules.interties.inputs import Awarded
from ledger.rules.interties.worksheet import award_steps


@dataclass(frozen=True)
class Finding:
    """An early warning has a `deadline`, and the least that missing it would cost."""

    kind: str
    section: str
    party: str
    resource: str
    start: Instant
    end: Instant
    message: str
    steps: tuple[Step, ...]
    mw: Fraction | None = None
    deadline: Instant | None = None
    least_cost_cents: int | None = None

    def derivation(self) -> Derivation:
        return Derivation(self.section, self.message, self.steps)


def about(subject: Awarded, kind: str, message: str, mw: Fraction, section: str = "") -> Finding:
    owner, steps = subject.owner, tuple(award_steps(subject))
    return Finding(
        kind,
        section or subject.section,
        owner.party,
        owner.resource,
        subject.start,
        subject.end,
        message,
        steps,
        mw,
    )


def _sameness(finding: Finding) -> tuple[object, ...]:
    return finding.resource, finding.section, finding.message, finding.mw, finding.deadline


def joined(found: list[Finding]) -> list[Finding]:
    """One finding for a run of intervals that break a rule in the same way."""
    merged: list[Finding] = []
    for finding in sorted(found, key=lambda f: (f.resource, f.kind, f.message, f.mw or ZERO, f.start)):
        last = merged[-1] if merged else None
        same = last and _sameness(last) == _sameness(finding)
        if last and same and last.end >= finding.start:
            cost = (
                None
                if last.least_cost_cents is None
                else last.least_cost_cents + (finding.least_cost_cents or 0)
            )
            steps = tuple(dict.fromkeys(last.steps + finding.steps))
            merged[-1] = replace(last, end=max(last.end, finding.end), steps=steps, least_cost_cents=cost)
        else:
            merged.append(finding)
    return sorted(merged, key=lambda f: (f.start, f.resource, f.kind))
