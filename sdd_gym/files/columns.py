"""Finding columns by their names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from sdd_gym.errors import InputError

UNIT_WORDS = {
    **dict.fromkeys(("km", "kilometres", "kilometers"), "km"),
    **dict.fromkeys(("m", "metres", "meters"), "m"),
}


@dataclass(frozen=True)
class Role:
    """A column is taken for one of `names`, or failing that for one of `words` in its name."""

    names: str
    words: str = ""
    unless: str = ""


ROLES = {
    "latitude": Role("lat latitude", "lat latitude"),
    "longitude": Role("lon lng long longitude", "lon lng long longitude"),
    "x": Role("x xkm xm xcoord xcoordinate easting", "x easting"),
    "y": Role("y ykm ym ycoord ycoordinate northing", "y northing"),
    "weight": Role("weight weights"),
    "name": Role("name site depot label", "name"),
    "time": Role(
        "time minute minutes timestamp datetime ordertime orderminute orderdatetime "
        "placed placedat ordered orderedat created createdat",
        "time timestamp datetime minute minutes min placed ordered created",
        "deadline due deliver delivery delivered promised service travel allowed zone",
    ),
    "date": Role("date orderdate", "date", "deadline due deliver delivery delivered promised"),
    "day": Role("day"),
    "deadline": Role("deadline allowed minutesallowed", "deadline"),
    "due": Role("due dueby dueat duetime deliverby promised promisedby promisedat promisedtime"),
}
COORDINATES = ("longitude", "latitude", "x", "y")


def words_of(header: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).casefold())


def unit_of(header: str) -> str | None:
    """The unit in a header such as `x (m)` or `x_km`."""
    return next((UNIT_WORDS[word] for word in words_of(header) if word in UNIT_WORDS), None)


def matches(header: Sequence[str], role: str) -> list[int]:
    rule, words = ROLES[role], [words_of(name) for name in header]
    exact = [i for i, name in enumerate(words) if "".join(name) in rule.names.split()]
    return exact or [
        i
        for i, name in enumerate(words)
        if set(name) & set(rule.words.split()) and not set(name) & set(rule.unless.split())
    ]


def is_header(cells: Sequence[str]) -> bool:
    """Whether a row names a pair of coordinates, in different cells."""
    for first, second in (COORDINATES[:2], COORDINATES[2:]):
        one, other = set(matches(cells, first)), set(matches(cells, second))
        if one - other and other - one:
            return True
    return False


def find_columns(
    header: Sequence[str], roles: Sequence[str], units: str | None, source: str
) -> dict[str, int]:
    """The positions of one pair of coordinates, and of those of `roles` that are there."""
    found = {role: matches(header, role) for role in (*COORDINATES, *roles)}
    degrees, planar = found["longitude"] and found["latitude"], found["x"] and found["y"]
    if not (degrees or planar):
        raise InputError(no_header(source, header))
    unused = (
        COORDINATES[2:] if degrees and not (planar and units in ("km", "m")) else COORDINATES[:2]
    )
    columns = {role: places for role, places in found.items() if places and role not in unused}
    for role, places in columns.items():
        if len(places) > 1 and role != "name":
            names = " and ".join(repr(header[place]) for place in places)
            raise InputError(
                f"{source}: the columns {names} could each be the {role}; "
                f"name only the right one {role!r}"
            )
    return {role: places[0] for role, places in columns.items()}


def no_header(source: str, first_row: Sequence[str]) -> str:
    start = ", ".join(first_row)[:120]
    return (
        f"{source}: found no header that names x and y, or latitude and longitude "
        f"(lat, lon, lng); it starts with {start!r}"
    )
