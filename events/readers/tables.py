"""Rows of cells to items: finding the header, converting cells, and naming what is wrong."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import islice
from typing import Any, NamedTuple

from events import limits
from events.errors import InputRefused, Problem, quoted, refusal, unknown
from events.readers.cells import Cells, RepeatedTime
from events.readers.items import Item, Note, ReadOptions
from events.readers.layouts import Cell, Layout, Origin
from events.readers.text import TextFile
from events.types.fields import squash

SEPARATORS = ",;\t|"
_SPREADSHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!|#+)")
# Stands for a formula that was saved without its result.
UNCALCULATED = object()

NumberedRows = Iterator[tuple[int, Sequence[Any]]]


@dataclass(frozen=True)
class Grid:
    """A CSV file or a sheet. `rows` starts again from the top each time that it is called."""

    name: str
    rows: Callable[[], NumberedRows]
    separator: str = ""
    sheet: str = ""


class Header(NamedTuple):
    layout: Layout
    line: int
    row: Sequence[Any]
    headings: list[str]
    recognised: int


def _csv_rows(file: TextFile, separator: str) -> NumberedRows:
    reader = csv.reader(file.lines(), delimiter=separator, skipinitialspace=True, strict=False)
    line = 1
    try:
        for row in reader:
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise refusal(
            f"is not valid CSV ({error}); look for an unclosed quote", "", file.name, line
        ) from None


def csv_grid(file: TextFile, layouts: Sequence[Layout]) -> Grid:
    """The file, split at whichever separator gives the best header."""
    grids = [Grid(file.name, partial(_csv_rows, file, separator), separator) for separator in SEPARATORS]
    return max(grids, key=lambda grid: header.recognised if (header := find_header(grid, layouts)) else 0)


def find_header(grid: Grid, layouts: Sequence[Layout]) -> Header | None:
    """Of the first rows, the one that names the most columns of a layout."""
    best = None
    try:
        for line, row in islice(grid.rows(), limits.HEADER_ROW):
            headings = [
                "" if cell is None else str(cell).strip()[:100] for cell in row[: limits.TABLE_COLUMNS]
            ]
            for layout in layouts:
                if count := layout.recognised(headings):
                    if best is None or count > best.recognised:
                        best = Header(layout, line, row, headings, count)
                    break
    except InputRefused:
        # Reading the rows will name the fault, if this turns out to be the right separator.
        return best
    return best


def has_content(grid: Grid) -> bool:
    return any(not _is_blank(row) for _, row in grid.rows())


def _is_blank(row: Sequence[Any]) -> bool:
    for cell in row:  # noqa: SIM110 (a generator here slows every row)
        if cell is not None and not (isinstance(cell, str) and not cell.strip()):
            return False
    return True


def _text(cell: Any) -> Any:
    if isinstance(cell, float):
        return format(cell, ".15g")
    if isinstance(cell, str) and cell.startswith(("'=", "'+", "'-", "'@")):
        # The mark that keeps such text from being a formula, in our own reports too.
        return cell[1:]
    return cell


def _converter(convert: Callable[[Any], Any]) -> Callable[[Any], Any]:
    @lru_cache(maxsize=2048, typed=True)
    def convert_cell(cell: Any) -> Any:
        if cell is UNCALCULATED:
            raise ValueError("is a formula saved without its result; open the workbook and save it again")
        if isinstance(cell, str):
            cell = cell.strip() or None
            if cell and _SPREADSHEET_ERROR.fullmatch(cell):
                raise ValueError(f"{quoted(cell)} is a spreadsheet error; correct the cell")
        try:
            return None if cell is None else convert(cell)
        except ValueError as error:
            raise ValueError(f"{quoted(cell)} {error}") from None

    return convert_cell


class Table:
    def __init__(self, grid: Grid, header: Header, options: ReadOptions) -> None:
        self._grid, self._header, self._layout = grid, header, header.layout
        self._origin = Origin(grid.name, grid.sheet, options)
        self._ignored = {squash(name) for name in options.ignore_columns}
        self._columns = {
            position: column
            for position, heading in enumerate(header.headings)
            if squash(heading) not in self._ignored and (column := header.layout.column(heading))
        }
        numbers, times = (
            partial(self._texts, Cell.NUMBER),
            partial(self._texts, Cell.DAY, Cell.TIME, Cell.UTC_TIME),
        )
        if header.layout.signs and grid.separator == ",":
            # A download is written by a program, so there is no need to search it for decimal commas.
            options = replace(options, decimal=options.decimal or "point")
        self._cells = cells = Cells(options, grid.separator, numbers, times)
        converters: dict[Cell, Callable[[Any], Any]] = {
            Cell.TEXT: _text,
            Cell.NUMBER: cells.number,
            Cell.DAY: cells.day,
            Cell.TIME: partial(cells.time, utc=False),
            Cell.UTC_TIME: partial(cells.time, utc=True),
        }
        self._readers = [
            (at, name, _converter(converters[cell])) for at, (name, cell) in self._columns.items()
        ]
        self._time_columns = [name for name, cell in self._columns.values() if cell is Cell.TIME]
        # A first column without a name is the row index that pandas writes.
        self._unnamed = [at for at, heading in enumerate(header.headings) if at and not heading]

    def _body(self) -> NumberedRows:
        for line, row in self._grid.rows():
            # Files that were joined together repeat their header.
            if line > self._header.line and row != self._header.row and not _is_blank(row):
                yield line, row

    def _texts(self, *kinds: Cell) -> Iterator[str]:
        positions = [position for position, (_, cell) in self._columns.items() if cell in kinds]
        for _, row in self._body():
            yield from (row[at].strip() for at in positions if at < len(row) and isinstance(row[at], str))

    def _header_problems(self) -> Iterator[Problem]:
        seen: set[str] = set()
        for position, heading in enumerate(self._header.headings):
            if column := self._columns.get(position):
                if column[0] in seen:
                    yield Problem("is a column twice; remove one", heading)
                seen.add(column[0])
            elif heading and not (self._layout.other_columns_allowed or squash(heading) in self._ignored):
                if position == 0 and squash(heading) == "unnamed0":
                    continue
                cause = unknown("column", heading, self._layout.columns).partition("; use one of")[0]
                yield Problem(f"{cause} (rename it, or leave it out with --ignore-column)", heading[:60])

    def items(self) -> Iterator[Item]:
        name, width = self._grid.name, len(self._header.headings)
        if problems := [problem.at(name, self._header.line) for problem in self._header_problems()]:
            raise InputRefused(problems)
        rows = short_rows = line = 0
        is_short = False
        for line, row in self._body():
            rows += 1
            is_short = bool(self._grid.separator) and len(row) <= max(self._columns, default=0)
            short_rows += is_short
            try:
                if item := self._layout.build(
                    self._origin, line, self._convert([*row, *[None] * (width - len(row))])
                ):
                    yield item
            except InputRefused as error:
                if any(problem.file for problem in error.problems):
                    raise
                yield from (problem.at(name, line) for problem in error.problems)
        if is_short and short_rows == 1 and rows > 1:
            yield Problem("has fewer cells than the other rows; the file looks cut short", "", name, line)
        if not rows:
            yield Note(f"{name}: has a header but no rows")
        yield from (Note(f"{name}: {text}") for text in sorted(self._cells.assumed))

    def _convert(self, row: list[Any]) -> dict[str, Any]:
        strays = [row[at] for at in self._unnamed] + row[len(self._header.headings) :]
        if strays and not _is_blank(strays):
            raise refusal(
                "has a value under no heading; name the column, or quote a number with a comma in it"
            )
        cells, problems = {}, []
        for position, name, convert in self._readers:
            try:
                cells[name] = convert(row[position])
            except ValueError as error:
                problems.append(Problem(str(error), name))
        for name in self._time_columns:
            if isinstance(cell := cells.get(name), RepeatedTime):
                try:
                    cells[name] = cell.resolved(name, cells.get("hour_ending"))
                except ValueError as error:
                    problems.append(Problem(str(error), name))
        if problems:
            raise InputRefused(problems)
        return cells
