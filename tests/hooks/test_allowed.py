"""A user's `allowed(day)` binds every agent that picks vehicles, and the others refuse."""

import gymnasium as gym
import numpy as np
import pytest

import sdd_gym
from sdd_gym import InputError
from sdd_gym.errors import Notice
from sdd_gym.seeds import VALIDATION_SEED
from tests.engine.test_buffers import PICKERS
from tests.helpers import make, play
from tests.hooks.own import BUSY, IDS, is_inside, late, may_enter, rush, trespasses

KEYS = BUSY | {"allowed": may_enter, "measures": [trespasses]}


@pytest.mark.parametrize("name", PICKERS)
def test_every_agent_obeys_by_itself_and_alike_in_the_env(name):
    result = sdd_gym.evaluate(name, 2, VALIDATION_SEED, **KEYS)[name]
    assert (result.measures["trespasses"].mean, result.overruled) == (0, 0)
    env = make(**KEYS)
    agent = sdd_gym.load_agent(name).bind(env)
    agent.reset(VALIDATION_SEED)
    assert play(env, agent, VALIDATION_SEED)[2]["total_delay"] == result.days[0, 1]
    assert is_inside(env.day.orders.x, env.day.orders.y).sum() > 5


def test_barring_vehicles_is_as_good_as_not_having_them():
    keys = BUSY | {"vehicles": 6, "allowed": lambda day: np.arange(6) < 4}
    assert play(make(**keys))[1] == play(make(**BUSY))[1]


@pytest.mark.parametrize("env_id", IDS)
def test_masks_and_observations_show_it_and_it_is_asked_once(env_id):
    asked = []

    def counted(day):
        asked.append(day.order.number)
        return may_enter(day)

    env, over = gym.make(env_id, **KEYS | {"allowed": counted}).unwrapped, False
    seen = env.reset(seed=VALIDATION_SEED)[0]
    while not over:
        flags, view = may_enter(env.day), sdd_gym.view(seen)
        assert env.action_masks().tolist() == flags.tolist()
        rows = view.vehicles if env_id == "SDDPSD-v0" else view.candidates
        assert flags[rows.myopic.argmax()]
        assert (rows.delay_change[~flags] > rows.delay_change[flags].max()).all()
        seen, _, over, _, info = env.step(0)
    assert asked == [*range(info["orders"])]
    assert (info["trespasses"], info["overruled"] > 5) == (0, True)


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
@pytest.mark.parametrize("env_id", IDS)
def test_the_vector_env_equals_gymnasiums_under_all_functions(env_id, mode):
    keys = {"allowed": may_enter, "objective": late, "demand": rush, "measures": [trespasses]}
    keys |= {"vehicles": 3, "horizon": 120, "deadline": 30, "travel_spread": 0.3}
    native = gym.make_vec(env_id, 3, autoreset_mode=mode, threads=2, **keys)
    sync = gym.make_vec(env_id, 3, "sync", {"autoreset_mode": mode}, **keys)
    np.testing.assert_equal(native.reset(seed=9)[0], sync.reset(seed=9)[0])
    for actions in np.random.default_rng(0).integers(3, size=(150, 3)):
        ours, theirs = native.step(actions), sync.step(actions)
        np.testing.assert_equal(ours[:4], theirs[:4])
        assert ours[4].keys() == theirs[4].keys()


@pytest.mark.parametrize("dispatcher", ["myopic", "generalist"])
def test_the_dispatcher_of_offers_obeys(dispatcher):
    keys = {key: value for key, value in KEYS.items() if key != "deadline"}
    env = gym.make("SDDPSD-Offers-v0", dispatcher=dispatcher, **keys)
    info = play(env, lambda _: [-0.3] * 3, VALIDATION_SEED)[2]
    assert (info["trespasses"], info["overruled"], info["orders"] > 30) == (0, 0, True)


def test_a_shortlist_ranks_only_vehicles_that_are_allowed():
    env = sdd_gym.Shortlist(make(**KEYS))
    info = play(env, lambda _: 2, VALIDATION_SEED)[2]
    assert (info["trespasses"], info["overruled"]) == (0, 0)


def test_whatever_cannot_obey_says_so():
    env = make(**KEYS)
    env.reset(seed=0)
    for refused in (
        lambda: sdd_gym.evaluate("planner", 1, **KEYS),
        lambda: sdd_gym.evaluate("myopic", 1, baseline="planner", **KEYS),
        lambda: sdd_gym.replay("hindsight", **KEYS),
        lambda: sdd_gym.studies.fleet("planner-learned", days=1, **KEYS),
        lambda: gym.make("SDDPSD-Offers-v0", dispatcher="planner", allowed=may_enter),
        lambda: env.replan(env.state.routes),
    ):
        with pytest.raises(InputError, match="cannot obey allowed=may_enter"):
            refused()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([False] * 4, "it leaves no vehicle for that order"),
        ([True] * 3, "True or False for each of the 4 vehicles"),
        ([0, 2, 3, 1], "True or False for each"),
        ([1, np.nan, 1, 1], "True or False for each"),
        (True, "but returned True"),
    ],
)
def test_bad_flags_are_named_with_the_order(flags, cause):
    def mine(day):
        return flags if day.order.number == 5 else [1, 1, 0, 1]

    with pytest.raises(
        InputError, match=f"allowed=mine, on the day of seed 8, at order 5 .*{cause}"
    ):
        sdd_gym.evaluate("ppo", 1, 8, allowed=mine, **BUSY)


class Masked(gym.Wrapper):
    def action_masks(self):
        return np.arange(4) > 0


def test_a_wrappers_own_masks_get_a_pointer_to_allowed():
    env = Masked(gym.make("SDDPSD-v0", **BUSY))
    for ignoring in (
        lambda: sdd_gym.Shortlist(env),
        lambda: sdd_gym.evaluate(lambda _, action_masks: 1, 1, env=env),
        lambda: sdd_gym.evaluate(lambda _: 1, 1, wrappers=[Masked], **BUSY),
        lambda: sdd_gym.evaluate("ppo", 1, env=env),
    ):
        with pytest.warns(Notice) as given:
            ignoring()
        assert any("action_masks of Masked" in str(one.message) for one in given)
