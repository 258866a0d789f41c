"""What a command does around its work: open the ledger, read its input, show progress, print."""

import io
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as ProgressBar

from events import clock, limits
from events.errors import BadRequest, InputRefused, printable
from events.numbers import Fraction
from events.progress import Progress
from events.readers.items import ReadOptions
from events.types import wire
from events.types.fields import Exact
from ledger.commands.errors import complain
from ledger.market import money
from ledger.market.cut import parse_time, trading_days
from ledger.posting.workers import with_store as with_store
from ledger.reports import data, terminal
from ledger.reports.report import Query, Report


def query(
    date: str | None, to: str | None, as_of: str | None, known_at: str | None, seq: int | None, **filters: Any
) -> Query:
    if to and not date:
        raise BadRequest("--to needs --date")
    return Query(trading_days(date, to) if date is not None else (), as_of, known_at, seq, **filters)


def number(option: str, text: str, *, signed: bool = False) -> Fraction:
    try:
        return Exact(signed=signed).parse(text.replace("$", "").strip())
    except ValueError as error:
        raise BadRequest(f"{option} '{text}' {error}") from None


def cents(option: str, text: str, *, signed: bool = False) -> int:
    return money.cents(number(option, text, signed=signed))


def read_options(
    type: str | None,
    occurred_at: str | None,
    encoding: str | None,
    decimal: Any,
    dates: Any,
    ignored: list[str] | None,
    nodes: list[str] | None = None,
) -> ReadOptions:
    try:
        type = type and wire.fact_type(type).type_name()
    except InputRefused as error:
        raise BadRequest(error.problems[0].cause) from None
    # Like a date in a table's cell, a bare date here is that day's first moment.
    at = clock.pacific(parse_time(occurred_at, day_means_start=True)) if occurred_at else None
    wanted = frozenset(node.strip() for given in nodes or () for node in given.split(","))
    return ReadOptions(type, at, wanted, encoding, decimal, dates, tuple(ignored or ()))


@contextmanager
def input_file(name: str) -> Iterator[tuple[str, Path]]:
    """A name for messages, and a path that can be read more than once: a pipe is copied first."""
    path = Path(name)
    if name != "-" and (path.is_file() or path.is_dir() or not path.exists()):
        yield name, path
        return
    with tempfile.TemporaryDirectory(prefix="gridledger-") as folder:
        with (
            Path(folder, "input").open("wb") as copy,
            sys.stdin.buffer if name == "-" else path.open("rb") as pipe,
        ):
            shutil.copyfileobj(pipe, copy)
        yield "standard input" if name == "-" else name, Path(folder, "input")


@contextmanager
def progress_bar(label: str = "") -> Iterator[Progress]:
    """On a terminal a bar, which is cleared when the work ends. Elsewhere a line now and then."""
    console = Console(stderr=True)
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
    )
    bar = ProgressBar(*columns, console=console, transient=True, redirect_stdout=False, redirect_stderr=False)
    task, told_at = bar.add_task("", total=None), clock.now()

    def report(stage: str, done: int, total: int | None) -> None:
        nonlocal told_at
        description = printable(f"{label[-40:]} {stage}".strip())
        if console.is_terminal:
            bar.update(task, description=description, completed=done, total=total)
            bar.start()
        elif clock.now() - told_at > 5 * clock.SECOND:
            told_at = clock.now()
            complain(f"{description}: {done:,}" + (f" of {total:,}" if total else ""))

    try:
        yield report
    finally:
        if bar.live.is_started:
            bar.stop()


def _is_database(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(15) == b"SQLite format 3"


@contextmanager
def binary_output(path: Path | None) -> Iterator[IO[bytes]]:
    """A file appears whole or not at all."""
    if path is None:
        sys.stdout.flush()
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    elif path.exists() and not path.is_file():
        with path.open("wb") as device:
            yield device
    else:
        if path.exists() and _is_database(path):
            raise BadRequest(f"{path} is a database; choose another --output")
        if not path.parent.is_dir():
            raise BadRequest(f"there is no folder {path.parent}; create it, or choose another --output")
        draft = path.with_name(f".{path.name}.{os.getpid()}.part")
        try:
            with draft.open("wb") as file:
                yield file
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def text_output(path: Path | None = None) -> Iterator[IO[str]]:
    """UTF-8 whatever the locale."""
    with binary_output(path) as file:
        text = io.TextIOWrapper(file, encoding="utf-8", errors="backslashreplace", newline="")
        try:
            yield text
        finally:
            text.detach()


def say(*lines: str) -> None:
    with text_output() as file:
        file.writelines(f"{line}\n" for line in lines)


def format_for(format: str | None, output: Path | None) -> str:
    ending = output.suffix.lower().removeprefix(".") if output else ""
    return format or (ending if ending in ("csv", "json", "xlsx", "jsonl") else "table")


def _write_table(report: Report, file: IO[str], *, on_screen: bool) -> None:
    console = Console(highlight=False, markup=False, emoji=False, soft_wrap=True)
    lines = terminal.render(report, console.width if on_screen else 80)
    for text, style in lines:
        file.write(
            (
                console.get_style(style).render(text)
                if on_screen and style and console.color_system and not console.no_color
                else text
            )
            + "\n"
        )


def show(report: Report, format: str | None = None, output: Path | None = None) -> None:
    format = format_for(format, output)
    on_screen = output is None and sys.stdout.isatty()
    if format == "xlsx":
        if on_screen:
            raise BadRequest("a workbook cannot go to the terminal; add --output FILE.xlsx")
        with binary_output(output) as workbook:
            data.write_xlsx(report, workbook)
    else:
        with text_output(output) as file:
            if format == "json":
                file.write(data.to_json(data.document(report)))
            elif format == "csv":
                data.write_csv(report, file)
            else:
                _write_table(report, file, on_screen=on_screen)
    for label, remarks in (("warning", report.warnings), ("gap", report.gaps)):
        for remark in remarks[: limits.PROBLEMS_LISTED]:
            complain(f"{label}: {printable(str(remark))}")
        if more := len(remarks[limits.PROBLEMS_LISTED :]):
            complain(f"{label}: and {more} more; --format json lists them all")
