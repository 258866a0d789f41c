"""HTML from Jinja templates, with every value escaped. The pages and the evidence report share it."""

from functools import cache

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from events import clock
from ledger.market import money
from ledger.market.cut import as_of_text
from ledger.rules.readings import READINGS


@cache
def templates(*packages: str) -> Environment:
    """Those of the packages named, then the ones here."""
    environment = Environment(
        loader=ChoiceLoader([PackageLoader(name) for name in (*packages, "ledger.reports")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "dollars": money.dollars,
        "number": money.shown,
        "spoken": clock.spoken,
        "as_of": as_of_text,
    }
    environment.globals |= {"period": clock.period, "day_of": clock.trading_day, "readings": READINGS}
    return environment
