"""Results kept per day. With tracking on, a changed fact drops only the results that read it."""

from collections import defaultdict
from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, Protocol, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])


class Memo:
    def __init__(self, *, tracking: bool) -> None:
        self.tracking = tracking
        self.results: dict[Hashable, Any] = {}
        self.readers: defaultdict[Hashable, set[Hashable]] = defaultdict(set)
        # The result being worked out, while tracking.
        self.reader: Hashable | None = None

    def changed(self, source: Hashable) -> None:
        for reader in self.readers.pop(source, ()):
            if reader in self.results:
                del self.results[reader]
                self.changed(reader)

    def clear(self) -> None:
        self.results.clear()
        self.readers.clear()


class _HasMemo(Protocol):
    memo: Memo


def remembered(function: F) -> F:
    """For a pure function of a day or an hour, and of hashable arguments after it."""

    @wraps(function)
    def recall(scope: _HasMemo, *arguments: Hashable) -> Any:
        memo = scope.memo
        key: Any = function, scope, arguments
        outer = memo.reader
        if outer is not None:
            memo.readers[key].add(outer)
        result = memo.results.get(key, memo)
        if result is memo:
            if memo.tracking:
                memo.reader = key
            try:
                result = memo.results[key] = function(scope, *arguments)
            finally:
                memo.reader = outer
        return result

    return cast(F, recall)
