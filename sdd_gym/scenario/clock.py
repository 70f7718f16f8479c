"""Clock times, and the minutes after opening that the simulation counts in."""

import contextlib
import datetime
import re
from typing import Any

DAY = 24 * 60
_WITH_HALF = re.compile(r"[\d: ]+[ap]\.?m\.?|noon|midnight", re.IGNORECASE)


def clock_time(value: Any) -> datetime.time:
    """The time of day in "08:00", "8 AM", "noon" and the like."""
    if isinstance(value, datetime.time):
        return value
    names = {"midnight": "0", "24:00": "0", "noon": "12"}
    text = names.get(str(value), str(value).replace(" ", "").replace(".m.", "m"))
    for pattern in ("%H:%M", "%H:%M:%S", "%I:%M%p", "%I%p", "%H"):
        try:
            return datetime.datetime.strptime(text, pattern).time()
        except ValueError:
            continue
    raise ValueError('must be a clock time such as "08:00" or "8 AM"')


def split_shift(text: str) -> list[str]:
    """The ends of "08:00-12:00", "8am to noon" or "[0, 240]"."""
    if listed := re.fullmatch(r"[(\[](.*),(.*)[)\]]", text.strip()):
        return [end.strip(" '\"") for end in listed.groups()]
    return re.split(r"(?<=\S)\s*(?:[-\u2013\u2014]|to|until)\s*(?=\S)", text.strip())


def completed_shift(start: str, end: str) -> tuple[str, str]:
    """What one end leaves out, the other may tell: "11" to "3pm", "9" to "17:00" or "0900"."""
    ends = start, end
    if all(re.fullmatch(r"\d{3,4}", one) for one in ends) and "0" in (start[0], end[0]):
        return f"{start[:-2]}:{start[-2:]}", f"{end[:-2]}:{end[-2:]}"
    for side, (one, other) in enumerate((ends, ends[::-1])):
        options = []
        if re.fullmatch(r"([1-9]|1[0-2])(:\d\d)?", one) and re.fullmatch(_WITH_HALF, other):
            options = [f"{one}am", f"{one}pm"]
        elif re.fullmatch(r"0?[1-9]|1\d|2[0-4]", one) and re.fullmatch(r"\d\d?:\d\d", other):
            options = [f"{one}:00"]
        shifts = [(start, option) if side else (option, end) for option in options]
        with contextlib.suppress(ValueError):  # there are no options, or `other` is no time
            return min(shifts, key=lambda s: minutes_until(*map(clock_time, s[::-1])) or DAY)
    return ends


def in_minutes(time: datetime.time) -> float:
    return 60 * time.hour + time.minute + time.second / 60


def as_clock(minutes: float) -> datetime.time:
    seconds = round(minutes * 60) % (DAY * 60)
    return datetime.time(seconds // 3600, seconds // 60 % 60, seconds % 60)


def minutes_until(time: datetime.time, opening: datetime.time) -> float:
    """The minutes from the opening until the clock next shows `time`."""
    return (in_minutes(time) - in_minutes(opening)) % DAY


def moment_text(minute: float, opening: datetime.time | None) -> str:
    """A minute of the day: by the clock, if the opening time is known."""
    if opening is None:
        return f"minute {round(minute, 1):g}"
    return f"{as_clock(in_minutes(opening) + round(minute)):%H:%M}"
