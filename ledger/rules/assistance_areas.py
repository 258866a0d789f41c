"""An area's position in five minutes, and the assistance energy that it pays for (29.11(t)(1)(A))."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from msgspec import Struct

from events.clock import FIVE_MINUTES, QUARTER_HOUR, Instant
from events.numbers import ZERO, Fraction
from events.types.eim import AreaRegistered, BalancingCapacity, EimTransfer, RseResult
from events.types.prices import BidCap
from ledger.market.facts import Hour
from ledger.market.memo import remembered
from ledger.market.parameters import Setting, parameter
from ledger.rules.sheet import Remark

SLOTS_PER_HOUR = 12


class Flow(Struct, frozen=True):
    """An area's net import, without its base-scheduled transfers."""

    net_mw: Fraction
    transfers: list[EimTransfer]


NO_FLOW = Flow(ZERO, [])


@remembered
def flows(hour: Hour, at: Instant) -> dict[str, Flow]:
    net_mw: dict[str, Fraction] = defaultdict(lambda: ZERO)
    transfers: dict[str, list[EimTransfer]] = defaultdict(list)
    for transfer in hour.every(EimTransfer, at):
        mw = transfer.mw - transfer.base_mw
        net_mw[transfer.to_baa] += mw
        net_mw[transfer.from_baa] -= mw
        transfers[transfer.to_baa].append(transfer)
        transfers[transfer.from_baa].append(transfer)
    return {baa: Flow(mw, transfers[baa]) for baa, mw in net_mw.items()}


def transfer_gaps(hour: Hour, baa: str, start: Instant) -> Iterator[Remark]:
    """A failed area needs, in each five minutes, a transfer over every link that it uses in that hour."""
    links = {
        (receiver if sender == baa else sender, tie)
        for sender, receiver, tie in hour.keys(EimTransfer)
        if baa in (sender, receiver)
    }
    owner = hour.day.in_force(AreaRegistered, baa)
    for at in range(start, start + QUARTER_HOUR, FIVE_MINUTES):
        transfers = flows(hour, at).get(baa, NO_FLOW).transfers
        present = {(t.to_baa if t.from_baa == baa else t.from_baa, t.tie) for t in transfers}
        missing = [f" with {other}" + (f" over {tie}" if tie else "") for other, tie in links - present]
        for link in missing if links else [""]:
            message = (
                f"no eim_transfer of {baa}{link}, although it failed and is opted in; load it, even if 0 MW"
            )
            yield Remark("transfer", message, at, at + FIVE_MINUTES, owner.party if owner else "", baa)


def failure_mw(result: RseResult) -> Fraction:
    return max(result.capacity_up_mw, result.flexibility_up_mw)


class Surcharge(NamedTuple):
    at: Instant
    flow: Flow
    capacity: BalancingCapacity | None
    cap: BidCap | None
    price: Setting
    quantity_mw: Fraction

    @property
    def dollars(self) -> Fraction:
        return self.quantity_mw * self.price.number / SLOTS_PER_HOUR


def surcharge(hour: Hour, baa: str, at: Instant, failed_by_mw: Fraction) -> Surcharge:
    """What an opted-in area pays for in five minutes."""
    flow, capacity, cap = (
        flows(hour, at).get(baa, NO_FLOW),
        hour.at(BalancingCapacity, baa, at),
        hour.at(BidCap, (), at),
    )
    if flow.net_mw < failed_by_mw:
        quantity_mw = max(ZERO, flow.net_mw - (capacity.mw if capacity else ZERO))
    else:
        quantity_mw = failed_by_mw
    price = parameter(hour.day, f"assistance.{cap.cap if cap else 'soft'}_cap_price")
    return Surcharge(at, flow, capacity, cap, price, quantity_mw)
