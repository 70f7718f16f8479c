"""Do these places make one city? Catches wrong units, swapped columns, strays and other cities."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sdd_gym.errors import InputError
from sdd_gym.files.places.coordinates import KM_PER_UNIT, Frame
from sdd_gym.files.places.towns import clusters, named_towns, towns
from sdd_gym.files.questions import as_flags
from sdd_gym.files.table import Table
from sdd_gym.support.arrays import Flags, Floats, Integers

MAX_CITY_KM = 200
# How far a depot or an order from a file may lie outside its city.
MAX_OUTSIDE_KM = 50
# Kilometres typed in code are taken at their word, as far as the arithmetic is sound.
MAX_TYPED_KM = 100_000
MAX_OFF_ROAD_KM = 1.0
LEAST_ON_LAND = 0.1  # share of the rows; with less, it is a made-up city around 0, 0

# From places to the km to a connected road, and whether the road that they are on is cut off.
OffRoad: TypeAlias = Callable[[Floats], tuple[Floats, Flags]]


class Area(NamedTuple):
    """A city that is already known."""

    frame: Frame
    customers: Floats  # km
    off_road: OffRoad | None = None
    is_strict: bool = True  # if not, places may lie far outside it

    def outside(self, km: Floats) -> Floats:
        """How far each place lies beyond the box around the customers."""
        edge = np.clip(km, self.customers.min(axis=0), self.customers.max(axis=0))
        distance: Floats = np.linalg.norm(km - edge, axis=1)
        return distance

    def admits(self, km: Floats) -> Flags:
        """Which places would do as depots."""
        near = self.outside(km) < MAX_OUTSIDE_KM
        return near if self.off_road is None else near & (self.off_road(km)[0] < MAX_OFF_ROAD_KM)


ELSEWHERE = Area(Frame(), np.empty((0, 2)))  # for a log whose places are not used


def check_degrees(table: Table, points: Floats) -> None:
    beyond, column_roles = np.abs(points) > (180, 90), table.column_roles
    if beyond[table.good].any(axis=1).sum() > table.good.sum() / 2:
        index = int((beyond.any(axis=1) & table.good).argmax())
        answers: list[dict[str, Any]] = []
        if np.abs(points[index]).max() > 1000:
            if np.abs(points[index]).min() > 1e6:
                answers.append({"units": "microdegrees"})
        elif column_roles and "latitude" in column_roles.columns:
            columns = column_roles.columns
            answers.append(
                column_roles.answer(latitude=columns["longitude"], longitude=columns["latitude"])
            )
        raise table.ask(index, _beyond(points[index]), *answers)
    table.reject(beyond.any(axis=1), "whose place is not on Earth", lambda i: _beyond(points[i]))
    # A missing store is often at 0, 0, with its customer a made-up distance away. It is open sea.
    at_sea, is_zero = np.abs(points).max(axis=1) < 1, ~points.any(axis=1)
    on_land = (table.good & ~at_sea).sum()
    if on_land > LEAST_ON_LAND * (table.good & ~is_zero).sum():
        table.reject(at_sea, "at 0, 0", lambda _: "(0, 0) often stands for a missing position")


def _beyond(point: Floats) -> str:
    if abs(point[1]) > 90:
        return (
            f"latitude {point[1]:g} is outside -90 to 90; "
            "are longitude and latitude swapped, or is this not in degrees?"
        )
    return f"longitude {point[0]:g} is outside -180 to 180"


def check_city(table: Table, points: Floats, unit: str | None) -> tuple[Frame, Floats]:
    """The frame of a city made of these places, and the places in its kilometres."""
    if not table.good.any():
        return Frame.planar(unit), points
    frame = Frame.around(points[table.good]) if unit == "degrees" else Frame.planar(unit)
    km = frame.to_km(points)
    width = np.ptp(km[table.good], axis=0).max()
    if width > MAX_CITY_KM:
        labels = clusters(km, table.good)
        far, found = _far_from_the_middle(table, km, labels), towns(labels, points)
        in_towns = sum(rows for rows, _ in found) > 0.9 * table.good.sum() and len(found) <= 6
        if unit in (None, "km") and far.sum() >= table.good.sum() / 2:
            raise table.ask(
                int(
                    np.where(
                        table.good, np.abs(km - np.median(km[table.good], axis=0)).sum(axis=1), -1
                    ).argmax()
                ),
                f"the city would be {width:,.0f} km wide; the limit is {MAX_CITY_KM} km. "
                "If these are metres, set units='m'",
                {"units": "m"},
                {"units": "ft"},
                *(setting for _, setting in found if in_towns),
            )
        _ask_which_city(table, km, far, width)
        if len(found) > 1 and far[labels < len(found)].any():
            text = f"the places lie in {_towns_text(found)}, and one scenario is one city"
            if table.reading.bad_rows == "refuse":
                raise table.ask(int(far.argmax()), f"{text}. Choose one", *(s for _, s in found))
            table.notes.append(f"{text.capitalize()}; to choose another: {as_flags(found[1][1])}")
        table.reject(
            far,
            "far from the others",
            lambda i: (
                f"{_shown(points[i])} makes the city {width:,.0f} km wide; "
                f"the limit is {MAX_CITY_KM} km. {_hint(points, i, table, unit)}".strip()
            ),
        )
        return check_city(table, points, unit)
    if unit is None:
        _refuse_hidden_degrees(table, points)
    if width > MAX_OUTSIDE_KM and table.column_roles:
        _note_other_cities(table, km, points)
    return frame, km


def _far_from_the_middle(table: Table, km: Floats, labels: Integers) -> Flags:
    """The clusters that reach too far from the largest. Of that one itself, only the far places."""
    distance = np.linalg.norm(km - np.median(km[labels == 0], axis=0), axis=1)
    far: Flags = table.good & (distance > MAX_CITY_KM / 2)
    if np.ptp(km[labels == 0], axis=0).max() > MAX_CITY_KM:
        return far
    return np.isin(labels, labels[far]) & (labels > 0)


def keep_one_town(table: Table, points: Floats, unit: str | None) -> None:
    """The one that the key `near` asks for."""
    near = table.reading.near
    if near is None or not table.good.any():
        return
    table.used.add("near")
    frame = Frame(near) if unit == "degrees" else Frame.planar(unit)
    km = frame.to_km(points) - frame.to_km(near)
    distance = np.where(table.good, np.linalg.norm(km, axis=1), np.inf)
    if distance.min() > MAX_OUTSIDE_KM:
        raise InputError(
            f"{table.source} has no place within {MAX_OUTSIDE_KM} km of near={list(near)}, "
            f"which is [{', '.join(frame.axes)}]"
        )
    labels = clusters(km, table.good)
    table.leave_out(labels != labels[distance.argmin()], f"outside the town near {list(near)}")


def _ask_which_city(table: Table, km: Floats, far: Flags, width: float) -> None:
    for name, counts, centres in named_towns(table, km, by_name=False):
        groups: list[list[str]] = []
        for value, _ in counts.most_common():
            near = (
                g for g in groups if np.linalg.norm(centres[value] - centres[g[0]]) < MAX_OUTSIDE_KM
            )
            if (group := next(near, None)) is None:
                groups.append([value])
            else:
                group.append(value)
        if len(groups) > 1 and sum(counts[value] for value in groups[1]) > 1:
            raise table.ask(
                int(far.argmax()),
                f"the places lie in {len(groups)} cities, up to {width:,.0f} km apart, and one "
                f"scenario is one city. Choose by the column {name!r} with keep",
                *({f"keep.{name}": group} for group in groups),
            )


def _note_other_cities(table: Table, km: Floats, points: Floats) -> None:
    for name, counts, centres in named_towns(table, km, by_name=True):
        if np.ptp(list(centres.values()), axis=0).max() > MAX_OUTSIDE_KM:
            one = as_flags({f"keep.{name}": [counts.most_common(1)[0][0]]})
            table.notes.append(
                f"{len(counts)} values of {name!r} count as one city; for one alone: {one}"
            )
            return
    if len(found := towns(clusters(km, table.good), points)) > 1:
        one = as_flags(found[0][1])
        table.cautions.append(f"{_towns_text(found)} count as one city; for the first alone: {one}")


def _towns_text(found: list[tuple[int, Any]]) -> str:
    return f"{len(found)} towns ({', '.join(f'{rows:,}' for rows, _ in found[:6])} rows)"


def _refuse_hidden_degrees(table: Table, points: Floats) -> None:
    """Plain x and y mean kilometres, unless they are plainly degrees, all or some."""
    good = points[table.good]
    if _like_degrees(good) and len(np.unique(good[:1000], axis=0)) >= 3:
        raise table.ask(
            None,
            f"{_shown(good[0])} and the other rows look like degrees, not kilometres. Set "
            "units='degrees' (longitude first) or units='km'",
            {"units": "degrees"},
            {"units": "km"},
        )
    middle = good[np.linalg.norm(good - np.median(good, axis=0), axis=1).argmin()]
    far = np.linalg.norm(good - middle, axis=1) > MAX_OUTSIDE_KM
    compact = table.from_file and far.any() and np.ptp(good[~far], axis=0).max() < MAX_OUTSIDE_KM
    if compact and (_like_degrees(good[far]) or _like_degrees(good[~far])):
        table.reject(
            np.flatnonzero(table.good)[far],
            "far from the others",
            lambda i: (
                f"{_shown(points[i])} is far from the other rows: are degrees mixed with "
                "kilometres? If all are kilometres, set units='km'"
            ),
        )
        _refuse_hidden_degrees(table, points)


def _like_degrees(points: Floats) -> bool:
    return bool(np.ptp(points, axis=0).max() < 1 and 10 < np.abs(points).max() <= 180)


def place_in_city(
    table: Table, points: Floats, unit: str | None, city: Area
) -> tuple[Frame, Floats]:
    """Depots or orders in a city's kilometres."""
    frame, city_in_degrees = city.frame, city.frame.origin is not None
    bare = unit is None and table.column_roles is None
    if bare and city_in_degrees:
        check_degrees(table, points)
    elif (unit == "degrees") != city_in_degrees and table.good.any():
        planar, degrees = "x and y", "latitude and longitude"
        own, of_city = (planar, degrees) if city_in_degrees else (degrees, planar)
        raise table.ask(
            None,
            f"this is {own}, but the city is in {of_city}: "
            "degrees cannot be mixed with kilometres. Give `locations` of the same kind",
        )
    km = (Frame.planar(unit) if unit in KM_PER_UNIT else frame).to_km(points)

    if not (table.from_file or city_in_degrees):
        outside, limit = np.abs(km).max(axis=1), MAX_TYPED_KM
    else:
        outside, limit = city.outside(km), MAX_OUTSIDE_KM

    def cause(index: int) -> str:
        hint = _hint(points, index, table, unit) or (
            "Pairs are [longitude, latitude] in this city; degrees cannot be mixed with kilometres."
            if bare and city_in_degrees
            else "Check its units, degrees or kilometres, and that `locations` is its city."
        )
        return (
            f"{_shown(points[index])} is {outside[index]:,.0f} km outside the city; "
            f"the limit is {limit:,} km. {hint}"
        )

    # A table may cover a whole region, but one that misses the city is in other coordinates.
    if city.is_strict or not (outside <= limit).any():
        beyond = table.good & (outside > limit)
        if beyond.any() and table.reading.near and not bare:
            table.leave_out(beyond, "in other towns")
        elif beyond.any():
            table.reject(beyond, "outside the city", cause)
            labels = clusters(km, table.good | beyond)
            rest = np.isin(labels, np.setdiff1d(labels[beyond], labels[outside == 0]))
            table.reject(rest, "outside the city", lambda i: f"{_shown(points[i])} is in that town")
    if city.off_road is not None:
        _check_roads(table, points, km, city.off_road)
    return frame, km


def _check_roads(table: Table, points: Floats, km: Floats, off_road: OffRoad) -> None:
    off, is_cut_off = np.zeros(len(km)), np.zeros(len(km), bool)
    off[table.good], is_cut_off[table.good] = off_road(km[table.good])

    def cause(index: int) -> str:
        cut_off, uncovered = (
            ", and its road is cut off from the rest",
            ". Does the extract cover it?",
        )
        return (
            f"{_shown(points[index])} is {off[index]:,.1f} km from the nearest connected road; the "
            f"limit is {MAX_OFF_ROAD_KM:g} km{cut_off if is_cut_off[index] else uncovered}"
        )

    table.reject(off > MAX_OFF_ROAD_KM, "far from any road", cause)


def _shown(point: Floats) -> str:
    return "({:.8g}, {:.8g})".format(*point)


def _hint(points: Floats, index: int, table: Table, unit: str | None) -> str:
    if not points[index].any():
        return "0, 0 often stands for a missing position."
    usual = np.median(points[table.good], axis=0) if table.good.any() else np.nan
    if unit == "degrees" and np.abs(points[index][::-1] - usual).max() < 1:
        return "Its latitude and longitude look swapped."
    return ""
