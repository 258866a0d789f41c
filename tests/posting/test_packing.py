"""Entries are stored packed, and come back whole."""

from datetime import date

from events.store.database import Store
from events.types import packing
from ledger import Ledger
from tests.facts import DAY, award, curtailment, cut_short, meter, resource, tag

LATE = "2024-08-01T00:00:00Z"


async def settled_twice(ledger, parties):
    """Every party's reading is corrected between the two."""
    names = [f"P{number}" for number in range(parties)]
    await ledger.append([*cut_short(), *(meter(name, 100) for name in names)])
    await ledger.settle(DAY, as_of="2024-07-20")
    await ledger.append([meter(name, 200 + 50 * at, issued=LATE, id=name) for at, name in enumerate(names)])
    first = (await ledger.verify()).head.seq
    await ledger.settle(DAY)
    return first, names


async def stored_bytes(ledger, after):
    return sum(len(listed.record.body) for listed in (await ledger.follow(after, 10_000)).events)


async def test_causes_that_lines_share_are_stored_once(tmp_path):
    sizes = []
    for parties in (60, 600):
        async with Store(tmp_path / f"{parties}.db") as store:
            after, names = await settled_twice(Ledger(store), parties)
            sizes.append(await stored_bytes(Ledger(store), after))
            (row,) = (await Ledger(store).entries(DAY, run="run-2", party="P7")).rows()
            # Each late reading, and the one that it displaced.
            assert (row["causes"][parties:], len(row["causes"])) == (names, 2 * parties)
    assert sizes[1] < 12 * sizes[0]


async def test_any_page_of_the_log_gives_whole_entries(db):
    async with Store(db) as store:
        ledger = Ledger(store)
        after, _ = await settled_twice(ledger, packing.PACK_SIZE + 50)
        whole = [posted.entry for posted in (await ledger.entries(DAY, run="run-2")).entries]
        (last,) = (await ledger.follow(whole[-1].seq - 1, 1)).events
    assert whole[-1].seq - after > packing.PACK_SIZE
    assert (last.record.type, last.event) == ("entry", whole[-1])
    assert (last.event.trading_date, last.event.run) == (date.fromisoformat(DAY), "run-2")


async def test_a_lines_own_causes_keep_their_place_among_the_shared(db):
    """ELM's tag is sent again unchanged. That moves no total, so only its own line names it."""
    export = [resource("X", "ELM", "export"), award(10, "X"), tag(10, resource="X")]
    late = [
        meter("BIRCH", 900, issued="2024-08-01T00:00:00Z", id="before"),
        tag(10, resource="X", issued="2024-08-02T00:00:00Z", id="own"),
        curtailment(20, issued="2024-08-03T00:00:00Z", id="after"),
    ]
    async with Store(db) as store:
        ledger = Ledger(store)
        await ledger.append([*cut_short(), *export, *late])
        await ledger.settle(DAY, as_of="2024-07-20")
        await ledger.settle(DAY)
        causes = {row["party"]: row["causes"] for row in (await ledger.entries(DAY, run="run-2")).rows()}
    assert causes["ELM"][-3:] == ["before", "own", "after"]
    assert causes["BIRCH"][-2:] == ["before", "after"]
