"""What anticipation rests on: train with groups of features hidden from the actor.

The groups overlap in what they tell, so each is also tried as the only one beside the two
numbers that the weighted rule sees. Figures are from validation days.
"""

from sdd_gym.envs.observation import ORDER_NAMES, VEHICLE_NAMES
from sdd_gym.learning import train
from sdd_gym.support.console import table

STEPS = 2_000_000
GROUPS = {
    "slack": "order_slack least_slack least_slack_before slack_after_depot tight tight_change",
    "timing": "idle ends_in depot_in depot_in_before free_in time_of_day closing",
    "loads": "stops unloaded carried_past_depot new_load depot_is_next depot_detour",
    "geography": "x y from_depot from_home distance order_detour depot_to_order depot_x depot_y "
    "free_x free_y free_to_depot free_to_depot_change",
    "rest of the fleet": "cover cover_loss rival_depot_in rival_loads",
}
EXTRAS = set(ORDER_NAMES + VEHICLE_NAMES) - {"delay_change", "end_change"}


def change(hidden: set[str]) -> str:
    run = train(steps=STEPS, without=sorted(hidden), validations=2, validation_days=500)
    return f"{run.change_from_myopic:+.0%}"


rows = [["everything", change(EXTRAS), change(set())]]
for group, names in GROUPS.items():
    rows.append([group, change(set(names.split())), change(EXTRAS - set(names.split()))])
print(table(["delay against myopic", "without", "with only"], rows))
