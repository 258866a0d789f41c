"""The money rules: pure functions of a day's facts. A new charge is one file and one line here."""

from ledger.rules import assistance, delivery, delivery_credit, reserves, reversal

RULES = (
    delivery.RULE,
    delivery_credit.RULE,
    reversal.RULE,
    reserves.RULE,
    assistance.RULE,
)

# Raise this whenever a change to a rule can move an amount: runs pin it, and `replay` names it.
RULES_VERSION = "1"

CHARGES = {charge.name: charge for rule in RULES for charge in rule.charges}
MARKET_TOTALS = tuple(name for rule in RULES for name in rule.totals)
