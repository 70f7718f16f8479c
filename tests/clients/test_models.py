"""Real models get the score of their own loops."""

import zipfile
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium.wrappers import (
    FlattenObservation,
    FrameStackObservation,
    NormalizeObservation,
    TransformAction,
)
from sb3_contrib import ARS, QRDQN, MaskablePPO, RecurrentPPO
from sb3_contrib.common.wrappers import ActionMasker
from stable_baselines3 import A2C, DQN, PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import (
    SubprocVecEnv,
    VecEnvWrapper,
    VecFrameStack,
    VecMonitor,
    VecNormalize,
)

import sdd_gym
from sdd_gym import InputError
from sdd_gym.errors import Notice
from sdd_gym.learning import FleetPolicy, FleetVecEnv
from tests.helpers import SMALL, delays_of, own_loop

pytestmark = pytest.mark.filterwarnings("error::sdd_gym.errors.Notice")

BRIEFLY = {"n_steps": 32, "batch_size": 32, "n_epochs": 1}


def small(name="SDDPSD-v0"):
    return gym.make(name, **SMALL)


def trained(algorithm, policy, env, **options):
    """With weights so large that its choices hang on all that it sees."""
    options = (BRIEFLY if algorithm in (PPO, RecurrentPPO, MaskablePPO) else {}) | options
    model = algorithm(policy, env, seed=5000, **options).learn(64)
    with torch.no_grad():
        for weights in model.policy.parameters():
            weights += 0.2 * torch.randn_like(weights)
    return model


def greedy(model):
    return lambda observation: model.predict(observation, deterministic=True)[0]


def score(agent, **keys):
    return delays_of(sdd_gym.evaluate(agent, 4, **SMALL | keys))


def own_vec_loop(model, envs):
    """Of a `VecEnv` of one env."""
    delays = []
    for seed in range(4):
        envs.seed(seed)
        observations, state, over = envs.reset(), None, np.array([True])
        while True:
            actions, state = model.predict(observations, state, over, deterministic=True)
            observations, _, over, infos = envs.step(actions)
            if over[0]:
                break
        delays.append(infos[0]["total_delay"])
    return delays


@pytest.mark.parametrize(
    ("algorithm", "policy", "options"),
    [
        (PPO, "MlpPolicy", {}),
        (A2C, "MlpPolicy", {}),
        (DQN, "MlpPolicy", {"buffer_size": 100}),
        (QRDQN, "MlpPolicy", {"buffer_size": 100}),
        (RecurrentPPO, "MlpLstmPolicy", {"policy_kwargs": {"lstm_hidden_size": 16}}),
        (PPO, "MultiInputPolicy", {}),
        (PPO, FleetPolicy, {}),
    ],
)
def test_a_model_and_its_file_score_as_in_its_own_loop(algorithm, policy, options, cli):
    name = "SDDPSD-Routes-v0" if policy == "MultiInputPolicy" else "SDDPSD-v0"
    model = trained(algorithm, policy, small(name), **options)
    expected = own_vec_loop(model, model.get_env())
    assert score(model) == score(model, batched=False) == expected
    model.save("model.zip")
    assert score("model.zip") == score(algorithm.load("model.zip")) == expected
    keys = " ".join(f"--set {key}={value}" for key, value in SMALL.items())
    shown = cli(f"benchmark --agent model.zip --days 4 --jobs 1 --json {keys}").json["agents"]
    assert shown["model"]["delay_per_order"] * shown["model"]["orders"] == pytest.approx(
        sum(expected)
    )


def test_a_recurrent_model_has_a_memory_to_lose_and_keeps_it_in_workers():
    model = trained(RecurrentPPO, "MlpLstmPolicy", small(), policy_kwargs={"lstm_hidden_size": 16})
    expected = own_vec_loop(model, model.get_env())
    assert own_loop(small(), greedy(model)) != expected
    assert score(model, jobs=2) == score(model, jobs=2, batched=False) == expected


def test_normalized_observations_need_their_statistics():
    env = NormalizeObservation(small())
    model = trained(PPO, "MlpPolicy", env)
    env.update_running_mean = False
    expected = own_loop(env, greedy(model))
    assert score(model, env=env) == score(model, env=model.get_env()) == expected
    with pytest.warns(Notice, match="statistics of the model's first env"):
        assert score(model, wrappers=NormalizeObservation) == expected
    with pytest.warns(Notice, match="trained under NormalizeObservation, and is scored without"):
        assert score(model) != expected
    model.save("model.zip")
    with pytest.warns(Notice, match="observations that a wrapper had changed"):
        score("model.zip")
    assert score("model.zip", env=env) == expected


def test_a_frame_stack_is_applied_or_missed():
    wrappers = [lambda env: FrameStackObservation(env, 4), FlattenObservation]
    env = wrappers[1](wrappers[0](small()))
    model = trained(PPO, "MlpPolicy", env)
    assert score(model, wrappers=wrappers) == own_loop(env, greedy(model))
    with (
        pytest.warns(Notice, match="FlattenObservation, FrameStackObservation"),
        pytest.raises(InputError, match=r"shape \(448,\), and this env's have \(112,\)"),
    ):
        score(model)


@pytest.mark.parametrize(
    ("name", "policy"), [("SDDPSD-v0", "MlpPolicy"), ("SDDPSD-Routes-v0", "MultiInputPolicy")]
)
@pytest.mark.parametrize("batched", [False, True])
def test_vec_wrappers_come_with_the_model_or_are_given(name, policy, batched):
    keys = {"norm_obs_keys": ["stops"]} if "Routes" in name else {}
    normalized = VecNormalize(make_vec_env(name, env_kwargs=SMALL), **keys)
    envs = VecFrameStack(normalized, 3)
    model = trained(PPO, policy, envs)
    normalized.training = False
    expected = own_vec_loop(model, envs)
    model.save("model.zip")
    assert (
        score(model, batched=batched) == score("model.zip", env=envs, batched=batched) == expected
    )
    with pytest.raises(InputError, match="give a VecEnv with its wrappers as env="):
        score(model, wrappers=lambda env: VecFrameStack(env, 3))


def test_an_unknown_vec_wrapper_is_missed_or_refused():
    class Doubled(VecEnvWrapper):
        def reset(self):
            return self.venv.reset() * 2

        def step_wait(self):
            observations, *rest = self.venv.step_wait()
            return observations * 2, *rest

    model = trained(PPO, "MlpPolicy", Doubled(FleetVecEnv(1, **SMALL)))
    with pytest.warns(Notice, match="trained under Doubled"):
        score(model)
    with pytest.raises(InputError, match="cannot apply Doubled"):
        score(model, env=model.get_env())


def test_wrappers_in_other_processes_are_noticed():
    envs = make_vec_env(
        "SDDPSD-v0",
        env_kwargs=SMALL,
        wrapper_class=NormalizeObservation,
        vec_env_cls=SubprocVecEnv,
        vec_env_kwargs={"start_method": "fork"},
    )
    model = trained(PPO, "MlpPolicy", envs)
    with pytest.warns(Notice, match="trained under NormalizeObservation"):
        score(model)
    with pytest.raises(InputError, match="out of other processes"):
        score(model, env=envs)
    envs.close()


@pytest.mark.parametrize("batched", [False, True])
def test_a_maskable_model_gets_the_users_masks(batched):
    def not_the_busiest(env):
        stops = np.array([len(route) for route in env.unwrapped.state.routes])
        return np.arange(3) != stops.argmax()

    env = ActionMasker(small(), not_the_busiest)
    model = trained(MaskablePPO, "MlpPolicy", env)

    def act(observation):
        return model.predict(observation, deterministic=True, action_masks=env.action_masks())[0]

    expected = own_loop(env, act)
    assert expected != own_loop(env, greedy(model))
    with pytest.warns(Notice, match="baselines will not obey the action_masks of ActionMasker"):
        assert score(model, env=env, batched=batched) == expected


def test_maskable_ppo_trains_on_a_padded_mix():
    base = sdd_gym.Instance.load(**SMALL)
    envs = VecMonitor(FleetVecEnv(4, mix=[base, base.vary(vehicles=7)]))
    assert MaskablePPO("MlpPolicy", envs, **BRIEFLY).learn(400).ep_info_buffer


def test_a_models_own_predict_counts():
    class Contrary(PPO):
        def predict(self, observation, deterministic=False):
            return (super().predict(observation, deterministic=deterministic)[0] + 1) % 3, None

    model = trained(Contrary, "MlpPolicy", small(), **BRIEFLY)
    expected = own_loop(small(), greedy(model))
    assert score(model) == expected != score(model.policy)


def test_a_fleet_policy_is_saved_under_normalized_rewards_but_not_observations():
    model = trained(PPO, FleetPolicy, VecNormalize(FleetVecEnv(2, **SMALL), norm_obs=False))
    folder = sdd_gym.save_agent(model, "agent")
    assert score(folder) == own_loop(small(), greedy(model))
    assert score(folder, vehicles=5) == score(model, vehicles=5)

    normalized = VecNormalize(make_vec_env("SDDPSD-v0", env_kwargs=SMALL))
    model = trained(PPO, FleetPolicy, normalized)
    normalized.training = False
    assert score(model) == own_vec_loop(model, normalized)
    model.save("model.zip")
    for refused in (model, PPO.load("model.zip")):
        with pytest.raises(InputError, match="norm_obs=False"):
            sdd_gym.save_agent(refused, "other")


def test_a_torch_module_gets_tensors_and_no_dropout():
    torch.manual_seed(0)
    module = torch.nn.Sequential(torch.nn.Dropout(), torch.nn.Linear(112, 3))
    found = score(module, batched=True)
    assert module[0].training
    module.eval()
    assert found == own_loop(small(), lambda seen: int(module(torch.tensor(seen)).argmax()))
    assert found == score(lambda seen: module(torch.tensor(seen)).argmax(1), batched=True)


def test_a_file_that_is_no_model_is_refused():
    Path("text.zip").write_text("hello")
    with zipfile.ZipFile("other.zip", "w") as archive:
        archive.writestr("notes.txt", "hello")
    for name, message in (("none", "no such file"), ("text", "not a zip"), ("other", "no policy")):
        with pytest.raises(InputError, match=message):
            sdd_gym.load_agent(f"{name}.zip")


def by_box(env):
    def vehicle(action):
        return int(1000 * abs(action[1])) % 3

    return TransformAction(env, vehicle, gym.spaces.Box(-9, 9, (2,)))


def test_a_modules_output_is_its_action_where_actions_are_not_discrete():
    torch.manual_seed(0)
    module = torch.nn.Linear(112, 2).requires_grad_(False).double()
    expected = own_loop(by_box(small()), lambda seen: module(torch.tensor(seen).double()).numpy())
    assert score(module, batched=True, wrappers=by_box) == expected
    with pytest.raises(InputError, match="gives 2 scores for 3 actions"):
        score(module, batched=True)


def test_a_module_with_a_memory_is_reset_each_day():
    class Remembering(torch.nn.Linear):
        def reset(self):
            self.memory = 0

        def forward(self, seen):
            self.memory = torch.sin(9 * self.memory + super().forward(seen))
            return self.memory

    module = Remembering(112, 3)

    def act(seen):
        return int(module(torch.tensor(seen)[None]).argmax())

    assert score(module, batched=True) == own_loop(small(), act, reset=lambda _: module.reset())


def test_a_model_with_other_actions_needs_its_wrapper():
    def two(env):
        return TransformAction(env, lambda action: 2 * action, gym.spaces.Discrete(2))

    model = trained(PPO, "MlpPolicy", two(small()))
    model.save("model.zip")
    with pytest.raises(InputError, match=r"chooses among Discrete\(2\)"):
        score("model.zip")
    assert score("model.zip", wrappers=two) == own_loop(two(small()), greedy(model))


def test_a_new_vec_normalize_does_not_replace_the_trained_one():
    def normalized():
        return VecNormalize(make_vec_env("SDDPSD-v0", env_kwargs=SMALL))

    envs, fresh = normalized(), normalized()
    model = trained(PPO, "MlpPolicy", envs)
    envs.training = False
    fresh.reset()
    with pytest.warns(Notice, match="statistics of the model's own"):
        assert score(model, env=fresh) == own_vec_loop(model, envs)
    model.save("model.zip")
    for refused in ("model.zip", PPO.load("model.zip", env=normalized())):
        with pytest.raises(InputError, match="a new VecNormalize has none"):
            score(refused, **{"env": fresh} if refused == "model.zip" else {})


def test_a_finished_day_is_not_asked_for_its_mask():
    def by_number(env):
        return np.arange(3) != env.unwrapped.state.order.number % 3

    env = ActionMasker(small(), by_number)
    model = trained(MaskablePPO, "MlpPolicy", env)
    with pytest.warns(Notice, match="baselines will not obey the action_masks of ActionMasker"):
        assert score(model, env=env) == score(model, env=env, batched=False)


def test_an_ars_file_loads():
    model = ARS("MlpPolicy", small(), zero_policy=False, seed=5000)
    model.save("model.zip")
    assert score("model.zip") == own_loop(small(), greedy(model))


@pytest.mark.parametrize(
    "layout", [{"max_stops": 50}, {"max_stops": 60, "max_depots": 2, "outlines": False}]
)
def test_a_saved_model_finds_its_layout_of_v1(layout):
    model = trained(PPO, "MultiInputPolicy", gym.make("SDDPSD-Routes-v1", **SMALL, **layout))
    model.save("model.zip")
    assert score("model.zip") == score(model) == own_vec_loop(model, model.get_env())
