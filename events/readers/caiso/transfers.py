"""EIM transfers by tie: OASIS's ENE_EIM_TRANSFER_TIE, as CSV or XML."""

from typing import Any

from events.errors import quoted, refusal
from events.readers.caiso.oasis import stamp_in
from events.readers.items import Item, Note, Quote
from events.readers.layouts import Layout
from events.readers.vocabulary import Cell

REPORT = "ENE_EIM_TRANSFER_TIE"


def transfer(file: str, line: int, values: dict[str, Any], downloaded_at: int | None) -> Item:
    if str(values.get("MARKET_TYPE") or values.get("MKT_TYPE")).upper() != "RTD":
        return Note(f"{file}: has transfers of another market than RTD, which were left out")
    if values.get("VALUE") in (None, ""):
        return Note(f"{file}: has rows without a value, which were left out")
    # FROM_BAA is the area that reports, whichever way the energy flows.
    areas, direction = (values.get("FROM_BAA"), values.get("TO_BAA")), values.get("DIRECTION")
    if direction not in ("E", "I"):
        raise refusal(f"{quoted(direction)} is neither E nor I; download it again", "DIRECTION", file, line)
    sender, receiver = areas if direction == "E" else reversed(areas)
    fields = {
        "type": "eim_transfer",
        "start": values.get("INTERVAL_START_GMT"),
        "end": values.get("INTERVAL_END_GMT"),
        "from_baa": sender,
        "to_baa": receiver,
        "tie": values.get("TIE_NAME"),
        "mw": values["VALUE"],
        "not_reported": "base_mw",
    }
    return Quote(file, line, fields, downloaded_at)


LAYOUT = Layout(
    what="an OASIS download of EIM transfers",
    columns=dict.fromkeys(("INTERVAL_START_GMT", "INTERVAL_END_GMT"), Cell.UTC_TIME)
    | dict.fromkeys(("MARKET_TYPE", "MKT_TYPE", "TIE_NAME", "DIRECTION", "FROM_BAA", "TO_BAA"), Cell.TEXT)
    | {"VALUE": Cell.NUMBER},
    signs=("FROM_BAA", "TO_BAA", "TIE_NAME", "INTERVAL_START_GMT"),
    build=lambda origin, line, cells: transfer(origin.name, line, cells, stamp_in(origin.name)),
    other_columns_allowed=True,
)
