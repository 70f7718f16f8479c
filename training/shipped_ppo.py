"""The recipe of the shipped `ppo` agent. Its settings are in configs/training/ppo-long.toml."""

import sdd_gym
from sdd_gym.learning import train

run = train("ppo-long", out="runs/ppo", progress=True)
print(run, sdd_gym.evaluate(run.folder, jobs=-1), sep="\n\n")
