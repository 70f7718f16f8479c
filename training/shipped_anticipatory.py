"""The recipe of the shipped `anticipatory` agent: configs/training/anticipatory.toml."""

import sdd_gym
from sdd_gym.learning import train

run = train("anticipatory", out="runs/anticipatory", progress=True)
print(run)
# The default scenario, and a city that is not in the mix.
for city in ("iowa-city", "synthetic:100"):
    print(sdd_gym.evaluate(run.folder, locations=city, jobs=-1))
