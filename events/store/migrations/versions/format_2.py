"""Format 2: long spans filed once, a note of the head, guards on both, and indexes of rare types.

It also holds events that a release of format 1 would misread.
"""

import sqlalchemy as sa
from alembic import op

from events.store import guards

revision = "2"
down_revision = "1"


def upgrade() -> None:
    _file_long_spans_once()
    _note_the_head()
    op.execute("CREATE INDEX events_tokens ON events (seq) WHERE type IN ('token_issued', 'token_revoked')")
    op.execute("CREATE INDEX events_published ON events (seq) WHERE type = 'statement_published'")
    dialect = op.get_bind().dialect.name
    for statement in guards.raising(dialect):
        op.execute(statement)
    if dialect == "sqlite":
        _guard_sqlite()
    else:
        _guard_postgresql()


def _file_long_spans_once() -> None:
    op.create_table(
        "event_spans",
        sa.Column("shelf", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("last_day", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("first_day", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("seq", sa.BigInteger, primary_key=True, autoincrement=False),
        sqlite_with_rowid=False,
    )
    op.execute(
        "INSERT INTO event_spans SELECT shelf, MAX(day), MIN(day), seq FROM event_index "
        "GROUP BY shelf, seq HAVING COUNT(*) > 3 AND COUNT(*) = MAX(day) - MIN(day) + 1"
    )
    op.execute("DELETE FROM event_index WHERE (shelf, seq) IN (SELECT shelf, seq FROM event_spans)")


def _note_the_head() -> None:
    """If the log was cut short, the index still shows how far it went."""
    op.create_table("ledger_head", sa.Column("seq", sa.BigInteger, nullable=False))
    op.execute(
        "INSERT INTO ledger_head SELECT COALESCE(MAX(seq), 0) FROM (SELECT MAX(seq) AS seq FROM events "
        "UNION ALL SELECT MAX(seq) FROM event_index UNION ALL SELECT MAX(seq) FROM event_spans) AS ends"
    )


def _guard_sqlite() -> None:
    # The same guard as before. With ABORT, SQLite saves each page that a row touches, which takes longer than
    # the insert; FAIL has nothing to put back, since the row has not been written.
    op.execute("DROP TRIGGER IF EXISTS events_in_turn")
    op.execute(
        "CREATE TRIGGER events_in_turn BEFORE INSERT ON events "
        "WHEN NEW.seq <> COALESCE((SELECT MAX(seq) FROM events), 0) + 1 "
        "OR EXISTS (SELECT 1 FROM events WHERE id = NEW.id) "
        f"BEGIN SELECT RAISE(FAIL, '{guards.REFUSAL}'); END"
    )
    for action, condition in (("insert", ""), ("delete", ""), ("update", "WHEN NEW.seq < OLD.seq")):
        op.execute(
            f"CREATE TRIGGER ledger_head_{action} BEFORE {action} ON ledger_head "
            f"{condition} {guards.SQLITE_REFUSES}"
        )


def _guard_postgresql() -> None:
    op.execute(
        "CREATE TRIGGER ledger_head_stays BEFORE INSERT OR DELETE OR TRUNCATE ON ledger_head "
        "FOR EACH STATEMENT EXECUTE FUNCTION events_refuse()"
    )
    op.execute(
        "CREATE TRIGGER ledger_head_update BEFORE UPDATE ON ledger_head "
        "FOR EACH ROW WHEN (NEW.seq < OLD.seq) EXECUTE FUNCTION events_refuse()"
    )
    # A role that could append to the log before must be able to afterwards, and one that could read, to read.
    op.execute(
        "DO $$ DECLARE held record; BEGIN FOR held IN SELECT privilege_type AS privilege, "
        "CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END AS grantee "
        "FROM pg_class, aclexplode(relacl) WHERE oid = 'events'::regclass "
        "AND privilege_type IN ('SELECT', 'INSERT') LOOP "
        "EXECUTE 'GRANT ' || held.privilege || ' ON event_spans TO ' || held.grantee; "
        "EXECUTE 'GRANT ' || replace(held.privilege, 'INSERT', 'UPDATE') || ' ON ledger_head TO ' "
        "|| held.grantee; END LOOP; END $$"
    )
    # The same guard as before, asked once a statement and not once a row.
    op.execute("DROP TRIGGER IF EXISTS events_in_turn ON events")
    op.execute(
        "CREATE OR REPLACE FUNCTION events_in_turn() RETURNS trigger LANGUAGE plpgsql AS $$ "
        "DECLARE low bigint; high bigint; size bigint; BEGIN "
        "SELECT MIN(seq), MAX(seq), COUNT(*) INTO low, high, size FROM added; "
        "IF high - low + 1 <> size OR high <> (SELECT MAX(seq) FROM events) "
        "OR low <> COALESCE((SELECT MAX(seq) FROM events WHERE seq < low), 0) + 1 "
        f"THEN RAISE EXCEPTION '{guards.REFUSAL}'; END IF; RETURN NULL; END $$"
    )
    op.execute(
        "CREATE TRIGGER events_in_turn AFTER INSERT ON events REFERENCING NEW TABLE AS added "
        "FOR EACH STATEMENT EXECUTE FUNCTION events_in_turn()"
    )
