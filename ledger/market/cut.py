"""A cut says which events count: those recorded by a `seq` and issued by an as-of time."""

from calendar import monthrange
from dataclasses import dataclass
from datetime import date, datetime

from events import clock
from events.errors import BadRequest, quoted
from events.types.fields import CalendarDay, Moment

TimeLike = str | date | datetime


@dataclass(frozen=True)
class Cut:
    seq: int
    as_of: clock.Instant

    def __str__(self) -> str:
        return f"as of {as_of_text(self.as_of)}, known at seq {self.seq}"


def as_of_text(as_of: clock.Instant) -> str:
    day = clock.trading_day(as_of)
    return f"the end of {day}" if as_of == end_of(day) else clock.spoken(as_of)


def end_of(day: date) -> clock.Instant:
    """The day's last instant: what is dated at the next midnight belongs to the next day."""
    return clock.day_end(day) - 1


def parse_day(value: str | date) -> date:
    try:
        return CalendarDay().parse(value)
    except ValueError as error:
        raise BadRequest(f"{quoted(value)} {error}") from None


def parse_time(value: TimeLike, *, day_means_start: bool = False) -> clock.Instant:
    """A time from an option. Without an offset it is Pacific, and a bare date is that day's end."""
    text = str(value).strip().upper()
    if len(text) <= len("2024-07-11"):
        return (clock.day_start if day_means_start else end_of)(parse_day(text))
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise BadRequest(f"{quoted(value)} is not a time; write it like 2024-07-11T18:00-07:00") from None
    parse_day(moment.date())
    try:
        return Moment().parse(moment) if moment.tzinfo else clock.from_wall_clock(moment)
    except ValueError as error:
        raise BadRequest(f"{quoted(value)} {error}") from None


@dataclass(frozen=True)
class When:
    """A cut as it is asked for. The log turns it into a `Cut`."""

    as_of: clock.Instant | None = None
    known_at: clock.Instant | None = None
    seq: int | None = None

    @classmethod
    def of(cls, as_of: TimeLike | None, known_at: TimeLike | None, seq: int | None) -> "When":
        return cls(*(None if time is None else parse_time(time) for time in (as_of, known_at)), seq=seq)  # type: ignore[misc]


def trading_days(first: str | date, last: str | date | None) -> list[date]:
    start, end = parse_day(first), parse_day(last or first)
    if end < start:
        raise BadRequest(f"the range ends on {end}, before it starts on {start}; swap the dates")
    return list(clock.days(start, end))


def month_days(month: str) -> list[date]:
    try:
        first = CalendarDay().parse(f"{month}-01")
    except ValueError:
        raise BadRequest(f"{quoted(month)} is not a month; write it like 2024-07") from None
    return list(clock.days(first, first.replace(day=monthrange(first.year, first.month)[1])))
