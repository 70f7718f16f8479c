"""Clock times, and the minutes after opening that the simulation counts in."""

import datetime
from typing import Any

DAY = 24 * 60


def clock_time(value: Any) -> datetime.time:
    """From "08:00", "8 AM", "noon" and the like."""
    if isinstance(value, datetime.time):
        return value
    names = {"midnight": "0", "24:00": "0", "noon": "12"}
    text = names.get(str(value), str(value).replace(" ", ""))
    for pattern in ("%H:%M", "%H:%M:%S", "%I:%M%p", "%I%p", "%H"):
        try:
            return datetime.datetime.strptime(text, pattern).time()
        except ValueError:
            continue
    raise ValueError('must be a clock time such as "08:00" or "8 AM"')


def in_minutes(time: datetime.time) -> float:
    return 60 * time.hour + time.minute + time.second / 60


def as_clock(minutes: float) -> datetime.time:
    seconds = round(minutes * 60) % (DAY * 60)
    return datetime.time(seconds // 3600, seconds // 60 % 60, seconds % 60)


def minutes_until(time: datetime.time, opening: datetime.time) -> float:
    """From the opening until the clock next shows `time`."""
    return (in_minutes(time) - in_minutes(opening)) % DAY


def moment_text(minute: float, opening: datetime.time | None) -> str:
    """A minute of the day: by the clock, if the opening time is known."""
    if opening is None:
        return f"minute {round(minute, 1):g}"
    return f"{as_clock(in_minutes(opening) + round(minute)):%H:%M}"
