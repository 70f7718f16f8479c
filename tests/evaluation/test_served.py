"""Scores, studies and pictures under hard deadlines."""

import csv
import json
import runpy
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import sdd_gym
from sdd_gym import InputError, studies
from sdd_gym.errors import Notice
from sdd_gym.evaluation.suite import ACCEPT_TASKS, TASKS
from sdd_gym.seeds import VALIDATION_SEED
from tests.helpers import ACCEPT, ROOT, make, play

BUSY = {"vehicles": 2, "expected_orders": 60, "horizon": 100, "hard_deadlines": True}
DAYS = {"days": 4, "seed": VALIDATION_SEED}


def test_a_benchmark_leads_with_the_requests_served():
    result = sdd_gym.evaluate("selective", **DAYS, **BUSY)
    infos = [play(make(**BUSY), "selective", VALIDATION_SEED + day)[2] for day in range(4)]
    served, requests = (sum(info[name] for info in infos) for name in ("served", "requests"))
    assert (result.served, result.served_share) == pytest.approx((served / 4, served / requests))
    assert result.served_change == pytest.approx(result.served / result["myopic"].served - 1)
    assert [row["served"] for row in result.day_rows()[4:]] == [info["served"] for info in infos]
    stored = result.to_dict()
    assert (stored["env_id"], next(iter(stored["agents"]["myopic"]))) == (ACCEPT, "served")
    assert repr(result).split("\n")[2].split()[:2] == ["served", "share"]
    assert "delay" not in repr(result) + result.comparison().markdown()


def test_random_times_can_make_an_order_late_and_then_the_table_says_so():
    result = sdd_gym.evaluate("myopic", **DAYS, **BUSY, travel_spread=0.6)
    assert result.late_share > 0
    assert "late" in repr(result)


@pytest.mark.parametrize("options", [{}, {"batched": True}, {"env": ACCEPT}])
def test_your_own_function_may_refuse(options):
    def every_other(observation):
        return np.where(sdd_gym.view(observation).request.taken_share > 0.5, 2, myopic(observation))

    myopic = sdd_gym.load_agent("myopic")
    keys = BUSY | {"deadline": 1000, "expected_orders": 16}
    if "env" in options:
        del keys["hard_deadlines"]
    result = sdd_gym.evaluate(every_other, **DAYS, **keys, **options)
    assert (result["myopic"].served_share, result.overruled) == (1, 0)
    assert result.served_share == pytest.approx(0.5, abs=0.06)


def test_an_agent_that_ignores_the_mask_is_told_what_that_does():
    with pytest.warns(Notice, match="those requests are refused"):
        sdd_gym.evaluate(lambda observation: int(observation[2] > 0), **DAYS, **BUSY)


def test_a_stock_model_is_scored_in_its_own_env_also_from_its_file():
    from stable_baselines3 import PPO

    model = PPO("MlpPolicy", sdd_gym.learning.ShortlistVecEnv(2, **BUSY), n_steps=32, seed=10**8)
    model.learn(64).save("model.zip")
    live, stored = sdd_gym.evaluate(model, **DAYS), sdd_gym.evaluate("model.zip", **DAYS, **BUSY)
    assert live.served is not None
    assert live.days.tolist() == stored.days.tolist()
    with pytest.warns(Notice, match="hard_deadlines=True"), pytest.raises(InputError):
        sdd_gym.evaluate("model.zip", **DAYS)


def test_planners_serve_more_than_myopic_and_hindsight_more_still():
    result = sdd_gym.evaluate(["planner", "hindsight:moves=3000000"], **DAYS, **BUSY)
    myopic, planner, hindsight = (agent.served for agent in result.agents.values())
    assert myopic < planner < hindsight


def test_hindsight_finds_the_best_choice_of_a_day_that_is_known():
    """The first request leads far out, and three near ones could be served in its place."""
    rows = [[0, 20, 0, 30], [1, 1, 0, 20], [1, 2, 0, 20], [1, 3, 0, 20]]
    keys = {"depots": [[0, 0]], "speed": 60, "detour_factor": 1, "vehicles": 1}
    day = sdd_gym.replay(["planner", "hindsight"], orders=rows, hard_deadlines=True, **keys)
    assert [order.x for order in day.day_log("planner").orders] == [20]
    assert [order.x for order in day.day_log("hindsight").orders] == [1, 2, 3]
    assert [request.x for request in day.day_log("hindsight").refused] == [20]


def test_the_tasks_with_hard_deadlines_are_a_suite_apart(cli):
    assert not set(ACCEPT_TASKS) & set(TASKS)
    line = "benchmark --suite --set hard_deadlines=true --agent myopic --days 2 --seed 1000000"
    tasks = cli(f"{line} --json").json["tasks"]
    frozen = {"five-vans": 205.5, "vans-and-drones": 315.5, "lockers": 282.5, "flying-meals": 189.5}
    assert {task: one["agents"]["myopic"]["served"] for task, one in tasks.items()} == frozen
    assert cli(line).out.startswith("Requests served a day on the suite")
    with pytest.raises(InputError, match="'peaks' has soft deadlines"):
        sdd_gym.evaluate_suite("myopic", tasks=["peaks", "lockers"])


def test_without_agents_the_command_plays_those_for_hard_deadlines(cli):
    line = "benchmark --config five-vans --set expected_orders=20 --days 1 --json"
    assert {"selective", "planner"} <= cli(line).json["agents"].keys()


def test_study_fleet_finds_the_vehicles_that_serve_95_percent():
    keys = BUSY | DAYS | {"days": 10}
    del keys["vehicles"]
    study = studies.fleet(**keys)
    (cell,) = study.cells
    shares = [
        sdd_gym.evaluate("myopic", vehicles=cell["vehicles"] - fewer, **keys).served_share
        for fewer in (1, 0)
    ]
    assert shares[0] < 0.95 <= shares[1]
    assert [cell["fewer_served_share"], cell["served_share"]] == pytest.approx(shares)
    assert "The service level is 95% of requests served." in repr(study)
    assert studies.fleet(served=0.6, **keys).cells[0]["vehicles"] < cell["vehicles"]
    # A refused request is not on time, or one vehicle would do.
    assert studies.fleet(on_time=0.95, **keys).cells[0]["vehicles"] == cell["vehicles"]


@pytest.mark.parametrize("is_hard", [False, True])
def test_study_fleet_counts_one_group_beside_the_others(is_hard):
    keys = DAYS | {"expected_orders": 60, "horizon": 100, "hard_deadlines": is_hard}
    fleet = [{"name": "van"}, {"name": "drone", "count": 6, "air_speed": 60, "capacity": 1}]
    with pytest.raises(InputError, match="--set group=van"):
        studies.fleet(fleet=fleet, **keys)
    beside = studies.fleet(fleet=fleet, group="van", **keys)
    assert beside.cells[0]["vehicles"] < studies.fleet(**keys).cells[0]["vehicles"]
    assert "those of the group 'van'" in repr(beside)


@pytest.mark.parametrize(
    ("study", "keys"),
    [
        ("delay", {"grid": {"deadline": [40, 90]}}),
        ("capacity", {"order_step": 5}),
        ("depots", {"depots": 1, "candidates": [[6, 5], [14, 12]], "selection_days": 4}),
        ("roster", {"shift_minutes": [60, 120], "selection_days": 8}),
    ],
)
def test_the_other_studies_go_by_the_share_served(study, keys):
    result = getattr(studies, study)(out="out", **BUSY | DAYS | keys)
    first, last = result.cells[0], result.cells[-1]
    if study == "delay":
        assert first["served_share"] < last["served_share"]
    else:
        assert first["served_share"] > 0.9
    assert "served" in repr(result)
    assert "delay per" not in repr(result)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: studies.fleet(served=0.9), "served is for hard_deadlines=true"),
        (lambda: studies.fleet(grid={"hard_deadlines": [True, False]}), "the grid cannot vary"),
        (lambda: studies.paper(hard_deadlines=True), "cannot take hard_deadlines"),
        (lambda: studies.prices(hard_deadlines=True), ACCEPT),
        (lambda: sdd_gym.report(hard_deadlines=True), "cannot take hard_deadlines"),
        (lambda: sdd_gym.learning.train(algo="es", hard_deadlines=True), "--algo selective"),
    ],
)
def test_what_is_about_delay_says_so(call, message):
    with pytest.raises(InputError, match=message):
        call()


class TakesNothing(sdd_gym.Planner):
    def plan(self, state, travel):
        return None


def test_every_picture_of_a_day_counts_its_refusals():
    fleet = [{}, {"air_speed": 50, "capacity": 1, "recharge_time": 9}]
    keys = {"fleet": fleet, "pickup_points": 4} | {k: v for k, v in BUSY.items() if k != "vehicles"}
    agents = ["selective", "planner", "hindsight:moves=100000", TakesNothing()]
    day = sdd_gym.replay(agents, VALIDATION_SEED, **keys)
    for name in ("day.csv", "day.png", "day.html"):
        day.save(name)
    day.save("day.gif", frames=3)
    rows = list(csv.DictReader(Path("day.csv").read_text().splitlines()))
    page = json.loads(Path("day.html").read_text().split('application/json">')[1].split("</")[0])
    for (name, trace), shown in zip(day.traces.items(), page["agents"], strict=True):
        log = day.day_log(name)
        refused = [row for row in rows if (row["agent"], row["kind"]) == (name, "refused")]
        assert len(refused) == len(log.refused) == len(shown["refused"]) > 0
        served = [stop[3] for tour in shown["tours"] for stop in tour if stop[3] is not None]
        assert sorted(served + shown["refused"]) == list(range(len(trace.orders)))
        (last,) = trace.itineraries_at([trace.end + 100])
        assert last.refused == log.refused


def test_training_selective_improves_it_and_does_not_depend_on_the_cores():
    keys = {"algo": "selective", "steps": 150_000, "validations": 2, "validation_days": 20}
    keys |= {name: value for name, value in BUSY.items() if name != "hard_deadlines"}
    one, two = (sdd_gym.learning.train(out=f"run{n}", jobs=n, **keys) for n in (1, 2))
    assert one.served_a_day > one.curve[0]["served_a_day"]
    assert sdd_gym.load_agent(one.folder).fingerprint == sdd_gym.load_agent(two.folder).fingerprint
    assert "requests served a day" in str(one)
    assert sdd_gym.learning.train(out="run1", **keys).served_a_day == one.served_a_day


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"config": "vans-and-drones"},
        {"locations": "synthetic:3", "vehicles": 4, "depots": 2, "deadline": 90},
    ],
)
def test_selective_serves_a_tenth_more_than_myopic(keys):
    result = sdd_gym.evaluate("selective", 20, VALIDATION_SEED + 5000, hard_deadlines=True, **keys)
    assert result.served_change > 0.1


def test_selective_acts_on_a_batch_as_it_plays():
    agent, envs = sdd_gym.load_agent("selective"), gym.make_vec(ACCEPT, 2, **BUSY)
    (observations, _), served, running = envs.reset(seed=VALIDATION_SEED), 0, np.ones(2, bool)
    while running.any():
        observations, rewards, over, _, _ = envs.step(agent(observations))
        served, running = served + rewards @ running, running & ~over
    assert served == sdd_gym.evaluate(agent, 2, VALIDATION_SEED, **BUSY).orders


def test_chens_rules_and_table_are_read_as_printed():
    chen = runpy.run_path(str(ROOT / "benchmarks" / "chen.py"))
    table, cell = chen["published"](), chen["Cell"]("even", 3, 10)
    assert np.mean([row["dqn"] for row in table.values()]) == pytest.approx(406.2, abs=0.05)
    instance = sdd_gym.Instance.load(**cell.keys("as printed"))
    assert instance.fleet == sdd_gym.Instance.load("vans-and-drones").fleet
    env = gym.make(ACCEPT, config=instance).unwrapped
    # At 3 minutes a kilometre, these are 9 and 12 minutes from the depot.
    for x, kind in ((3, "van"), (4, "drone")):
        observation, _ = env.reset(options={"orders": [[0, x, 0]]})
        trip = instance.rules["trip"][0]
        (action,) = chen["act_by_rule"]("threshold", 10, 3, trip, observation[None])
        assert instance.fleet[action].name == kind
