"""Which of a log's real times can be believed. The others are set aside, counted and named.

No row is lost by that, since its order was still placed.
"""

import numpy as np

from sdd_gym.files.table import Table, counted, named_rows
from sdd_gym.support.arrays import Flags, Floats

STEPS = {
    "ready": "ready time",
    "at_store": "time of arrival at the store",
    "picked_up": "time of pickup",
    "delivered": "time of delivery",
}
# An outlier is far out both by the spread of its column and by the clock, and it is rare.
FAR_DEVIATIONS = 5.0
FAR_MINUTES = 60.0
RARE = 0.03
LEAST_ROWS = 20  # that show what is usual
_OFFSET = 5.0  # minutes, so that a time of 0 has a logarithm
_SAME_MOMENT = 1e-6


def screened(table: Table, steps: dict[str, Floats], allowed: Floats) -> dict[str, Floats]:
    """The minutes from each order to each of these steps, with NaN for those set aside."""
    steps = {
        role: minutes for role, minutes in steps.items() if _tells_anything(table, role, steps)
    }
    for role, minutes in steps.items():
        outliers = _outliers(minutes, table.good, allowed)
        why = f"far later than the usual {np.nanmedian(minutes[table.good]):.0f} minutes"
        steps[role] = _set_aside(table, role, minutes, outliers, why)
    if "delivered" in steps:
        at_once = steps["delivered"] < _SAME_MOMENT
        why = "the very moment of the order"
        steps["delivered"] = _set_aside(table, "delivered", steps["delivered"], at_once, why)
    for role, later in ("picked_up", "delivered"), ("at_store", "picked_up"):
        if role in steps and later in steps:
            too_late = steps[role] > steps[later] + _SAME_MOMENT
            why = f"after the {STEPS[later]}"
            steps[role] = _set_aside(table, role, steps[role], too_late, why)
    return steps


def _tells_anything(table: Table, role: str, steps: dict[str, Floats]) -> bool:
    """Exports fill a step that they never recorded with a copy of another column."""
    known = table.good & ~np.isnan(steps[role])
    originals = {"the order's own time": np.zeros(len(known))}
    later = {"at_store": "picked_up", "picked_up": "delivered"}.get(role, "")
    if later in steps:
        originals[f"the {STEPS[later]}"] = steps[later]
    for name, original in originals.items():
        if not (np.abs(steps[role] - original)[known] > _SAME_MOMENT).any():
            cause = f"{table.title(role)!r} is {name} in every row, so it holds no {STEPS[role]}"
            if role == "delivered":
                raise table.ask(None, cause)
            table.notes.append(f"{cause}, and is set aside.")
            return False
    return True


def _outliers(minutes: Floats, good: Flags, allowed: Floats) -> Flags:
    known = minutes[good & ~np.isnan(minutes)]
    if len(known) < LEAST_ROWS:
        return np.zeros(len(minutes), bool)
    low, middle, high = np.log(np.percentile(known, [16, 50, 84]) + _OFFSET)
    fence = np.exp(middle + FAR_DEVIATIONS * (high - low) / 2) - _OFFSET
    # An order for later in the day is ready and delivered later too.
    is_far: Flags = good & (
        minutes > np.fmax(fence, np.fmax(np.median(known), allowed) + FAR_MINUTES)
    )
    if is_far.sum() > max(RARE * len(known), 1):
        return np.zeros(len(minutes), bool)
    return is_far


def _set_aside(table: Table, role: str, minutes: Floats, doubtful: Flags, why: str) -> Floats:
    if len(rows := table.rows[doubtful & table.good]):
        table.notes.append(
            f"Set aside {table.title(role)!r} in {counted(len(rows), 'row')} ({named_rows(rows)}), "
            f"where it is {why}."
        )
    return np.where(doubtful, np.nan, minutes)


def note_blanks(table: Table, role: str, blank: Flags, lacking: str) -> None:
    if len(rows := table.rows[blank & table.good]):
        table.notes.append(
            f"{table.title(role)!r} is blank in {counted(len(rows), 'row')} ({named_rows(rows)}), "
            f"so the {lacking} is not known there."
        )
