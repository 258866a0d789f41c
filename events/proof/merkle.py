"""The Merkle tree of RFC 9162, section 2.1."""

from collections.abc import Iterable, Sequence
from hashlib import sha256

# The leaves of a subtree: the index of its first, and the one past its last.
Subtree = tuple[int, int]


def _leaf_hash(leaf: bytes) -> bytes:
    return sha256(b"\x00" + leaf).digest()


def _node_hash(left: bytes, right: bytes) -> bytes:
    return sha256(b"\x01" + left + right).digest()


def _middle(first: int, end: int) -> int:
    """The left side holds the largest power of two that is less than the whole."""
    return first + (1 << (end - first - 1).bit_length() - 1)


def inclusion_path(index: int, size: int) -> list[Subtree]:
    """The subtrees whose hashes prove a leaf, from the bottom up (2.1.3.1)."""
    first, end, path = 0, size, []
    while end - first > 1:
        middle = _middle(first, end)
        if index < middle:
            path.append((middle, end))
            end = middle
        else:
            path.append((first, middle))
            first = middle
    return path[::-1]


def consistency_path(old_size: int, size: int) -> list[Subtree]:
    """The subtrees whose hashes prove that a tree begins with an older one (2.1.4.1)."""
    first, end, path = 0, size, []
    while 0 < old_size < end:
        middle = _middle(first, end)
        if old_size <= middle:
            path.append((middle, end))
            end = middle
        else:
            path.append((first, middle))
            first = middle
    return [(first, end), *path[::-1]] if first else path[::-1]


class Tree:
    """Takes the leaves in order, and keeps only its right edge and the subtrees that are wanted."""

    def __init__(self, wanted: Iterable[Subtree]) -> None:
        self._wanted = set(wanted)
        self._ends = {end for _, end in self._wanted}
        self._hashes = {(0, 0): sha256().digest()}
        # The complete subtrees so far, largest first: each one's first leaf and its hash.
        self._edge: list[tuple[int, bytes]] = []
        self.size = 0

    def add(self, leaf: bytes) -> None:
        self._edge.append((self.size, _leaf_hash(leaf)))
        self.size += 1
        if self.size in self._ends:
            self._keep_those_ending_here()
        for _ in range((self.size & -self.size).bit_length() - 1):
            (first, left), (_, right) = self._edge[-2:]
            self._edge[-2:] = [(first, _node_hash(left, right))]

    def _keep_those_ending_here(self) -> None:
        joined = b""
        for first, left in reversed(self._edge):
            joined = _node_hash(left, joined) if joined else left
            if (first, self.size) in self._wanted:
                self._hashes[first, self.size] = joined

    def hashes(self, subtrees: Iterable[Subtree]) -> list[bytes]:
        return [self._hashes[subtree] for subtree in subtrees]

    def root(self, size: int) -> bytes:
        """`(0, size)` must have been wanted."""
        return self._hashes[0, size]


def is_included(leaf: bytes, index: int, size: int, root: bytes, proof: Sequence[bytes]) -> bool:
    path = inclusion_path(index, size)
    if not 0 <= index < size or len(proof) != len(path):
        return False
    joined = _leaf_hash(leaf)
    for (first, _), sibling in zip(path, proof, strict=True):
        joined = _node_hash(sibling, joined) if first < index else _node_hash(joined, sibling)
    return joined == root


def is_consistent(old_size: int, old_root: bytes, size: int, root: bytes, proof: Sequence[bytes]) -> bool:
    path = consistency_path(old_size, size)
    if not 0 <= old_size <= size or len(proof) != len(path):
        return False
    if old_size == 0:
        return old_root == sha256().digest()
    steps = list(zip(path, proof, strict=True))
    # The proof leaves out the old tree where that is a whole subtree of the new.
    old = new = steps.pop(0)[1] if path and path[0][1] == old_size else old_root
    for (first, _), sibling in steps:
        if first < old_size:
            old, new = _node_hash(sibling, old), _node_hash(sibling, new)
        else:
            new = _node_hash(new, sibling)
    return (old, new) == (old_root, root)
