"""All that plays days does so on roads, in traffic and under capacity."""

from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import sdd_gym
from sdd_gym import IllegalPlanError, InputError, Instance, studies
from sdd_gym.plotting.scene import scene_at, way_in
from sdd_gym.seeds import VALIDATION_SEED
from sdd_gym.simulation.days.simulator import Simulator
from sdd_gym.simulation.days.state import Itineraries
from tests.helpers import make, play, without_timing
from tests.roads.streets import degrees, town

AGENTS = [
    *("myopic", "random", "nearest", "weighted", "anticipatory", "ppo", "rollout:futures=2"),
    *("attention", "generalist", "planner", "planner-learned", "hindsight:moves=300000"),
]


@pytest.fixture
def keys(write):
    day = {"vehicles": 3, "expected_orders": 40, "horizon": 120, "deadline": 40}
    return day | {"roads": write("town.osm", town()), "traffic": [1, 1.8, 1.2], "capacity": 4}


@pytest.mark.parametrize("idle_at", ["first", "nearest"])
def test_every_agents_day_passes_the_audit(keys, idle_at):
    day = sdd_gym.replay(AGENTS, VALIDATION_SEED, idle_at=idle_at, **keys)
    assert {name: sdd_gym.audit(day.day_log(name)) for name in AGENTS} == {a: [] for a in AGENTS}


@pytest.mark.parametrize(
    ("change", "message"),
    [({"traffic": None}, "travel times give"), ({"capacity": 3}, "with a capacity of 3")],
)
def test_the_audit_knows_the_rules(keys, change, message):
    log = sdd_gym.replay(**keys | {"vehicles": 2}).day_log()
    assert message in " ".join(sdd_gym.audit(replace(log, scenario=log.scenario.replace(**change))))
    assert "travel times give" in " ".join(sdd_gym.audit(replace(log, table=None)))


def test_the_planners_beat_myopic_and_hindsight_beats_them(keys):
    agents = ["myopic", *AGENTS[-3:]]
    result = sdd_gym.evaluate(agents, 10, VALIDATION_SEED, **keys)
    myopic, *planners, hindsight = (result[name].delay_per_order for name in agents)
    assert hindsight < min(planners)
    assert max(planners) < 0.7 * myopic


def test_the_vector_env_equals_single_ones(keys):
    native, sync = (gym.make_vec("SDDPSD-v0", 3, mode, **keys) for mode in (None, "sync"))
    assert data_equivalence(native.reset(seed=1), sync.reset(seed=1), exact=True)
    for actions in np.random.default_rng(0).integers(3, size=(100, 3)):
        ours = native.step(actions)
        assert data_equivalence(ours, sync.step(actions), exact=True)
        assert ours[0] in native.observation_space


def test_scenarios_with_different_travel_share_a_batch(keys):
    table = {"points": [[0, 0], [5, 0], [0, 4]], "minutes": [[0, 9, 3], [4, 0, 20], [7, 8, 0]]}
    plain = {key: keys[key] for key in ("vehicles", "expected_orders", "horizon")}
    variants = (
        plain | {"travel_times": table, "traffic": [2, 1]},
        plain,
        keys,
        plain | {"capacity": 2},
    )
    instances = [Instance.load(**variant) for variant in variants]
    together = Simulator(instances, 4)
    for slot, instance in enumerate(instances):
        together.set_instance(slot, instance)
        together.start(instance.day(slot), slot)
    for slot, instance in enumerate(instances):
        alone, (seen, rewards, _) = (
            together.only(slot),
            play(make(config=instance), lambda _: 0, slot),
        )
        assert (alone.observe() == seen[0]).all()
        assert [alone.step(0)[1] for _ in rewards] == pytest.approx(rewards, abs=1e-9)


def test_ample_capacity_and_no_traffic_change_nothing():
    plain = {"vehicles": 4, "expected_orders": 90, "horizon": 150}
    expected = play(make(**plain), "anticipatory")
    for extra in ({"capacity": 1000}, {"traffic": [1, 1, 1]}):
        observations, rewards, _ = play(make(**plain, **extra), "anticipatory")
        assert rewards == pytest.approx(expected[1], abs=1e-8)
        assert observations == pytest.approx(expected[0], abs=1e-5)


def test_sizes_come_from_the_log(write):
    log = write("log.csv", "time,x,y,parcels\n0,1,0,3\n0,1,0.1,2\n")
    keys = {"orders": log, "columns": {"size": "parcels"}, "depots": [[0, 0]], "vehicles": 1}
    trips = [
        sum(v.depot is not None for v in sdd_gym.replay(capacity=size, **keys).day_log().visits) - 1
        for size in (5, 4)
    ]
    assert trips == [1, 2]
    with pytest.raises(InputError, match=r"capacity=2.*size 3|size 3.*capacity=2"):
        Instance.load(capacity=2, **keys)


def test_a_plan_that_overloads_a_vehicle_is_refused():
    env = make(depots=[[0, 0]], vehicles=1, capacity=1)
    env.reset(options={"orders": [[0, 1, 0], [0, 2, 0]]})
    env.step(0)
    depot, first, home = env.state.routes[0]
    with pytest.raises(IllegalPlanError, match=r"order 1.*vehicle 0|vehicle 0.*order 1"):
        env.replan([[depot, first, env.state.order, home]])
    assert env.replan([[depot, first, home, env.state.order, home]])[2]


def test_the_studies_run_and_a_larger_vehicle_saves_some(keys):
    del keys["capacity"], keys["vehicles"]
    small, large = studies.fleet(grid={"capacity": [1, 8]}, days=4, **keys).cells
    assert small["vehicles"] > large["vehicles"]
    sites = studies.depots(days=2, candidates=degrees((0, 0), (2, 2)), depots=1, vehicles=3, **keys)
    assert sites.cells[0]["sites"][0] == pytest.approx(degrees((2, 2))[0], abs=1e-5)
    sites.save("sites")


@pytest.mark.slow
def test_workers_and_training(keys):
    from sdd_gym.learning import train

    one, two = (sdd_gym.evaluate(["myopic", "planner"], 4, jobs=n, **keys) for n in (1, 2))
    assert without_timing(one) == without_timing(two)
    for algo in ("es", "ppo", "planner"):
        run = train(algo=algo, steps=2000, validation_days=2, out=algo, **keys)
        assert sdd_gym.audit(sdd_gym.replay(run.folder, **keys).day_log()) == []


def test_vehicles_are_drawn_along_the_streets(keys):
    env = make(roads=keys["roads"], depots=degrees((0, 0)), vehicles=1, render_mode="rgb_array")
    env.reset(options={"orders": [[0, *degrees((3, 3))[0]], [99, *degrees((1, 1))[0]]]})
    env.step(0)
    day, way = Itineraries.of(env._simulator), way_in(env.instance)
    places = np.array([scene_at(day, time, way=way).vehicles[0] for time in range(10, 40)])
    blocks = places - env.instance.depots[0]
    assert blocks.max(axis=0) == pytest.approx([3, 3], abs=0.01)
    assert np.abs(blocks - blocks.round()).min(axis=1).max() < 0.01
    assert env.render().ndim == 3
    sdd_gym.replay(**keys).save("day.svg")
    assert "OpenStreetMap contributors" in Path("day.svg").read_text()
