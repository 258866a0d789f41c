"""What a tag must say, for one fifteen-minute interval."""

from events.numbers import ZERO, Fraction


def transmission_short_mw(award_mw: Fraction, transmission_mw: Fraction) -> Fraction:
    """30.5.7.1 to 30.5.7.5: at T-40 the transmission profile must cover the award."""
    return max(ZERO, award_mw - transmission_mw)


def transmission_above_mw(award_mw: Fraction, transmission_mw: Fraction) -> Fraction:
    """30.5.7.1 to 30.5.7.3: for these types it must also be no more. An award of zero asks for no tag."""
    return max(ZERO, transmission_mw - award_mw) if award_mw else ZERO


def energy_due_mw(award_mw: Fraction, transmission_mw: Fraction) -> Fraction:
    """The energy profile must be the lower of the two."""
    return min(award_mw, transmission_mw)


def unsupported_mw(fmm_mw: Fraction, supported_mw: Fraction) -> Fraction:
    return max(ZERO, fmm_mw - supported_mw)


def at_risk_mw(under_mw: Fraction, over_mw: Fraction, transmission_short_mw: Fraction) -> Fraction:
    """What 11.31 would charge for, or what the FMM would not schedule, if nothing more were tagged."""
    return max(under_mw + over_mw, transmission_short_mw)
