"""The columns of a fleet's table that make a kind of vehicle, and the units that they come in."""

import re
from typing import NamedTuple

import numpy as np

from sdd_gym.errors import InputError
from sdd_gym.files.header_words import folded, words_in, words_of
from sdd_gym.files.places.coordinates import KM_PER_UNIT
from sdd_gym.files.table import Table
from sdd_gym.support.arrays import Floats

_MILE = KM_PER_UNIT["mi"]
# Each unit as it may be written, with its size in km/h, km or minutes.
_SPEEDS = {
    r"km ?(/|per)? ?h(r|our)?|kph": 1.0,
    r"mph|mi(les)? ?(/|per) ?h(r|our)?": _MILE,
    r"m ?(/|per)? ?s(ec)?|mps": 3.6,
    r"kn|kts?|knots": 1.852,
}
_LENGTHS = {r"km|kilomet(re|er)s?": 1.0, r"m|met(re|er)s?": 0.001, r"mi|miles?": _MILE}
_TIMES = {r"min(ute)?s?": 1.0, r"s|sec(ond)?s?": 1 / 60, r"h|hrs?|hours?": 60.0}


class Quantity(NamedTuple):
    subjects: frozenset[str]  # of which a header has one
    others: frozenset[str]  # the further words that it may have, beside a unit
    units: dict[str, float]


_TIME = words_in("time duration")
QUANTITIES = {
    "air_speed": Quantity(
        words_in("air airspeed flight flying"), words_in("speed max cruise"), _SPEEDS
    ),
    "speed": Quantity(words_in("speed"), words_in("avg average mean travel driving"), _SPEEDS),
    "range": Quantity(words_in("range reichweite"), words_in("max flight battery"), _LENGTHS),
    "recharge_time": Quantity(
        words_in("recharge recharging charging"), _TIME | {"battery"}, _TIMES
    ),
    "loading_time": Quantity(words_in("loading"), _TIME, _TIMES),
    "service_time": Quantity(words_in("service"), _TIME, _TIMES),
}


def names_quantity(header: str, role: str) -> bool:
    subjects, others, units = QUANTITIES[role]
    name, unit = _name_and_unit(header, units)
    words = words_of(name)
    # Alone, "service" or "flight" may well head a column of names.
    is_plain = unit or len(words) > 1 or bool(words & {"range", "recharge", "airspeed"})
    return bool(words & subjects and words <= subjects | others and is_plain)


def strip_unit(table: Table, role: str) -> Floats:
    """Leave bare numbers in the column, and return each row's unit in km/h, km or minutes.

    A unit may stand in the header, or after each number.
    """
    units, title = QUANTITIES[role].units, table.title(role)
    in_header = _name_and_unit(title, units)[1]
    if not in_header and (bracketed := re.search(r"[(\[](.+)[)\]]", title)):
        raise InputError(f"{table.source}: the unit {bracketed[1]!r} of {title} is not known")
    sizes = np.full(len(table.rows), units[_pattern_of(in_header, units)] if in_header else 1.0)
    if not isinstance(table.cells[role], np.ndarray):
        numbers = []
        for row, cell in enumerate(table.cells[role]):
            number, unit = _name_and_unit(cell, units) if cell[:1].isdecimal() else (cell, "")
            sizes[row] = units[_pattern_of(unit, units)] if unit else sizes[row]
            numbers.append(number)
        table.cells[role] = numbers
    if in_header and sizes.max(initial=0) != 1:
        table.units[role] = in_header
    return sizes


def _name_and_unit(text: str, units: dict[str, float]) -> tuple[str, str]:
    """The text without the unit at its end, and that unit; or else the whole text, and ""."""
    spaced = folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text.strip("'\"")).replace("_", " "))
    found = re.fullmatch(rf"(.*?)(?: in)?(?:[ (\[]+|(?<=\d))({'|'.join(units)})[.)\] ]*", spaced)
    return (found[1], found[2]) if found else (text, "")


def _pattern_of(unit: str, units: dict[str, float]) -> str:
    return next(pattern for pattern in units if re.fullmatch(pattern, unit))
