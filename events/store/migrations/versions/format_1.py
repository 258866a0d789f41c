"""Format 1: the log, the guards that keep it append-only, and its index."""

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None

REFUSAL = "the ledger is append-only"
# The insert guard also stops SQLite's INSERT OR REPLACE, which fires no delete trigger.
OUT_OF_TURN = "NEW.seq <> COALESCE((SELECT MAX(seq) FROM events), 0) + 1"


def upgrade() -> None:
    op.create_table(
        "events",
        sa.Column(
            "seq", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True, autoincrement=False
        ),
        sa.Column("id", sa.Text, nullable=False, unique=True),
        sa.Column("body", sa.Text, nullable=False),
        sa.Column("type", sa.Text, nullable=False),
        sa.Column("recorded_at", sa.BigInteger, nullable=False),
        sa.Column("source", sa.Text, nullable=False),
        sa.Column("token", sa.Text, nullable=False),
        sa.Column("hash", sa.Text, nullable=False),
    )
    op.create_table(
        "event_index",
        sa.Column("shelf", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("day", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("seq", sa.BigInteger, primary_key=True, autoincrement=False),
        sqlite_with_rowid=False,
    )
    if op.get_bind().dialect.name == "sqlite":
        _guard_sqlite()
    else:
        _guard_postgresql()


def _guard_sqlite() -> None:
    refuse = f"BEGIN SELECT RAISE(ABORT, '{REFUSAL}'); END"
    for action in ("update", "delete"):
        op.execute(f"CREATE TRIGGER events_no_{action} BEFORE {action} ON events {refuse}")
    op.execute(
        f"CREATE TRIGGER events_in_turn BEFORE INSERT ON events WHEN {OUT_OF_TURN} "
        f"OR EXISTS (SELECT 1 FROM events WHERE id = NEW.id) {refuse}"
    )


def _guard_postgresql() -> None:
    op.execute(
        "CREATE FUNCTION events_refuse() RETURNS trigger LANGUAGE plpgsql AS "
        f"$$ BEGIN RAISE EXCEPTION '{REFUSAL}'; END $$"
    )
    op.execute(
        "CREATE TRIGGER events_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON events "
        "FOR EACH STATEMENT EXECUTE FUNCTION events_refuse()"
    )
    op.execute(
        "CREATE FUNCTION events_in_turn() RETURNS trigger LANGUAGE plpgsql AS "
        f"$$ BEGIN IF {OUT_OF_TURN} THEN RAISE EXCEPTION '{REFUSAL}'; END IF; RETURN NEW; END $$"
    )
    op.execute(
        "CREATE TRIGGER events_in_turn BEFORE INSERT ON events FOR EACH ROW EXECUTE FUNCTION events_in_turn()"
    )
