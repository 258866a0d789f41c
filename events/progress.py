"""How long work reports on itself."""

from collections.abc import Callable

# Called with a stage's name, how much of it is done, and its size if that is known.
Progress = Callable[[str, int, int | None], None]


def no_progress(stage: str, done: int, total: int | None) -> None:
    """For callers that show none."""
