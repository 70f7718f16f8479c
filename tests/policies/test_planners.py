import numpy as np
import pytest

import sdd_gym
from sdd_gym import InputError
from sdd_gym.errors import Notice
from sdd_gym.policies.local_search import FixedCost, SearchPlanner
from sdd_gym.seeds import VALIDATION_SEED
from tests.engine.test_exactness import EXTRAS, MEALS, random_day
from tests.helpers import SMALL, make, without_timing

PLANNERS = ["planner", "planner-learned"]
BUSY = {"vehicles": 3, "expected_orders": 70, "horizon": 150, "deadline": 50}
QUICK_HINDSIGHT = "hindsight:moves=3000000"


def plans(agent, env, count=None, **reset):
    """The plans of a day in the env, each made from the `State` alone."""
    env.reset(**reset)
    made, over = [], False
    while not over and len(made) != count:
        made.append(agent.plan(env.state, env.travel))
        over = env.replan(made[-1])[2]
    return made


@pytest.mark.filterwarnings("ignore::sdd_gym.errors.Notice")
@pytest.mark.parametrize("on_grid", [False, True])
@pytest.mark.parametrize("seed", range(69))
def test_every_plan_is_legal_on_any_day(seed, on_grid):
    extras = "" if seed < 12 else EXTRAS[1 + seed % 4] if seed < 24 else MEALS[seed % 15]
    scenario, orders = random_day(np.random.default_rng(seed), on_grid, extras)
    env = make(**scenario)
    plans(sdd_gym.load_agent(PLANNERS[seed % 2]), env, options={"orders": orders})
    assert sdd_gym.audit(env.day_log()) == []
    day = sdd_gym.replay([*PLANNERS, QUICK_HINDSIGHT], orders=orders, **scenario)
    delays = {name: agent["total_delay"] for name, agent in day.to_dict()["agents"].items()}
    assert [sdd_gym.audit(day.day_log(name)) for name in delays] == [[]] * 3
    assert delays[QUICK_HINDSIGHT] <= delays["planner"]


@pytest.mark.parametrize("name", PLANNERS)
@pytest.mark.parametrize("idle_at", ["first", "nearest"])
def test_the_engine_plays_what_the_state_alone_leads_to(name, idle_at):
    env = make(**BUSY, idle_at=idle_at)
    plans(sdd_gym.load_agent(name), env, seed=VALIDATION_SEED)
    played = sdd_gym.evaluate(name, 1, VALIDATION_SEED, **BUSY, idle_at=idle_at)
    assert played.days[0, 1] == pytest.approx(-env.day_log().total_reward)
    assert played.days[0, 1] > 0
    day = sdd_gym.replay(name, VALIDATION_SEED, **BUSY, idle_at=idle_at)
    assert day.day_log().visits == env.day_log().visits


@pytest.mark.parametrize("name", [*PLANNERS, QUICK_HINDSIGHT])
def test_only_hindsight_changes_with_the_real_future(name):
    def visits_before(orders, minute):
        # The city and the expected demand are given, or they would be fitted to these orders.
        keys = BUSY | {"locations": "iowa-city", "demand_profile": [1]}
        log = sdd_gym.replay(name, orders=orders, **keys).day_log()
        return [
            (v.vehicle, v.order, v.start) for v in log.visits[:-1] if v.start < minute and v.order
        ]

    day = make(**BUSY).instance.day(VALIDATION_SEED)[:, :3]
    now = day[45, 0]
    rush = np.vstack([day[:45], [[now, 14, 2]] * 20])
    pasts = [visits_before(orders, now) for orders in (day, day[:45], rush)]
    assert len(pasts[0]) > 10
    assert (pasts[0] == pasts[1] == pasts[2]) == (name in PLANNERS)


def test_rounds_of_ruin_and_recreate_help_a_tight_fleet():
    result = sdd_gym.evaluate(["planner", "planner:rounds=0"], 30, VALIDATION_SEED, vehicles=8)
    assert result["planner"].delay_per_order < 0.95 * result["planner:rounds=0"].delay_per_order


def test_search_beats_insertion_and_hindsight_beats_both():
    agents = ["anticipatory", "planner:moves=0", "planner", QUICK_HINDSIGHT]
    result = sdd_gym.evaluate(agents, 12, VALIDATION_SEED, **BUSY | {"vehicles": 5})
    delays = [result[name].delay_per_order for name in agents]
    assert delays[2] < 0.8 * min(delays[:2])
    assert delays[3] < 0.8 * delays[2]
    assert (result[QUICK_HINDSIGHT].days[:, 1] <= result["planner"].days[:, 1]).all()


@pytest.mark.parametrize("name", [*PLANNERS, QUICK_HINDSIGHT])
@pytest.mark.parametrize(
    "keys",
    [
        {"vehicles": 1, "expected_orders": 600},
        {"vehicles": 60, "expected_orders": 30, "depots": 12, "idle_at": "nearest"},
        {"expected_orders": 0},
        {"deadline": 0, "service_time": 0, "loading_time": 0} | SMALL,
    ],
)
def test_extreme_days_pass_the_audit(name, keys):
    assert sdd_gym.audit(sdd_gym.replay(name, **keys).day_log()) == []


class Appender(sdd_gym.Planner):
    """A new trip for each order, on the vehicle that is home first."""

    def plan(self, state, travel):
        vehicle = min(range(len(state.routes)), key=lambda v: state.routes[v][-1].arrival)
        return {vehicle: [*state.routes[vehicle], state.order, travel.home(state.order)]}


def test_a_users_planner_works_wherever_an_agent_does():
    env = make(**SMALL)
    plans(Appender(), env, seed=0)
    assert sdd_gym.evaluate(Appender(), 1, **SMALL)["Appender"].days[0, 1] == pytest.approx(
        -env.day_log().total_reward
    )
    day = sdd_gym.replay(Appender(), **SMALL)
    assert day.day_log() == env.day_log()
    day.save("day.gif", frames=3)
    (cell,) = sdd_gym.studies.fleet(Appender(), days=2, expected_orders=20).cells
    assert cell["delay_per_order"] < 1 <= cell["fewer_delay_per_order"]


@pytest.mark.slow
def test_jobs_change_no_digit():
    agents = [*PLANNERS, QUICK_HINDSIGHT, Appender()]
    one, two = (sdd_gym.evaluate(agents, days=5, jobs=jobs, **SMALL) for jobs in (1, 2))
    assert without_timing(one) == without_timing(two)


def test_hindsight_is_labelled_wherever_it_is_printed(tmp_path):
    agents, label = {"best": QUICK_HINDSIGHT}, "a reference, not a bound"
    results = {
        "benchmark": sdd_gym.evaluate(agents, 2, **SMALL),
        "study": sdd_gym.studies.delay(agents, grid={"deadline": [60]}, days=2, **SMALL),
    }
    for name, result in results.items():
        result.save(name)
    day = sdd_gym.replay(agents, **SMALL)
    day.save("day.csv")
    day.save("day.svg")
    day.save("day.gif", frames=2)
    files = [path for kind in ("csv", "json", "svg") for path in tmp_path.rglob(f"*.{kind}")]
    assert len(files) == 6
    for text in (*map(str, (*results.values(), day)), *(path.read_text() for path in files)):
        assert label in text


@pytest.mark.parametrize(("name", "advice"), [("planner", "replan"), ("hindsight", "evaluate")])
def test_asked_for_an_action_they_say_what_to_do(name, advice):
    with pytest.raises(InputError, match=advice):
        sdd_gym.load_agent(name).act(make().reset()[0])


def test_a_planner_is_saved_and_loaded():
    agent = sdd_gym.load_agent("planner:tight=0.7,moves=50")
    assert sdd_gym.load_agent(sdd_gym.save_agent(agent, "mine")).fingerprint == agent.fingerprint
    assert agent.fingerprint != sdd_gym.load_agent("planner:moves=50").fingerprint
    with pytest.raises(InputError, match="Did you mean 'moves'"):
        sdd_gym.load_agent("mine:move=3")


@pytest.mark.parametrize(("vehicles", "capacity"), [(1, 1), (1, 2), (2, 3), (3, 8), (5, 2)])
def test_a_planner_beats_myopic_in_an_overloaded_fleet_with_small_vehicles(vehicles, capacity):
    result = sdd_gym.evaluate(PLANNERS, 2, VALIDATION_SEED, vehicles=vehicles, capacity=capacity)
    for name in PLANNERS:
        assert result[name].delay_per_order < result["myopic"].delay_per_order


STORES = {"stock": "random", "vehicles": 3, "expected_orders": 60, "horizon": 120}


def delay_with_stores(agent):
    return sdd_gym.evaluate(agent, 2, VALIDATION_SEED, **STORES).delay_per_order


def test_under_stock_the_offsets_are_all_that_changes_the_weights():
    moved = FixedCost().coefficients()
    moved[:, 0] += [-1.45, -0.75, -0.4, -0.2, 0.55, 0.1, 0.35, 0.3, 0.07, -0.12, 0.3, 0, 0]
    by_hand = delay_with_stores(SearchPlanner(moved, under_stock=False))
    assert delay_with_stores("planner") == by_hand
    assert delay_with_stores("planner:under_stock=false") != by_hand


@pytest.mark.parametrize("name", ["planner", "planner-learned"])
def test_own_offsets_are_saved_and_never_share_cells_with_the_usual_ones(name):
    own, usual = sdd_gym.load_agent(f"{name}:under_stock.end=0.5"), sdd_gym.load_agent(name)
    assert (own.under_stock.end, own.under_stock.fade) == (0.5, 0.3)
    assert own.fingerprint == sdd_gym.load_agent(name, under_stock={"end": 0.5}).fingerprint
    assert own.fingerprint != usual.fingerprint
    assert sdd_gym.load_agent(f"{name}:under_stock=true").fingerprint == usual.fingerprint
    assert sdd_gym.load_agent(sdd_gym.save_agent(own, "mine")).fingerprint == own.fingerprint


def test_a_users_own_weight_is_not_moved_in_silence(recwarn):
    for quiet in ("planner", "planner:moves=500", "planner:tight=0.5,under_stock=true"):
        delay_with_stores(quiet)
    sdd_gym.evaluate("planner:tight=0.5", 1, VALIDATION_SEED, expected_orders=20)
    assert not recwarn
    with pytest.warns(Notice, match="adds offsets to its weights, also to your tight"):
        delay_with_stores("planner:tight=0.5")


@pytest.mark.parametrize(
    ("parameter", "cause"),
    [("under_stock=maybe", "must be true, false"), ("under_stock.ends=1", "Did you mean 'end'")],
)
def test_bad_offsets_are_named(parameter, cause):
    with pytest.raises(sdd_gym.InputError, match=cause):
        sdd_gym.load_agent(f"planner:{parameter}")
