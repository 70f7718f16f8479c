"""From the stores that a log names to the numbers of depots."""

from collections.abc import Sequence

import numpy as np

from sdd_gym.errors import InputError
from sdd_gym.files.header_words import plain_name
from sdd_gym.files.order_log import OrderLog
from sdd_gym.files.places.stores import SAME_STORE_KM, unknown_depot
from sdd_gym.support.arrays import Floats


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
