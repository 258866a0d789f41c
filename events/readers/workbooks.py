"""An xlsx workbook's parts: its sheets, shared texts and number formats. Strict OOXML is read too.

No library shows formulas, merges, hidden rows and formats at a usable speed; see docs/performance.md.
"""

import lzma
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError
from xml.parsers.expat import ExpatError

from events.readers import worksheets
from events.readers.containers import damaged
from events.readers.grids import Grid, NumberedRows
from events.readers.worksheets import DATE, Book, elements, local, rich_text

_DAMAGE = (ParseError, ExpatError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError)
_MALFORMED = (LookupError, ValueError, ArithmeticError)
_BUILT_IN_DATES = {*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59)}
# Quoted text, colours, locales and escaped characters say nothing about the value.
_LITERALS = re.compile(r'"[^"]*"|\[(?![hms]+\])[^\]]*\]|[\\_*].|general', re.IGNORECASE)
_TRUE = ("1", "true")


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except (*_DAMAGE, *_MALFORMED) as error:
        raise damaged(name, "xlsx") from error


def _whole(archive: zipfile.ZipFile, part: str) -> Element:
    *_, root = elements(archive, part)
    return root


def _named(root: Element, name: str) -> list[Element]:
    return root.findall(f".//{{*}}{name}")


def _style(number: int, code: str | None) -> int:
    """`DATE`, or the count of digits that the format pads a number to, or 0."""
    if code is None:
        return DATE if number in _BUILT_IN_DATES else 0
    if re.fullmatch("0{2,30}", code):
        return len(code)
    return DATE if re.search("[dmyhs]", _LITERALS.sub("", code.split(";")[0]), re.IGNORECASE) else 0


def _styles(root: Element) -> dict[str | None, int]:
    codes = {found.attrib["numFmtId"]: found.get("formatCode") for found in _named(root, "numFmts/{*}numFmt")}
    numbers = [found.get("numFmtId", "0") for found in _named(root, "cellXfs/{*}xf")]
    return {str(at): _style(int(number), codes.get(number)) for at, number in enumerate(numbers)}


def _shared_texts(archive: zipfile.ZipFile, part: str) -> Iterator[str]:
    for element in elements(archive, part):
        if element.tag.endswith("}si"):
            yield rich_text(element)
            element.clear()


def _rows(name: str, book: Book, part: str, hidden_rows: set[int]) -> NumberedRows:
    with _reading(name):
        yield from worksheets.rows(name, book, part, hidden_rows)


def _grids(name: str, archive: zipfile.ZipFile) -> Iterator[Grid]:
    # By id: each part's kind, and its place in the archive.
    parts = {
        link.attrib["Id"]: (
            link.attrib["Type"].rpartition("/")[2],
            posixpath.normpath(posixpath.join("/xl", link.attrib["Target"])).lstrip("/"),
        )
        for link in _whole(archive, "xl/_rels/workbook.xml.rels")
    }
    places, root = dict(parts.values()), _whole(archive, "xl/workbook.xml")
    book = Book(
        archive,
        texts=list(_shared_texts(archive, places["sharedStrings"])) if "sharedStrings" in places else [],
        styles=_styles(_whole(archive, places["styles"])) if "styles" in places else {},
        from_1904=any(found.get("date1904") in _TRUE for found in _named(root, "workbookPr")),
        awaits_calculation=any(found.get("fullCalcOnLoad") in _TRUE for found in _named(root, "calcPr")),
    )
    for sheet in _named(root, "sheets/{*}sheet"):
        about = {local(key): value for key, value in sheet.items()}
        kind, part = parts.get(about.get("id", ""), ("", ""))
        if kind == "worksheet":
            where, hidden_rows = f"{name}, sheet {about['name']}", set[int]()
            yield Grid(
                where,
                partial(_rows, where, book, part, hidden_rows),
                sheet=about["name"],
                is_hidden=about.get("state", "visible") != "visible",
                from_1904=book.from_1904,
                hidden_rows=hidden_rows,
            )


@contextmanager
def sheets(name: str, path: Path) -> Iterator[list[Grid]]:
    with zipfile.ZipFile(path) as archive:
        with _reading(name):
            grids = list(_grids(name, archive))
        yield grids
