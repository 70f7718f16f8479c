"""The engine against the reference days, the paper's example and the plain-Python twin."""

import json

import numpy as np
import pytest

import sdd_gym
from sdd_gym.simulation.days.state import Itineraries, Order, State, Stop, read_state, simulator_at
from tests.helpers import ROOT, make, play
from tests.twin import Twin

CASES = [json.loads(path.read_text()) for path in sorted(ROOT.glob("tests/cases/*.json"))]


@pytest.mark.parametrize("index", range(24))
def test_reference_days_match_decision_by_decision(index):
    case, myopic = CASES[index], sdd_gym.load_agent("myopic")
    expected, env = case["myopic"], make(**case["scenario"])
    observations, rewards, info = play(env, orders=case["orders"], factors=case.get("factors"))
    assert myopic.act(observations[:-1]).tolist() == expected["vehicles"]
    if case["scenario"].get("hard_deadlines"):
        refusal = env.scenario.vehicles
        assert list(rewards) == [vehicle < refusal for vehicle in expected["vehicles"]]
        assert (info["served"], info["overruled"]) == (sum(rewards), 0)
    else:
        assert np.negative(rewards) == pytest.approx(expected["marginal_delays"], abs=1e-6)
    assert sdd_gym.audit(env.day_log()) == []
    assert info["total_delay"] == pytest.approx(expected["total_delay"], abs=1e-6)
    assert info["working_time"] == pytest.approx(expected["working_time"], abs=1e-6)


@pytest.mark.parametrize("index", range(24))
def test_the_twin_matches_the_reference_days_too(index):
    case = CASES[index]
    twin, chosen = Twin(**case["scenario"]), []
    for order, factors, until in with_next_minutes(case["orders"], case.get("factors")):
        twin.receive(*order, factors=factors)
        chosen.append(twin.myopic())
        twin.act(chosen[-1], until)
    assert chosen == case["myopic"]["vehicles"]


def with_next_minutes(orders, factors):
    minutes = [*(order[0] for order in orders[1:]), np.inf]
    return zip(orders, factors or [(1, 1, 1)] * len(orders), minutes, strict=True)


def test_the_example_of_section_3_3():
    """The paper prints times, not places; these places on its grid give those times."""
    d1, d2, c1, c4, c7 = (0, 0), (-2, 4), (1, 2), (2, 0), (4, 0)
    calls = [((-5, 4), 190, True), ((-2, 2), 210, False), ((-2, 0), 230, False)]
    calls += [(c1, 180, True), (c4, 200, True), (c7, 240, False)]
    points = np.array([d1, d2, *(place for place, *_ in calls)])
    blocks = {"points": points, "minutes": 10 * np.abs(points[:, None] - points).sum(axis=2)}
    env = make(
        depots=[d1, d2], locations=points, travel_times=blocks, units="km",
        vehicles=2, deadline=120, service_time=10,
    )  # fmt: skip
    orders = [Order(n, due - 120, *place, due) for n, (place, due, _) in enumerate(calls)]
    stops = [Stop(o.x, o.y, 140, o, call[2]) for o, call in zip(orders, calls, strict=True)]
    home, other = Stop(*d1, 0, depot=0), Stop(*d2, 0, depot=1)
    routes = (stops[0], other, *stops[1:3], home), (*stops[3:5], home)
    simulator = simulator_at(env.instance, State(120, routes, orders[-1]))
    arrivals = [[stop.arrival for stop in route] for route in read_state(simulator).routes]
    assert arrivals == [[140, 180, 210, 240, 270], [140, 180, 210]]

    simulator.prepare()
    assert simulator.day.candidates["old_delay"].sum() == 10
    simulator.batch.vehicles["reached"] = 140
    assert simulator.step(1)[1] == -10
    tour = [(stop.place, stop.arrival) for stop in Itineraries.of(simulator).tours[1]]
    assert tour == [(c1, 140), (d1, 180), (c4, 210), (c7, 240), (d1, 290)]
    assert simulator.summary()["total_delay"] == 20


def assert_same_routes(env, twin):
    for ours, theirs in zip(env.state.routes, twin.routes, strict=True):
        assert [((s.x, s.y), s.loaded) for s in ours] == [(s.place, s.loaded) for s in theirs]
        assert [s.arrival for s in ours] == pytest.approx([s.arrival for s in theirs], abs=1e-8)


EXTRAS = ["", "travel_times", "traffic", "capacity", "travel_times traffic capacity"]
NEW_RULES = ["fleet", "factors", "stock", "stock capacity", "fleet factors stock"]
NEW_RULES += [f"{rules} {EXTRAS[-1]}" for rules in NEW_RULES]
MEALS = ["ready", "couriers", "ready stock", "ready couriers stock fleet", "ready fleet factors"]
MEALS += [f"{rules} {more}" for more in ("capacity", f"{EXTRAS[-1]} fleet") for rules in MEALS]
KINDS = ["kinds", "pickup", "hard", "kinds hard", "kinds hard couriers capacity", "hard capacity"]
KINDS = [f"{rules} {more}" for more in ("", "fleet factors", "stock ready") for rules in KINDS]
KINDS += [f"kinds pickup hard {rules}" for rules in (NEW_RULES[-1], MEALS[-2], "couriers stock")]
KINDS += [f"kinds pickup {rules}" for rules in (NEW_RULES[-1], MEALS[-2])]


def random_day(rng, on_grid, extras=""):
    """On a small grid with whole minutes, nearly every comparison is a tie."""

    def numbers(high, *shape):
        return rng.integers(0, high, shape) * 1.0 if on_grid else rng.uniform(0, high, shape)

    scenario = {
        "depots": numbers(4, rng.integers(1, 5), 2).tolist(),
        "vehicles": int(rng.integers(1, 7)),
        "deadline": float(numbers(60)),
        "horizon": 120,
        "service_time": float(numbers(4)),
        "loading_time": float(numbers(12)),
        "speed": 30 if on_grid else rng.uniform(8, 40),
        "detour_factor": 1 if on_grid else rng.uniform(1, 2),
        "idle_at": str(rng.choice(["first", "nearest"])),
    }
    count = rng.integers(1, 70)
    columns = [np.sort(numbers(120, count)), numbers(4, count, 2), numbers(90, count)]
    given = rng.integers(2, 4)
    if "travel_times" in extras:  # one-sided, and without the triangle inequality
        points = np.unique(numbers(4, rng.integers(1, 9), 2), axis=0)
        minutes = numbers(15, len(points), len(points)) * (1 - np.eye(len(points)))
        scenario["travel_times"] = {"points": points.tolist(), "minutes": minutes.tolist()}
    if "traffic" in extras:
        scenario["traffic"] = (0.5 + numbers(5, rng.integers(1, 7)) / 2).tolist()
    if "capacity" in extras:
        scenario["capacity"] = float(3 + numbers(6))
        if rng.random() < 0.7:
            columns, given = [*columns, 1 + numbers(2 + on_grid, count)], 4
    if "fleet" in extras:
        scenario["fleet"] = [random_group(rng, numbers, scenario) for _ in range(rng.integers(4))]
        scenario["fleet"].append({"shift": [float(numbers(100)), 120 + float(numbers(30))]})
        del scenario["vehicles"]
    if "stock" in extras:
        scenario["stock"] = str(rng.choice(["nearest", "logged"]))
        if scenario["stock"] == "logged":
            stores = rng.integers(-1, len(scenario["depots"]), count)
            columns, given = [*columns[:3], columns[3] if given == 4 else np.ones(count), stores], 5
    if "couriers" in extras:
        scenario["preemptive_returns"] = False
    if "ready" in extras or "couriers" in extras:
        for group in scenario.get("fleet", ()):
            origin = int(rng.integers(len(scenario["depots"])))
            more = {"origin": origin, "shift_ends": "last_load"}
            group |= {key: value for key, value in more.items() if rng.random() < 0.6}
    if "kinds" in extras:
        others = scenario.pop("fleet", None) or [{"count": min(scenario.pop("vehicles"), 2)}]
        scenario["fleet"] = [random_kind(rng, numbers, scenario) for _ in range(2)] + others
    if "hard" in extras:
        scenario["hard_deadlines"] = True
    rows = np.column_stack(columns[:given])
    if "pickup" in extras:
        points = np.unique(numbers(4, 3, 2), axis=0)
        collects = rng.random(count) < 0.6
        rows[collects, 1:3] = points[rng.integers(len(points), size=collects.sum())]
        scenario["pickup_points"] = points.tolist()
    if "ready" in extras:
        usual = np.tile([0, 0, 0, scenario["deadline"], 1, -1], (count, 1))
        minutes = numbers(25, count) * (rng.random(count) < 0.7)
        rows = np.column_stack([rows, usual[:, rows.shape[1] :], minutes])
    return scenario, rows.tolist()


def random_group(rng, numbers, scenario):
    start = float(numbers(90))
    group = {
        "count": int(rng.integers(1, 3)),
        "shift": [start, start + 30 + float(numbers(90))],
        "capacity": 1 + float(numbers(4)),
        "speed_factor": 0.5 + float(numbers(4)) / 2,
        "home": int(rng.integers(len(scenario["depots"]))),
    }
    return {key: value for key, value in group.items() if rng.random() < 0.7}


def random_kind(rng, numbers, scenario):
    kind = {
        "air_speed": 20 * (1 + float(numbers(3))),
        "loading_time": float(numbers(6)),
        "service_time": float(numbers(6)),
        "recharge_time": float(numbers(15)),
        "range": 2.25 + float(numbers(12)),
    }
    kind = {key: value for key, value in kind.items() if rng.random() < 0.6}
    return random_group(rng, numbers, scenario) | kind


def random_factors(rng, orders, extras):
    return (rng.integers(1, 5, (len(orders), 3)) / 2).tolist() if "factors" in extras else None


@pytest.mark.filterwarnings("ignore::sdd_gym.errors.Notice")
@pytest.mark.parametrize("on_grid", [False, True])
@pytest.mark.parametrize(
    ("seed", "extras"),
    [
        pytest.param(
            seed, extras, marks=[pytest.mark.slow] * (seed >= 15 and extras not in KINDS[seed:])
        )
        for seed, extras in (
            *((n, "") for n in range(60)),
            *((n, EXTRAS[1 + n % 4]) for n in range(48)),
            *((n, NEW_RULES[n % 10]) for n in range(100)),
            *((n, MEALS[n % 15]) for n in range(120)),
            *((n, KINDS[n % 23]) for n in range(138)),
        )
    ],
)
def test_the_engine_agrees_with_the_twin(seed, extras, on_grid):
    rng = np.random.default_rng(seed)
    scenario, orders = random_day(rng, on_grid, extras)
    env, twin, randomness = make(**scenario), Twin(**scenario), rng.random()
    trip = env.instance.rules["trip"][0]
    all_factors, overruled = random_factors(rng, orders, extras), 0
    observation, _ = env.reset(options={"orders": orders, "factors": all_factors})
    for order, factors, until in with_next_minutes(orders, all_factors):
        twin.receive(*order, factors=factors)
        possible = [route is not None for route in twin.candidates] + [True] * twin.hard_deadlines
        assert env.action_masks().tolist() == possible
        assert_same_routes(env, twin)
        seen = sdd_gym.view(observation).vehicles
        changes = np.column_stack([seen.delay_change, seen.end_change]) * trip
        np.testing.assert_allclose(
            changes, np.minimum(twin.changes, 1000 * trip), rtol=1e-5, atol=1e-6
        )
        assert np.flatnonzero(seen.myopic).tolist() == [twin.myopic()] * any(twin.candidates)

        action = rng.integers(len(possible)) if rng.random() < randomness else twin.myopic()
        observation, reward, over, _, info = env.step(action)
        overruled += not possible[action]
        assert reward == pytest.approx(twin.act(action, until), abs=1e-8)
    assert over
    assert info.get("overruled", 0) == overruled
    assert info["working_time"] == pytest.approx(twin.working_time())
    assert sdd_gym.audit(env.day_log()) == []


ONE_KM_A_MINUTE = {"depots": [[0, 0]], "speed": 60, "detour_factor": 1, "vehicles": 1}


@pytest.mark.parametrize(("minute", "loads"), [(5, 1), (5.001, 2)])
def test_an_order_joins_a_load_only_until_loading_begins(minute, loads):
    env = make(**ONE_KM_A_MINUTE)
    play(env, orders=[[5, 3, 0], [minute, 4, 0]])
    assert sum(visit.depot is not None for visit in env.day_log().visits) == loads + 1


def test_the_measures_of_a_day_worked_out_by_hand():
    keys = ONE_KM_A_MINUTE | {"vehicles": 2, "deadline": 12, "horizon": 20, "detour_factor": 2}
    info = play(make(**keys), lambda _: 0, orders=[[1, 3, 4]])[2]
    # Loading from 1 to 11, at the door at 21, back at 33. The other vehicle stays home.
    assert info == pytest.approx(
        {"orders": 1, "total_delay": 8, "late_orders": 1, "worst_delay": 8}
        | {"working_time": 33 + 20, "distance": 20}
    )


@pytest.mark.parametrize("idle_at", ["first", "nearest"])
def test_a_whole_large_day_on_one_vehicle_overflows_nothing(idle_at):
    env = make(expected_orders=8200, vehicles=2, idle_at=idle_at)
    observations, rewards, info = play(env, lambda _: 1)
    assert info["orders"] > 8000
    assert sum(rewards) == pytest.approx(-info["total_delay"])
    assert (np.abs(observations) <= env.observation_space.high).all()
    assert sdd_gym.audit(env.day_log()) == []
