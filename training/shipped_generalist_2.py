"""The recipe of the shipped `generalist-2`: four runs, as set in configs/training/."""

import sdd_gym
from sdd_gym.learning import train

start = None  # the first config names `generalist`
for name in ("generalist-2", "generalist-2-fine", "generalist-2-last", "generalist-2-roomy"):
    start = str(train(name, out=f"runs/{name}", start_from=start, progress=True).folder)
print(sdd_gym.evaluate_suite(start, jobs=-1))
