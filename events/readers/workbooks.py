"""The sheets of an xlsx workbook, as grids."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import openpyxl

from events import limits
from events.errors import refusal
from events.readers.containers import damaged
from events.readers.tables import UNCALCULATED, Grid, NumberedRows

_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_LAST_ROW = 1_048_576


@contextmanager
def _openpyxl_errors(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except Exception as error:
        # openpyxl has no error type of its own for a malformed part.
        raise damaged(name, "xlsx") from error


def _has_formulas(path: Path) -> bool:
    with zipfile.ZipFile(path) as archive:
        for member in (name for name in archive.namelist() if "worksheets/" in name):
            with archive.open(member) as part:
                tail = b""
                while block := part.read(limits.MIB):
                    if _FORMULA.search(tail + block):
                        return True
                    tail = block[-16:]
    return False


def _rows(name: str, values: Any, formulas: Any) -> NumberedRows:
    """`formulas` is the same sheet as it was typed, which shows a formula that has no saved result."""
    width = limits.TABLE_COLUMNS
    rows = values.iter_rows(values_only=formulas is None)
    typed = formulas.iter_rows(values_only=True) if formulas else None
    for line in range(1, _LAST_ROW + 1):
        with _openpyxl_errors(name):
            row = next(rows, None)
            if row is not None and typed:
                row = [
                    # A formula whose result is empty text is saved with the type "str".
                    UNCALCULATED if cell.value is None and written and cell.data_type == "n" else cell.value
                    for cell, written in zip(row, next(typed), strict=True)
                ]
        if row is None:
            return
        if any(cell is not None for cell in row[width:]):
            raise refusal(f"has over the limit of {width} columns; remove the others", "", name, line)
        yield line, row[:width]


def sheets(name: str, path: Path) -> Iterator[Grid]:
    with ExitStack() as stack:
        with _openpyxl_errors(name):
            books = [
                stack.enter_context(
                    closing(
                        openpyxl.load_workbook(
                            stack.enter_context(path.open("rb")), read_only=True, data_only=saved
                        )
                    )
                )
                for saved in ((True, False) if _has_formulas(path) else (True,))
            ]
        for views in zip(*(book.worksheets for book in books), strict=True):
            for view in views:
                # Some programs state a sheet's size wrongly, which would drop rows.
                view.reset_dimensions()
            title = views[0].title
            where = f"{name}, sheet {title}"
            yield Grid(where, partial(_rows, where, views[0], views[1] if views[1:] else None), sheet=title)
