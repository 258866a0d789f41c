"""Raise this whenever a change to a rule can move an amount: runs pin it, and `replay` names it."""

RULES_VERSION = "2"
