"""The scenario keys `locations` and `depots`, from any of their forms to kilometres."""

import json
from collections.abc import Collection
from functools import cache
from typing import Any

import numpy as np

from sdd_gym.demand.cities import City, MixtureCity, PointCity, synthetic_city
from sdd_gym.demand.fitting import fit_mixture
from sdd_gym.demand.geometry import site_depots
from sdd_gym.errors import InputError, whole_number
from sdd_gym.files.loading import Account
from sdd_gym.files.order_log import OrderLog
from sdd_gym.files.places.coordinates import Frame
from sdd_gym.files.places.plausibility import Area
from sdd_gym.files.places.points import Places, read_places, stored_city
from sdd_gym.scenario.keys import MAX_DEPOTS, Scenario, is_built_in_city
from sdd_gym.scenario.reading import Reading, Units, nested
from sdd_gym.support.arrays import Floats
from sdd_gym.support.resources import PACKAGE

IOWA_CITY_DEPOTS = ((6.79, 5.33), (11.76, 4.85), (4.98, 9.37))
DEFAULT_DEPOT_COUNT = 3


@cache
def built_in_city(name: str) -> MixtureCity:
    if name.startswith("synthetic:"):
        return synthetic_city(int(name.partition(":")[2]))
    path = PACKAGE / "data" / "iowa_city.json"
    return MixtureCity.from_dict(json.loads(path.read_bytes()), str(path))


def load_city(
    scenario: Scenario, known: Area | None, is_main: bool
) -> tuple[City, Frame, Account | None]:
    """The city of `locations`, or else the built-in one; and how its file was read."""
    source = scenario.locations
    if source is None or (isinstance(source, str) and is_built_in_city(source)):
        if scenario.units in ("degrees", "microdegrees"):
            raise InputError(
                f"units={scenario.units!r} needs your own locations; built-in cities are in km"
            )
        return built_in_city(source or "iowa-city"), Frame.planar(scenario.units), None
    stored = stored_city(source)
    if stored is not None:
        source = MixtureCity.from_dict(stored, source if isinstance(source, str) else "locations")
    if isinstance(source, MixtureCity):
        return source, source.frame, None
    places = read_places(source, "locations", scenario, known, is_main)
    return PointCity(places.km, places.weights), places.frame, places.account


def city_of_log(log: OrderLog) -> City:
    """The same in any row order."""
    # Complex numbers sort by north and then east, in half the time of a lexsort.
    ordered = np.sort(np.ascontiguousarray(log.places.km[:, ::-1]).view(complex), axis=0)
    return PointCity(np.ascontiguousarray(ordered.view(float)[:, ::-1]))


def stores_of_city(log: OrderLog, depots: Floats) -> Floats:
    """The depot of each point of `city_of_log`, given that of each of the log's orders."""
    return depots[np.lexsort((depots, *log.places.km.T))]


def load_depots(
    scenario: Scenario, city: City, area: Area, is_main: bool, logged: Collection[str] = ()
) -> tuple[Floats, Places | None]:
    """The depots in km; and the places as they were read, if any were given."""
    source = scenario.depots
    if source is None:
        iowa_city = built_in_city("iowa-city")
        if isinstance(city, MixtureCity) and np.array_equal(city.means, iowa_city.means):
            return np.array(IOWA_CITY_DEPOTS), None
        source = DEFAULT_DEPOT_COUNT
    if isinstance(source, int):
        return site_depots(city, source), None
    places = load_sites(source, "depots", scenario, area, is_main, logged)
    return places.km, places


def load_sites(
    source: Any, key: str, reading: Reading, city: Area, is_main: bool, logged: Collection[str] = ()
) -> Places:
    """Depots or candidate sites."""
    places = read_places(source, key, reading, city, is_main, logged)
    if len(places.points) > MAX_DEPOTS:
        raise InputError(
            f"{places.account.source} has {len(places.points):,} places; "
            f"{key} takes up to {MAX_DEPOTS:,}"
        )
    return places


def fit_city(
    locations: Any, components: int = 24, units: Units | None = None, **reading: Any
) -> MixtureCity:
    """Fit a mixture of Gaussians to points or a file of places, read by the keys in `reading`.

    The result works as `locations=`. Its `save` writes a small file that describes the city
    without listing its customers.
    """
    keys = Reading(units=units, **nested(reading))
    places = read_places(locations, "locations", keys, None, is_main=True)
    places.account.warn_of_remarks()
    city = PointCity(places.km, places.weights)
    count = whole_number("components", components, 1, min(len(city.points), 200))
    weights, means, covariances = (array.round(6) for array in fit_mixture(city.sample, count))
    return MixtureCity(weights, means, covariances, places.frame)
