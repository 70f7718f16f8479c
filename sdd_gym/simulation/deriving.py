"""The one way from what the user said to what a simulation needs."""

from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sdd_gym.arrays import Floats
from sdd_gym.demand.days import Demand
from sdd_gym.demand.locations import load_depots
from sdd_gym.demand.replay import LoggedDays
from sdd_gym.errors import InputError
from sdd_gym.scenario import Scenario
from sdd_gym.simulation.choices import Choices
from sdd_gym.simulation.inputs import Inputs, Memo
from sdd_gym.simulation.travel_models import Model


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
    if scenario.opening_time is None and inputs.logged and inputs.logged.opening:
        scenario = scenario.with_fitted(opening_time=inputs.logged.opening)
    logged = inputs.logged if choices.replay else None
    if logged is not None:
        rules = choices.sets_one_deadline, choices.deadline_from_grid, given.capacity
        days = logged
        logged = memo.get((files, "days", rules), lambda: as_replayed(days, choices))
    inputs, depots, model = _depots_and_travel(choices, inputs, files, memo)
    return Derived(scenario, inputs, depots, logged, _demand(scenario, inputs, logged), model)


def as_replayed(days: LoggedDays, choices: Choices) -> LoggedDays:
    """With the user's deadline in place of their own where it holds, and sizes where they count."""
    if choices.sets_one_deadline and days.yield_to_deadline(choices.deadline_from_grid):
        days = days.without_deadlines()
    if choices.keys.capacity is None:
        return days.without_sizes()
    days.check_sizes(choices.keys.capacity)
    return days


def _depots_and_travel(
    choices: Choices, inputs: Inputs, files: Hashable, memo: Memo
) -> tuple[Inputs, Floats, Model]:
    given, roads, sites = choices.keys, inputs.map, (files, "depots", choices.stamps.get("depots"))
    alone = not any(account.columns for account in inputs.accounts)

    def site() -> tuple[Inputs, Floats]:
        area, widened = inputs.area._replace(off_road=None), inputs
        if choices.parts and choices.parts.depots is not None:
            return inputs, choices.parts.depots
        depots, account = load_depots(given, inputs.city, area, is_main=alone)
        if roads is not None and not isinstance(given.depots, int | None):
            if (around := roads.covering(inputs.frame.from_km(depots))) is not None:
                widened = replace(
                    inputs, map=roads.load(str(given.roads), given.road_profile, around)
                )
            depots, account = load_depots(given, inputs.city, widened.area, is_main=alone)
        return replace(widened, accounts=(*inputs.accounts, *filter(None, [account]))), depots

    inputs, depots = memo.get(sites, site)
    if (streets := inputs.map) is None:
        return inputs, depots, inputs.table
    from sdd_gym.roads.network import RoadNetwork

    key, customers = (files, "network", streets.fingerprint), inputs.city.sample
    return inputs, depots, memo.get(key, lambda: RoadNetwork.of(streets, inputs.frame, customers))


def _demand(scenario: Scenario, inputs: Inputs, logged: LoggedDays | None) -> Demand:
    pattern, capacity = inputs.pattern, scenario.capacity
    demand = Demand(
        inputs.city,
        scenario.expected_orders,
        scenario.horizon,
        scenario.demand_profile,
        scenario.deadline_mix,
    )
    if pattern is not None and scenario.volumes == "logged" and logged is None:
        demand = replace(demand, factors=np.sort(pattern.volumes) / max(pattern.volumes.mean(), 1))
    if capacity is None:
        return demand
    sizes = None if pattern is None else pattern.sizes
    largest = 1.0 if sizes is None else sizes[-1]
    if largest > capacity:
        whose = "each order has" if sizes is None else "the log has an order of"
        raise InputError(f"capacity={capacity:g} is too small: {whose} size {largest:g}")
    return replace(demand, sizes=sizes)
