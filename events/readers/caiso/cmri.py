"""Day-ahead energy awards: CMRI's MarketAwards."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime

from events import clock
from events.errors import refusal
from events.readers.caiso.xml_records import elements
from events.readers.items import Item, Note, Quote
from events.readers.text import TextFile
from events.types.fields import Moment

ROOTS = ("MarketAwards", "outputDataType")
# CLEARED is the MARKET and the SELF schedule together.
_WANTED = {"product": "EN", "scheduleType": "CLEARED", "bindingFlag": "Y"}


def _retrieved_at(text: str) -> int | None:
    """CMRI writes Pacific time, without an offset."""
    with suppress(ValueError):
        moment = datetime.fromisoformat(text)
        return Moment().parse(moment if moment.tzinfo else moment.replace(tzinfo=clock.PACIFIC))
    return None


def _awards(
    file: str, record: dict[str, str], intervals: list[tuple[int, dict[str, str]]], retrieved_at: int | None
) -> Iterator[Item]:
    if any(record.get(name) != value for name, value in _WANTED.items()):
        return
    if record.get("marketType") != "DAM":
        yield Note(f"{file}: has real-time awards, which give no bid type and were left out")
        return
    for line, interval in intervals:
        fields = {
            "type": "award",
            "market": "day_ahead",
            "resource": record.get("resource"),
            "start": interval.get("intervalStartTime"),
            "end": interval.get("intervalEndTime"),
            "mw": interval.get("MW"),
            "not_reported": "etc_tor_mw",
        }
        yield Quote(file, line, fields, retrieved_at)


def read(file: TextFile, root: str) -> Iterator[Item]:
    if root == "outputDataType":
        said = next((text for name, _, text, _ in elements(file) if name == "description"), "")
        raise refusal(f'is CMRI\'s reply without data: "{said[:200]}"; correct the request', file=file.name)
    retrieved_at, record, interval, intervals = None, dict[str, str](), dict[str, str](), []
    for name, parent, text, line in elements(file):
        if name == "TimeDate":
            retrieved_at = _retrieved_at(text)
        elif name == "TradeIntervalData":
            intervals.append((line, interval))
            interval = {}
        elif name == "MarketResultRecord":
            yield from _awards(file.name, record, intervals, retrieved_at)
            record, intervals = {}, []
        elif parent in ("TradeIntervalData", "MarketResultRecord"):
            (interval if parent == "TradeIntervalData" else record)[name] = text
