"""A finished day as the data that player.js plays. Places are whole numbers on a map, north up."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from sdd_gym.demand.cities import MixtureCity
from sdd_gym.engine.dynamics.records import TOLERANCE
from sdd_gym.plotting import city_map
from sdd_gym.plotting.scene import CREDIT, Way, straight, streets_of, ways_in
from sdd_gym.plotting.timeline import Tours
from sdd_gym.roads.profiles import FAST, MAIN, MINOR
from sdd_gym.scenario.clock import in_minutes
from sdd_gym.scenario.keys import is_built_in_city
from sdd_gym.simulation.days.state import Order, TimedStop, recharges, waits_for_goods
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.support.arrays import Floats

WIDTH = 10_000
# So that a page stays small and quick. All but the last are shared out among the agents.
MOST_STOPS, MOST_VEHICLES, MOST_BENDS, MOST_STREET_BYTES = 16_000, 600, 100_000, 1_200_000


class _Map:
    def __init__(self, instance: Instance, places: Floats) -> None:
        (self.west, south), (east, self.north) = city_map.bounds(instance, places)
        self.per_km = WIDTH / (east - self.west)
        self.height = round((self.north - south) * self.per_km)

    def __call__(self, km: Any) -> Any:
        return (
            ((np.reshape(km, (-1, 2)) - (self.west, self.north)) * (self.per_km, -self.per_km))
            .round()
            .astype(int)
        )


def on_places(instance: Instance) -> str:
    """Whether the page gives away where real customers live."""
    scenario, is_made_up = instance.scenario, not (instance.logged or instance.choices.own_demand)
    if is_made_up and isinstance(instance.city, MixtureCity):
        name = scenario.locations or "iowa-city"
        is_built_in = isinstance(name, str) and is_built_in_city(name)
        city = "the built-in model" if is_built_in else "a model fitted to your places"
        city += " of Iowa City" if is_built_in and name == "iowa-city" else ""
        return f"The city is {city}, so this file shows no real customer."
    if is_made_up and scenario.roads and scenario.locations is None and not scenario.order_log:
        return "The customers are made up along real streets, so this file shows no real one."
    return "This file contains customers' places. Share it as you would share the order log."


def day_data(
    instance: Instance, days: Mapping[str, Tours], refused: Mapping[str, Sequence[Order]]
) -> dict[str, Any]:
    """Orders go by their numbers among the requests, which are the same for all agents.

    A large day is cut at one minute, and all agents show every request that was placed by then.
    """
    days = {name: _by_request(tours, refused.get(name, ())) for name, tours in days.items()}
    first = next(iter(days))
    requests = [stop.order for tour in days[first] for stop in tour if stop.order]
    requests = sorted([*requests, *refused.get(first, ())], key=lambda order: order.number)
    shown = {name: tours[: MOST_VEHICLES // len(days)] for name, tours in days.items()}
    times = sorted(stop.arrival for tours in shown.values() for tour in tours for stop in tour)
    last = max(tour[-1].arrival for tours in days.values() for tour in tours)
    end = last if len(times) <= MOST_STOPS else times[MOST_STOPS - 1]
    if len(requests) > (most := MOST_STOPS // len(days)):
        end = min(end, requests[most].placed)
    orders = {order.number: order for order in requests[:most] if order.placed <= end}
    shown = {name: [_until(end, tour) for tour in tours] for name, tours in shown.items()}
    stops = [stop for tours in shown.values() for tour in tours for stop in tour]
    places = [stop.place for stop in stops] + [(one.x, one.y) for one in orders.values()]
    on_map = _Map(instance, np.reshape(places, (-1, 2)))
    ways, bends = ways_in(instance), max(MOST_BENDS // len(stops), 1)
    opening, vehicles = instance.scenario.opening_time, len(next(iter(shown.values())))
    cuts = []
    if vehicles < len(instance.fleet):
        cuts.append(f"the first {vehicles} vehicles")
    if end < last:
        cuts.append(f"the first {end:,.0f} minutes")
    names = instance.depot_names or [f"D{n + 1}" for n in range(len(instance.depots))]
    return {
        "size": [WIDTH, on_map.height],
        "perKm": on_map.per_km,
        "opening": None if opening is None else in_minutes(opening),
        "end": max(end, 1),
        "cut": " and ".join(cuts),
        "credit": CREDIT if streets_of(instance) else "",
        "streets": _streets(instance, on_map),
        "depots": [
            [*xy, name[:60]]
            for xy, name in zip(on_map(instance.depots).tolist(), names, strict=True)
        ],
        "pickupPoints": on_map(instance.pickup_points).tolist(),
        "mayRefuse": instance.scenario.hard_deadlines,
        "hasRecharges": any(vehicle.recharge_time for vehicle in instance.fleet),
        "orders": {
            number: [*on_map((o.x, o.y))[0].tolist(), *_rounded(o.placed, o.ready, o.due)]
            for number, o in orders.items()
        },
        "fleet": [[one.kind[:60], *one.shift] for one in instance.fleet[:vehicles]],
        "agents": [
            {
                "name": name,
                "tours": [_tour(tour, on_map, ways[n], bends) for n, tour in enumerate(tours)],
                "refused": [one.number for one in refused.get(name, ()) if one.number in orders],
                "deliveries": _deliveries(days[name], orders),
                "recharges": [
                    [_rounded(*span) for span in recharges(instance.fleet[n], tour)]
                    for n, tour in enumerate(tours)
                ],
                "waits": [[_rounded(*span) for span in waits_for_goods(tour)] for tour in tours],
            }
            for name, tours in shown.items()
        ],
    }


def _by_request(tours: Tours, refused: Sequence[Order]) -> Tours:
    if not refused:
        return tours
    count = len(refused) + sum(stop.order is not None for tour in tours for stop in tour)
    numbers = np.setdiff1d(np.arange(count), [request.number for request in refused]).tolist()

    def renumbered(stop: TimedStop) -> TimedStop:
        order = stop.order and replace(stop.order, number=numbers[stop.order.number])
        return stop._replace(order=order)

    return [[*map(renumbered, tour)] for tour in tours]


def _deliveries(tours: Tours, orders: Mapping[int, Order]) -> list[list[float]]:
    """Each order's number, vehicle, times and delay. Rounded times could hide a small delay."""
    rows = []
    for vehicle, tour in enumerate(tours):
        for stop in tour:
            if stop.order and stop.order.number in orders:
                delay = stop.arrival - stop.order.due
                late = max(round(delay, 4), 1e-4) if delay > TOLERANCE else 0
                times = _rounded(stop.loaded_at, stop.arrival)
                rows.append([stop.order.number, vehicle, *times, late])
    return rows


def _until(end: float, tour: list[TimedStop]) -> list[TimedStop]:
    return tour[:1] + [stop for stop in tour[1:] if stop.arrival <= end]


def _rounded(*minutes: float) -> list[float]:
    return [round(minute, 2) for minute in minutes]


def _tour(tour: list[TimedStop], on_map: _Map, way: Way, bends: int) -> list[list[Any]]:
    """A stop is its times, its order or depot, and the way there."""
    rows = []
    for before, stop in pairwise([tour[0], *tour]):
        line = [] if way is straight else way(before.place, stop.place)[1:-1]
        line = line[:: -(-len(line) // bends) or 1]
        times = _rounded(stop.arrival, stop.start, stop.departure)
        rows.append([*times, stop.order and stop.order.number, stop.depot, on_map(line).tolist()])
    return rows


def _streets(instance: Instance, on_map: _Map) -> list[str]:
    """An SVG path for each rank, from the largest roads down as far as there is room."""
    if (roads := streets_of(instance)) is None:
        return []
    streets, nodes, paths = roads.streets, on_map(roads.nodes), list[str]()
    is_inside = ((nodes >= 0) & (nodes <= (WIDTH, on_map.height))).all(axis=1)
    for rank in (FAST, MAIN, MINOR):
        chosen = (streets.ranks == rank) & (is_inside[streets.tails] | is_inside[streets.heads])
        tails, heads = streets.tails[chosen], streets.heads[chosen]
        starts = np.append(True, heads[:-1] != tails[1:])[: len(tails)].tolist()
        pieces = zip(
            starts, nodes[tails].tolist(), (nodes[heads] - nodes[tails]).tolist(), strict=True
        )
        path = "".join(
            f"M{x} {y}l{u} {v}" if is_new else f" {u} {v}" for is_new, (x, y), (u, v) in pieces
        )
        if len(path) + sum(map(len, paths)) > MOST_STREET_BYTES:
            break
        paths.append(path)
    return paths
