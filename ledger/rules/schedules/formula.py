"""A resource's schedules, for one fifteen-minute interval."""

from collections.abc import Iterable

from events.numbers import Fraction


def advisory_mw(hasp_mw: Fraction, transmission_at_t40_mw: Fraction) -> Fraction:
    """30.5.7.1 to 30.5.7.5: the schedule does not exceed the transmission profile."""
    return min(hasp_mw, transmission_at_t40_mw)


def binding_mw(limits_mw: Iterable[Fraction]) -> Fraction:
    return min(limits_mw)
