"""Answers to hourly intertie dispatches: an ADS DispatchBatch, bare or inside its SOAP reply."""

import base64
from collections.abc import Iterator

from events import clock
from events.errors import quoted, refusal
from events.files import scratch_folder
from events.numbers import Fraction
from events.readers.caiso.xml_records import elements, root_of
from events.readers.containers import Unpacker
from events.readers.items import Item, Note, Quote
from events.readers.text import TextFile, text_file
from events.types.fields import Exact, Moment

ROOTS = ("DispatchBatch", "Envelope", "APIDispatchResponse")
_HOURLY, _CANCELLED, _DISPATCH = "1", "4", "0"


def _mw(file: str, line: int, instruction: dict[str, str], name: str) -> Fraction:
    try:
        return Exact(signed=True).parse(instruction.get(name, ""))
    except ValueError as error:
        raise refusal(f"{quoted(instruction.get(name, ''))} {error}", name, file, line) from None


def _answer(file: str, line: int, batch: dict[str, str], instruction: dict[str, str]) -> Item:
    try:
        start = Moment().parse(batch.get("startTime", ""))
    except ValueError as error:
        raise refusal(str(error), "startTime", file) from None
    dispatched, accepted = (_mw(file, line, instruction, name) for name in ("dot", "acceptDot"))
    # A decline may return to a schedule that is not zero, so the MW decide and the status does not.
    response = "accepted" if accepted == dispatched else "partial" if accepted else "declined"
    fields = {
        "type": "ads_response",
        "occurred_at": batch.get("batchExpires"),
        "start": clock.iso(start),
        "end": clock.iso(start + clock.HOUR),
        "resource": instruction.get("resourceId"),
        "response": response,
        "accepted_mw": instruction["acceptDot"] if response == "partial" else None,
    }
    return Quote(file, line, fields, None)


def _check(file: str, batch: dict[str, str]) -> None:
    if batch.get("batchType") != _HOURLY:
        cause = (
            f"is an ADS batch of type {quoted(batch.get('batchType', ''))}, not an hourly intertie dispatch"
        )
        raise refusal(f"{cause}; fetch the batches of type 1", file=file)
    if batch.get("batchStatus") == _CANCELLED:
        raise refusal("is a cancelled ADS batch; fetch the one that replaced it", file=file)


def _batch(file: TextFile) -> Iterator[Item]:
    batch, instruction, instructions = dict[str, str](), dict[str, str](), []
    for name, parent, text, line in elements(file):
        if name == "instruction":
            instructions.append((line, instruction))
            instruction = {}
        elif parent in ("DispatchBatch", "instruction"):
            (batch if parent == "DispatchBatch" else instruction)[name] = text
    _check(file.name, batch)
    if not instructions:
        raise refusal("is an ADS batch's header, with no instructions; fetch the whole batch", file=file.name)
    for line, each in instructions:
        if each.get("instructionType") == _DISPATCH and each.get("acceptDot"):
            yield _answer(file.name, line, batch, each)
        elif each.get("instructionType") == _DISPATCH:
            yield Note(f"{file.name}: has instructions that nobody answered, which give no event")


def _from_soap(file: TextFile) -> Iterator[Item]:
    results = (
        text
        for name, parent, text, _ in elements(file)
        if (parent, name) == ("getDispatchBatchResponse", "result")
    )
    try:
        packed = base64.b64decode("".join(next(results).split()), validate=True)
    except (StopIteration, ValueError):
        cause = "is a SOAP reply, but not a whole one to ADS's getDispatchBatch; fetch the batch itself"
        raise refusal(cause, file=file.name) from None
    with scratch_folder() as folder:
        path = folder / "result"
        path.write_bytes(packed)
        for member in Unpacker(file.name, path).members(file.name, path):
            inner = text_file(file.name, member.path, None)
            if root_of(inner) != "DispatchBatch":
                raise refusal("holds no DispatchBatch; fetch the batch itself", file=file.name)
            yield from _batch(inner)


def read(file: TextFile, root: str) -> Iterator[Item]:
    if root == "APIDispatchResponse":
        raise refusal(
            "is ADS's list of batch headers, with no instructions; fetch each batch", file=file.name
        )
    return _from_soap(file) if root == "Envelope" else _batch(file)
