"""The scenario keys `locations` and `depots`, from any of their forms to kilometres."""

import json
from functools import cache
from typing import Any

import numpy as np

from sdd_gym.arrays import Floats
from sdd_gym.demand.cities import City, MixtureCity, PointCity, synthetic_city
from sdd_gym.demand.fitting import fit_mixture
from sdd_gym.demand.geometry import site_depots
from sdd_gym.errors import InputError, whole_number
from sdd_gym.files.coordinates import Frame
from sdd_gym.files.order_log import OrderLog
from sdd_gym.files.places import Places, read_places, stored_city
from sdd_gym.files.plausibility import city_frame, place_in_city
from sdd_gym.resources import PACKAGE
from sdd_gym.scenario import MAX_DEPOTS, Scenario, Units, is_built_in_city

IOWA_CITY_DEPOTS = ((6.79, 5.33), (11.76, 4.85), (4.98, 9.37))
DEFAULT_DEPOT_COUNT = 3


@cache
def built_in_city(name: str) -> MixtureCity:
    if name.startswith("synthetic:"):
        return synthetic_city(int(name.partition(":")[2]))
    path = PACKAGE / "data" / "iowa_city.json"
    return MixtureCity.from_dict(json.loads(path.read_bytes()), str(path))


def load_city(scenario: Scenario, log: OrderLog | None = None) -> tuple[City, Frame]:
    """The city of `locations`, or else of the log's places, or else the built-in one."""
    source = scenario.locations
    if source is None and log is not None:
        frame = city_frame(log.places)
        points = frame.to_km(log.places.points)
        return PointCity(points[np.lexsort(points.T)]), frame  # the same in any row order
    if source is None or (isinstance(source, str) and is_built_in_city(source)):
        if scenario.units == "degrees":
            raise InputError("units='degrees' needs your own locations; built-in cities are in km")
        return built_in_city(source or "iowa-city"), Frame.planar(scenario.units)
    stored = stored_city(source)
    if stored is not None:
        source = MixtureCity.from_dict(stored, source if isinstance(source, str) else "locations")
    if isinstance(source, MixtureCity):
        return source, source.frame
    return _point_city(read_places(source, "locations", scenario.units))


def _point_city(places: Places) -> tuple[PointCity, Frame]:
    frame = city_frame(places)
    return PointCity(frame.to_km(places.points), places.weights), frame


def load_depots(scenario: Scenario, city: City, frame: Frame) -> Floats:
    source = scenario.depots
    if source is None:
        iowa_city = built_in_city("iowa-city")
        if isinstance(city, MixtureCity) and np.array_equal(city.means, iowa_city.means):
            return np.array(IOWA_CITY_DEPOTS)
        source = DEFAULT_DEPOT_COUNT
    if isinstance(source, int):
        return site_depots(city, source)
    return load_sites(source, "depots", scenario, city, frame)[1]


def load_sites(
    source: Any, key: str, scenario: Scenario, city: City, frame: Frame
) -> tuple[Places, Floats]:
    """Depots or candidate sites: as given, and in the city's kilometres."""
    places = read_places(source, key, scenario.units)
    if len(places.points) > MAX_DEPOTS:
        raise InputError(
            f"{places.source} has {len(places.points):,} places; {key} takes up to {MAX_DEPOTS:,}"
        )
    return places, place_in_city(places, frame, city.sample)


def fit_city(locations: Any, components: int = 24, units: Units | None = None) -> MixtureCity:
    """Fit a mixture of Gaussians to points or a file of places.

    The result works as `locations=`. Its `save` writes a small file that describes the city
    without listing its customers.
    """
    city, frame = _point_city(read_places(locations, "locations", units))
    count = whole_number("components", components, 1, min(len(city.points), 200))
    weights, means, covariances = (array.round(6) for array in fit_mixture(city.sample, count))
    return MixtureCity(weights, means, covariances, frame)
