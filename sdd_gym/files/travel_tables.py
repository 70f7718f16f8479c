"""The user's own table of travel times: a mapping, a router's reply, or a row for each leg."""

import reprlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sdd_gym.errors import InputError
from sdd_gym.files import header_words
from sdd_gym.files.columns.finding_places import named_pairs
from sdd_gym.files.columns.roles import ColumnRoles
from sdd_gym.files.formats.json_records import parse_json
from sdd_gym.files.formats.opening import Source
from sdd_gym.files.formats.routers import Reply, router_reply
from sdd_gym.files.formats.text import decode, read_bytes, unpacked
from sdd_gym.files.header_words import DURATIONS
from sdd_gym.files.loading import Account, Wanted, account_of, load_table
from sdd_gym.files.places.coordinates import KM_PER_UNIT
from sdd_gym.files.places.plausibility import Area
from sdd_gym.files.places.points import Places, read_places
from sdd_gym.files.table import Table
from sdd_gym.files.times.numeric import MINUTES_PER
from sdd_gym.scenario.reading import Reading
from sdd_gym.support.arrays import Floats, Integers

KEY = "travel_times"
MAX_POINTS = 5000
NAMED_ENTRIES = 3
MAX_LEG = 1e6  # minutes

_TARGET = header_words.CUSTOMER | {"target", "2", "b"}
_ORIGIN = header_words.STORE | {"src", "orig", "1", "a"}

SENSIBLE_SPEED = 2.2, 130  # km/h as the crow flies; a factor of 60 apart, so one unit fits at most
USUAL_PACE = 0.5  # km a minute


@dataclass(frozen=True, eq=False)
class GivenTable:
    places: Places
    minutes: Floats
    km: Floats | None


def read_travel_times(given: Any, reading: Reading, city: Area | None) -> GivenTable:
    """Read a travel table. Without a `city`, its points make one."""
    source, content = Source(given, KEY), given
    if source.is_file:
        data = unpacked(read_bytes(given), source.name, reading.sheet)[0]
        is_json = b"{" in data[:8] and b"\n{" not in data[:10_000]
        content = parse_json(decode(data, source.name)[0], source.name) if is_json else None
    if isinstance(content, Mapping) and (reply := router_reply(content, source.name)):
        return _from_router(reply, source.name, reading, city)
    if (
        isinstance(content, Mapping)
        and content.keys() & {"points", "minutes"}
        and not _is_rows(content)
    ):
        return _from_mapping(content, source.name, reading, city)
    return _from_rows(source, reading, city)


def _is_rows(content: Mapping[str, Any]) -> bool:
    return "points" not in content and len(content) > 4


def _from_mapping(
    content: Mapping[str, Any], source: str, reading: Reading, city: Area | None
) -> GivenTable:
    if not {"points", "minutes"} <= content.keys() <= {"points", "minutes", "km"}:
        raise InputError(
            f"{source} must have points, minutes and perhaps km; it has {list(content)}"
        )
    places = _places(content["points"], source, reading, city)
    minutes = _matrix(content["minutes"], places, f"{source}: minutes")
    km = None if content.get("km") is None else _matrix(content["km"], places, f"{source}: km")
    return GivenTable(places, minutes, km)


def _from_router(reply: Reply, source: str, reading: Reading, city: Area | None) -> GivenTable:
    origins, targets = reply.origins, reply.targets
    places = _places(origins, source, reading.replace(units="degrees"), city)
    if len(origins) != len(targets) or not all(point in targets for point in origins):
        raise InputError(f"{source}: its sources and destinations must be the same points")
    columns = np.arange(len(origins)) if origins == targets else [*map(targets.index, origins)]
    minutes = _matrix(reply.seconds, places, f"{source}: durations", columns) / 60
    km, notes = None, [f"{source}: {note}" for note in reply.notes]
    if reply.lengths is not None:
        lengths = _matrix(reply.lengths, places, f"{source}: distances", columns)
        straight = np.hypot(*(axis[:, None] - axis for axis in places.km.T))
        unit = reply.unit or _unit_of_lengths(lengths, straight, f"{source}: distances")
        if unit != (reply.unit or "m"):
            notes.append(f"Guessed that the distances of {source} are in {unit}.")
        km = lengths / (1 / KM_PER_UNIT[unit])
    account = replace(places.account, remarks=tuple(notes))
    return GivenTable(replace(places, account=account), minutes, km)


def _from_rows(source: Source, reading: Reading, city: Area | None) -> GivenTable:
    wanted = Wanted(
        (), ("origin x", "origin y", "target x", "target y", "time", "km"), 1, _assign, False
    )
    table = load_table(
        source, wanted, Reading(decimal_mark=reading.decimal_mark, sheet=reading.sheet)
    )
    if not len(table.rows):
        raise InputError(f"{table.source} holds no travel times")
    axes = ("longitude", "latitude") if "origin latitude" in table.cells else ("x", "y")
    ends = [
        np.column_stack([table.numbers(f"{end} {a}") for a in axes]) for end in ("origin", "target")
    ]
    values = {role: table.numbers(role) for role in ("time", "km") if role in table.cells}
    for role, column in values.items():
        table.require(~(column < 0), role, "is negative")
    if table.faults:  # to skip a row would only leave a gap in the table
        raise InputError("\n".join(fault.describe(table.source) for fault in table.faults))

    points, codes = np.unique(np.vstack(ends), axis=0, return_inverse=True)
    unit = (
        "degrees"
        if axes[0] == "longitude"
        else header_words.unit_of(table.title("origin x"), header_words.LENGTHS)
    )
    places = _places(points, table.source, reading.replace(units=unit or reading.units), city)
    origins, targets = codes.reshape(2, -1)
    straight = np.linalg.norm(places.km[origins] - places.km[targets], axis=1)
    values["time"] = values["time"] * _minutes_per_unit(table, values["time"], straight)
    if "km" in values:
        values["km"] = values["km"] * _km_per_unit(table, values["km"], straight)
    matrices = {role: _filled(table, places, origins, targets, values[role]) for role in values}
    return GivenTable(
        replace(places, account=account_of(table)), matrices["time"], matrices.get("km")
    )


def _assign(column_roles: ColumnRoles, _: Reading) -> None:
    for roles in header_words.PAIRS:
        if len(pairs := named_pairs(column_roles, roles)) == 2:
            backwards = bool(pairs[0].owner & _TARGET or pairs[1].owner & _ORIGIN)
            for end, pair in zip(
                ("origin", "target"), pairs[:: -1 if backwards else 1], strict=True
            ):
                column_roles.columns |= zip(
                    (f"{end} {role}" for role in roles), pair.columns, strict=True
                )
            break
    else:
        raise column_roles.ask(
            "it needs two pairs of coordinates, such as from_lat, from_lon, to_lat and to_lon, "
            f"and a time; its columns are {column_roles.sheet.header}"
        )
    far = [
        c
        for c in column_roles.free("number")
        if column_roles.words(c) & {"distance", "dist", "length", *header_words.LENGTHS}
    ]
    column_roles.take_first("km", far)
    timed = {"time", "duration", *header_words.DURATIONS}
    named = [column for column in column_roles.free() if column_roles.words(column) & timed]
    if len(columns := named or column_roles.free("number")) != 1:
        raise column_roles.ask(
            f"it needs one column of times, such as minutes; it has {column_roles.sheet.header}"
        )
    column_roles.columns["time"] = columns[0]


def _minutes_per_unit(table: Table, times: Floats, straight: Floats) -> float:
    title = table.title("time")
    named = header_words.unit_of(title, header_words.DURATIONS)
    speeds = _speeds_by_unit(times, straight)
    sensible = [unit for unit, speed in speeds.items() if _is_sensible(speed)]
    if not (named or sensible or table.column_roles is None):
        raise InputError(
            f"{table.source}: no unit of {title!r} gives a sensible speed; minutes would make "
            f"{speeds['minutes']:.3g} km/h as the crow flies. Check the coordinates' unit, and say "
            "the times' in the header, as in time_min or time_s"
        )
    unit = table.units["time"] = named or (sensible or ["minutes"])[0]
    makes = f"{unit}, which makes {speeds[unit]:.3g} km/h as the crow flies."
    if not named:
        table.notes.append(f"Guessed that {title!r} is in {makes}")
    elif unit not in sensible:
        table.cautions.append(f"By its name, {title!r} is in {makes} Is that right?")
    return MINUTES_PER[unit]


def _km_per_unit(table: Table, lengths: Floats, straight: Floats) -> float:
    title = table.title("km")
    unit = header_words.unit_of(title, header_words.LENGTHS)
    if unit is None:
        unit = _unit_of_lengths(lengths, straight, f"{table.source}: {title!r}")
        table.notes.append(f"Guessed that {title!r} is in {unit}.")
    table.units["km"] = unit
    return KM_PER_UNIT[unit]


def _places(points: Any, source: str, reading: Reading, city: Area | None) -> Places:
    if not isinstance(points, list | tuple | np.ndarray):
        raise InputError(f"{source}: points={reprlib.repr(points)} must be rows of [x, y]")
    places = read_places(
        points, f"{source}: points", Reading(units=reading.units), city, is_main=True
    )
    if len(places.km) > MAX_POINTS:
        raise InputError(f"{source} has {len(places.km):,} points; the limit is {MAX_POINTS:,}")
    return replace(places, account=Account(source, used=places.account.used), weights=None)


def _filled(
    table: Table, places: Places, origins: Integers, targets: Integers, values: Floats
) -> Floats:
    matrix = np.full((len(places.km),) * 2, np.nan)
    matrix[origins, targets] = values
    if (is_overwritten := matrix[origins, targets] != values).any():
        index = int(is_overwritten.argmax())
        raise table.ask(index, "a later row gives another value for the same origin and target")
    return _checked(matrix, places, table.source, "missing")


def _matrix(rows: Any, places: Places, what: str, columns: Any = slice(None)) -> Floats:
    count = len(places.km)
    try:
        matrix = np.array(rows, float)
    except (TypeError, ValueError):
        matrix = np.zeros(0)
    if matrix.shape != (count, count):
        lists = isinstance(rows, list | tuple) and len(rows) == count
        for index, row in enumerate(rows if lists else ()):
            if not isinstance(row, list | tuple | np.ndarray) or len(row) != count:
                raise InputError(
                    f"{what}[{index}] must have {count} entries; it is {reprlib.repr(row)}"
                )
        raise InputError(f"{what} must be {count} rows of {count} numbers, for its {count} points")
    return _checked(matrix[:, columns], places, what, "null")


def _checked(matrix: Floats, places: Places, what: str, gap: str) -> Floats:
    """The diagonal is never used, so it may be anything."""
    matrix = np.array(matrix, order="C")
    np.fill_diagonal(matrix, 0.0)
    faults = {gap: np.isnan(matrix), "negative": matrix < 0, "too large": matrix > MAX_LEG * 60}
    for fault, entries in faults.items():
        if entries.any():
            named = "; ".join(
                f"[{i}][{j}], from {places.points[i].tolist()} to {places.points[j].tolist()}"
                for i, j in np.argwhere(entries)[:NAMED_ENTRIES].tolist()
            )
            count = int(entries.sum())
            raise InputError(
                f"{what}: {count:,} {'entries are' if count > 1 else 'entry is'} {fault}: {named}"
            )
    return matrix


def _speeds_by_unit(times: Floats, straight: Floats) -> dict[str, float]:
    """The typical km/h that each unit would make."""
    moving = (times > 0) & (straight > 0)
    pace = float(np.median(straight[moving] / times[moving])) if moving.any() else USUAL_PACE
    return {unit: 60 * pace / MINUTES_PER[unit] for unit in DURATIONS.values()}


def _is_sensible(speed: float) -> bool:
    return SENSIBLE_SPEED[0] < speed < SENSIBLE_SPEED[1]


def _unit_of_lengths(lengths: Floats, straight: Floats, what: str) -> str:
    """No road is much shorter than the straight line, nor thirty times as long."""
    ratio = lengths.sum() / straight.sum() if straight.any() and lengths.any() else 1.0
    if ratio < 0.5:
        raise InputError(f"{what} are much shorter than the straight lines, in any unit")
    return "m" if ratio > 30 else "km" if ratio > 0.95 else "mi"
