"""The tables of the current format, for queries. The migrations create them."""

from sqlalchemy import BigInteger, Column, Integer, MetaData, Table, Text

FORMAT_VERSION = "2"
# Older formats that have today's tables. Reading one changes nothing; its first write migrates it.
READABLE_FORMATS = ("1", FORMAT_VERSION)
FORMAT_TABLE = "ledger_format"

metadata = MetaData()

events = Table(
    "events",
    metadata,
    Column("seq", BigInteger, primary_key=True, autoincrement=False),
    Column("id", Text),
    Column("body", Text),
    Column("type", Text),
    Column("recorded_at", BigInteger),
    Column("source", Text),
    Column("token", Text),
    Column("hash", Text),
)

event_index = Table(
    "event_index",
    metadata,
    Column("shelf", Integer),
    Column("day", Integer),
    Column("seq", BigInteger),
)
