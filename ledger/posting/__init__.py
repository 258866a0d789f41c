"""From the log to a day's facts, and from lines to posted runs and entries."""
