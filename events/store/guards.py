"""The triggers with which the database itself refuses changes to the index. `reindex` lifts them."""

from collections.abc import Iterator

REFUSAL = "the ledger is append-only"
SQLITE_REFUSES = f"BEGIN SELECT RAISE(ABORT, '{REFUSAL}'); END"
_TABLES = ("event_index", "event_spans")
_ALREADY_FILED = "seq <= (SELECT seq FROM ledger_head)"


def _triggers(dialect: str, table: str) -> dict[str, str]:
    if dialect == "sqlite":
        return {
            f"{table}_no_update": f"BEFORE UPDATE ON {table} {SQLITE_REFUSES}",
            f"{table}_no_delete": f"BEFORE DELETE ON {table} {SQLITE_REFUSES}",
            f"{table}_in_turn": f"BEFORE INSERT ON {table} WHEN NEW.{_ALREADY_FILED} {SQLITE_REFUSES}",
        }
    return {
        f"{table}_no_change": (
            f"BEFORE UPDATE OR DELETE OR TRUNCATE ON {table} "
            "FOR EACH STATEMENT EXECUTE FUNCTION events_refuse()"
        ),
        f"{table}_in_turn": (
            f"AFTER INSERT ON {table} REFERENCING NEW TABLE AS added "
            "FOR EACH STATEMENT EXECUTE FUNCTION filed_in_turn()"
        ),
    }


def raising(dialect: str) -> Iterator[str]:
    if dialect != "sqlite":
        yield (
            "CREATE OR REPLACE FUNCTION filed_in_turn() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN "
            f"IF EXISTS (SELECT 1 FROM added WHERE {_ALREADY_FILED}) THEN RAISE EXCEPTION '{REFUSAL}'; "
            "END IF; RETURN NULL; END $$"
        )
    for table in _TABLES:
        for name, definition in _triggers(dialect, table).items():
            yield f"CREATE TRIGGER {name} {definition}"


def lifting(dialect: str) -> Iterator[str]:
    for table in _TABLES:
        for name in _triggers(dialect, table):
            yield f"DROP TRIGGER IF EXISTS {name}" + ("" if dialect == "sqlite" else f" ON {table}")
