"""An agent against myopic over the paper's grid, at the fleet where myopic just misses the level.

Usage: python benchmarks/grid.py [AGENT [CONFIG [DAYS [SEED]]]]
"""

import sys
from statistics import median

import sdd_gym
from sdd_gym.support.console import table

defaults = ["anticipatory", "paper", "1000", "0"]
agent, config, days, seed = sys.argv[1:] + defaults[len(sys.argv) - 1 :]
fleets = sdd_gym.studies.fleet(
    config=[config, "paper-grid"], days=int(days), seed=int(seed), jobs=-1, progress=True
)

rows, changes, clear = [], [], 0
for cell in fleets.cells:
    keys = {key: cell[key] for key in ("expected_orders", "depots", "deadline")}
    # Where no fleet meets the level, the largest one that was tried misses it.
    keys["vehicles"] = cell["vehicles"] - 1 if cell["vehicles"] else fleets.plan.settings.cap
    result = sdd_gym.evaluate(agent, int(days), int(seed), config=config, jobs=-1, **keys)
    changes.append(result.change_from_myopic)
    clear += result.difference_interval[1] < 0
    delays = (f"{one.delay_per_order:.3f}" for one in result.agents.values())
    rows.append([*map(str, keys.values()), *delays, f"{changes[-1]:+.1%}"])

print(table(["orders", "depots", "deadline", "vehicles", "myopic", agent, "change"], rows, left=0))
print(
    f"\nBetter in {sum(change < 0 for change in changes)} of {len(changes)} cells, in {clear} with "
    f"an interval that excludes zero. Median {median(changes):+.1%}, worst {max(changes):+.1%}."
)
