"""Stable-Baselines3's PPO and `MlpPolicy` on the bare env, with settings that are not stock.

It has 16 envs, normalises observations and rewards, and takes 4 epochs of larger batches.
"""

from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

import sdd_gym

STEPS = 2_000_000
SEED = 100_000_000  # seeds 0 to 999 are the test days

envs = VecNormalize(make_vec_env("SDDPSD-v0", n_envs=16, seed=SEED))
model = PPO("MlpPolicy", envs, n_steps=256, batch_size=512, n_epochs=4, seed=SEED, verbose=1)
model.learn(STEPS, log_interval=50)

print(sdd_gym.evaluate(model, days=1000, progress=True))
