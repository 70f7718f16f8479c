"""The days that a rota names. A fleet is that of one of them."""

import re

from sdd_gym.files.columns.roles import ColumnRoles
from sdd_gym.files.header_words import folded
from sdd_gym.scenario.reading import Reading

_SPELLINGS = {
    "Mon": "mo|mon|monday|montag|lundi|lunes",
    "Tue": "tu|tues?|tuesday|di|dienstag|mardi|martes",
    "Wed": "we|weds?|wednesday|mi|mittwoch|mercredi|mi[eé]rcoles",
    "Thu": "th|thu|thurs?|thursday|do|donnerstag|jeudi|jueves",
    "Fri": "fr|fri|friday|freitag|vendredi|viernes",
    "Sat": "sa|sat|saturday|samstag|samedi|s[aá]bado",
    "Sun": "su|sun|sunday|so|sonntag|dimanche|domingo",
}
WEEK = list(_SPELLINGS)
_STRETCHES = {"weekdays?": "mon-fri", "weekends?": "sat-sun", "daily|every ?day": "mon-sun"}


def weekday_of(text: str) -> str | None:
    """The weekday that a text names, as `WEEK` calls it. A date may follow the name."""
    name = folded(text).rstrip(" .,/-0123456789").replace("days", "day")
    return next((day for day in WEEK if re.fullmatch(_SPELLINGS[day], name)), None)


def weekdays_in(text: str) -> list[str]:
    """The weekdays in "Tue", "Mon-Fri", "Sat, Sun" or "weekends". Other text has none."""
    if only := weekday_of(text):
        return [only]
    text = folded(text)
    for words, stretch in _STRETCHES.items():
        text = re.sub(rf"\b({words})\b", stretch, text)
    text = re.sub(r" ?[-\u2013] ?| (to|thru|through|bis) ", "-", text)
    days: list[str] = []
    for part in re.split(r"(?:[ ,;/&+|]|\band\b)+", text):
        ends = [WEEK.index(day) for day in map(weekday_of, part.split("-")) if day]
        if len(ends) != part.count("-") + 1:
            return []
        if len(ends) == 2:
            ends = [*range(ends[0], ends[0] + (ends[1] - ends[0]) % 7 + 1)]
        days += (WEEK[number % 7] for number in ends)
    return [*dict.fromkeys(days)]


def which_day(column_roles: ColumnRoles, days: list[str], reading: Reading) -> int:
    """The position of the day that `fleet_day` names, or of the only one."""
    wanted = folded(reading.fleet_day or days[0])
    found = [n for n, day in enumerate(days) if folded(day) == wanted]
    if weekday_of(wanted):
        found = found or [n for n, day in enumerate(days) if weekday_of(day) == weekday_of(wanted)]
    if len(found) == 1 and (reading.fleet_day or len(days) == 1):
        return found[0]
    lacking = f"fleet_day={reading.fleet_day!r} is none of them" if reading.fleet_day else ""
    raise column_roles.ask(
        f"it has the shifts of {len(days)} days, and a fleet is that of one. "
        + (lacking or "Which day?"),
        *({"fleet_day": day} for day in days),
    )
