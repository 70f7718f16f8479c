"""All that only an analyst needs. docs/studies.md is the guide.

`catalogue` has the studies. Each sets up a grid (`grids`), runs a search in every cell (`sizing`,
`rostering`), and hands over the result (`output`). `inspecting`, `calibrating`, `reporting` and
`pricing` each have a command of their own.
"""

from sdd_gym.studies.catalogue import capacity, delay, depots, fleet, roster
from sdd_gym.studies.pricing.study import prices
from sdd_gym.studies.reproduction import paper

__all__ = ["capacity", "delay", "depots", "fleet", "paper", "prices", "roster"]
