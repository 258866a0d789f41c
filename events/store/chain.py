"""The hash chain: each hash covers every column of its event and the hash before it."""

from hashlib import sha256
from typing import NamedTuple

import msgspec

from events.types import codec
from events.types.base import Event

GENESIS = "0" * 64
_encode = msgspec.json.Encoder().encode


class Head(NamedTuple):
    seq: int = 0
    recorded_at: int = 0
    hash: str = GENESIS


class Record(NamedTuple):
    """A row of the log, in the table's column order."""

    seq: int
    id: str
    body: str
    type: str
    recorded_at: int
    source: str
    token: str
    hash: str

    def event(self) -> Event:
        return codec.decode([self])[0]

    def follows(self, previous_hash: str) -> bool:
        return self.hash == link(previous_hash, *self[:-1])


def link(
    previous_hash: str, seq: int, id: str, body: str, type: str, recorded_at: int, source: str, token: str
) -> str:
    envelope = _encode((previous_hash, seq, id, type, recorded_at, source, token))
    return sha256(envelope + body.encode()).hexdigest()
