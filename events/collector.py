"""All tuning of Python's garbage collector."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager

_MANY_OBJECTS = 20_000


@contextmanager
def bulk_allocation() -> Iterator[None]:
    """The collector would walk a day's objects over and over while they are being made."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            # One full pass in its place. A day's facts form cycles, so earlier days would otherwise pile up.
            if gc.get_count()[0] > _MANY_OBJECTS:
                gc.collect()
            gc.enable()


def skip_last_collection() -> None:
    """Nothing needs collecting on a command's way out, and a full market day takes a second to walk."""
    atexit.register(gc.freeze)
