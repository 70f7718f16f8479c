"""The recipe of the shipped `generalist`: two runs, with their settings in configs/training/."""

import sdd_gym
from sdd_gym.learning import train

first = train("generalist", out="runs/generalist", progress=True)
last = train("generalist-fine", out="runs/generalist-fine", start_from=first.folder, progress=True)
print(last, sdd_gym.evaluate_suite(last.folder, jobs=-1), sep="\n\n")
