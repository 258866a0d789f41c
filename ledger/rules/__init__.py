"""The money rules: pure functions of a day's facts. A new charge is one file and one line here."""

from ledger.rules import assistance, delivery, delivery_credit, reserves, reversal

RULES = (
    delivery.RULE,
    delivery_credit.RULE,
    reversal.RULE,
    reserves.RULE,
    assistance.RULE,
)

CHARGES = {charge.name: charge for rule in RULES for charge in rule.charges}
MARKET_TOTALS = tuple(name for rule in RULES for name in rule.totals)
