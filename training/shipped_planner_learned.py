"""The recipe of the shipped `planner-learned`: two runs, with settings in configs/training/."""

import sdd_gym
from sdd_gym.learning import train

first = train("planner-learned", out="runs/planner-learned", jobs=-1, progress=True)
second = train(
    "planner-fine", out="runs/planner-fine", start_from=first.folder, jobs=-1, progress=True
)
print(second)
# A tight fleet, and a city that is in neither mix.
for city in ("iowa-city", "synthetic:100"):
    print(sdd_gym.evaluate(["planner", second.folder], locations=city, vehicles=8, jobs=-1))
