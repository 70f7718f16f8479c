"""The paper's experiments, for any scenario and any agents. docs/studies.md is the guide."""

from sdd_gym.studies.questions import capacity, delay, depots, fleet, roster
from sdd_gym.studies.reproduction import paper

__all__ = ["capacity", "delay", "depots", "fleet", "paper", "roster"]
