"""All that differs between SQLite and PostgreSQL: addressing, connecting and locking."""

import asyncio
import os
import re
import time
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Protocol

from sqlalchemy import URL, event, make_url
from sqlalchemy.exc import ArgumentError, OperationalError
from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine, create_async_engine

from events.errors import BadRequest, NotALedger, StorageFailed

WRITE_LOCK_WAIT_SECONDS = 600
_CACHE_SIZE = "cache_size=-16384"
_ADVISORY_LOCK = int.from_bytes(b"gridledg")


class Backend(Protocol):
    engine: AsyncEngine
    # The ledger's address, safe to print.
    name: str
    # Whether the database may hold other programs' tables.
    shared: bool

    def absent(self) -> bool: ...
    async def prepare(self, connection: AsyncConnection) -> None: ...
    async def begin_reading(self, connection: AsyncConnection) -> None: ...
    async def begin_writing(self, connection: AsyncConnection) -> None: ...


class Sqlite:
    shared = False

    def __init__(self, path: Path) -> None:
        self.path, self.name = path.expanduser().absolute(), str(path)
        if self.path.is_dir():
            raise NotALedger(f"{self.name} is a folder; give --db the path of a ledger file")
        url = URL.create("sqlite+aiosqlite", database=str(self.path))
        # Waits are short and repeated, so that Ctrl-C is heard while another writer holds the lock.
        self.engine = create_async_engine(url, connect_args={"timeout": 2}, max_overflow=64)
        event.listen(self.engine.sync_engine, "connect", self._configure)

    @staticmethod
    def _configure(connection: Any, _record: Any) -> None:
        connection.isolation_level = None
        cursor = connection.cursor()
        for pragma in ("synchronous=FULL", _CACHE_SIZE, "journal_size_limit=67108864"):
            cursor.execute(f"PRAGMA {pragma}")
        cursor.close()

    def absent(self) -> bool:
        return not self.path.exists()

    async def prepare(self, connection: AsyncConnection) -> None:
        # An entry with its derivation is over a kilobyte, and would leave much of a small page empty.
        await connection.exec_driver_sql("PRAGMA page_size=16384")
        # SQLite has already turned the cache's size into a count of the smaller pages.
        await connection.exec_driver_sql(f"PRAGMA {_CACHE_SIZE}")
        await self._when_unlocked(connection, "PRAGMA journal_mode=WAL")

    async def begin_reading(self, connection: AsyncConnection) -> None:
        await connection.exec_driver_sql("BEGIN")

    async def begin_writing(self, connection: AsyncConnection) -> None:
        await self._when_unlocked(connection, "BEGIN IMMEDIATE")

    async def _when_unlocked(self, connection: AsyncConnection, statement: str) -> None:
        deadline = time.monotonic() + WRITE_LOCK_WAIT_SECONDS
        while time.monotonic() < deadline:
            try:
                await connection.exec_driver_sql(statement)
            except OperationalError as error:
                if "locked" not in str(error.orig):
                    raise
                await asyncio.sleep(0.01)
            else:
                return
        raise StorageFailed(f"{self.name} is held by another writer; try again when it has finished")


class Postgres:
    shared = True

    def __init__(self, url: URL) -> None:
        self.name = url.set(query={}).render_as_string(hide_password=True)
        if "@" in f"{url.host}{url.database}":
            raise BadRequest("the database URL has more than one '@'; write one in a password as %40")
        if find_spec("asyncpg") is None:
            raise BadRequest("PostgreSQL needs the 'postgres' extra: install 'gridledger[postgres]'")
        # asyncpg reads the address itself, so libpq's options such as sslmode work as written.
        dsn = url.set(drivername="postgresql").render_as_string(hide_password=False)
        self.engine = create_async_engine(
            "postgresql+asyncpg://", connect_args={"dsn": dsn, "timeout": 15}, pool_pre_ping=True
        )

    def absent(self) -> bool:
        return False

    async def prepare(self, connection: AsyncConnection) -> None:
        """A database needs nothing before its tables are made."""

    async def begin_reading(self, connection: AsyncConnection) -> None:
        await connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")

    async def begin_writing(self, connection: AsyncConnection) -> None:
        # Whatever the server's defaults: see the last writer's commit, and make our own durable.
        await connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL READ COMMITTED")
        await connection.exec_driver_sql(
            "SELECT set_config('synchronous_commit', 'on', true) "
            "WHERE current_setting('synchronous_commit') = 'off'"
        )
        await connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_ADVISORY_LOCK})")


def backend_for(target: str | os.PathLike[str]) -> Backend:
    address = os.fspath(target)
    if not re.match(r"[\w+]{2,}:/", address):
        return Sqlite(Path(address))
    try:
        url = make_url(address)
    except (ArgumentError, ValueError):
        # The address is left out: a password in it could not be told from the rest.
        raise BadRequest("the database URL is malformed; write postgresql://user@host:5432/name") from None
    if url.get_backend_name() in ("postgresql", "postgres"):
        return Postgres(url)
    if url.get_backend_name() == "sqlite" and url.database:
        return Sqlite(Path(url.database))
    raise BadRequest(f"'{url.drivername}' is not supported; give a file's path or a postgresql:// URL")
