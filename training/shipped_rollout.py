"""The recipe of the shipped `rollout` agent: its budget against others, on validation days."""

import sdd_gym
from sdd_gym.seeds import VALIDATION_SEED

CHANGES = ["candidates=2", "candidates=5", "futures=8", "futures=32", "minutes=20", "minutes=70"]
CHANGES += ["caution=0", "caution=1"]

agents = ["rollout", *(f"rollout:{change}" for change in CHANGES)]
print(sdd_gym.evaluate(agents, days=20, seed=VALIDATION_SEED, jobs=-1, progress=True))
