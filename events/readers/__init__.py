"""One reading layer for every format: bytes in, wire objects out. A file is known by its content."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from events import limits
from events.errors import printable, refusal
from events.readers.containers import Member, Unpacker, unreadable
from events.readers.items import Item, Note, ReadOptions
from events.readers.json_events import read_json
from events.readers.layouts import EVENTS, Layout
from events.readers.oasis import PRICE_LAYOUTS, read_xml
from events.readers.tables import Table, csv_grid, find_header, has_content
from events.readers.text import TextFile, text_file

FACT_LAYOUTS = (*PRICE_LAYOUTS, EVENTS)
_HTML = re.compile(r"<!doctype\s+html|<(html|head|body)[\s>]", re.IGNORECASE)
_JSON = re.compile(r"\{|\[\s*[\[{\]]|\[\s*$")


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
