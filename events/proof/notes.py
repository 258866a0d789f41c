"""Signed notes (c2sp.org/signed-note) and their Ed25519 keys. No message here quotes a key's secret."""

import os
import re
import secrets
from base64 import b64decode, b64encode
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path
from typing import Self

from events.errors import BadRequest, LedgerError, quoted
from events.files import PRIVATE_KEY_MARK, PathLike, small_text

_ED25519 = b"\x01"
_KEY = re.compile(r"([^\s+]+)\+([0-9a-f]{8})\+([A-Za-z0-9+/]{44})")
_SIGNATURE = re.compile(r"— ([^\s+]+) ((?:[A-Za-z0-9+/]{4}){2,}(?:[A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?)")
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f]")
_MOST_SIGNATURES = 100


class NotProved(LedgerError):
    """A signature, a checkpoint or a proof does not hold."""


def _parts(text: str) -> tuple[str, str, bytes] | None:
    """A key's name, id and bytes."""
    found = _KEY.fullmatch(text.strip())
    if not found or not b64decode(found[3]).startswith(_ED25519):
        return None
    return found[1], found[2], b64decode(found[3])[1:]


@dataclass(frozen=True)
class PublicKey:
    name: str
    key: bytes

    @property
    def id(self) -> bytes:
        return sha256(f"{self.name}\n".encode() + _ED25519 + self.key).digest()[:4]

    def __str__(self) -> str:
        return f"{self.name}+{self.id.hex()}+{b64encode(_ED25519 + self.key).decode()}"

    @classmethod
    def of(cls, given: PathLike) -> Self:
        """From its text, or from a file that holds that."""
        text = os.fspath(given)
        if os.path.isfile(text):
            text = small_text(Path(text))
        if text.strip().startswith(PRIVATE_KEY_MARK):
            raise BadRequest("--public-key was given a private key; give the line that 'key create' printed")
        if (parts := _parts(text)) and (key := cls(parts[0], parts[2])).id.hex() == parts[1]:
            return key
        raise BadRequest(
            "--public-key is neither a whole public key nor a file with one; "
            "give the line that 'key create' printed, like NAME+1a2b3c4d+AQ…"
        )

    def has_signed(self, text: str, signature: bytes) -> bool:
        # Imported here, since most commands sign nothing.
        from cryptography.exceptions import InvalidSignature
        from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

        try:
            Ed25519PublicKey.from_public_bytes(self.key).verify(signature, text.encode())
        except InvalidSignature:
            return False
        return True


@dataclass(frozen=True)
class PrivateKey:
    name: str
    seed: bytes = field(repr=False)

    @property
    def public(self) -> PublicKey:
        from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

        return PublicKey(
            self.name, Ed25519PrivateKey.from_private_bytes(self.seed).public_key().public_bytes_raw()
        )

    @classmethod
    def read(cls, file: PathLike) -> Self:
        if os.fspath(file).startswith(PRIVATE_KEY_MARK):
            raise BadRequest("--key takes the path of the key's file, and not what is in it")
        text = small_text(Path(file)).strip()
        parts = _parts(text.removeprefix(PRIVATE_KEY_MARK)) if text.startswith(PRIVATE_KEY_MARK) else None
        if parts and (key := cls(parts[0], parts[2])).public.id.hex() == parts[1]:
            return key
        raise LedgerError(f"{file} is not a private key; give the file that 'key create' wrote")

    def signed(self, text: str) -> str:
        """A note of the text, which ends in a line break."""
        from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

        signature = Ed25519PrivateKey.from_private_bytes(self.seed).sign(text.encode())
        return f"{text}\n— {self.name} {b64encode(self.public.id + signature).decode()}\n"


def create_key(file: PathLike, name: str) -> str:
    """Write a new private key that only its owner can read. Returns the public key."""
    if not re.fullmatch(r"[^\s+]{1,200}", name) or not name.isprintable():
        raise BadRequest(f"{quoted(name)} cannot name a key; use no space or '+', as in example.com/ledger")
    key, path = PrivateKey(name, secrets.token_bytes(32)), Path(file)
    text = f"{PRIVATE_KEY_MARK}{name}+{key.public.id.hex()}+{b64encode(_ED25519 + key.seed).decode()}\n"
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except FileExistsError:
        raise LedgerError(f"{path} exists, and a key never overwrites a file; choose another name") from None
    try:
        with open(descriptor, "wb") as written:
            written.write(text.encode())
            written.flush()
            os.fsync(descriptor)
    except BaseException:
        path.unlink()
        raise
    return str(key.public)


@dataclass(frozen=True)
class Note:
    """`what` names it in messages. Its text is not to be trusted before `check`."""

    what: str
    text: str
    # Each signer's name, with the key's id and the signature.
    signatures: list[tuple[str, bytes]]

    @classmethod
    def parse(cls, what: str, note: str) -> Self:
        text, blank_line, block = note.rpartition("\n\n")
        lines = block.removesuffix("\n").split("\n")
        found = [line for line in map(_SIGNATURE.fullmatch, lines) if line]
        is_framed = blank_line and block.endswith("\n") and not _CONTROL.search(note)
        if not is_framed or len(found) != len(lines) or len(lines) > _MOST_SIGNATURES:
            raise NotProved(f"{what} is not a signed note; it may have been cut short or re-encoded")
        return cls(what, f"{text}\n", [(line[1], b64decode(line[2])) for line in found])

    def _by(self, key: PublicKey) -> list[bytes]:
        return [given[4:] for name, given in self.signatures if (name, given[:4]) == (key.name, key.id)]

    def names(self, key: PublicKey) -> bool:
        return bool(self._by(key))

    def check(self, key: PublicKey) -> None:
        """Other keys' signatures, such as a witness's, are passed over."""
        if not self.names(key):
            name, given = self.signatures[0]
            signer = quoted(f"{name}+{given[:4].hex()}")
            raise NotProved(f"{self.what} is signed by another key, {signer}, and not by the one given")
        if not all(key.has_signed(self.text, signature) for signature in self._by(key)):
            raise NotProved(f"{self.what} does not match its signature: it was altered")
