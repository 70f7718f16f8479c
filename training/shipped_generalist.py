"""The recipe of the shipped `generalist` agent: configs/training/generalist.toml."""

import sdd_gym
from sdd_gym.learning import train

run = train("generalist", out="runs/generalist", progress=True)
print(run, sdd_gym.evaluate_suite(run.folder, jobs=-1), sep="\n\n")
