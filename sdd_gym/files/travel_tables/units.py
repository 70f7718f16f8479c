"""Which unit a table's times and lengths are in, by the straight lines between its points."""

import numpy as np

from sdd_gym.errors import InputError
from sdd_gym.files.header_words import DURATIONS
from sdd_gym.files.times.numeric import MINUTES_PER
from sdd_gym.support.arrays import Floats

SENSIBLE_SPEED = 2.2, 130  # km/h as the crow flies; a factor of 60 apart, so one unit fits at most
USUAL_PACE = 0.5  # km a minute


def speeds(times: Floats, straight: Floats) -> dict[str, float]:
    """The typical km/h that each unit would make."""
    moving = (times > 0) & (straight > 0)
    pace = float(np.median(straight[moving] / times[moving])) if moving.any() else USUAL_PACE
    return {unit: 60 * pace / MINUTES_PER[unit] for unit in DURATIONS.values()}


def is_sensible(speed: float) -> bool:
    return SENSIBLE_SPEED[0] < speed < SENSIBLE_SPEED[1]


def of_lengths(lengths: Floats, straight: Floats, what: str) -> str:
    """No road is much shorter than the straight line, nor thirty times as long."""
    ratio = lengths.sum() / straight.sum() if straight.any() and lengths.any() else 1.0
    if ratio < 0.5:
        raise InputError(f"{what} are much shorter than the straight lines, in any unit")
    return "m" if ratio > 30 else "km" if ratio > 0.95 else "mi"
