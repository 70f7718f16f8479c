"""The key `traffic` as parts of the day, in minutes after opening."""

import itertools

import numpy as np

from sdd_gym.errors import InputError
from sdd_gym.scenario.clock import DAY, clock_time, in_minutes, minutes_until, moment_text
from sdd_gym.scenario.keys import Scenario

MOST_NAMED = 12  # parts in a note


def traffic_parts(scenario: Scenario) -> list[tuple[float, float]]:
    """Each factor, with the minute until which it holds."""
    given, opening = scenario.traffic or (1.0,), scenario.opening_time
    if not isinstance(given, dict):
        ends = (np.arange(1, len(given)) * (scenario.horizon / len(given))).tolist()
        return list(zip(given, [*ends, np.inf], strict=True))
    if opening is None:
        raise InputError(
            "traffic is given by clock time, so say when the day opens, as in opening_time='08:00'"
        )
    changes = [(clock_time(time), factor) for time, factor in given.items()]
    first = [1.0, *(f for time, f in changes if in_minutes(time) <= in_minutes(opening))][-1]
    later = sorted(
        (minute, factor)
        for day, (time, factor) in itertools.product(
            range(int(scenario.horizon // DAY) + 1), changes
        )
        if (minute := day * DAY + minutes_until(time, opening)) > 0
    )
    factors, ends = [first, *(f for _, f in later)], [*(minute for minute, _ in later), np.inf]
    return list(zip(factors, ends, strict=True))


def mean_pace(scenario: Scenario) -> float:
    """The mean factor while orders are taken."""
    if not isinstance(scenario.traffic, dict):
        return float(np.mean(scenario.traffic or 1.0))
    factors, ends = np.transpose(traffic_parts(scenario))
    return (
        float(factors @ np.diff(np.minimum(ends, scenario.horizon), prepend=0)) / scenario.horizon
    )


def traffic_note(scenario: Scenario) -> str | None:
    """The hours of the parts, if there are several."""
    groups = itertools.groupby(traffic_parts(scenario), key=lambda part: part[0])
    parts = [[*group][-1] for _, group in groups]
    if len(parts) == 1 and not isinstance(scenario.traffic, dict):
        return None
    starts = [0.0, *(end for _, end in parts[:-1])]
    named = [
        f"{factor:g} from {moment_text(start, scenario.opening_time)}"
        for (factor, _), start in zip(parts, starts, strict=True)
        if start < scenario.horizon + DAY / 4
    ]
    more = f", and {len(named) - MOST_NAMED} more" if len(named) > MOST_NAMED else ""
    return f"The traffic factor is {', '.join(named[:MOST_NAMED])}{more}."
