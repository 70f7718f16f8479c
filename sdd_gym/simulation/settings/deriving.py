"""The one way from what the user said to what a simulation needs."""

from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sdd_gym.demand.days import Demand
from sdd_gym.demand.fitting import site_depots
from sdd_gym.demand.locations import depot_numbers, load_depots, load_sites, stores_of_city
from sdd_gym.demand.pickup import PickupPoints
from sdd_gym.demand.replay import LoggedDays
from sdd_gym.errors import InputError
from sdd_gym.files.fleets.reading import read_fleet
from sdd_gym.files.loading import Account
from sdd_gym.files.places.stores import SAME_STORE_KM, distinct_stores, names_of_stores
from sdd_gym.scenario.keys import Scenario, rivals
from sdd_gym.scenario.reading import Reading
from sdd_gym.simulation.settings.choices import Choices
from sdd_gym.simulation.settings.fleet import (
    Groups,
    Sites,
    SizeLimit,
    count_of,
    in_minutes_and_numbers,
    size_limit,
    vehicles_of,
)
from sdd_gym.simulation.settings.inputs import Inputs, Memo
from sdd_gym.simulation.settings.own_demand import DayReader, OwnDemand, Sample
from sdd_gym.simulation.settings.travel_models import Model
from sdd_gym.support.arrays import Floats

VEHICLES_FOR_HARD_DEADLINES = 5  # the usual ten would hardly ever have to refuse


class Derived(NamedTuple):
    scenario: Scenario
    inputs: Inputs
    depots: Floats
    logged: LoggedDays | None
    demand: Demand
    model: Model


def derive(choices: Choices, memo: Memo) -> Derived:
    given, files = choices.keys, Inputs.key(choices)
    inputs = memo.get(files, lambda: Inputs.read(choices))
    scenario, pattern = given, inputs.pattern
    if pattern is not None:
        fit = files, "fit", frozenset(given.model_fields_set), given.horizon
        scenario = given.with_fitted(**memo.get(fit, lambda: pattern.fit(given)))
    if scenario.hard_deadlines and "served" in choices.hooks.measures:
        raise InputError(
            "measures: under hard deadlines the name 'served' is taken; choose another"
        )
    if scenario.hard_deadlines and not any(map(choices.sets, rivals("vehicles"))):
        scenario = scenario.with_fitted(vehicles=VEHICLES_FOR_HARD_DEADLINES)
    if scenario.opening_time is None and inputs.logged and inputs.logged.opening:
        scenario = scenario.with_fitted(opening_time=inputs.logged.opening)
    sites = files, "depots", choices.stamps.get("depots")
    inputs, depots, model = _depots_and_travel(choices, inputs, sites, memo)

    groups = groups_of(choices, scenario, inputs, depots, memo)
    if groups is not None:
        scenario = scenario.with_fitted(vehicles=count_of(groups))
    limit = size_limit(vehicles_of(groups, scenario, len(depots)), scenario)

    def numbers() -> list[Floats | None]:
        return [depot_numbers(log, given.stock, depots, inputs.depot_names) for log in inputs.logs]

    stores = memo.get((sites, "stores", given.stock), numbers) if inputs.logs else [None]
    if given.stock == "logged" and not (inputs.logs or choices.parts) and inputs.pattern:
        raise InputError("stock='logged' needs each order's depot, as the sixth value of its row")
    logged = inputs.logged if choices.replay else None
    if logged is not None:
        rules = choices.sets_one_deadline, choices.deadline_from_grid, limit, given.stock
        days = logged
        key = sites if inputs.logs else files, "days", rules
        logged = memo.get(key, lambda: as_replayed(days.with_stores(stores[-1]), choices, limit))
    demand = _demand(scenario, inputs, logged, limit)
    if given.stock == "logged" and (own := stores[0]) is not None and not choices.parts:
        drawn = memo.get((sites, "drawn stores"), lambda: stores_of_city(inputs.logs[0], own))
        demand = replace(demand, stores=drawn)
    if hook := choices.hooks.demand:
        reader = DayReader(hook, scenario, inputs, depots)
        sample = memo.get((sites, hook.stamp, given.stock), lambda: Sample.of(reader))
        keeps_deadlines = not (choices.sets_one_deadline and choices.deadline_from_grid)
        scenario = scenario.with_fitted(**sample.fitted(scenario, keeps_deadlines))
        demand = OwnDemand.of(
            demand,
            sample,
            scenario,
            reader=reader,
            limit=limit,
            keeps_deadlines=keeps_deadlines,
            given_mix=given.deadline_mix,
        )
    return Derived(scenario, inputs, depots, logged, choices.demand or demand, model)


def fleet_as_read(
    choices: Choices, horizon: float, memo: Memo
) -> tuple[Groups | None, Account | None]:
    keys = choices.keys
    if keys.fleet is None or isinstance(keys.fleet, tuple):
        return keys.fleet, None
    reading = repr([getattr(keys, name) for name in Reading.model_fields])
    key = "fleet", choices.stamps.get("fleet"), reading, horizon
    return memo.get(key, lambda: read_fleet(keys.fleet, keys, horizon))


def groups_of(
    choices: Choices, scenario: Scenario, inputs: Inputs, depots: Floats, memo: Memo
) -> Groups | None:
    """The groups of the key `fleet`, with shifts in minutes and depots as numbers."""
    groups, account = fleet_as_read(choices, scenario.horizon, memo)
    if groups is None:
        return None
    if (
        account
        and ("origin_latitude" if inputs.frame.origin is None else "origin_x") in account.columns
    ):
        raise InputError(
            f"{account.source}: its origins and the city must both be in latitude and longitude, "
            "or both in x and y"
        )
    return in_minutes_and_numbers(groups, scenario, Sites(depots, inputs.depot_names, inputs.area))


def pickup_points_of(
    choices: Choices, inputs: Inputs, memo: Memo
) -> tuple[PickupPoints | None, Account | None]:
    """The key `pickup_points`, which is read as `depots` is; and how its file was read."""
    keys = choices.keys
    if keys.pickup_points is None:
        return None, None

    def read() -> tuple[Floats, Account | None]:
        if isinstance(keys.pickup_points, int):
            return site_depots(inputs.city, keys.pickup_points), None
        sites = load_sites(keys.pickup_points, "pickup_points", keys, inputs.area, is_main=False)
        return sites.km, sites.account

    key = Inputs.key(choices), "pickup points", choices.stamps.get("pickup_points")
    places, account = memo.get(key, read)
    return PickupPoints(places, keys.pickup_radius, keys.pickup_share), account


def as_replayed(days: LoggedDays, choices: Choices, limit: SizeLimit | None) -> LoggedDays:
    """The days with the user's deadline where it holds, and with sizes only where they count."""
    if choices.sets_one_deadline and days.yield_to_deadline(choices.deadline_from_grid):
        days = days.without_deadlines()
    if limit is None:
        return days.without_sizes()
    days.check_sizes(*limit)
    return days


def _depots_and_travel(
    choices: Choices, inputs: Inputs, sites: tuple[Hashable, ...], memo: Memo
) -> tuple[Inputs, Floats, Model]:
    inputs, depots = memo.get(sites, lambda: _sited(choices, inputs))
    if (streets := inputs.map) is None:
        return inputs, depots, inputs.table
    from sdd_gym.roads.network import RoadNetwork

    key, customers = (sites[0], "network", streets.fingerprint), inputs.city.sample
    return inputs, depots, memo.get(key, lambda: RoadNetwork.of(streets, inputs.frame, customers))


def _sited(choices: Choices, inputs: Inputs) -> tuple[Inputs, Floats]:
    """The depots, and the inputs with what reading them has added."""
    given, roads = choices.keys, inputs.map
    if choices.parts and choices.parts.depots is not None:
        return inputs, choices.parts.depots
    if points := inputs.store_points:
        depots, different = distinct_stores(np.vstack(points))
        called = names_of_stores(depots, [log.stores for log in inputs.logs if log.stores])
        busiest = f"the first, {called[0]!r}," if called else "D1"
        note = f"The depots are the log's {len(depots):,} stores, and {busiest} is the busiest."
        if different > len(depots):
            note += (
                f" They stand for {different:,} points, as those within "
                f"{SAME_STORE_KM * 1000:g} metres are one store."
            )
        return replace(inputs, notes=(*inputs.notes, note), depot_names=called), depots
    alone = not any(account.columns for account in inputs.accounts)
    names = {name for log in inputs.logs if log.stores for name in log.stores.names or ()}
    depots, read = load_depots(
        given, inputs.city, inputs.area._replace(off_road=None), alone, names
    )
    if read is None:
        return inputs, depots
    if roads is not None:
        if (around := roads.covering(inputs.frame.from_km(depots))) is not None:
            inputs = replace(inputs, map=roads.load(str(given.roads), given.road_profile, around))
        depots, read = load_depots(given, inputs.city, inputs.area, alone, names)
        assert read is not None
    accounts = *inputs.accounts, read.account
    return replace(inputs, accounts=accounts, depot_names=read.names), depots


def _demand(
    scenario: Scenario, inputs: Inputs, logged: LoggedDays | None, limit: SizeLimit | None
) -> Demand:
    pattern = inputs.pattern
    demand = Demand(
        inputs.city,
        scenario.expected_orders,
        scenario.horizon,
        scenario.demand_profile,
        scenario.deadline_mix,
    )
    if pattern is not None and scenario.volumes == "logged" and logged is None:
        demand = replace(demand, factors=np.sort(pattern.volumes) / max(pattern.volumes.mean(), 1))
    if limit is None:
        return demand
    sizes = None if pattern is None else pattern.sizes
    largest = 1.0 if sizes is None else sizes[-1]
    if largest > limit.size:
        whose = "each order has" if sizes is None else "the log has an order of"
        raise InputError(f"{limit.wording} is too small: {whose} size {largest:g}")
    return replace(demand, sizes=sizes)
