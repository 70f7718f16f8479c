"""What a user can set: the `keys` of the problem, those on `reading` files, and `clock` times."""

from sdd_gym.scenario.keys import Scenario

# A pickle from an earlier release names the class by this module.
__all__ = ["Scenario"]
