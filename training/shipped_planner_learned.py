"""The recipe of the shipped `planner-learned` agent: configs/training/planner-learned.toml."""

import sdd_gym
from sdd_gym.learning import train

run = train("planner-learned", out="runs/planner-learned", jobs=-1, progress=True)
print(run)
agent = sdd_gym.load_agent(run.folder, rounds=2)
folder = sdd_gym.save_agent(agent, "runs/planner-learned-final", overwrite=True)
# A tight fleet, and a city that is not in the mix.
for city in ("iowa-city", "synthetic:100"):
    print(sdd_gym.evaluate(["planner", folder], locations=city, vehicles=8, jobs=-1))
