"""Access tokens. The log holds only their hashes."""

from events.types.base import Event, Shelf


class TokenIssued(Event, frozen=True, kw_only=True, tag="token_issued"):
    shelf = Shelf.TOKENS

    name: str
    secret_sha256: str
    scopes: tuple[str, ...]
    party: str = ""
    event_types: tuple[str, ...] = ()


class TokenRevoked(Event, frozen=True, kw_only=True, tag="token_revoked"):
    shelf = Shelf.TOKENS

    name: str
