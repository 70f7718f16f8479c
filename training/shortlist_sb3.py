"""A stock algorithm of Stable-Baselines3, with all its defaults, under `Shortlist`.

python training/shortlist_sb3.py [PPO|A2C|DQN] [STEPS...]
"""

import sys

import gymnasium as gym
import stable_baselines3
import torch

import sdd_gym

SEED = 100_000_000  # seeds 0 to 999 are the test days

torch.set_num_threads(1)
algorithm, *marks = sys.argv[1:] or ["PPO"]
env = sdd_gym.Shortlist(gym.make("SDDPSD-v0"))
model = getattr(stable_baselines3, algorithm)("MlpPolicy", env, seed=SEED)
for steps in map(int, marks or ["150000"]):
    model.learn(steps - model.num_timesteps, reset_num_timesteps=False)
    days = 1000 if steps > 100_000 else 2
    print(
        f"{algorithm} after {steps:,} steps:", sdd_gym.evaluate(model, days), sep="\n", flush=True
    )
