"""A seeded, simulated market with every family of charges and no gaps. Nothing in it is real data."""

import random
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from events import clock
from events.clock import FIVE_MINUTES, HOUR, MINUTE, QUARTER_HOUR

Fact = dict[str, Any]

_BID_TYPES = (
    *["economic_hourly_block"] * 8,
    *["self_hourly_block"] * 8,
    "economic_hourly_block_intra_hour",
    "ver_self_schedule",
    "fmm_economic",
    "fmm_economic",
)
_PRIORITIES = ("high", "day_ahead_low", "real_time_self", "real_time_economic")
_CORRECTED_FIELD = {
    "price": "lmp",
    "meter_reading": "load_mw",
    "tag_revision": "energy_mw",
    "curtailment": "limit_mw",
    "award": "mw",
    "eim_transfer": "mw",
}


def _fact(type: str, start: int, length: int, issued: int, **fields: Any) -> Fact:
    return {
        "type": type,
        "occurred_at": clock.iso(issued),
        "start": clock.iso(start),
        "end": clock.iso(start + length),
        **fields,
    }


def _decimal(chance: random.Random, low: int, high: int, places: int) -> str:
    whole, part = divmod(chance.randrange((high - low) * 10**places), 10**places)
    return f"{low + whole}.{part:0{places}d}"


@dataclass(frozen=True)
class Market:
    """The defaults are a full market. `trouble` scales how often schedules and tests fail."""

    parties: int = 100
    resources: int = 400
    nodes: int = 60
    areas: int = 22
    hours: int = 25
    trouble: float = 1
    seed: int = 0

    def _baas(self) -> list[str]:
        return ["CISO", *(f"BAA{n}" for n in range(1, self.areas))]

    def _party(self, number: int) -> str:
        return f"SC{number % self.parties:03d}"

    def standing(self) -> Iterator[Fact]:
        since = {"occurred_at": "2023-01-02T09:00:00-08:00", "effective_date": "2023-02-01"}
        for n in range(self.resources):
            place = {"resource": f"TIE{n:03d}", "party": self._party(n), "node": f"NODE{n % self.nodes:02d}"}
            kind = {17: "dynamic", 37: "pseudo_tie"}.get(n % 40, "static")
            yield {
                "type": "resource_registered",
                **since,
                **place,
                "direction": "export" if n % 3 == 2 else "import",
                "kind": kind,
            }
        for n, baa in enumerate(self._baas()):
            if n:
                yield {"type": "area_registered", **since, "baa": baa, "party": f"{baa}_SC"}
            yield {
                "type": "assistance_election",
                **since,
                "baa": baa,
                "opted_in": n % 3 != 2,
                "notice_date": "2023-01-02",
            }

    def day(self, trading_date: date) -> list[Fact]:
        chance = random.Random(f"{self.seed} {trading_date}")
        starts = range(clock.day_start(trading_date), clock.day_end(trading_date), HOUR)[: self.hours]
        feeds = self._prices, self._interties, self._demand, self._eim
        return [fact for start in starts for feed in feeds for fact in feed(start, chance)]

    def corrections(self, facts: list[Fact], count: int) -> list[Fact]:
        """Late versions of some of a day's facts, from three weeks on, spread evenly over six types."""
        chance = random.Random(f"{self.seed} {facts[0]['start']} late")
        by_type = [
            found for type in _CORRECTED_FIELD if (found := [fact for fact in facts if fact["type"] == type])
        ]
        first = clock.instant(datetime.fromisoformat(facts[0]["start"])) + 21 * 24 * HOUR
        late = []
        for n in range(count):
            fact = chance.choice(by_type[n % len(by_type)])
            change = {
                _CORRECTED_FIELD[fact["type"]]: _decimal(chance, 20, 200, 1),
                "occurred_at": clock.iso(first + n * MINUTE),
            }
            late.append(
                fact
                | change
                | ({"reason": chance.choice(("reliability", "other"))} if "reason" in fact else {})
            )
        return late

    def _prices(self, hour: int, chance: random.Random) -> Iterator[Fact]:
        for n in range(self.nodes):
            for market, length in (("day_ahead", HOUR), ("fmm", QUARTER_HOUR), ("rtd", FIVE_MINUTES)):
                for start in range(hour, hour + HOUR, length):
                    yield _fact(
                        "price",
                        start,
                        length,
                        start,
                        node=f"NODE{n:02d}",
                        market=market,
                        lmp=_decimal(chance, -10, 120, 5),
                    )

    def _interties(self, hour: int, chance: random.Random) -> Iterator[Fact]:
        for n in range(self.resources):
            resource, bid_type, mw = (
                f"TIE{n:03d}",
                _BID_TYPES[n * 7 % len(_BID_TYPES)],
                chance.randrange(10, 200),
            )
            priority = _PRIORITIES[n % 4] if n % 3 == 2 else None
            award = {
                "market": "hasp",
                "bid_type": bid_type,
                "published_at": clock.iso(hour - 55 * MINUTE),
                "export_priority": priority,
            }
            yield _fact(
                "award",
                hour,
                HOUR,
                hour - 55 * MINUTE,
                resource=resource,
                mw=mw,
                etc_tor_mw=10 * (n % 11 == 5),
                **award,
            )
            if n % 4 == 0:
                reduced = 40 * (chance.random() < 0.05 * self.trouble)
                yield _fact(
                    "award",
                    hour,
                    HOUR,
                    hour - 20 * HOUR,
                    resource=resource,
                    market="day_ahead",
                    mw=mw + reduced,
                )
            if bid_type in ("fmm_economic", "ver_self_schedule"):
                for start in range(hour, hour + HOUR, QUARTER_HOUR):
                    yield _fact(
                        "award",
                        start,
                        QUARTER_HOUR,
                        start - 22 * MINUTE,
                        resource=resource,
                        market="fmm",
                        mw=mw,
                    )
            if chance.random() < 0.6:
                answer = (
                    chance.choice(("partial", "declined"))
                    if chance.random() < 0.02 * self.trouble
                    else "accepted"
                )
                accepted_mw = mw // 2 if answer == "partial" else None
                yield _fact(
                    "ads_response",
                    hour,
                    HOUR,
                    hour - 52 * MINUTE,
                    resource=resource,
                    response=answer,
                    accepted_mw=accepted_mw,
                )
            yield from self._tags(hour, resource, mw, "G-FP" if priority else "G-F", chance)

    def _tags(self, hour: int, resource: str, mw: int, product: str, chance: random.Random) -> Iterator[Fact]:
        tag_id, is_troubled = f"{resource}-{hour // HOUR}", chance.random() < 0.08 * self.trouble
        levels = [(70, mw), *[(chance.choice((45, 25, 10)), chance.randrange(mw + 20))] * is_troubled]
        levels += [(30, levels[-1][1])] * (chance.random() < 0.2)
        for revision, (minutes, energy_mw) in enumerate(levels):
            at, tag = (
                hour - minutes * MINUTE,
                {"tag_id": tag_id, "resource": resource, "revision": revision, "product": product},
            )
            yield _fact(
                "tag_revision",
                hour,
                HOUR,
                at,
                submitted_at=clock.iso(at),
                energy_mw=energy_mw,
                transmission_mw=energy_mw,
                **tag,
            )
        if chance.random() < 0.03 * self.trouble:
            start, reason = hour + chance.randrange(50) * MINUTE, chance.choice(("reliability", "other"))
            yield _fact(
                "curtailment",
                start,
                hour + HOUR - start,
                start,
                curtailment_id=f"C-{tag_id}",
                tag_id=tag_id,
                limit_mw=mw // 2,
                reason=reason,
            )
        if chance.random() < 0.003 * self.trouble:
            yield _fact(
                "manual_dispatch", hour + 20 * MINUTE, 40 * MINUTE, hour, resource=resource, mw=mw + 15
            )

    def _demand(self, hour: int, chance: random.Random) -> Iterator[Fact]:
        for n in range(self.parties):
            load_mw = 0 if n % 5 == 3 else _decimal(chance, 50, 600, 3)
            yield _fact(
                "meter_reading",
                hour,
                HOUR,
                hour + HOUR,
                party=self._party(n),
                load_mw=load_mw,
                etc_tor_mw=20 * (n % 9 == 1),
            )
        for service, share in (("reg_up", 4), ("spin", 9), ("non_spin", 9)):
            required_mw = share * self.parties
            procured_mw = required_mw * chance.randrange(80, 120) // 100
            bought = {
                "requirement_mw": required_mw,
                "procured_mw": procured_mw,
                "cost": _decimal(chance, procured_mw, 9 * procured_mw, 2),
            }
            yield _fact("reserve_procurement", hour, HOUR, hour - HOUR, service=service, **bought)
            for n in chance.sample(range(self.parties), 1 + self.parties // 25):
                yield _fact(
                    "self_provision",
                    hour,
                    HOUR,
                    hour - HOUR,
                    party=self._party(n),
                    service=service,
                    mw=chance.randrange(1, 15),
                )
            seller, buyer = map(self._party, chance.sample(range(self.parties), 2))
            trade = {"trade_id": f"{service}-{hour // HOUR}", "seller": seller, "buyer": buyer}
            yield _fact(
                "reserve_trade", hour, HOUR, hour - HOUR, service=service, mw=chance.randrange(1, 20), **trade
            )

    def _eim(self, hour: int, chance: random.Random) -> Iterator[Fact]:
        baas = self._baas()
        for n, baa in enumerate(baas):
            for start in range(hour, hour + HOUR, QUARTER_HOUR):
                short_mw = chance.randrange(1, 150) * (chance.random() < 0.02 * self.trouble)
                yield _fact(
                    "rse_result", start, QUARTER_HOUR, hour - 40 * MINUTE, baa=baa, capacity_up_mw=short_mw
                )
            yield _fact("balancing_capacity", hour, HOUR, hour, baa=baa, mw=chance.randrange(20))
            if n:
                sender, receiver = chance.sample([baa, baas[(n - 1) // 4]], 2)
                for start in range(hour, hour + HOUR, FIVE_MINUTES):
                    transfer = {
                        "from_baa": sender,
                        "to_baa": receiver,
                        "mw": _decimal(chance, 10, 200, 2),
                        "base_mw": 10 * (n % 2),
                    }
                    yield _fact("eim_transfer", start, FIVE_MINUTES, start + FIVE_MINUTES, **transfer)
        for n in range(max(2, self.parties * 18 // 100)):
            for start in range(hour, hour + HOUR, FIVE_MINUTES):
                energy = {"fmm_mw": chance.randrange(-30, 60), "rtd_mw": _decimal(chance, -10, 10, 2)}
                yield _fact(
                    "imbalance_energy", start, FIVE_MINUTES, start + HOUR, party=self._party(n), **energy
                )
