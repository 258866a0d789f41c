"""The money rules: pure functions of a day's facts. A new family is one folder and one line here."""

from ledger.rules.assistance import rule as assistance
from ledger.rules.delivery import rule as delivery
from ledger.rules.energy import rule as energy
from ledger.rules.kinds import DailyRule, MarketRule, ResourceRule
from ledger.rules.reserves import rule as reserves
from ledger.rules.reversal import rule as reversal

RULES: tuple[ResourceRule | MarketRule | DailyRule, ...] = (
    *delivery.RULES,
    *reversal.RULES,
    *reserves.RULES,
    *assistance.RULES,
    *energy.RULES,
)

CHARGES = {charge.name: charge for rule in RULES for charge in rule.charges}
MARKET_TOTALS = tuple(dict.fromkeys(name for rule in RULES for name in rule.totals))
