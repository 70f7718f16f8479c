"""Stock PPO on SDDPSD-Offers-v0 for so many minutes, beside the tuned prices.

python training/offers_ppo.py [MINUTES]
"""

import sys
import time

import gymnasium as gym
import torch
from stable_baselines3 import PPO

import sdd_gym

MINUTES = float(sys.argv[1]) if sys.argv[1:] else 10
SEED = 100_000_000  # seeds 0 to 999 are the test days

torch.set_num_threads(1)
# Only the rewards are scaled, from a price to about a tenth.
env = gym.wrappers.TransformReward(gym.make("SDDPSD-Offers-v0"), lambda reward: float(reward) / 50)
model, end = PPO("MlpPolicy", env, seed=SEED), time.monotonic() + 60 * MINUTES
while time.monotonic() < end:
    model.learn(model.n_steps, reset_num_timesteps=False)
print(f"After {model.num_timesteps:,} steps:", sdd_gym.studies.prices(model, jobs=-1), sep="\n")
