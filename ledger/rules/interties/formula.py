"""What a scheduling coordinator accepted of an award."""

from events.numbers import ZERO, Fraction


def accepted_mw(award_mw: Fraction, answer: str, partial_mw: Fraction | None) -> Fraction:
    """11.31.2. An award that is not declined is accepted."""
    if answer == "declined":
        return ZERO
    if answer == "partial":
        return min(partial_mw or ZERO, award_mw)
    return award_mw
