"""The cells of one xlsx sheet, as Excel shows them."""

import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, XMLPullParser
from xml.parsers import expat

from events import limits
from events.readers.cells import serial_epoch
from events.readers.grids import UNCALCULATED, Merged, NumberedRows, too_wide

# The style of a number that is shown as a date or a time.
DATE = -1
_BLOCK = 1 << 15
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_MERGE = re.compile(rb"mergeCell\s+ref=[\"']([A-Z]{1,3})(\d{1,7}):([A-Z]{1,3})(\d{1,7})[\"']")


class Merge(NamedTuple):
    columns: range
    last_line: int


@dataclass(frozen=True)
class Book:
    archive: zipfile.ZipFile
    texts: list[str]
    styles: dict[str | None, int]
    from_1904: bool
    # Set by programs that write formulas but cannot work them out. They save 0 in the result's place.
    awaits_calculation: bool
    # By part, then by first line.
    merges: dict[str, dict[int, list[Merge]]] = field(default_factory=dict)


def local(tag: str) -> str:
    return tag.rpartition("}")[2]


def _refuse_doctype(*_: object) -> None:
    raise ValueError("a workbook's part declares entities")


def elements(archive: zipfile.ZipFile, part: str) -> Iterator[Element]:
    """Each element as it ends. A DOCTYPE is refused, so that no entity is ever expanded."""
    parser: XMLPullParser[Element] = XMLPullParser()
    prologue, begun = expat.ParserCreate(), list[str]()
    prologue.StartDoctypeDeclHandler = _refuse_doctype
    prologue.StartElementHandler = lambda name, _: begun.append(name)
    with archive.open(part) as file:
        while block := file.read(_BLOCK):
            if not begun:
                prologue.Parse(block)
            parser.feed(block)
            yield from [event[-1] for event in parser.read_events()]  # type: ignore[misc]
    parser.close()
    yield from [event[-1] for event in parser.read_events()]  # type: ignore[misc]


def _unescaped(text: str) -> str:
    """XML cannot hold some characters, so a workbook writes them like _x000D_."""
    return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text) if "_x" in text else text


def rich_text(element: Element) -> str:
    if len(element) == 1 and element[0].text and not len(element[0]):
        return _unescaped(element[0].text)
    runs = element.findall("{*}t") + element.findall("{*}r/{*}t")
    return _unescaped("".join(run.text or "" for run in runs))


@lru_cache(maxsize=1024)
def _column(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = number * 26 + "ABCDEFGHIJKLMNOPQRSTUVWXYZ".index(letter) + 1
    return number - 1


def _merges(book: Book, part: str) -> dict[int, list[Merge]]:
    """They are listed after the rows, so they are searched for first."""
    if part not in book.merges:
        found, tail = set(), b""
        with book.archive.open(part) as file:
            while block := file.read(limits.MIB):
                found |= set(_MERGE.findall(tail + block))
                tail = block[-100:]
        book.merges[part] = by_line = defaultdict[int, list[Merge]](list)
        for left, top, right, bottom in found:
            last = min(_column(right.decode()), limits.TABLE_COLUMNS - 1)
            if columns := range(_column(left.decode()), last + 1):
                by_line[int(top)].append(Merge(columns, int(bottom)))
    return book.merges[part]


@lru_cache(maxsize=4096)
def _number(text: str, style: int, from_1904: bool) -> Any:
    number = int(text) if text.lstrip("-").isdigit() else float(text)
    if style == DATE:
        if 0 <= number <= 1:
            return "{}:{:02d}".format(*divmod(round(number * 24 * 60), 60))
        # One that is out of range stays a number, which a date's column refuses.
        in_range = 0 < number < 2_900_000
        return (
            serial_epoch(from_1904) + timedelta(milliseconds=round(number * 86_400_000))
            if in_range
            else number
        )
    return str(int(number)).zfill(style) if style and number >= 0 and number % 1 == 0 else number


def _value(book: Book, cell: Element) -> Any:
    kind, text, is_formula = cell.get("t", "n"), None, False
    for child in cell:
        if child.tag.endswith("}v"):
            text = child.text
        elif child.tag.endswith("}is"):
            return rich_text(child)
        elif child.tag.endswith("}f"):
            is_formula = True
    if is_formula and book.awaits_calculation and (text or "0") in ("0", "0.0"):
        return UNCALCULATED
    if not text:
        # A formula whose result is empty text is saved with the type "str".
        return UNCALCULATED if is_formula and kind != "str" else None
    if kind == "n":
        return _number(text, book.styles.get(cell.get("s", "0"), 0), book.from_1904)
    if kind == "s":
        return book.texts[int(text)]
    if kind == "b":
        return text in ("1", "true")
    if kind == "d" and "-" in text:
        return datetime.fromisoformat(text.removesuffix("Z"))
    if kind == "e":
        # Every error is a fault, also those that a later Excel invents.
        return text if text.startswith("#") else "#VALUE!"
    return _unescaped(text)


def _cells(name: str, line: int, book: Book, row: Element) -> list[Any]:
    values: list[Any] = []
    column = -1
    for cell in row:
        place = cell.get("r")
        column = _column(place.rstrip("0123456789")) if place else column + 1
        if (value := _value(book, cell)) is None:
            continue
        if column >= limits.TABLE_COLUMNS:
            raise too_wide(name, line)
        if column == len(values):
            values.append(value)
        else:
            values += [None] * (column + 1 - len(values))
            values[column] = value
    return values


def rows(name: str, book: Book, part: str, hidden_rows: set[int]) -> NumberedRows:
    merges, line = _merges(book, part), 0
    # By column: the merge that has reached it, as its last line and its cell.
    covered: dict[int, tuple[int, Merged]] = {}
    for element in elements(book.archive, part):
        if not element.tag.endswith("}row"):
            continue
        line = int(element.get("r", line + 1))
        values = _cells(name, line, book, element)
        if element.get("hidden") in ("1", "true"):
            hidden_rows.add(line)
        element.clear()
        firsts = {}
        for columns, last_line in merges.get(line, ()):
            value = firsts[columns[0]] = values[columns[0]] if columns[0] < len(values) else None
            covered |= {at: (last_line, Merged(value, at == columns[0])) for at in columns}
        if covered:
            covered = {at: found for at, found in covered.items() if found[0] >= line}
            values += [None] * (max(covered, default=0) + 1 - len(values))
            for at, (_, cell) in covered.items():
                values[at] = firsts.get(at, None if cell.value is None else cell)
        yield line, values
