"""The trading calendar, money, and a day's facts resolved at a cut."""
