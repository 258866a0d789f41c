"""Walking XML in flat memory, with no entity ever expanded."""

from collections.abc import Iterator
from typing import NamedTuple
from xml.parsers import expat

from events import limits
from events.errors import InputRefused, refusal
from events.readers.text import TextFile


class Closed(NamedTuple):
    """An element that has just ended. Names are without their namespaces."""

    name: str
    parent: str
    text: str
    line: int


class _Walker:
    def __init__(self, name: str) -> None:
        self._name = name
        self.root = ""
        self.closed: list[Closed] = []
        self.parser = expat.ParserCreate(namespace_separator=" ")
        self.parser.buffer_text = True
        self.parser.StartDoctypeDeclHandler = self._doctype
        self.parser.StartElementHandler = self._open
        self.parser.EndElementHandler = self._close
        self.parser.CharacterDataHandler = self._characters
        self._open_names, self._text = [""], ""

    def _refuse(self, cause: str) -> InputRefused:
        return refusal(f"{cause}; download it again", file=self._name, line=self.parser.CurrentLineNumber)

    def _doctype(self, *_: object) -> None:
        # Entities can be declared only here.
        raise self._refuse("declares a DOCTYPE or entities, which CAISO's reports never do")

    def _open(self, tag: str, _attributes: object) -> None:
        self._open_names.append(tag.rpartition(" ")[2])
        self.root, self._text = self._open_names[1], ""
        if len(self._open_names) > limits.XML_DEPTH + 1:
            raise self._refuse(f"is nested over the limit of {limits.XML_DEPTH} deep")

    def _characters(self, text: str) -> None:
        self._text += text
        if len(self._text) > limits.LINE_CHARS:
            raise self._refuse(f"has a value over the limit of {limits.LINE_CHARS:,} characters")

    def _close(self, _tag: str) -> None:
        name = self._open_names.pop()
        self.closed.append(
            Closed(name, self._open_names[-1], self._text.strip(), self.parser.CurrentLineNumber)
        )
        self._text = ""


def _steps(file: TextFile) -> Iterator[_Walker]:
    walker, begun = _Walker(file.name), False
    try:
        for chunk in file.chunks():
            chunk = chunk if begun else chunk.lstrip()
            begun = begun or bool(chunk)
            walker.parser.Parse(chunk, False)
            yield walker
            walker.closed.clear()
        walker.parser.Parse("", True)
    except expat.ExpatError as error:
        cause = f"is truncated or damaged XML ({expat.ErrorString(error.code)}); download it again"
        raise refusal(cause, file=file.name, line=error.lineno) from None
    yield walker


def root_of(file: TextFile) -> str:
    return next((walker.root for walker in _steps(file) if walker.root), "")


def elements(file: TextFile) -> Iterator[Closed]:
    for walker in _steps(file):
        yield from walker.closed
