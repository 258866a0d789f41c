"""Every breach of the tagging, notice and curtailment rules on a day."""

from collections.abc import Iterator
from typing import NamedTuple

from events.types.eim import CISO
from ledger.market.facts import Day
from ledger.market.parameters import DEVIATIONS_FROM, PHASE_2_FROM
from ledger.operations.exports import rule as exports
from ledger.operations.finding import Finding, joined
from ledger.operations.gaps import UNCHECKED, intertie_gaps
from ledger.operations.tagging import rule as tagging
from ledger.rules.assistance.elections import NOTICE_BUSINESS_DAYS, elections
from ledger.rules.interties.inputs import awarded
from ledger.rules.reversal.inputs import Reduction, fmm_award_gaps, reductions
from ledger.rules.sheet import Remark, coalesced, step


def _short_notice(day: Day) -> Iterator[Finding]:
    for event, holds_from in elections(day, CISO):
        if (
            holds_from > event.effective_date
            and min(event.notice_date, event.effective_date) <= day.date < holds_from
        ):
            message = (
                f"the election for {event.effective_date} was noticed on {event.notice_date}, less than "
                f"{NOTICE_BUSINESS_DAYS} business days ahead, so it holds only from {holds_from}"
            )
            steps = (step("Election", "opt in" if event.opted_in else "opt out", event),)
            yield Finding("short_notice", "29.34(n)(3)(A)", "", CISO, day.start, day.end, message, steps)


class Checked(NamedTuple):
    findings: list[Finding]
    gaps: list[Remark]
    warnings: list[Remark]


def check(day: Day) -> Checked:
    found: list[Finding | Remark] = [*_short_notice(day), *intertie_gaps(day)]
    for reduction in reductions(day):
        found += fmm_award_gaps(reduction) if isinstance(reduction, Reduction) else []
    for hour in day.hours:
        found += tagging.recallable_tags(hour)
        if day.date >= DEVIATIONS_FROM:
            found += [finding for subject in awarded(hour) for finding in tagging.findings(subject)]
        if day.date >= PHASE_2_FROM:
            found += exports.findings(hour)
    remarks = coalesced(remark for remark in found if isinstance(remark, Remark))
    return Checked(
        joined([finding for finding in found if isinstance(finding, Finding)]),
        [remark for remark in remarks if remark.kind != UNCHECKED],
        [remark for remark in remarks if remark.kind == UNCHECKED],
    )
