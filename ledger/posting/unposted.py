"""What `settle` would post for a day now."""

from collections import Counter
from datetime import date
from typing import NamedTuple

from events.store.log import Log
from ledger.history import loading
from ledger.market.cut import Cut
from ledger.posting import deltas
from ledger.posting.runs import sheet_at
from ledger.rules.engine import amounts
from ledger.rules.sheet import Sheet


class Unposted(NamedTuple):
    sheet: Sheet
    # By party, for each that has a line which differs. Its lines may add up to zero.
    delta_cents: dict[str, int]
    has_new_gaps: bool


async def unposted(log: Log, trading_date: date, cut: Cut) -> Unposted:
    runs = await loading.runs_at(log, trading_date, cut)
    posted = loading.balances_of(await loading.posted_lines(log, trading_date, runs))
    sheet = sheet_at(trading_date, await loading.day_events(log, trading_date, cut.seq), cut, posted)
    current, by_party = amounts(sheet.lines), Counter[str]()
    for key in current.keys() | posted.keys():
        if not deltas.is_clearing(key.party) and (cents := current.get(key, 0) - posted.get(key, 0)):
            by_party[key.party] += cents
    new_gaps = set(map(str, sheet.gaps)) - set(runs[-1].gaps if runs else ())
    return Unposted(sheet, dict(sorted(by_party.items())), bool(new_gaps))
