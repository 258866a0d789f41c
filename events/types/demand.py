"""Metered demand and upward reserves."""

from collections.abc import Iterator
from typing import Literal

from events.errors import Problem
from events.numbers import ZERO
from events.types.base import Span
from events.types.fields import Mw, Name, NotReported, Party, Signed

Service = Literal["reg_up", "spin", "non_spin"]


class MeterReading(Span, frozen=True, kw_only=True, tag="meter_reading"):
    key = ("party",)
    grid_minutes = 60

    party: Party
    load_mw: Mw
    etc_tor_mw: Mw = ZERO
    import_mw: Mw | None = None
    export_mw: Mw | None = None
    assistance_demand_mw: Mw | None = None

    def natural_time(self, now: int) -> int | None:
        return self.end


class ReserveProcurement(Span, frozen=True, kw_only=True, tag="reserve_procurement"):
    key = ("service",)
    grid_minutes = 60

    service: Service
    requirement_mw: Mw
    procured_mw: Mw
    cost: Signed
    not_reported: NotReported = ""


class SelfProvision(Span, frozen=True, kw_only=True, tag="self_provision"):
    key = ("party", "service")
    grid_minutes = 60

    party: Party
    service: Service
    mw: Mw


class ReserveTrade(Span, frozen=True, kw_only=True, tag="reserve_trade"):
    key = ("trade_id",)
    grid_minutes = 60

    trade_id: Name
    service: Service
    seller: Party
    buyer: Party
    mw: Mw

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        if self.seller == self.buyer:
            yield Problem("is the seller too; name the other party", "buyer")
