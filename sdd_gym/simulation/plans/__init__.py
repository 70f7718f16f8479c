"""Users' own plans: the times that a planner works with, and the check of what it proposes."""

from sdd_gym.simulation.plans.replanning import Routes, Travel, follow_plan, travel_in, whole_plan
from sdd_gym.simulation.plans.schedules import Depot, IllegalPlanError

__all__ = [
    "Depot",
    "IllegalPlanError",
    "Routes",
    "Travel",
    "follow_plan",
    "travel_in",
    "whole_plan",
]
