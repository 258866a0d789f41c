"""One open connection, in a transaction."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, ClassVar

from sqlalchemy import ClauseElement, Dialect, Table
from sqlalchemy.ext.asyncio import AsyncConnection

Row = tuple[Any, ...]


@lru_cache(maxsize=512)
def _compiled(statement: ClauseElement, dialect: Dialect) -> tuple[str, dict[str, Any]]:
    compiled = statement.compile(dialect=dialect, compile_kwargs={"render_postcompile": True})
    return str(compiled), dict(compiled.params or {})


class Channel(ABC):
    """SQLAlchemy's work on each call costs several times a small query.

    So a statement is built once, compiled once, and given straight to the driver.
    """

    dialect: ClassVar[Dialect]

    def __init__(self, connection: AsyncConnection) -> None:
        assert connection.sync_connection
        self.connection = connection
        self.driver: Any = connection.sync_connection.connection.driver_connection

    async def rows(self, statement: ClauseElement, **values: Any) -> list[Row]:
        sql, constants = _compiled(statement, self.dialect)
        return await self.run(sql, constants | values)

    async def value(self, statement: ClauseElement, **values: Any) -> Any:
        """Of a query that gives one."""
        return (await self.rows(statement, **values))[0][0]

    async def repeat(self, statement: ClauseElement, each: Sequence[dict[str, Any]]) -> None:
        if each:
            await self._repeat(_compiled(statement, self.dialect)[0], each)

    async def commit(self) -> None:
        await self.driver.commit()

    @abstractmethod
    async def run(self, sql: str, values: dict[str, Any] | None = None) -> list[Row]: ...

    @abstractmethod
    async def _repeat(self, sql: str, each: Sequence[dict[str, Any]]) -> None: ...

    @abstractmethod
    async def insert(self, table: Table, rows: Iterable[Row]) -> None:
        """Whole rows, in the table's column order."""

    @abstractmethod
    async def events_with_ids(self, json_array: str) -> list[Row]: ...
