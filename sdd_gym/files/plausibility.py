"""Do these places make one city? Catches wrong units, swapped columns and stray rows."""

import numpy as np

from sdd_gym.arrays import Floats
from sdd_gym.files.coordinates import Frame
from sdd_gym.files.places import Places, check_degrees

MAX_CITY_KM = 200
# How far a depot or an order from a file may lie outside its city.
MAX_OUTSIDE_KM = 50
# Kilometres typed in code are taken at their word, as far as the arithmetic is sound.
MAX_TYPED_KM = 100_000


def city_frame(places: Places) -> Frame:
    """The frame of a city made of these places."""
    frame = Frame.around(places.points) if places.unit == "degrees" else Frame.planar(places.unit)
    km = frame.to_km(places.points)
    offsets = np.linalg.norm(km - np.median(km, axis=0), axis=1)
    width = np.ptp(km, axis=0).max()
    if width > MAX_CITY_KM:
        index = int(offsets.argmax())
        if places.unit in (None, "km") and np.median(offsets) > MAX_CITY_KM / 4:
            hint = "If these are metres, set units='m'"
        else:
            hint = f"{_hint(places, index)} Correct or remove the row"
        places.table.fail(
            index,
            f"{_shown(places, index)} makes the city {width:,.0f} km wide; "
            f"the limit is {MAX_CITY_KM} km. {hint.strip()}",
        )
    if places.unit is None:
        _refuse_hidden_degrees(places, offsets)
    return frame


def _refuse_hidden_degrees(places: Places, offsets: Floats) -> None:
    """Plain x and y mean kilometres, unless they are plainly degrees, all or some."""
    points = places.points
    if _like_degrees(points) and len(np.unique(points[:1000], axis=0)) >= 3:
        places.table.fail(
            0,
            f"{_shown(places, 0)} and the other rows look like degrees, not kilometres. Name the "
            "columns longitude and latitude, or set units='degrees' (longitude first) "
            "or units='km'",
        )
    far = np.linalg.norm(points - points[offsets.argmin()], axis=1) > MAX_OUTSIDE_KM
    if places.table.from_file and far.any() and np.ptp(points[~far], axis=0).max() < MAX_OUTSIDE_KM:
        for group in (far, ~far):
            if _like_degrees(points[group]):
                index = int(far.argmax())
                places.table.fail(
                    index,
                    f"{_shown(places, index)} is far from the other rows: are degrees mixed with "
                    "kilometres? If all are kilometres, set units='km'",
                )


def _like_degrees(points: Floats) -> bool:
    return bool(np.ptp(points, axis=0).max() < 1 and 10 < np.abs(points).max() <= 180)


def place_in_city(places: Places, frame: Frame, customers: Floats) -> Floats:
    """Depots or orders in a city's kilometres. `customers` says where that city lies."""
    city_in_degrees = frame.origin is not None
    bare = places.unit is None and not places.table.headers
    if bare and city_in_degrees:
        check_degrees(places.table, places.points)
    elif (places.unit == "degrees") != city_in_degrees and len(places.points):
        kinds = ("x and y", "latitude and longitude")
        places.table.fail(
            0,
            f"this is {kinds[not city_in_degrees]}, but the city is in {kinds[city_in_degrees]}: "
            "degrees cannot be mixed with kilometres. Give `locations` of the same kind",
        )
    km = (Frame.planar(places.unit) if places.unit in ("km", "m") else frame).to_km(places.points)

    if not (places.table.from_file or city_in_degrees):
        outside, limit = np.abs(km).max(axis=1), MAX_TYPED_KM
    else:
        edge = np.clip(km, customers.min(axis=0), customers.max(axis=0))
        outside, limit = np.linalg.norm(km - edge, axis=1), MAX_OUTSIDE_KM
    for index in np.flatnonzero(outside > limit)[:1].tolist():
        hint = _hint(places, index) or (
            "Pairs are [longitude, latitude] in this city; degrees cannot be mixed with kilometres."
            if bare and city_in_degrees
            else "Check its units, degrees or kilometres, and that `locations` is its city."
        )
        places.table.fail(
            index,
            f"{_shown(places, index)} is {outside[index]:,.0f} km outside the city; "
            f"the limit is {limit:,} km. {hint}",
        )
    return km


def _shown(places: Places, index: int) -> str:
    return "({:.8g}, {:.8g})".format(*places.points[index])


def _hint(places: Places, index: int) -> str:
    point = places.points[index]
    if not point.any():
        return "0, 0 often stands for a missing position."
    if (
        places.unit == "degrees"
        and np.abs(point[::-1] - np.median(places.points, axis=0)).max() < 1
    ):
        return "Its latitude and longitude look swapped."
    return ""
