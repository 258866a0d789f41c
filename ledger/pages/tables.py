"""A report as a page's table, and as a file to download."""

import io
from typing import NamedTuple

from events.errors import NotFound
from ledger.reports import Report, data, terminal
from ledger.reports.report import Row

ROWS_SHOWN = 500
_MEDIA_TYPES = {
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


class Line(NamedTuple):
    row: Row
    cells: list[str]
    # The heading of its group, if it is the first in it.
    group: str
    detail: str


class LaidOut(NamedTuple):
    headings: list[str]
    are_figures: list[bool]
    lines: list[Line]
    rows_left_out: int


def laid_out(report: Report, you: str | None) -> LaidOut:
    rows = list(filter(report.telling, report.rows if report.shown_rows is None else report.shown_rows))
    shown = rows[:ROWS_SHOWN]
    columns = [
        column
        for column in report.shown or report.columns
        if any(
            terminal.shown(column, row) not in ("", you if column.name == "party" else "") for row in shown
        )
    ]
    lines, last_group = [], ""
    for row in shown:
        group = report.group(row) if report.group else ""
        cells = [terminal.shown(column, row) for column in columns]
        lines.append(
            Line(
                row, cells, "" if group == last_group else group, report.detail(row) if report.detail else ""
            )
        )
        last_group = group
    are_figures = [at > 0 and column.kind in terminal.FIGURES for at, column in enumerate(columns)]
    headings = ["Yours" if you and column.name == "ours" else terminal.heading(column) for column in columns]
    return LaidOut(headings, are_figures, lines, len(rows) - len(shown))


def as_file(report: Report, ending: str) -> tuple[str, bytes]:
    """Its media type and content."""
    if ending not in _MEDIA_TYPES:
        raise NotFound("a table downloads as csv or xlsx")
    if ending == "xlsx":
        workbook = io.BytesIO()
        data.write_xlsx(report, workbook)
        return _MEDIA_TYPES[ending], workbook.getvalue()
    text = io.StringIO()
    data.write_csv(report, text)
    # Without a byte order mark, Excel reads a CSV file in the machine's own code page.
    return _MEDIA_TYPES[ending], text.getvalue().encode("utf-8-sig", "backslashreplace")
