"""The recipe of the shipped `rollout` agent: its budget against others, on validation days."""

import sdd_gym
from sdd_gym.seeds import VALIDATION_SEED

ON_MYOPIC = ["candidates=2", "futures=16", "minutes=10", "minutes=40", "caution=0", "caution=1"]
ON_PPO = ["base=ppo", "base=ppo,candidates=2", "base=ppo,margin=3", "base=ppo,caution=0.5"]

agents = ["rollout", "ppo", *(f"rollout:{change}" for change in ON_MYOPIC + ON_PPO)]
print(sdd_gym.evaluate(agents, days=20, seed=VALIDATION_SEED, jobs=-1, progress=True))
