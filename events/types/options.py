"""Days, times and numbers as an option or a library argument gives them."""

from datetime import date, datetime
from decimal import Decimal

from events import clock
from events.errors import BadRequest, quoted
from events.numbers import Fraction
from events.types.fields import CalendarDay, Exact, Moment

# A pandas Timestamp is a datetime.
TimeLike = str | date | datetime
NumberLike = str | int | float | Decimal


def parse_day(value: TimeLike) -> date:
    """A moment stands for the trading day that it falls on."""
    if isinstance(value, datetime):
        value = (value.astimezone(clock.PACIFIC) if value.tzinfo else value).date()
    try:
        return CalendarDay().parse(value)
    except ValueError as error:
        raise BadRequest(f"{quoted(value)} {error}") from None


def parse_time(value: TimeLike, *, day_means_start: bool = False) -> clock.Instant:
    """A time from an option. Without an offset it is Pacific, and a bare date is that day's end."""
    text = str(value).strip().upper()
    if len(text) <= len("2024-07-11"):
        return (clock.day_start if day_means_start else clock.last_instant)(parse_day(text))
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise BadRequest(f"{quoted(value)} is not a time; write it like 2024-07-11T18:00-07:00") from None
    parse_day(moment.date())
    try:
        return Moment().parse(moment) if moment.tzinfo else clock.from_wall_clock(moment)
    except ValueError as error:
        raise BadRequest(f"{quoted(value)} {error}") from None


def parse_number(option: str, value: NumberLike, *, signed: bool = False) -> Fraction:
    try:
        return Exact(signed=signed).parse(str(value).replace("$", "").strip())
    except ValueError as error:
        raise BadRequest(f"{option} '{value}' {error}") from None
