"""All tuning of Python's garbage collector."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager

_MANY_OBJECTS = 20_000
# How many full passes there had been when a bulk of objects was last left unvisited.
_unvisited_since: list[int] = []


def _full_passes() -> int:
    return int(gc.get_stats()[-1]["collections"])


def _leave_unvisited() -> None:
    if gc.get_freeze_count():
        # The program has frozen objects of its own, which the way below would thaw.
        gc.collect(1)
    else:
        # This moves every object to the oldest generation at once.
        gc.freeze()
        gc.unfreeze()
    _unvisited_since[:] = [_full_passes()]


@contextmanager
def bulk_allocation() -> Iterator[None]:
    """The collector would walk a day's objects over and over while they are being made.

    They form cycles, so one pass is made before the next bulk, lest earlier days pile up.
    """
    if not gc.isenabled():
        yield
        return
    if _unvisited_since == [_full_passes()]:
        gc.collect()
    gc.disable()
    try:
        yield
    finally:
        if gc.get_count()[0] > _MANY_OBJECTS:
            _leave_unvisited()
        gc.enable()


def skip_last_collection() -> None:
    """Nothing needs collecting on a command's way out, and a full market day takes a second to walk."""
    atexit.register(gc.freeze)
