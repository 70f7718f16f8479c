"""What holds for every registered id."""

import copy
import multiprocessing
import pickle
import warnings

import cloudpickle
import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode

from sdd_gym import InputError
from tests.helpers import ACCEPT, SMALL

ACTIONS = np.random.default_rng(0).integers(3, size=(80, 4))

PRICES = np.random.default_rng(0).uniform(-1, 1, (80, 4, 3)).astype(np.float32)
OFFERS = "SDDPSD-Offers-v0"

pytestmark = pytest.mark.parametrize(
    "name", [name for name in gym.registry if name.startswith("SDDPSD")]
)


def actions_of(name):
    return PRICES if name == OFFERS else ACTIONS


def needs_vehicles_as_actions(name):
    if name == OFFERS:
        pytest.skip("its actions are prices, and its vector envs are Gymnasium's own")


def day(env, seed=3):
    """Every step of a day of fixed actions."""
    steps, actions = [env.reset(seed=seed)], np.concatenate(actions_of(env.spec.id))
    while len(steps) == 1 or not steps[-1][2]:
        steps.append(env.step(actions[len(steps)]))
    return steps


def dumps(env):
    """Gymnasium's own vector env holds local functions."""
    return (cloudpickle if isinstance(env, gym.vector.SyncVectorEnv) else pickle).dumps(env)


def same(ours, theirs):
    return data_equivalence(ours, theirs, exact=True)


@pytest.mark.parametrize("keys", [{}, {"vehicles": 1, "idle_at": "nearest"}])
def test_gymnasiums_checker_passes_without_warnings(name, keys):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", ".*out of date")  # said of any id with a later version
        check_env(gym.make(name, **keys).unwrapped, skip_render_check=bool(keys))


@pytest.mark.parametrize("keys", [{}, {"capacity": 2, "traffic": [1, 2]}, {"expected_orders": 0}])
def test_days_actions_and_rewards_are_those_of_v0_and_observations_fit(name, keys):
    env = gym.make(name, **SMALL | keys)
    ours, plain = day(env), day(gym.make("SDDPSD-v0", **SMALL | keys))
    if name == ACCEPT:  # it has the same requests, and other rewards
        assert (len(ours), ours[-1][4]["requests"]) == (len(plain), plain[-1][4]["orders"])
    elif name != OFFERS:
        assert [step[1:] for step in ours] == [step[1:] for step in plain]
    assert all(step[0] in env.observation_space for step in ours)
    assert same(day(env), ours)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(dumps(env))])
@pytest.mark.parametrize("many", [False, True])
def test_a_copy_in_mid_episode_goes_on_alone(name, clone, many):
    threads = {} if name == OFFERS else {"threads": 2}
    env = gym.make_vec(name, 4, **threads, **SMALL) if many else gym.make(name, **SMALL)
    actions = actions_of(name) if many else actions_of(name)[:, 0]
    env.reset(seed=1)
    env.step(actions[0])
    twin = clone(env)
    ours, theirs = ([one.step(action) for action in actions[1:12]] for one in (twin, env))
    assert same(ours, theirs)
    assert same(env.reset(), twin.reset())


def test_a_copy_does_not_write_to_the_read_only_memory_that_it_came_in(name):
    """Ray, Dask and joblib may hand arrays to a worker so."""
    env, buffers = gym.make(name, **SMALL), []
    env.reset(seed=1)
    data = pickle.dumps(env, 5, buffer_callback=buffers.append)
    shared = [bytes(buffer.raw()) for buffer in buffers]
    before = b"".join(shared)
    assert same(day(pickle.loads(data, buffers=shared)), day(env))
    assert b"".join(shared) == before


@pytest.mark.parametrize(
    ("keys", "native_keys"),
    [
        ({"expected_orders": 1}, {}),
        ({"expected_orders": 12}, {"threads": 3}),
        ({"expected_orders": 12, "max_episode_steps": 11}, {}),
        ({"expected_orders": 1, "max_episode_steps": 1}, {}),
    ],
)
@pytest.mark.parametrize("mode", list(AutoresetMode))
def test_the_native_vector_env_equals_the_sync_one(name, mode, keys, native_keys):
    needs_vehicles_as_actions(name)
    native = gym.make_vec(name, 4, autoreset_mode=mode, **SMALL | keys, **native_keys)
    sync = gym.make_vec(name, 4, "sync", vector_kwargs={"autoreset_mode": mode}, **SMALL | keys)
    assert type(native).__module__.startswith("sdd_gym")
    assert native.metadata["autoreset_mode"] is mode
    assert native.observation_space == sync.observation_space
    assert native.action_space == sync.action_space

    results = [(native.reset(seed=9), sync.reset(seed=9))]
    for actions in ACTIONS:
        results.append((native.step(actions), sync.step(actions)))
        over = results[-1][0][2] | results[-1][0][3]
        if mode is AutoresetMode.DISABLED and over.any():
            results.append([envs.reset(options={"reset_mask": over}) for envs in (native, sync)])
    # Compared at the end, so that memory shared between steps would show.
    assert all(same(ours, theirs) for ours, theirs in results)
    assert native.np_random_seed == sync.np_random_seed == (9, 10, 11, 12)
    assert native.state == native.get_attr("state") == sync.get_attr("state")
    assert same(native.call("action_masks"), sync.call("action_masks"))


def test_each_day_of_a_vector_env_can_be_forked_but_not_steered(name):
    needs_vehicles_as_actions(name)
    native, sync = (gym.make_vec(name, 4, mode, **SMALL) for mode in (None, "sync"))
    for envs in (native, sync):
        envs.reset(seed=0)
        envs.step(ACTIONS[0])
    ours, theirs = ([one.step(1) for one in envs.call("fork", 5)] for envs in (native, sync))
    assert same(ours, theirs)
    with pytest.raises(InputError, match="cannot step one day"):
        native.call("step", 0)
    assert same(native.step(ACTIONS[1]), sync.step(ACTIONS[1]))


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_threads_go_on_after_a_fork(name):
    needs_vehicles_as_actions(name)
    envs = gym.make_vec(name, 4, threads=2, **SMALL)
    envs.reset(seed=0)
    envs.step(ACTIONS[0])
    context = multiprocessing.get_context("fork")
    here, there = context.Pipe()
    child = context.Process(target=lambda: there.send(envs.step(ACTIONS[1])), daemon=True)
    child.start()
    assert here.poll(60)
    assert same(here.recv(), envs.step(ACTIONS[1]))


@pytest.mark.parametrize("maker", [gym.make, gym.make_vec])
def test_an_unknown_key_is_a_type_error_as_well(name, maker):
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'") as raised:
        maker(name, frameskip=1)
    assert isinstance(raised.value, InputError)
    with pytest.raises(InputError, match="Did you mean 'vehicles'"):
        maker(name, vehicle=1)


def test_a_dict_is_a_config(name):
    for config in (SMALL, {"scenario": SMALL}, ["paper", SMALL]):
        assert same(day(gym.make(name, config=config)), day(gym.make(name, **SMALL)))
    assert gym.make(name, config=SMALL, vehicles=5).unwrapped.scenario.vehicles == 5
    with pytest.raises(InputError, match="config: unknown key 'vehicle'"):
        gym.make(name, config={"vehicle": 2})
