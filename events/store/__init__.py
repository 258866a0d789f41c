"""The append-only, hash-chained log, on SQLite or PostgreSQL."""
