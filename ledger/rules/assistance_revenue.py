"""Who earns five minutes of assistance revenue, exactly (29.11(t)(1)(B) and (C))."""

from collections.abc import Iterator, Mapping, Sequence

from events import clock
from events.clock import FIVE_MINUTES, QUARTER_HOUR, Instant
from events.numbers import ZERO, Fraction
from events.types.eim import CISO, AreaRegistered, ImbalanceEnergy, RseResult
from events.types.postings import Step
from ledger.market import money
from ledger.market.facts import Hour
from ledger.rules.assistance_areas import NO_FLOW, failure_mw, flows
from ledger.rules.market_totals import (
    Total,
    TotalUnusable,
    is_held,
    parties_in_scope,
    positive_sum,
    summed_total,
)
from ledger.rules.sheet import Family, Remark, Sheet, step

FAMILY = Family("assistance", QUARTER_HOUR)
# A party and an area. An area that is not registered has no party.
Recipient = tuple[str, str]
CLEARING: Recipient = FAMILY.clearing, ""


def imbalance_mw(energy: ImbalanceEnergy) -> Fraction:
    return energy.fmm_mw + energy.rtd_mw + energy.uninstructed_mw


def _part(dollars: Fraction, mw: Fraction, whole: Total) -> Fraction:
    if dollars and whole.value <= 0:
        raise TotalUnusable(
            f"the market_total '{whole.name}' is zero, but this ledger has a part in it; load newer totals"
        )
    return dollars * mw / whole.value if dollars else ZERO


class Revenue:
    def __init__(
        self,
        sheet: Sheet,
        hour: Hour,
        at: Instant,
        paid: Fraction,
        areas: Sequence[str],
        results: Mapping[str, RseResult],
    ) -> None:
        self.sheet, self.hour, self.at = sheet, hour, at
        self.flows = flows(hour, at)
        exports = {baa: -mw for baa in areas if (mw := self.flows.get(baa, NO_FLOW).net_mw).numerator < 0}
        self.untested = [baa for baa in exports if baa not in results]
        self.exports_mw = {
            baa: mw for baa, mw in exports.items() if baa in results and not failure_mw(results[baa])
        }
        self.revenue = self._total("revenue", paid)
        self.all_exports = self._total("export_mw", positive_sum(self.exports_mw))
        own = (
            _part(self.revenue.value, self.exports_mw[CISO], self.all_exports)
            if CISO in self.exports_mw
            else ZERO
        )
        self.ciso_revenue = self._total("ciso_revenue", own)
        self.imbalances: dict[str, ImbalanceEnergy] = {}
        if self.ciso_revenue.known != 0:
            self.imbalances = {
                e.party: e for e in hour.every(ImbalanceEnergy, at) if is_held(hour.day, e.party)
            }
        self.supplied_mw = {party: mw for party, e in self.imbalances.items() if (mw := imbalance_mw(e)) > 0}
        self.all_supplied = self._total("ciso_imbalance_mw", positive_sum(self.supplied_mw))

    def _total(self, name: str, own: Fraction) -> Total:
        return summed_total(self.sheet, f"assistance.{name}", self.at, self.at + FIVE_MINUTES, own)

    def totals(self) -> tuple[Total, ...]:
        return self.revenue, self.all_exports, self.ciso_revenue, self.all_supplied

    def exporters_without_result(self) -> list[str]:
        return self.untested if self.untested and self.revenue.value else []

    def imbalance_gaps(self) -> list[Remark]:
        is_whole_market = not self.all_supplied.given and not parties_in_scope(self.hour.day)
        if not (is_whole_market and self.ciso_revenue.known) or self.imbalances:
            return []
        message = f"no imbalance_energy while {CISO} earns assistance revenue; load it, even if 0 MW"
        return [Remark("imbalance_energy", message, self.at, self.at + FIVE_MINUTES)]

    def exact_shares(self) -> Iterator[tuple[Recipient, Fraction, Fraction]]:
        """Each recipient, with its MW and its dollars."""
        for baa, mw in self.exports_mw.items():
            if baa != CISO:
                owner = self.hour.day.in_force(AreaRegistered, baa)
                yield (owner.party if owner else "", baa), mw, _part(self.revenue.value, mw, self.all_exports)
        for party, mw in self.supplied_mw.items():
            yield (party, CISO), mw, _part(self.ciso_revenue.value, mw, self.all_supplied)
        if self.revenue.known and self.all_exports.known == 0:
            yield CLEARING, ZERO, self.revenue.known
        elif self.ciso_revenue.known and self.all_supplied.known == 0:
            yield CLEARING, ZERO, self.ciso_revenue.known

    def step(self, party: str, baa: str) -> Step:
        if baa == CISO:
            mw, whole, dollars = self.supplied_mw.get(party, ZERO), self.all_supplied, self.ciso_revenue
            sources = [self.imbalances[party].id] if party in self.imbalances else []
        else:
            mw, whole, dollars = self.exports_mw.get(baa, ZERO), self.all_exports, self.revenue
            sources = [transfer.id for transfer in self.flows.get(baa, NO_FLOW).transfers]
        text = "no share"
        if mw and dollars.known and whole.known:
            text = (
                f"{money.mw(mw)} of {money.mw(whole.known)}, "
                f"sharing about {money.dollars(money.cents(dollars.known))}"
            )
        return step(clock.clock_time(self.at), text, *sources, self.revenue.given, dollars.given, whole.given)
