"""Day-ahead intertie schedules that are reversed in real time (11.32)."""
