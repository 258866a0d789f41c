"""What each party brings to an hour's reserve settlement: load, interchange, self-provision, trades."""

from collections import defaultdict
from functools import partial

from msgspec import Struct, field

from events.clock import FIVE_MINUTES
from events.numbers import ZERO, Fraction
from events.types.demand import ReserveTrade, SelfProvision
from events.types.eim import CISO, AreaRegistered, EimTransfer
from ledger.market.facts import Hour, covering
from ledger.market.interchange import NOTHING_METERED, Metered, metered
from ledger.market.memo import remembered
from ledger.rules.sheet import Parts


class Position(Struct):
    metered: Metered = NOTHING_METERED
    self_provided: dict[str, SelfProvision] = field(default_factory=dict)
    trades: list[ReserveTrade] = field(default_factory=list)
    # Sold less bought, by service.
    sold_mw: dict[str, Fraction] = field(default_factory=dict)
    # From CISO to the party's areas, less the other way.
    transfer_mw: Fraction = ZERO
    transfer_sources: tuple[str, ...] = ()

    def self_provided_mw(self, service: str) -> Fraction:
        provision = self.self_provided.get(service)
        return provision.mw if provision else ZERO

    def figures(self) -> tuple[object, ...]:
        provided = {service: provision.mw for service, provision in self.self_provided.items()}
        flows = self.metered.load_mw, self.metered.import_mw, self.metered.export_mw
        return *flows, provided, self.sold_mw, self.transfer_mw

    def sources(self, hour: Hour) -> list[str]:
        facts = [*self.self_provided.values(), *self.trades]
        return [
            *self.metered.sources(hour, "import", "export"),
            *(f.id for f in facts),
            *self.transfer_sources,
        ]


@remembered
def transfers_from_ciso(hour: Hour) -> dict[str, tuple[Fraction, tuple[str, ...]]]:
    """By area: the hour's average net transfer out of CISO, and its events."""
    net_mw: dict[str, Fraction] = defaultdict(lambda: ZERO)
    sources: dict[str, dict[str, None]] = defaultdict(dict)
    slots = range(hour.start, hour.end, FIVE_MINUTES)
    for sender, receiver, tie in hour.keys(EimTransfer):
        if CISO in (sender, receiver):
            versions = hour.versions(EimTransfer, (sender, receiver, tie))
            area, sign = (receiver, 1) if sender == CISO else (sender, -1)
            for transfer in filter(None, (covering(versions, at) for at in slots)):
                net_mw[area] += sign * transfer.mw
                sources[area][transfer.id] = None
    return {area: (mw / len(slots), tuple(sources[area])) for area, mw in net_mw.items()}


def positions(hour: Hour) -> tuple[dict[str, Position], list[str]]:
    """Every party's position, and the areas with a net transfer whose party is unknown."""
    found = defaultdict(Position, {party: Position(figures) for party, figures in metered(hour).items()})
    for provision in hour.every(SelfProvision, hour.start):
        found[provision.party].self_provided[provision.service] = provision
    for trade in hour.every(ReserveTrade, hour.start):
        for party, mw in ((trade.seller, trade.mw), (trade.buyer, -trade.mw)):
            found[party].trades.append(trade)
            found[party].sold_mw[trade.service] = found[party].sold_mw.get(trade.service, ZERO) + mw
    unregistered = []
    for area, (mw, sources) in transfers_from_ciso(hour).items():
        if registration := hour.day.in_force(AreaRegistered, area):
            found[registration.party].transfer_mw += mw
            found[registration.party].transfer_sources += (registration.id, *sources)
        elif mw:
            unregistered.append(area)
    return dict(found), unregistered


def pool(hour: Hour, held: dict[str, Position]) -> Parts:
    return {party: (position.figures(), partial(position.sources, hour)) for party, position in held.items()}
