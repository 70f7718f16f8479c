"""The keys `locations` and `depots` in kilometres, and the depots of the stores in a log."""

import json
from collections.abc import Collection, Sequence
from functools import cache
from typing import Any

import numpy as np

from sdd_gym.demand.cities import City, MixtureCity, PointCity, synthetic_city
from sdd_gym.demand.fitting import fit_mixture, site_depots
from sdd_gym.errors import InputError, whole_number
from sdd_gym.files.header_words import plain_name
from sdd_gym.files.loading import Account
from sdd_gym.files.order_log import OrderLog
from sdd_gym.files.places.coordinates import Frame
from sdd_gym.files.places.plausibility import Area
from sdd_gym.files.places.points import Places, read_places, stored_city
from sdd_gym.files.places.stores import SAME_STORE_KM, unknown_depot
from sdd_gym.scenario.keys import MAX_DEPOTS, Scenario, is_built_in_city
from sdd_gym.scenario.reading import Reading, Units, nested
from sdd_gym.support.arrays import Floats
from sdd_gym.support.storage import PACKAGE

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

    Examples:
        >>> sdd_gym.fit_city("docs/guides/sample_orders.csv", components=4).save("city.json")
        >>> env = gym.make("SDDPSD-v0", locations="city.json")
    """
    keys = Reading(units=units, **nested(reading))
    places = read_places(locations, "locations", keys, None, is_main=True)
    places.account.warn_of_remarks()
    city = PointCity(places.km, places.weights)
    count = whole_number("components", components, 1, min(len(city.points), 200))
    weights, means, covariances = (array.round(6) for array in fit_mixture(city.sample, count))
    return MixtureCity(weights, means, covariances, places.frame).fitted_to(locations)


def depot_numbers(
    log: OrderLog, stock: str, depots: Floats, names: Sequence[str] | None
) -> Floats | None:
    """Each order's depot: NaN where the log leaves it to `stock`, and None if it does for all."""
    stores = log.stores
    if stores is not None and stores.km is not None:
        return _by_place(log, stores.km, depots)
    if stores is not None and stores.names is not None:
        return _by_name(log, stores.names, names)
    numbers = np.full(len(log.minutes), np.nan) if stores is None else stores.numbers
    assert numbers is not None
    allowed = [-1.0, *(range(len(depots)) if stock != "everywhere" else ())]
    is_wrong = ~np.isin(numbers, allowed) & ((stock == "logged") | ~np.isnan(numbers))
    if is_wrong.any():
        row = is_wrong.argmax()
        rule = f"a depot from 0 to {len(depots) - 1}, or -1 for any"
        rule = "-1, unless the key stock is set" if stock == "everywhere" else rule
        raise InputError(f"{log.source}, row {row + 1}: its sixth value must be {rule}")
    return None if stores is None or stock == "everywhere" else numbers


def _by_place(log: OrderLog, km: Floats, depots: Floats) -> Floats:
    from scipy.spatial import KDTree

    apart, numbers = KDTree(depots).query(km)
    if (is_unknown := np.asarray(apart) > SAME_STORE_KM * 1.001).any():
        place = log.places.frame.from_km(km[is_unknown.argmax()])[0].round(6).tolist()
        raise InputError(
            f"{log.source} has a store at {place}, which is none of the scenario's. Give this log "
            "as order_log, so that its stores are the depots"
        )
    return np.asarray(numbers, float)


def _by_name(log: OrderLog, wanted: list[str], names: Sequence[str] | None) -> Floats:
    if names is None:
        raise InputError(
            f"{log.source} gives its stores by name, so depots must be a file with their places "
            "and a column of those names"
        )
    exact = {name: number for number, name in enumerate(names)}
    numbers = exact if len(exact) == len(names) else {}
    for name in sorted(set(wanted) - numbers.keys()):
        numbers[name] = depot_named(name, names, f"{log.source}: ")
    return np.array([numbers[name] for name in wanted], float)


def depot_named(name: str, names: Sequence[str], where: str) -> int:
    found = [number for number, own in enumerate(names) if plain_name(own) == plain_name(name)]
    if len(found) > 1:
        raise InputError(f"{where}{len(found)} of the depots are called {name!r}")
    if not found:
        raise InputError(where + unknown_depot(name, names))
    return found[0]
