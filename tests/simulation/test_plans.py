"""The rules of replanning: what is allowed plays as the twin says, and the rest is refused."""

import copy
from dataclasses import replace

import numpy as np
import pytest

import sdd_gym
from sdd_gym import IllegalPlanError
from tests.engine.test_exactness import (
    EXTRAS,
    NEW_RULES,
    assert_same_routes,
    random_day,
    random_factors,
    with_next_minutes,
)
from tests.helpers import make
from tests.twin import Stop, Twin, delay


def random_plan(rng, state, travel):
    """Any legal plan: shuffled, with unloaded orders dealt out anew and needless depot visits."""
    routes = [[stop for stop in route[1:] if stop.loaded] for route in state.routes]
    unloaded = [s.order for route in state.routes for s in route if s.order and not s.loaded]
    for order in (*unloaded, state.order):
        routes[rng.integers(len(routes))].append(order)
    for vehicle, (route, (first, *_)) in enumerate(zip(routes, state.routes, strict=True)):
        rng.shuffle(route)
        for _ in range(rng.integers(3)):
            route.insert(rng.integers(len(route) + 1), rng.choice(travel.depots))
        waiting = [i for i, place in enumerate(route) if place in (*unloaded, state.order)]
        if waiting and first.order:
            route.insert(rng.integers(waiting[0] + 1), rng.choice(travel.depots))
        route[:] = [first, *route, travel.home(route[-1] if route else first, vehicle)]
    return routes


def for_twin(place, factors=None):
    order = getattr(place, "order", place)
    if not hasattr(order, "due"):
        return Stop(
            (place.x, place.y), store=getattr(place, "number", None) or getattr(place, "depot", 0)
        )
    facts = order.size, -1 if order.depot is None else order.depot
    luck = tuple(factors[order.number]) if factors else (1, 1, 1)
    return Stop((place.x, place.y), order.due, getattr(place, "loaded", False), 0.0, *facts, luck)


def with_loads(twin, vehicle, route, travel):
    """With a depot visit right before each order that would be reached unloaded."""
    while (index := twin.first_unloaded(twin.own[vehicle], [*map(for_twin, route)])) is not None:
        store = travel.depots[for_twin(route[index]).store]
        if route[index - 1] == store and index > 1:  # no room yet, so it goes last
            route.insert(-1, route.pop(index))
        else:
            route.insert(index, store)
    return [*route[:-1], travel.home(route[-2], vehicle)]


@pytest.mark.filterwarnings("ignore::sdd_gym.errors.Notice")
@pytest.mark.parametrize("on_grid", [False, True])
@pytest.mark.parametrize(
    "seed", [pytest.param(n, marks=[pytest.mark.slow] * (n % 3 > 0)) for n in range(50)]
)
def test_any_mix_of_plans_and_actions_plays_as_in_the_twin(seed, on_grid):
    rng = np.random.default_rng(seed)
    extras = "" if seed < 15 else EXTRAS[seed % 5] if seed < 30 else NEW_RULES[seed % 10]
    scenario, orders = random_day(rng, on_grid, extras)
    for group in scenario.get("fleet", ()):  # so that any vehicle may take any route
        group.pop("capacity", None)
        group["shift"] = [group.get("shift", [0])[0], 200]
    env, twin = make(**scenario), Twin(**scenario)
    luck = random_factors(rng, orders, extras)
    observation, _ = env.reset(options={"orders": orders, "factors": luck})
    for order, factors, until in with_next_minutes(orders, luck):
        twin.receive(*order, factors=factors)
        assert_same_routes(env, twin)
        assert sdd_gym.view(observation).vehicles.myopic.argmax() == twin.myopic()
        if rng.random() < 0.3:
            expected = twin.act(action := rng.integers(twin.vehicles), until)
            observation, reward, over, _, info = env.step(action)
        else:
            plan, before = random_plan(rng, env.state, env.travel), sum(map(delay, twin.routes))
            plan = [with_loads(twin, *each, env.travel) for each in enumerate(plan)]
            twin.routes = [
                twin.scheduled(own, [old[0], *(for_twin(place, luck) for place in new[1:])])
                for own, old, new in zip(twin.own, twin.routes, plan, strict=True)
            ]
            expected = before - sum(map(delay, twin.routes)) - twin.advance(until)
            observation, reward, over, _, info = env.replan(plan)
        assert reward == pytest.approx(expected, abs=1e-7)
    assert over
    assert info["working_time"] == pytest.approx(twin.working_time())
    assert sdd_gym.audit(env.day_log()) == []


@pytest.fixture
def env():
    """Vehicle 0 carries orders 0 and 1 and will load order 2 at D2. Order 3 is new."""
    env = make(depots=[[0, 0], [8, 0]], vehicles=2, speed=60, detour_factor=1)
    env.reset(options={"orders": [[0, 6, 0], [0, 7, 1], [11, 9, 0], [12, 1, 1], [60, 1, 1]]})
    for _ in range(3):
        env.step(0)
    return env


def parts(env):
    (first, load, waiting, loaded, home), (idle,) = (
        sorted_route(env.state.routes[0]),
        env.state.routes[1],
    )
    return {"first": first, "load": load, "waiting": waiting, "loaded": loaded, "home": home} | {
        "idle": idle,
        "new": env.state.order,
        "served": replace(env.state.order, number=4),
        "nowhere": replace(env.travel.depots[0], number=2),
        "sooner": replace(first, arrival=13.0),
    }


def sorted_route(route):
    """The first stop, the load, the unloaded order, the loaded one and home."""
    middle = sorted(route[1:-1], key=lambda stop: (stop.order is not None, stop.loaded))
    return route[0], *middle, route[-1]


def plan_of(env, text):
    named = parts(env)
    return [[named[word] for word in route.split()] for route in text.split("|")]


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        (
            "loaded first load waiting home | idle new home",
            "vehicle 0 must keep its first stop, order",
        ),
        ("sooner loaded load waiting home | idle new home", "vehicle 0 must keep its arrival"),
        ("first loaded load waiting home |", "vehicle 1 must keep its first stop, D1"),
        ("first load waiting home | idle loaded new home", "must stay on vehicle 0, not vehicle 1"),
        ("first loaded waiting load home | idle new home", "order 2 is not loaded, so vehicle 0"),
        ("first loaded load waiting home | idle", "order 3, the new one, is in none"),
        ("first loaded home | idle new home", "order 2, so far vehicle 0's, is in none"),
        ("first loaded load waiting new home | idle new home", "order 3 must be served once"),
        ("first loaded load waiting load | idle new home", "vehicle 0 must end at home, D1"),
        ("first loaded load waiting home | idle new", "not at order 3"),
        ("first loaded load waiting home | idle new served home", "order 4, which is not open"),
        ("first loaded nowhere waiting home | idle new home", "D3, which is unknown"),
        ("first loaded load waiting new home", "each of the 2 vehicles"),
    ],
)
def test_an_illegal_plan_is_refused_and_changes_nothing(env, plan, message):
    untouched = copy.deepcopy(env)
    with pytest.raises(IllegalPlanError, match=message):
        env.replan(plan_of(env, plan))
    assert env.state == untouched.state
    assert (env.step(1)[0] == untouched.step(1)[0]).all()


@pytest.mark.parametrize(
    ("plan", "message"),
    [(None, "got None"), ({2: []}, "names vehicle 2"), ({1: [0]}, "got 0"), ([3, 4], "got 3")],
)
def test_what_is_no_plan_is_refused(env, plan, message):
    with pytest.raises(IllegalPlanError, match=message):
        env.replan(plan)


def test_a_vehicle_whose_orders_were_moved_away_still_calls_at_the_depot():
    env = make(depots=[[0, 0], [8, 0]], vehicles=2, speed=60, detour_factor=1, horizon=1)
    env.reset(options={"orders": [[0, 6, 0], [11, 9, 0], [17, 1, 0]]})
    env.step(0)
    env.step(0)
    state, home = env.state, env.travel.depots[0]
    (depot, moved, _), (idle,) = state.routes
    assert (depot.depot, depot.arrival) == (1, 20)
    info = env.replan({0: [depot, home], 1: [idle, state.order, moved, home]})[4]
    # It loads nothing from 20 to 30 and is home at 38. The other loads at 17 and is back at 49.
    assert info["working_time"] == 38 + 49
    log = env.day_log()
    assert sdd_gym.audit(log) == []
    assert sdd_gym.audit(replace(log, decisions="assignment")) == [
        "vehicle 0 is diverted to D2 after order 0"
    ]


def test_travel_times_are_the_engines():
    env = make(speed=30, detour_factor=2, depots=[[0, 0], [3, 4]], idle_at="nearest")
    env.reset(options={"orders": [[0, 3, 3]]})
    travel, order = env.travel, env.state.order
    assert travel(*travel.depots) == 20
    assert travel.matrix([order], travel.depots).tolist() == [[pytest.approx(18**0.5 * 4), 4]]
    assert travel.home(order) == travel.depots[1]


def test_a_route_cut_down_to_a_depot_that_is_not_home_still_calls_there():
    keys = {"speed": 60, "detour_factor": 1, "horizon": 1, "idle_at": "nearest"}
    env = make(depots=[[0, 0], [8, 0]], vehicles=2, **keys)
    env.reset(options={"orders": [[0, 3, 0], [11, 9, 0], [14, 7, 0]]})
    env.step(0)
    env.step(0)
    (depot, moved, home), (idle,) = env.state.routes
    assert (depot.depot, depot.arrival) == (1, 20)
    env.replan([[depot], [idle, env.state.order, moved, home]])
    log = env.day_log()
    assert [(v.depot, v.arrival) for v in log.visits if v.vehicle == 0][-2:] == [(1, 20), (1, 30)]
    assert sdd_gym.audit(log) == []
