"""Scratch databases and servers on this machine, for benchmarks and tests."""

import asyncio
import os
import re
import subprocess
import sys
import uuid
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import NamedTuple

import asyncpg  # type: ignore[import-untyped]
from sqlalchemy import make_url

# The server on which scratch databases are made. Its role needs the right to create them.
POSTGRES_URL = os.environ.get("GRIDLEDGER_TEST_POSTGRES", "postgresql://127.0.0.1:5432/postgres")
COMMAND = str(Path(sys.executable).with_name("gridledger"))


def postgres_sql(url: str, *statements: str) -> None:
    async def execute() -> None:
        connection = await asyncpg.connect(url, timeout=5)
        try:
            for statement in statements:
                await connection.execute(statement)
        finally:
            await connection.close()

    # In a thread, so that it works whether or not the caller has an event loop.
    with ThreadPoolExecutor(1) as thread:
        thread.submit(asyncio.run, execute()).result()


@cache
def postgres_unavailable() -> str | None:
    """Why there is no PostgreSQL server to use, or None if there is one."""
    try:
        postgres_sql(POSTGRES_URL, "SELECT 1")
    except (OSError, asyncpg.PostgresError) as error:
        return f"no PostgreSQL server ({type(error).__name__}); set GRIDLEDGER_TEST_POSTGRES to one"
    return None


@contextmanager
def scratch_postgres() -> Iterator[str]:
    name = f"gridledger_scratch_{uuid.uuid4().hex}"
    postgres_sql(POSTGRES_URL, f"CREATE DATABASE {name}")
    try:
        yield make_url(POSTGRES_URL).set(database=name).render_as_string(hide_password=False)
    finally:
        postgres_sql(POSTGRES_URL, f"DROP DATABASE {name} WITH (FORCE)")


class Server(NamedTuple):
    url: str
    greeting: str
    process: subprocess.Popen[str]


@contextmanager
def serving(db: str, *options: str, **variables: str) -> Iterator[Server]:
    arguments = [COMMAND, "serve", "--db", db, "--port", "0", *options]
    # No real browser opens.
    environment = os.environ | {"BROWSER": "true"} | variables
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True, env=environment) as process:
        try:
            assert process.stdout
            greeting = process.stdout.readline() + process.stdout.readline()
            address = re.search(r"https?://[\d.:]+", greeting)
            assert address, greeting
            yield Server(address[0], greeting, process)
        finally:
            process.terminate()
