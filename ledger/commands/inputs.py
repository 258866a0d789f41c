"""The files that a command is given."""

import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from events.errors import BadRequest, InputRefused
from events.files import scratch_folder
from events.readers import STANDARD_INPUT
from events.types import wire
from ledger.api import NamedFile, ReadOptions


@contextmanager
def input_file(name: str) -> Iterator[NamedFile]:
    """A name for messages, and a path that can be read more than once: a pipe is copied first."""
    path = Path(name)
    if name != "-" and (path.is_file() or path.is_dir() or not path.exists()):
        yield NamedFile(name, path)
        return
    with scratch_folder() as folder:
        with (
            (folder / "input").open("wb") as copy,
            sys.stdin.buffer if name == "-" else path.open("rb") as pipe,
        ):
            shutil.copyfileobj(pipe, copy)
        yield NamedFile(STANDARD_INPUT if name == "-" else name, (folder / "input"))


def of_type(options: ReadOptions, type: str | None, market: str | None) -> ReadOptions:
    try:
        return replace(options, market=market, type=type and wire.fact_type(type).type_name())
    except InputRefused as error:
        raise BadRequest(error.problems[0].cause) from None
