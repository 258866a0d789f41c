"""What gridledger is measured against: `eventsourcing` on SQLite, and bare `sqlite3` as the limit.

Both get WAL, `synchronous=FULL` and one transaction for the whole batch, as gridledger does. All three
read the same JSON Lines file, but these two neither validate nor hash its events.
"""

import json
import sqlite3
from contextlib import closing
from dataclasses import make_dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from uuid import uuid4

from eventsourcing.domain import DomainEvent
from eventsourcing.persistence import DatetimeAsISO, EventStore, JSONTranscoder, Mapper, UUIDAsHex
from eventsourcing.sqlite import SQLiteApplicationRecorder, SQLiteDatastore

from benchmarks.market import Fact
from events.types import FACT_TYPES, wire

PAGE = 5000
FULL = 2


def _event_class(name: str) -> Any:
    fields = [(field, Any, None) for field in wire.schema(FACT_TYPES[name]).fields if field != "type"]
    made = make_dataclass(name, fields, bases=(DomainEvent,), frozen=True)
    # eventsourcing finds a class again by its import path.
    made.__module__, globals()[name] = __name__, made
    return made


_CLASSES = {name: _event_class(name) for name in FACT_TYPES}


def _facts(file: Path) -> list[Fact]:
    return [json.loads(line) for line in file.read_text().splitlines()]


def _events(facts: list[Fact]) -> list[Any]:
    stream, now = uuid4(), datetime.now(UTC)
    return [
        _CLASSES[fact["type"]](
            stream, version, now, **{name: value for name, value in fact.items() if name != "type"}
        )
        for version, fact in enumerate(facts, 1)
    ]


class Eventsourcing:
    def __init__(self, path: Path) -> None:
        self._datastore = SQLiteDatastore(str(path))
        self._recorder = SQLiteApplicationRecorder(self._datastore)
        self._recorder.create_table()
        with self._datastore.transaction(commit=False) as cursor:
            for pragma, wanted in (("synchronous", FULL), ("journal_mode", "wal")):
                cursor.execute(f"PRAGMA {pragma}")
                assert cursor.fetchone()[0] == wanted
        transcoder = JSONTranscoder()
        transcoder.register(UUIDAsHex())
        transcoder.register(DatetimeAsISO())
        self._mapper: Any = Mapper(transcoder=transcoder)

    def append(self, file: Path) -> int:
        return len(EventStore(self._mapper, self._recorder).put(_events(_facts(file))))

    def append_singly(self, facts: list[Fact]) -> None:
        store = EventStore(self._mapper, self._recorder)
        for event in _events(facts):
            store.put([event])

    def replay(self) -> int:
        count = 0
        while page := self._recorder.select_notifications(count + 1, PAGE):
            count += len([self._mapper.to_domain_event(notification) for notification in page])
        return count

    def close(self) -> None:
        self._datastore.close()


class Bare:
    def __init__(self, path: Path) -> None:
        self._connection = sqlite3.connect(path)
        self._connection.executescript(
            "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; "
            "CREATE TABLE events (seq INTEGER PRIMARY KEY, body TEXT)"
        )

    def append(self, file: Path) -> int:
        with self._connection:
            return self._connection.executemany(
                "INSERT INTO events (body) VALUES (?)", ((json.dumps(f),) for f in _facts(file))
            ).rowcount

    def replay(self) -> int:
        with closing(self._connection.execute("SELECT body FROM events")) as rows:
            return sum(1 for (body,) in rows if json.loads(body))

    def close(self) -> None:
        self._connection.close()
