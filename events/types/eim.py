"""The Western Energy Imbalance Market: areas, transfers, test results and assistance elections."""

from collections.abc import Iterator
from typing import Literal

from events.errors import Problem
from events.numbers import ZERO
from events.types.base import Dated, Span
from events.types.fields import Date, Label, Mw, Name, NotReported, Party, Signed, Truth

CISO = "CISO"
RseRun = Literal["T-75", "T-55", "T-40"]


class AreaRegistered(Dated, frozen=True, kw_only=True, tag="area_registered"):
    key = ("baa",)

    baa: Name
    party: Party


class EimTransfer(Span, frozen=True, kw_only=True, tag="eim_transfer"):
    key = ("from_baa", "to_baa", "tie")
    grid_minutes = 5

    from_baa: Name
    to_baa: Name
    tie: Label = ""
    mw: Mw
    base_mw: Mw = ZERO
    not_reported: NotReported = ""

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        if self.from_baa == self.to_baa:
            yield Problem("is the sending area too; name the receiving one", "to_baa")


class RseResult(Span, frozen=True, kw_only=True, tag="rse_result"):
    key = ("baa", "run")

    baa: Name
    run: RseRun = "T-40"
    capacity_up_mw: Mw = ZERO
    flexibility_up_mw: Mw = ZERO
    capacity_down_mw: Mw = ZERO
    flexibility_down_mw: Mw = ZERO


class AssistanceElection(Dated, frozen=True, kw_only=True, tag="assistance_election"):
    key = ("baa",)

    baa: Name
    opted_in: Truth
    notice_date: Date


class BalancingCapacity(Span, frozen=True, kw_only=True, tag="balancing_capacity"):
    key = ("baa",)
    grid_minutes = 5

    baa: Name
    mw: Mw


class ImbalanceEnergy(Span, frozen=True, kw_only=True, tag="imbalance_energy"):
    key = ("party",)
    grid_minutes = 5

    party: Party
    fmm_mw: Signed = ZERO
    rtd_mw: Signed = ZERO
    uninstructed_mw: Signed = ZERO
