"""A ledger's database: opening it, checking its format, and transactions."""

import os
import sqlite3
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from types import TracebackType
from typing import Self

from sqlalchemy import Connection, inspect, text
from sqlalchemy.exc import DBAPIError, SQLAlchemyError
from sqlalchemy.ext.asyncio import AsyncConnection

from events.errors import LedgerError, NoLedger, NotALedger, StorageFailed
from events.store import migrations, tables
from events.store.backends import backend_for
from events.store.log import Log
from events.store.writer import Writer


class Store:
    """The first write creates the ledger, and an older format is migrated when it has to be."""

    def __init__(self, target: str | os.PathLike[str]) -> None:
        self.target = os.fspath(target)
        self._backend = backend_for(target)
        self.name = self._backend.name
        # The format, once it has been seen.
        self._format: str | None = None

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        await self.close()

    async def close(self) -> None:
        await self._backend.engine.dispose()

    async def exists(self) -> bool:
        return self._format is not None or await self.format_version() is not None

    async def format_version(self) -> str | None:
        if self._backend.absent():
            return None
        async with self._connection() as connection:
            await self._backend.begin_reading(connection)
            return await connection.run_sync(self._read_format)

    @asynccontextmanager
    async def reading(self) -> AsyncIterator[Log]:
        """One consistent view of the log, which blocks no writer."""
        await self._make_ready(tables.READABLE_FORMATS, create=False)
        async with self._connection() as connection:
            await self._backend.begin_reading(connection)
            yield Log(connection)

    @asynccontextmanager
    async def writing(self, *, create: bool = True, commit: bool = True) -> AsyncIterator[Writer]:
        """The write lock. All that is appended under it is stored together, or not at all."""
        await self._make_ready((tables.FORMAT_VERSION,), create=create)
        async with self._connection() as connection:
            await self._backend.begin_writing(connection)
            yield Writer(connection)
            if commit:
                await connection.commit()

    async def _make_ready(self, usable: tuple[str, ...], *, create: bool) -> None:
        if self._format in usable:
            return
        version = await self.format_version()
        if version is None and not create:
            raise NoLedger(f"there is no ledger at {self.name}; check --db, or start one with 'ingest'")
        if version not in usable:
            async with self._connection() as connection:
                await self._backend.prepare(connection)
                await self._backend.begin_writing(connection)
                await connection.run_sync(migrations.upgrade)
                await connection.commit()
            version = tables.FORMAT_VERSION
        self._format = version

    def _read_format(self, connection: Connection) -> str | None:
        names = set(inspect(connection).get_table_names())
        if tables.FORMAT_TABLE not in names:
            if names & set(tables.metadata.tables) if self._backend.shared else names:
                raise NotALedger(f"{self.name} holds another program's tables, not a ledger; check --db")
            return None
        version = str(connection.scalar(text(f"SELECT version_num FROM {tables.FORMAT_TABLE}")))
        if not version.isdigit() or int(version) > int(tables.FORMAT_VERSION):
            raise NotALedger(
                f"{self.name} has format {version}, from a newer version of gridledger (this one reads "
                f"up to format {tables.FORMAT_VERSION}); upgrade gridledger"
            )
        return version

    @asynccontextmanager
    async def _connection(self) -> AsyncIterator[AsyncConnection]:
        try:
            try:
                connection = await self._backend.engine.connect()
            except (OSError, ValueError) as error:
                raise self._failure(error) from None
            try:
                yield connection
            finally:
                await connection.close()
        except Exception as error:
            from_driver = type(error).__module__.startswith("asyncpg")
            if from_driver or isinstance(error, SQLAlchemyError | sqlite3.Error | ConnectionResetError):
                raise self._failure(error) from None
            raise

    def _failure(self, error: BaseException) -> LedgerError:
        if isinstance(error, DBAPIError) and error.orig:
            error = error.orig
        cause = (str(error).splitlines() or [type(error).__name__])[0]
        if "not a database" in cause:
            return NotALedger(f"{self.name} is not a ledger; check --db")
        if "malformed" in cause:
            remedy = "restore it from a copy"
        elif any(sign in cause for sign in ("is full", "disk I/O", "No space")):
            remedy = "free some disk space and try again"
        elif "unable to open" in cause or "readonly" in cause:
            remedy = "check that its folder exists and may be written to"
        else:
            remedy = "check the database and try again; a retry never stores anything twice"
        return StorageFailed(f"cannot use {self.name}: {cause}; {remedy}")
