"""The README's recipe from five seeds, timed against stock PPO. Run it on a quiet machine."""

import time
from typing import Any

import gymnasium as gym
from stable_baselines3 import PPO

import sdd_gym
from sdd_gym.learning import ShortlistVecEnv

SEED = 100_000_000  # seeds 0 to 999 are the test days
TUNED: dict[str, Any] = {"n_steps": 128, "batch_size": 512, "n_epochs": 2, "gae_lambda": 0.97}

models = []
for run in range(5):
    started, envs = time.perf_counter(), ShortlistVecEnv(128)
    model = PPO("MlpPolicy", envs, lambda left: 0.004 * left, seed=SEED + 1000 * run, **TUNED)
    models.append(model.learn(800_000))
    print(f"The recipe took {time.perf_counter() - started:.0f} s.", flush=True)

started, env = time.perf_counter(), sdd_gym.Shortlist(gym.make("SDDPSD-v0"))
stock = PPO("MlpPolicy", env, seed=SEED).learn(150_000)
print(f"Stock PPO took {time.perf_counter() - started:.0f} s.", flush=True)

result = sdd_gym.evaluate({"recipe": models, "stock": stock}, jobs=-1)
print(result)
print("The recipe's runs:", *(f"{run.delay_per_order:.2f}" for run in result["recipe"].runs))
