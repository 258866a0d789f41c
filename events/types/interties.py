"""Intertie resources: their awards, answers, dispatches, tags and curtailments."""

from collections.abc import Iterator
from typing import Literal

from events.errors import Problem
from events.numbers import ZERO
from events.types.base import Dated, Span
from events.types.fields import Count, Label, Mw, Name, NotReported, Party, Product, Time

BidType = Literal[
    "self_hourly_block",
    "economic_hourly_block",
    "economic_hourly_block_intra_hour",
    "ver_self_schedule",
    "fmm_economic",
]
BLOCK_TYPES = frozenset({"self_hourly_block", "economic_hourly_block", "economic_hourly_block_intra_hour"})
ExportPriority = Literal["high", "day_ahead_low", "real_time_self", "real_time_economic"]


class ResourceRegistered(Dated, frozen=True, kw_only=True, tag="resource_registered"):
    key = ("resource",)

    resource: Name
    party: Party
    node: Name
    direction: Literal["import", "export"]
    kind: Literal["static", "dynamic", "pseudo_tie"] = "static"
    # With a tie, it settles at that tie's price at its node.
    tie: Label = ""

    @property
    def pricing_point(self) -> str:
        return f"{self.node}, tie {self.tie}" if self.tie else self.node


class Award(Span, frozen=True, kw_only=True, tag="award"):
    key = ("resource", "market")

    resource: Name
    market: Literal["day_ahead", "hasp", "fmm"]
    mw: Mw
    etc_tor_mw: Mw = ZERO
    bid_type: BidType | None = None
    published_at: Time | None = None
    export_priority: ExportPriority | None = None
    not_reported: NotReported = ""

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        if self.market == "hasp" and self.bid_type is None:
            yield Problem("is missing; a hasp award needs one", "bid_type")


class AdsResponse(Span, frozen=True, kw_only=True, tag="ads_response"):
    key = ("resource",)

    resource: Name
    response: Literal["accepted", "partial", "declined"]
    accepted_mw: Mw | None = None

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        if self.response == "partial" and self.accepted_mw is None:
            yield Problem("is missing; a partial acceptance needs it", "accepted_mw")


class ManualDispatch(Span, frozen=True, kw_only=True, tag="manual_dispatch"):
    key = ("resource",)
    grid_minutes = 1

    resource: Name
    mw: Mw


class TagRevision(Span, frozen=True, kw_only=True, tag="tag_revision"):
    key = ("tag_id", "resource", "revision")
    lookup = "resource"
    grid_minutes = 1

    tag_id: Name
    resource: Name
    revision: Count
    submitted_at: Time
    energy_mw: Mw
    transmission_mw: Mw
    product: Product = "G-F"
    status: Literal["valid", "invalid", "withdrawn"] = "valid"

    def natural_time(self, now: int) -> int | None:
        return self.submitted_at


class Curtailment(Span, frozen=True, kw_only=True, tag="curtailment"):
    key = ("curtailment_id",)
    lookup = "tag_id"
    grid_minutes = 1

    curtailment_id: Name
    tag_id: Name
    limit_mw: Mw | None
    reason: Literal["reliability", "other"]
    issued_by: Literal["balancing_authority", "eim_transmission_provider", "other"] = "balancing_authority"
