"""Price downloads: CAISO's OASIS reports as CSV or XML, and the gridstatus layouts."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from functools import lru_cache
from typing import Any
from xml.parsers import expat

from events import clock, limits
from events.errors import InputRefused, quoted, refusal
from events.readers.items import Item, Note, Quote
from events.readers.layouts import Layout, Origin, refused_layout
from events.readers.text import TextFile
from events.readers.vocabulary import Cell
from events.types.fields import Moment

LMP_REPORTS = ("PRC_LMP", "PRC_HASP_LMP", "PRC_RTPD_LMP", "PRC_INTVL_LMP")
MARKETS = {
    "DAM": "day_ahead",
    "HASP": "hasp",
    "RTPD": "fmm",
    "RTM": "rtd",
    "DAY_AHEAD_HOURLY": "day_ahead",
    "REAL_TIME_15_MIN": "fmm",
    "REAL_TIME_5_MIN": "rtd",
    "DAY_AHEAD": "day_ahead",
    "FMM": "fmm",
    "RTD": "rtd",
}
_STAMP = re.compile(r"_(\d{8})_(\d\d)_(\d\d)_(\d\d)_v\d")
_REPORT = re.compile(r"\b(?:\d{8}_)*((?:PRC|ENE|SLD|AS|TRNS|ATL|CRR|PUB|CMMT)_[A-Z_]+?)(?:_\d{8}|_v\d|\.)")


@lru_cache(maxsize=16)
def stamp_in(name: str) -> int | None:
    """The download time that OASIS puts in a file's name, in Pacific time. A zip's member comes last."""
    for stamp in reversed(_STAMP.findall(name)):
        with suppress(ValueError):
            moment = datetime.fromisoformat("{}T{}{}{}".format(*stamp)).replace(tzinfo=clock.PACIFIC)
            return Moment().parse(moment)
    return None


def _other_report(file: str, report: str) -> InputRefused:
    cause = f"is the OASIS report {quoted(report)}, not LMPs; download one of {', '.join(LMP_REPORTS)}"
    return refusal(cause, file=file)


def _quote(file: str, line: int, cells: dict[str, Any], downloaded_at: int | None) -> Item:
    market = MARKETS.get(str(cells.get("market")).upper())
    if market is None:
        cause = (
            f"{quoted(cells.get('market'))} is not a market that settles; "
            "download one of DAM, HASP, RTPD, RTM"
        )
        raise refusal(cause, "market", file, line)
    if cells.get("lmp") is None:
        return Note(f"{file}: has rows without an LMP, which were left out")
    fields = {name: cells.get(name) for name in ("start", "end", "node", "lmp")}
    return Quote(file, line, fields | {"market": market}, downloaded_at)


def _oasis_row(origin: Origin, line: int, cells: dict[str, Any]) -> Item | None:
    item, component = str(cells.get("item") or "").upper(), str(cells.get("component") or "").upper()
    named = _REPORT.search(origin.name)
    if "node" not in cells or not (item.startswith("LMP_") if item else component):
        if not item and {"item", "component"} & cells.keys():
            raise refusal("is empty; the row does not say what its value is", "XML_DATA_ITEM")
        raise _other_report(origin.name, named[1] if named else item or "of another kind")
    if component not in ("", "LMP") or item not in ("", "LMP_PRC"):
        return None
    return _quote(origin.name, line, cells, stamp_in(origin.name))


OASIS_CSV = Layout(
    what="an OASIS price download",
    columns={"start": Cell.UTC_TIME, "end": Cell.UTC_TIME, "lmp": Cell.NUMBER}
    | dict.fromkeys(("node", "market", "item", "component"), Cell.TEXT),
    aliases={
        "INTERVALSTARTTIME_GMT": "start",
        "INTERVALENDTIME_GMT": "end",
        "MARKET_RUN_ID": "market",
        "XML_DATA_ITEM": "item",
        "LMP_TYPE": "component",
    }
    | dict.fromkeys(("MW", "PRC", "VALUE"), "lmp"),
    signs=("INTERVALSTARTTIME_GMT", "INTERVALENDTIME_GMT"),
    build=_oasis_row,
    other_columns_allowed=True,
)


def _gridstatus(start: str, end: str, cell: Cell) -> Layout:
    def build(origin: Origin, line: int, cells: dict[str, Any]) -> Item:
        market = cells.get("market") or origin.options.market
        if not market:
            cause = "is a gridstatus export with no Market column, as its HASP one is; give --market hasp"
            raise refusal(cause, file=origin.name)
        named = {"start": cells[start], "end": cells[end], "node": cells["location"], "market": market}
        return _quote(origin.name, line, cells | named, None)

    return Layout(
        what="a gridstatus price export",
        columns={start: cell, end: cell, "lmp": Cell.NUMBER, "location": Cell.TEXT, "market": Cell.TEXT},
        signs=(start, end, "location", "lmp"),
        build=build,
        other_columns_allowed=True,
    )


PRICE_LAYOUTS = (
    OASIS_CSV,
    _gridstatus("interval_start_utc", "interval_end_utc", Cell.UTC_TIME),
    _gridstatus("interval_start", "interval_end", Cell.TIME),
    refused_layout(
        (
            "is an old gridstatus export, without Interval Start and Interval End; "
            "export it with a newer gridstatus"
        ),
        *("Time", "Market", "Location", "LMP"),
    ),
    refused_layout(
        (
            "is OASIS's summary of price corrections (PRC_CORR_GRP), which holds no prices; "
            "download the LMPs again"
        ),
        *("CORRECTION_METHOD", "CORRECTION_REASON"),
    ),
)


class _Report:
    """Collects an OASIS XML report's prices as expat walks it."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.found: list[Item] = []
        self.parser = expat.ParserCreate(namespace_separator=" ")
        self.parser.buffer_text = True
        self.parser.StartDoctypeDeclHandler = self._doctype
        self.parser.StartElementHandler = self._open
        self.parser.EndElementHandler = self._close
        self.parser.CharacterDataHandler = self._characters
        self._depth, self._text = 0, ""
        self._values: dict[str, str] = {}
        self._downloaded_at = stamp_in(name)

    def _refuse(self, cause: str) -> InputRefused:
        return refusal(cause, file=self.name, line=self.parser.CurrentLineNumber)

    def _doctype(self, *_: object) -> None:
        # Entities can be declared only here, so refusing it means that none is ever expanded.
        raise self._refuse("declares a DOCTYPE or entities, which OASIS never does; download it again")

    def _open(self, tag: str, _attributes: object) -> None:
        self._depth, self._text = self._depth + 1, ""
        if self._depth == 1 and not tag.endswith("OASISReport"):
            raise refusal("is XML, but not an OASIS report; export it as CSV or xlsx", file=self.name)
        if self._depth > limits.XML_DEPTH:
            raise self._refuse(f"is nested over the limit of {limits.XML_DEPTH} deep; download it again")

    def _characters(self, text: str) -> None:
        self._text += text
        if len(self._text) > limits.LINE_CHARS:
            raise self._refuse(
                f"has a value over the limit of {limits.LINE_CHARS:,} characters; download it again"
            )

    def _close(self, tag: str) -> None:
        tag, text, values = tag.rpartition(" ")[2], self._text.strip(), self._values
        self._depth, self._text = self._depth - 1, ""
        if tag in _XML_FIELDS:
            values[_XML_FIELDS[tag]] = text
        elif tag == "TimeDate" and self._downloaded_at is None:
            with suppress(ValueError):
                self._downloaded_at = Moment().parse(text)
        elif tag == "REPORT" and text not in LMP_REPORTS:
            raise _other_report(self.name, text)
        elif tag == "ERROR":
            reply = f'error {values.get("code", "")[:20]}: "{values.get("description", "")[:200]}"'
            raise refusal(f"is OASIS's {reply}; correct the query and download it again", file=self.name)
        elif tag == "REPORT_DATA":
            if values.get("item") == "LMP_PRC":
                cells = {name: value or None for name, value in values.items()}
                self.found.append(
                    _quote(self.name, self.parser.CurrentLineNumber, cells, self._downloaded_at)
                )
            self._values = {"market": values.get("market", "")}


_XML_FIELDS = {
    "MKT_TYPE": "market",
    "DATA_ITEM": "item",
    "RESOURCE_NAME": "node",
    "INTERVAL_START_GMT": "start",
    "INTERVAL_END_GMT": "end",
    "VALUE": "lmp",
    "ERR_CODE": "code",
    "ERR_DESC": "description",
}


def read_xml(file: TextFile) -> Iterator[Item]:
    report, begun = _Report(file.name), False
    try:
        for chunk in file.chunks():
            chunk = chunk if begun else chunk.lstrip()
            begun = begun or bool(chunk)
            report.parser.Parse(chunk, False)
            yield from report.found
            report.found.clear()
        report.parser.Parse("", True)
    except expat.ExpatError as error:
        cause = f"is truncated or damaged XML ({expat.ErrorString(error.code)}); download it again"
        raise refusal(cause, file=file.name, line=error.lineno) from None
    yield from report.found
