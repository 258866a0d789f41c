"""The event loop that commands, workers and the service run on."""

import asyncio


def runner() -> asyncio.Runner:
    """A selector loop is the usual kind, except on Windows, where psycopg works with no other."""
    return asyncio.Runner(loop_factory=asyncio.SelectorEventLoop)
