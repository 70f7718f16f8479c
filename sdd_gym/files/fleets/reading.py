"""From a fleet's table to its groups, as the key `fleet` would list them."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from sdd_gym.errors import InputError, during
from sdd_gym.files.cell_kinds import is_blank, is_numeric
from sdd_gym.files.columns.roles import ColumnRoles
from sdd_gym.files.fleets.columns import (
    CURRENCY,
    assign_fleet,
    possible_capacities,
    possible_costs,
    possible_counts,
    possible_origins,
    speaks_of_a_fleet,
)
from sdd_gym.files.fleets.quantities import QUANTITIES, strip_unit
from sdd_gym.files.fleets.shifts import read_shifts, weekday_of, weekdays_in, which_day
from sdd_gym.files.formats.opening import Source
from sdd_gym.files.formats.sheets import Sheet
from sdd_gym.files.header_words import LENGTHS, PAIRS, TOTAL, folded, unit_of, words_of
from sdd_gym.files.loading import Account, Wanted, account_of, load_table
from sdd_gym.files.places.coordinates import KM_PER_UNIT
from sdd_gym.files.questions import Attempt, as_flags, attempt
from sdd_gym.files.table import Table, counted, named_rows
from sdd_gym.scenario.keys import COSTS, MAX_VEHICLES, Group
from sdd_gym.scenario.reading import FLEET_ROLES, Reading
from sdd_gym.support.arrays import Floats

_NUMBERS = ("count", "capacity", "speed_factor", *COSTS)
_MEANINGS = {
    "count": "how many vehicles",
    "capacity": "the most that a vehicle carries, in the unit of the orders' sizes",
    "cost_per_hour": "the cost of an hour",
    "cost_per_shift": "the cost of a shift",
}
WALKING = 3.0  # km/h; if no vehicle is faster, the numbers are more likely factors


class FleetFile(NamedTuple):
    groups: tuple[dict[str, Any], ...]
    account: Account


def read_fleet(source: Any, reading: Reading, horizon: float) -> FleetFile:
    return try_fleet(Source(source, "fleet"), reading, horizon).settled()


def try_fleet(source: Source, reading: Reading, horizon: float) -> Attempt[FleetFile]:
    wanted = Wanted(FLEET_ROLES, (), 0, assign_fleet, is_main=False)
    return attempt(lambda answers: _read(load_table(source, wanted, answers), horizon), reading)


def is_fleet(source: Source, reading: Reading) -> bool:
    """Whether a file that comes without a key has the header of a fleet."""
    try:
        sheet = source.open(reading.sheet, [])
    except InputError:
        return False
    is_named = "fleet" in (reading.columns or {})
    return isinstance(sheet, Sheet) and (is_named or speaks_of_a_fleet(ColumnRoles(sheet, "")))


def _read(table: Table, horizon: float) -> FleetFile:
    has_marks = [any(row) for row in zip(*table.cells.values(), strict=True)]
    table.cautions += _on_missing_numbers(table)
    for role in table.cells.keys() & COSTS:
        _strip_currency(table, role)
    units = {role: strip_unit(table, role) for role in QUANTITIES if role in table.cells}
    has_ends = "start" in table.cells
    shifts = read_shifts(table, horizon)
    days = table.cells.get("day") or [shift[0].date if shift else "" for shift in shifts]
    if not ("count" in table.cells or any(days)) and table.good.sum() > MAX_VEHICLES:
        rows = f"{table.source} has {table.good.sum():,} vehicles"
        raise InputError(f"{rows}; a fleet must have from 1 to {MAX_VEHICLES:,}")
    cells: dict[str, Any] = {
        role: table.cells[role]
        for role in ("name", "home", "origin", "shift_ends")
        if role in table.cells
    }
    if has_ends and "shift" in table.cells:  # then that column is what the shift is called
        cells.setdefault("name", table.cells["shift"])
    for role in (role for role in _NUMBERS if role in table.cells):
        unit = unit_of(table.title(role), LENGTHS) if role == "cost_per_km" else None
        cells[role] = (table.numbers(role, blank_allowed=True) / KM_PER_UNIT[unit or "km"]).tolist()
        table.units |= {role: f"per {unit}"} if unit not in (None, "km") else {}
    for role, sizes in units.items():
        cells[role] = (table.numbers(role, blank_allowed=True) * sizes).tolist()
    _check_speeds(table, cells.get("speed", []))
    origins = _origins(table)
    if table.faults:  # a fleet without one of its rows would be another fleet
        raise InputError("\n".join(fault.describe(table.source) for fault in table.faults))

    groups: dict[int, dict[str, Any]] = {}
    above = _RowsAbove()
    for index in np.flatnonzero(table.good).tolist():
        keys = {role: cells[role][index] for role in cells if not is_blank(str(cells[role][index]))}
        for role in (role for role in ("home", "origin") if is_numeric(keys.get(role, ""))):
            keys[role] = float(keys[role].replace(",", "."))
        if "shift_ends" in keys:
            keys["shift_ends"] = re.sub(r"[ -]", "_", folded(keys["shift_ends"]))
        if not np.isnan(origins[index]).any():
            keys["origin"] = tuple(origins[index].tolist())
        keys |= {"shift": [end.as_key for end in shift]} if (shift := shifts[index]) else {}
        with during(f"{table.source}, row {table.rows[index]}"):
            if not keys and has_marks[index]:
                raise InputError("it has only signs, such as units. Delete it, or give its count")
            group = Group(**keys).given()
            above.check_is_a_group(group)
        above.add(group)
        groups[index] = group
    kept = _of_one_day(table, groups, days)
    if not kept:
        raise InputError(f"{table.source} has nobody at work. A whole day is 00:00 to 24:00")
    table.cautions += [*_on_repeated_names(table, kept), *_on_unused_columns(table)]
    return FleetFile(tuple(kept), replace(account_of(table), unused={}))


def _on_missing_numbers(table: Table) -> Iterator[str]:
    """A blank is meant to take the default, but whoever wrote "n/a" may not know the value."""
    for role in (role for role in (*_NUMBERS, *QUANTITIES) if role in table.cells):
        cells = table.cells[role]
        if missing := [row for row, cell in enumerate(cells) if cell and is_blank(cell)]:
            rows = f"{counted(len(missing), 'row')} ({named_rows(table.rows[missing])})"
            default = "one vehicle" if role == "count" else f"the scenario's {role}, if it has one"
            yield f"{table.title(role)!r} is {cells[missing[0]]!r} in {rows}; that means {default}."


def _check_speeds(table: Table, speeds: list[float]) -> None:
    column_roles, known = table.column_roles, [speed for speed in speeds if speed == speed]
    assert column_roles is not None
    if known and max(known) <= WALKING and "speed" not in column_roles.given:
        column = column_roles.columns["speed"]
        raise table.ask(
            None,
            f"is {table.title('speed')!r} a factor on the scenario's speed, or in km/h?",
            column_roles.answer(speed_factor=column, speed=None),
            column_roles.answer(speed=column),
        )


def _origins(table: Table) -> Floats:
    """Each row's origin in the scenario's coordinates, or NaN."""
    column_roles, points = table.column_roles, np.full((len(table.rows), 2), np.nan)
    assert column_roles is not None
    if (
        "origin" in table.cells
        and column_roles.sheet.kinds[column_roles.columns["origin"]] == "point"
    ):
        raise table.ask(
            None, "give an origin's place in two columns, such as origin_lat and origin_lon"
        )
    for pair in PAIRS:
        roles = [f"origin_{axis}" for axis in pair]
        if table.cells.keys() & roles:
            if not table.cells.keys() >= set(roles):
                raise table.ask(None, f"an origin needs both {' and '.join(roles)}")
            points = np.column_stack([table.numbers(role, blank_allowed=True) for role in roles])
            table.require(
                np.isnan(points[:, 0]) == np.isnan(points[:, 1]), roles[0], "is half a place"
            )
            if (own := unit_of(table.title(roles[0]), LENGTHS)) and pair == PAIRS[1]:
                points *= KM_PER_UNIT[own] / KM_PER_UNIT.get(table.reading.units or "km", 1)
    return points


def _strip_currency(table: Table, role: str) -> None:
    signs = {
        folded(found[0]) for cell in table.cells[role] if (found := re.search(CURRENCY, cell, re.I))
    }
    if len(signs) > 1:
        raise InputError(f"{table.source}: {table.title(role)} mixes {' and '.join(sorted(signs))}")
    per = {"cost_per_hour": "h|hr|hour", "cost_per_km": "km"}.get(role, role.split("_")[-1])
    unit = re.compile(rf"{CURRENCY}|(/|per )\s*({per})\b", re.IGNORECASE)
    spaced = (re.sub(r"(?<=\d)(?=[A-Za-z])(?![Ee][-+\d])", " ", cell) for cell in table.cells[role])
    table.cells[role] = [unit.sub("", cell).strip() for cell in spaced]


def _of_one_day(
    table: Table, groups: dict[int, dict[str, Any]], days: list[str]
) -> list[dict[str, Any]]:
    """A day that is named only in its first row holds until the next."""
    assert table.column_roles is not None
    by_day: dict[str, list[int]] = {}
    day, has_stretches = "", any(weekdays_in(written)[1:] for written in days)
    for index, written in enumerate(days):
        day = written or (day if "day" in table.cells else "")
        for one in (has_stretches and weekdays_in(day)) or [day]:
            by_day.setdefault(one, [])
            if index in groups:
                by_day[one].append(index)
    always = by_day.pop("", [])
    if by_day or weekday_of(table.title("shift")):
        table.used.add("fleet_day")
    if not by_day or table.reading.fleet_day == "all":
        return list(groups.values())
    fleets = {repr(sorted(repr(groups[row]) for row in rows)) for rows in by_day.values()}
    names = list(by_day)
    are_alike = len(fleets) == 1 and not table.reading.fleet_day
    day = names[0 if are_alike else which_day(table.column_roles, names, table.reading)]
    rows = sorted(always + by_day[day])
    if len(rows) < len(groups):
        cause = f"of other days than {day}"
        if are_alike:
            cause += ", which have the same shifts"
        table.leave_out(~np.isin(np.arange(len(days)), rows), cause)
    return [groups[row] for row in rows]


def _on_repeated_names(table: Table, groups: list[dict[str, Any]]) -> Iterator[str]:
    """Nobody works one shift twice, so this shows a rota whose days were not recognised."""
    if "count" in table.cells or words_of(table.title("name")) & {"type", "kind", "group", "shift"}:
        return
    rows = Counter((one["name"], repr(one.get("shift"))) for one in groups if "name" in one)
    for (name, _), count in rows.most_common(1):
        if count > 1:
            yield (
                f"{name!r} has the same shift in {count} rows, and counts as {count} vehicles. If "
                "those rows are of different days, name their column as columns.fleet.day."
            )


def _on_unused_columns(table: Table) -> Iterator[str]:
    column_roles = table.column_roles
    assert column_roles is not None
    titles, known = column_roles.sheet.header, column_roles.columns.keys() | column_roles.given
    if unused := [c for c in column_roles.free() if titles[c] and not weekday_of(titles[c])]:
        verb = "are no keys" if unused[1:] else "is no key"
        yield f"{column_roles.titles(unused)} {verb} of a group, and not used."
    if (origin := possible_origins(column_roles)) and not any("origin" in role for role in known):
        yield f"If that is where a vehicle's day begins: {as_flags(column_roles.answer(**origin))}"
    offers = {"count": possible_counts(column_roles), "capacity": possible_capacities(column_roles)}
    for role, columns in (offers | possible_costs(column_roles)).items():
        if columns and role not in known:
            column = columns[0]
            flags = as_flags(column_roles.answer(**{role: column}))
            yield f"If {titles[column]!r} is {_MEANINGS[role]}: {flags}"


@dataclass
class _RowsAbove:
    """What the groups so far have in common."""

    rows: int = 0
    vehicles: int = 0
    shared_keys: frozenset[str] = frozenset()

    def add(self, group: dict[str, Any]) -> None:
        self.shared_keys = self.shared_keys.intersection(group) if self.rows else frozenset(group)
        self.rows += 1
        self.vehicles += group.get("count", 1)

    def check_is_a_group(self, group: dict[str, Any]) -> None:
        """Every key has a default, so a line of totals or a remark would pass for more vehicles."""
        lacks = self.shared_keys & {"name", "shift"} - group.keys()
        adds_up = self.rows > 1 and group.get("count") == self.vehicles
        if TOTAL.match(group.get("name", "")) or (adds_up and lacks):
            raise InputError(
                "it looks like a total of the other rows. Delete it; or if it is a group, give it "
                "a name and a shift of its own"
            )
        if group.keys() <= {"name"} and "count" in self.shared_keys:
            raise InputError(
                "it looks like a remark. Delete it; or if it is a group, give its count"
            )
