"""Play the 27 cells of Chen, Ulmer and Thomas's Table 1 with their five rules and our agents.

    python benchmarks/chen.py [--days N] [--agent NAME]... [--out FILE.csv]

The paper is "Deep Q-Learning for Same-Day Delivery with Vehicles and Drones" (arXiv 1910.11901,
March 2021). Its days are not ours. docs/accept.md has the results and the method.
"""

import argparse
import csv
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

import sdd_gym
from sdd_gym.evaluation.statistics import mean
from sdd_gym.files.config import load_config
from sdd_gym.seeds import VALIDATION_SEED
from sdd_gym.support.console import table, with_margin
from sdd_gym.support.storage import check_writable, write_csv

PUBLISHED = Path(__file__).with_name("chen_published.csv")
CONFIG = "vans-and-drones"
REQUESTS, HORIZON = 500, 420
# When the vans must be back. The second is our calibration, and not the authors' rule.
READINGS = {"as printed": 480, "calibrated": 720}
RULES = ("threshold", "drones_first", "vans_first", "insertion_cost", "threshold_refusing")
THRESHOLDS = np.arange(4, 21, dtype=float)  # minutes' drive from the depot
INSERTION_COSTS = np.array([4, 5, 6, 7, 8, 9, 10, 12, 14, 16, 20, 25, 30, 40], float)  # minutes
TUNING_DAYS = 10


def _requests(rng: np.random.Generator, minutes: Any, deviations: Any) -> Any:
    places = rng.standard_normal((len(minutes), 2)) * np.reshape(deviations, (-1, 1))
    return np.column_stack([minutes, places])


def even(rng: np.random.Generator) -> Any:
    return _requests(rng, np.sort(rng.uniform(0, HORIZON, rng.poisson(REQUESTS))), 3.0)


def moving(rng: np.random.Generator) -> Any:
    minutes = np.sort(rng.uniform(0, HORIZON, rng.poisson(REQUESTS)))
    return _requests(rng, minutes, np.where((minutes >= 120) & (minutes < 300), 1.0, 3.0))


def peaks(rng: np.random.Generator) -> Any:
    minutes = rng.normal(rng.choice([90, 300], rng.poisson(REQUESTS)), 30)
    return _requests(rng, np.sort(minutes.clip(0, HORIZON)), 3.0)


DEMANDS = {demand.__name__: demand for demand in (even, moving, peaks)}


class Cell(NamedTuple):
    demand: str
    vans: int
    drones: int

    def keys(self, reading: str) -> dict[str, Any]:
        """The cell's scenario: the config, with this fleet and demand."""
        keys = dict(load_config(CONFIG).scenario)
        del keys["expected_orders"], keys["locations"]  # the demand draws the days
        van, drone = keys["fleet"]
        van = van | {"count": self.vans, "shift": [0, READINGS[reading]]}
        fleet = [van, drone | {"count": self.drones}]
        return keys | {"fleet": fleet, "demand": DEMANDS[self.demand]}


def published() -> dict[Cell, dict[str, float]]:
    """The requests served a day in Table 1, which gives all but one as a percentage difference."""
    cells = {}
    with PUBLISHED.open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            served = float(row["threshold_served"])
            others = {
                name: served * (1 + float(row[f"{name}_percent"]) / 100)
                for name in (*RULES[1:], "dqn")
            }
            cell = Cell(row["demand"], int(row["vans"]), int(row["drones"]))
            cells[cell] = {"threshold": served} | others
    return cells


def act_by_rule(rule: str, limits: Any, vans: int, trip: float, observations: Any) -> Any:
    """Each day's action under one of their rules, with that day's threshold in `limits`."""
    seen: Any = sdd_gym.view(observations)
    candidates, days = seen.candidates, np.arange(len(observations))
    # An idle van comes first, and else the one whose route grows least.
    van_costs = candidates.end_change - 100 * candidates.idle
    # Of drones that are back already, one that has recharged can load sooner.
    drone_costs = candidates.busy + 1e-3 * candidates.loads_in
    is_available = candidates.available > 0
    van = np.where(is_available, van_costs, np.inf)[:, :vans].argmin(axis=1)
    drone = vans + np.where(is_available, drone_costs, np.inf)[:, vans:].argmin(axis=1)

    measured = (
        candidates.end_change[days, van] if rule == "insertion_cost" else seen.request.from_depot
    )
    prefers_van = measured * trip <= limits
    first, second = np.where(prefers_van, van, drone), np.where(prefers_van, drone, van)
    refusal = is_available.shape[1]
    has_second = is_available[days, second] & (rule != "threshold_refusing")
    return np.where(is_available[days, first], first, np.where(has_second, second, refusal))


def served_by_rule(instance: Any, vans: int, rule: str, limits: Any, seeds: Sequence[int]) -> Any:
    """The requests served on each of these days, each under its own threshold."""
    envs: Any = gym.make_vec("SDDPSD-Accept-v0", len(seeds), config=instance)
    observations, _ = envs.reset(seed=list(seeds))
    served, is_running = np.zeros(len(seeds)), np.ones(len(seeds), bool)
    while is_running.any():
        actions = act_by_rule(rule, limits, vans, instance.rules["trip"][0], observations)
        observations, rewards, terminated, _, _ = envs.step(actions)
        served += rewards * is_running
        is_running &= ~terminated
    return served


def tuned_limit(play: Callable[[Any, Sequence[int]], Any], rule: str) -> float:
    """The rule's threshold for a cell, chosen on validation days."""
    if rule in ("drones_first", "vans_first"):
        return -np.inf if rule == "drones_first" else np.inf
    limits = INSERTION_COSTS if rule == "insertion_cost" else THRESHOLDS
    seeds = [VALIDATION_SEED + day for _ in limits for day in range(TUNING_DAYS)]
    served = play(limits.repeat(TUNING_DAYS), seeds).reshape(len(limits), TUNING_DAYS)
    return float(limits[served.mean(axis=1).argmax()])


def play_cell(
    case: tuple[str, Cell], rules: Sequence[str], agents: Sequence[str], seeds: range
) -> dict[str, Any]:
    """What each rule and agent serves on each day."""
    reading, cell = case
    instance, served = sdd_gym.Instance.load(**cell.keys(reading)), {}
    for rule in rules:
        play = partial(served_by_rule, instance, cell.vans, rule)
        served[rule] = play(tuned_limit(play, rule), seeds)
    rows = sdd_gym.evaluate(agents, len(seeds), seeds.start, config=instance).day_rows()
    for name in dict.fromkeys(row["agent"] for row in rows):
        served[name] = np.array([row["served"] for row in rows if row["agent"] == name], float)
    return served


def summary(reading: str, results: dict[Cell, dict[str, Any]]) -> str:
    """The means over the cells. All cells share their seeds, so an interval is over the days."""
    theirs, rows, errors = published(), [], []
    for name in next(iter(results.values())):
        ours = mean(np.mean([served[name] for served in results.values()], axis=0))
        row = [name, with_margin(ours.value, ours.interval, ".1f"), "", ""]
        if name in RULES:
            off = [abs(results[cell][name].mean() / theirs[cell][name] - 1) for cell in results]
            row[2:] = (
                f"{np.mean([theirs[cell][name] for cell in results]):.1f}",
                f"{np.mean(off):.1%}",
            )
            errors += off
        rows.append(row)
    rows.append(["their DQN", "", f"{np.mean([theirs[cell]['dqn'] for cell in results]):.1f}", ""])
    text = table([reading, "served a day", "published", "off by"], rows)
    if not errors:
        return text
    gap = f"{np.mean(errors):.1%} off on average, and up to {max(errors):.1%}"
    return f"{text}\nTheir five rules are {gap}."


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--days", type=int, default=100, help="for each cell; by default 100")
    parser.add_argument("--seed", type=int, default=0, help="of the first day")
    parser.add_argument("--agent", action="append", help="by default selective; myopic always")
    parser.add_argument("--no-rules", action="store_true", help="play only the agents")
    parser.add_argument("--jobs", type=int, help="by default all cores")
    parser.add_argument("--out", type=Path, metavar="FILE.csv", help="for each cell's means")
    given = parser.parse_args()
    if given.days < 1 or given.seed < 0:
        parser.error("--days must be 1 or more, and --seed 0 or more")
    if given.out:
        check_writable(given.out.parent)

    cases = [(reading, cell) for reading in READINGS for cell in published()]
    play = partial(
        play_cell,
        rules=() if given.no_rules else RULES,
        agents=given.agent or ["selective"],
        seeds=range(given.seed, given.seed + given.days),
    )
    with ProcessPoolExecutor(given.jobs) as pool:
        results = dict(zip(cases, pool.map(play, cases), strict=True))
    print(
        f"Means of 27 cells, each of {given.days} days from seed {given.seed}, with 95% intervals."
    )
    for reading in READINGS:
        print(f"\n{summary(reading, {cell: results[reading, cell] for cell in published()})}")
    print(
        "\nTheir days are not ours. Unlike their policies, a planner may move orders between kinds."
    )
    if given.out:
        rows = [
            {"reading": reading} | cell._asdict() | {n: days.mean() for n, days in served.items()}
            for (reading, cell), served in results.items()
        ]
        write_csv(given.out, rows)


if __name__ == "__main__":
    main()
