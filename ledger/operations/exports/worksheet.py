"""The words that explain a planned cut, a cut out of order, or a share of a path."""

from dataclasses import replace

from events.numbers import Fraction
from events.types.operations import ConstrainedPath, PriorityWheel, RaImport
from events.types.postings import Derivation
from ledger.market import money
from ledger.market.parameters import Setting
from ledger.operations.exports.inputs import FIRM_PROVISIONAL, is_tagged_firm_provisional
from ledger.operations.finding import Finding, about
from ledger.rules.interties.inputs import Awarded
from ledger.rules.interties.worksheet import award_steps, curtailment_steps
from ledger.rules.sheet import step


def planned_cut(subject: Awarded, tier: str, scheduled_mw: Fraction, cut_mw: Fraction) -> Derivation:
    tagged = "tagged" if is_tagged_firm_provisional(subject) else "not tagged"
    steps = (
        *award_steps(subject),
        step("Priority", f"{subject.hasp.export_priority or 'not given'}, {tagged} {FIRM_PROVISIONAL}"),
        step("Tier", tier),
        step("Cut", f"{money.mw(cut_mw)} of {money.mw(scheduled_mw)}"),
    )
    return Derivation("34.12.4", "tiers (a), (b), then (c), pro rata within a tier", steps)


def not_firm_provisional(subject: Awarded) -> Finding:
    message = f"a low-priority export is not tagged {FIRM_PROVISIONAL}, so it is curtailed first"
    return about(subject, "not_firm_provisional", message, subject.hasp.mw, "34.12.4")


def cut_out_of_order(
    subject: Awarded, tier: str, cut_mw: Fraction, due_mw: Fraction, excess_mw: Fraction
) -> Finding:
    rank = "a high-priority export" if tier == "high" else f"a tier ({tier}) export"
    message = f"{rank} was cut by {money.mw(cut_mw)}, where the tariff's order gives {money.mw(due_mw)}"
    finding = about(subject, "curtailment_order", message, excess_mw, "34.12.4")
    return replace(
        finding, steps=(*finding.steps, *curtailment_steps(subject.tags, subject.start, subject.end))
    )


def path_share(
    path: ConstrainedPath,
    claim: RaImport | PriorityWheel,
    margin: Setting,
    limits_mw: tuple[Fraction, ...],
    all_claims_mw: Fraction,
    share_mw: Fraction,
) -> Derivation:
    label = "Lower of: real-time bid, shown capacity"
    if isinstance(claim, PriorityWheel):
        label = f"Lowest of: {money.percent(margin.number)} of day-ahead, real-time, requested"
    steps = (
        step("Available", money.mw(path.available_mw), path),
        step(label, ", ".join(map(money.mw, limits_mw)), claim, *margin.events),
        step("All claims", money.mw(all_claims_mw)),
        step("Share", money.mw(share_mw)),
    )
    return Derivation("34.12.3", "the available capacity, pro rata between load and priority wheels", steps)
