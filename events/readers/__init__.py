"""One reading layer for every format: bytes in, wire objects out. A file is known by its content."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from events import limits
from events.errors import printable, refusal
from events.readers import frames
from events.readers.containers import Member, Unpacker, unreadable
from events.readers.items import Item, Note, ReadOptions
from events.readers.json_events import as_row, read_json
from events.readers.layouts import EVENTS, Layout
from events.readers.oasis import PRICE_LAYOUTS, read_xml
from events.readers.tables import Table, csv_grid, find_header, has_content
from events.readers.text import TextFile, text_file

FACT_LAYOUTS = (*PRICE_LAYOUTS, EVENTS)
_HTML = re.compile(r"<!doctype\s+html|<(html|head|body)[\s>]", re.IGNORECASE)
_JSON = re.compile(r"\{|\[\s*[\[{\]]|\[\s*$")


class NamedFile(NamedTuple):
    """A file whose path is not its name, such as a copy of standard input."""

    name: str
    path: Path


# A file, a DataFrame, or mappings in the wire format.
Source = str | os.PathLike[str] | NamedFile | Iterable[Any]


def name_of(source: Source) -> str:
    if isinstance(source, NamedFile):
        return source.name
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    return frames.NAME if frames.is_frame(source) else ""


def items_of(
    source: Source, options: ReadOptions, layouts: Sequence[Layout] = FACT_LAYOUTS
) -> Iterator[Item]:
    if isinstance(source, NamedFile):
        return read(*source, options, layouts)
    if isinstance(source, str | os.PathLike):
        return read(os.fspath(source), Path(source), options, layouts)
    if not frames.is_frame(source):
        return (
            as_row("", n, dict(row) if isinstance(row, Mapping) else row) for n, row in enumerate(source, 1)
        )
    grid = frames.frame_grid(source)
    if header := find_header(grid, layouts):
        return Table(grid, header, options).items()
    raise refusal(f"{_no_header(layouts)}; rename its columns", file=grid.name)


def read(
    name: str, path: Path, options: ReadOptions, layouts: Sequence[Layout] = FACT_LAYOUTS
) -> Iterator[Item]:
    """The items of one file. A file with nothing to read in it is refused, never taken as empty."""
    name = printable(name)
    notes: dict[str, None] = {}
    found = False
    try:
        for member in Unpacker(name, path).members(name, path):
            for item in _member(member, options, layouts):
                if not isinstance(item, Note):
                    found = True
                    yield item
                elif item.text not in notes:
                    notes[item.text] = None
                    yield item
    except OSError as error:
        raise unreadable(name, error) from None
    if not found:
        cause = next(iter(notes), f"{name}: holds no events and no LMPs")
        raise refusal(f"{cause}; nothing was stored, so check the export")


def source_name(name: str) -> str:
    """A file's name as an event's `source`, without the folders of the machine that it was on."""
    return printable(Path(name).name)[-limits.NAME_CHARS :]


def _member(member: Member, options: ReadOptions, layouts: Sequence[Layout]) -> Iterator[Item]:
    if member.is_workbook:
        from events.readers.workbooks import sheets

        for grid in sheets(member.name, member.path):
            if header := find_header(grid, layouts):
                yield from Table(grid, header, options).items()
            elif has_content(grid):
                yield Note(f"{grid.name}: {_no_header(layouts)}")
        return
    file = text_file(member.name, member.path, options.encoding)
    opening = file.opening()
    if not opening:
        yield Note(f"{file.name}: is empty")
    elif _JSON.match(opening):
        yield from read_json(file)
    elif opening.startswith("<") and _HTML.search(opening[:2000]):
        raise refusal("is an HTML page, not data: the download failed; download it again", file=file.name)
    elif opening.startswith("<"):
        yield from read_xml(file)
    else:
        yield from _text_table(file, options, layouts)
    if file.guessed:
        yield Note(f"{file.name}: is not UTF-8 and was read as cp1252; if names look wrong, use --encoding")


def _text_table(file: TextFile, options: ReadOptions, layouts: Sequence[Layout]) -> Iterator[Item]:
    if '\n{"' in file.opening():
        # JSON Lines whose first line is the bad one.
        return read_json(file)
    grid = csv_grid(file, layouts)
    if header := find_header(grid, layouts):
        return Table(grid, header, options).items()
    # A line that cannot be read at all is the better thing to report.
    has_content(grid)
    raise refusal(f"{_no_header(layouts)}, and is not JSON; see 'gridledger template'", file=file.name)


def _no_header(layouts: Sequence[Layout]) -> str:
    return f"has no header row of {' or '.join(dict.fromkeys(layout.what for layout in layouts))}"
