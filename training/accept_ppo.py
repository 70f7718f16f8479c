"""Stock PPO under `Shortlist` on the tasks with hard deadlines, by the README's recipe."""

from typing import Any

from stable_baselines3 import PPO

import sdd_gym
from sdd_gym.evaluation.suite import ACCEPT_TASKS
from sdd_gym.learning import ShortlistVecEnv

SEED = 100_000_000  # seeds 0 to 999 are the test days
TUNED: dict[str, Any] = {"n_steps": 128, "batch_size": 512, "n_epochs": 2, "gae_lambda": 0.97}

models = {}
for task in ACCEPT_TASKS:
    envs = ShortlistVecEnv(128, task)
    model = PPO("MlpPolicy", envs, lambda left: 0.004 * left, seed=SEED, **TUNED)
    models[task] = model.learn(1_500_000)
print(sdd_gym.evaluate_suite({"PPO": models}, hard_deadlines=True))
