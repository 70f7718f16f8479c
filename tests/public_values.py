"""What a release's public functions and methods return. Run at that release, it prints JSON."""

import dataclasses
import json
import math
import tempfile
from pathlib import Path

import gymnasium as gym
import numpy as np
from pydantic import BaseModel

import sdd_gym

SEED = 1_000_000
SHORT = {"expected_orders": 8, "horizon": 60, "deadline": 30}
FLEET = [{"count": 2, "cost_per_hour": 6}, {"shift": [10, 50], "capacity": 2, "speed_factor": 2}]
SCENARIOS = {
    "plain": SHORT | {"vehicles": 2},
    "all rules": SHORT
    | {"fleet": FLEET, "stock": "random", "preparation_time": 6, "preparation_spread": 0.5}
    | {"travel_spread": 0.2, "service_spread": 0.4, "traffic": [1, 1.5], "idle_at": "nearest"},
}
PLACES = [[1, 2], [8, 5], [12, 3]]
LOG = "time,x,y\n9:00,5,5\n9:10,8,4\n9:12,3,6\n9:40,9,7\n"


def public_values():
    found = {"fit_city": sdd_gym.fit_city(np.random.default_rng(0).random((60, 2)), 1).to_dict()}
    for name, keys in SCENARIOS.items():
        for part in (of_an_instance, of_an_env, of_a_vector_env, of_results):
            found |= {f"{name}: {call}": value for call, value in part(keys)}
    return plain(found)


def of_an_instance(keys):
    instance = sdd_gym.Instance.load(**keys)
    for name in (
        *("groups", "fleet", "kinds_of_vehicle", "cost_rates", "luck", "preparation", "notes"),
        *("has_ready_times", "has_own_deadlines", "window", "mean_orders", "fingerprint"),
        *("depots", "depot_names", "rules", "depot_records", "vehicle_records"),
    ):
        yield f"Instance.{name}", getattr(instance, name)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "log.csv").write_text(LOG)
        yield "Instance.read_days", instance.read_days(Path(folder, "log.csv")).days
    calls = {
        "seeds": (3, SEED),
        "day": (SEED,),
        "day_with_factors": (SEED,),
        "draw": (np.random.default_rng(SEED),),
        "travel_minutes": (PLACES,),
        "drives": (PLACES, PLACES[:2]),
        "nearest_depots": (PLACES,),
        "offers_about": ("deadline",),
        "describe": (),
        "provenance": (),
    }
    for name, arguments in calls.items():
        yield f"Instance.{name}", getattr(instance, name)(*arguments)


def of_an_env(keys):
    env = gym.make("SDDPSD-v0", **keys).unwrapped
    yield "env.reset", env.reset(seed=SEED)
    yield "env.step", [env.step(action)[1:] for action in (0, 1, 0)]
    yield "env.action_masks", env.action_masks()
    yield "env.state", (state := env.state)
    fork = env.fork(SEED)
    yield "env.fork", [fork.step(0)[1:], fork.state.order]

    travel, first = env.travel, state.routes[0][0]
    route = [*state.routes[0], *travel.depots, state.order, travel.home(state.order, 0)]
    schedule = travel.schedule(0, route)
    yield "travel", travel(first, state.order)
    yield "travel.depots", travel.depots
    yield "travel.matrix", travel.matrix([first, state.order], travel.depots)
    yield "travel.schedule", [schedule, schedule.waits]
    yield "travel.schedules", travel.schedules([(0, [first, state.order, travel.depots[0]])])
    *_, over, _, info = step = env.replan({0: route})
    yield "env.replan", step[1:]
    yield "view", sdd_gym.view(step[0])
    while not over:
        *_, over, _, info = env.step(1)
    yield "the last info", info
    yield "env.day_log", env.day_log()
    yield "audit", sdd_gym.audit(dataclasses.replace(env.day_log(), total_reward=1.0))


def of_a_vector_env(keys):
    envs = sdd_gym.Shortlist(gym.make_vec("SDDPSD-v0", 2, **keys))
    yield "VectorShortlist.reset", envs.reset(seed=SEED)
    yield "VectorShortlist.step", envs.step(np.array([1, 0]))
    yield "vector env.action_masks", envs.unwrapped.action_masks()
    yield "vector env.state", envs.unwrapped.state
    yield "vector env.np_random_seed", envs.unwrapped.np_random_seed


def of_results(keys):
    result = sdd_gym.evaluate("weighted", 2, SEED, **keys)
    yield "Benchmark.to_dict", result.to_dict()
    yield "Benchmark.day_rows", result.day_rows()
    yield "AgentResult.days", result.days
    day = sdd_gym.replay("myopic", SEED, **keys)
    yield "Replay.to_dict", day.to_dict()
    yield "Replay.visit_rows", list(day.visit_rows())
    yield "Replay.tours", day.tours()
    for study in (sdd_gym.studies.delay, sdd_gym.studies.fleet)[: 1 if "fleet" in keys else 2]:
        found = study(days=2, seed=SEED, **keys)
        yield f"studies.{study.__name__}.to_dict", found.to_dict()


def plain(value):
    """As JSON, with the columns of arrays and the items of tuples in their places."""
    if isinstance(value, np.ndarray) and value.dtype.names:
        return {name: plain(np.asarray(value[name])) for name in value.dtype.names}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, BaseModel):
        return plain(value.model_dump(mode="json", exclude_unset=True))
    if dataclasses.is_dataclass(value):
        return {one.name: plain(getattr(value, one.name)) for one in dataclasses.fields(value)}
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


if __name__ == "__main__":
    lines = (f"{json.dumps(call)}: {json.dumps(value)}" for call, value in public_values().items())
    print("{\n" + ",\n".join(lines) + "\n}")
