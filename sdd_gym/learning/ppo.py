"""Stable-Baselines3 PPO, one rollout at a time."""

from typing import Any

import torch
from stable_baselines3 import PPO
from stable_baselines3.common.logger import Logger

from sdd_gym.learning.policy import FleetPolicy
from sdd_gym.learning.trainer import Task
from sdd_gym.learning.vec_env import FleetVecEnv
from sdd_gym.policies.scorer import Scorer
from sdd_gym.seeds import TRAINING_SEED

REWARD_SCALE = 0.25  # times a scenario's weight: returns then are of the order of one
# A saved agent has no critic. The actor waits for this share of the run while a new one learns.
CRITIC_WARM_UP = 0.05
SURVEY_DAYS = 512
_LOGGED = ("entropy_loss", "value_loss", "approx_kl", "explained_variance", "learning_rate")


class PpoTrainer:
    def __init__(self, task: Task) -> None:
        self._task, settings = task, task.settings
        scales = (REWARD_SCALE * task.weights).tolist()
        survey = FleetVecEnv(SURVEY_DAYS, mix=task.instances, stagger=True)
        survey.seed(TRAINING_SEED)
        self._model = PPO(
            FleetPolicy,
            FleetVecEnv(settings.envs, mix=task.instances, reward_scale=scales, stagger=True),
            n_steps=settings.rollout_steps,
            batch_size=min(settings.batch_size, settings.envs * settings.rollout_steps),
            n_epochs=settings.epochs,
            gamma=settings.gamma,
            gae_lambda=settings.gae_lambda,
            ent_coef=settings.entropy,
            policy_kwargs={
                "hidden": settings.hidden,
                "start": task.start,
                "without": settings.without,
                "sample": survey.reset(),
                "optimizer_kwargs": {"eps": 1e-5, "fused": True},
            },
            seed=task.day_seed(0),
            device="cpu",
        )
        self._model.set_logger(Logger(None, []))
        self._policy: Any = self._model.policy
        self.steps = 0

    def advance(self) -> dict[str, float]:
        settings, model = self._task.settings, self._model
        done = self.steps / settings.steps
        model.lr_schedule = lambda _: settings.learning_rate * (1 - done)
        warming_up = self._task.start is not None and done < CRITIC_WARM_UP
        self._policy.mlp_extractor.actor.requires_grad_(not warming_up)
        rollout = settings.envs * settings.rollout_steps
        model.learn(rollout, log_interval=None, reset_num_timesteps=False)  # type: ignore[arg-type]
        self.steps += rollout
        return {name: float(model.logger.name_to_value[f"train/{name}"]) for name in _LOGGED}

    def agent(self) -> Scorer:
        scorer: Scorer = self._policy.scorer()
        return scorer

    def state(self) -> dict[str, Any]:
        tensors = {f"policy/{name}": value for name, value in self._policy.state_dict().items()}
        for index, moments in self._policy.optimizer.state_dict()["state"].items():
            tensors |= {f"adam/{index}/{name}": value for name, value in moments.items()}
        return {name: tensor.numpy() for name, tensor in tensors.items()}

    def restore(self, state: dict[str, Any], steps: int) -> None:
        weights, optimizer = {}, self._policy.optimizer.state_dict()
        for key, array in state.items():
            match key.split("/"):
                case ["policy", name]:
                    weights[name] = torch.tensor(array)
                case ["adam", index, name]:
                    optimizer["state"].setdefault(int(index), {})[name] = torch.tensor(array)
        self._policy.load_state_dict(weights)
        self._policy.optimizer.load_state_dict(optimizer)
        self._model.set_random_seed(self._task.day_seed(steps))  # new days, not the first again
        self.steps = steps
