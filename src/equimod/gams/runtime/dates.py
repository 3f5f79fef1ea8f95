"""GAMS's calendar, in which day 1 is 1 January 1900 and the fraction is the time of day, and its clock."""

import calendar
import datetime
import time

_DAY_ZERO = datetime.datetime(1899, 12, 31)
_DAY = datetime.timedelta(days=1)
_MILLISECONDS_A_DAY = 86_400_000
_BEGAN = time.monotonic()


def jdate(year: float, month: float, day: float) -> float:
    """A month or a day past its range carries over."""
    years, months = divmod(int(month) - 1, 12)
    first_of_month = datetime.datetime(int(year) + years, months + 1, 1)
    return (first_of_month - _DAY_ZERO).days + int(day) - 1


def jnow() -> float:
    return (datetime.datetime.now() - _DAY_ZERO) / _DAY


def date_part(part: str, serial: float) -> float:
    """The year, month, day, hour, minute or second; "dow", which is 1 on a Monday; or "leap", 1 in a leap year."""
    moment = _DAY_ZERO + datetime.timedelta(milliseconds=round(serial * _MILLISECONDS_A_DAY))
    if part == "dow":
        return moment.isoweekday()
    if part == "leap":
        return int(calendar.isleap(moment.year))
    return int(getattr(moment, part))


def time_elapsed() -> float:
    """Seconds, of which only differences mean anything."""
    return time.monotonic() - _BEGAN
