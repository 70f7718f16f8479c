"""The recipe of the shipped `ppo` agent: two runs, with their settings in configs/training/."""

import sdd_gym
from sdd_gym.learning import train

first = train("ppo-long", out="runs/ppo", progress=True)
second = train("ppo-fine", out="runs/ppo-fine", start_from=first.folder, progress=True)
print(second, sdd_gym.evaluate(second.folder, jobs=-1), sep="\n\n")
