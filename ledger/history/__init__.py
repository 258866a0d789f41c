"""Reading the log: a cut, a day's facts, and what is posted."""
