"""The operating rules behind the charges, rebuilt from a day's facts. Pure, like the money rules."""
