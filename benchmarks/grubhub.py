"""Play Grubhub's days of the Meal Delivery Routing Problem, and write solutions for its evaluator.

    python benchmarks/grubhub.py DAY_FOLDER... --out DIR

The days are in github.com/grubhub/mdrplib. docs/planners.md has the result and the method.
"""

import argparse
import csv
import os
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

import sdd_gym
from sdd_gym.demand.fitting import survey
from sdd_gym.engine.dynamics.records import ZONES

# These were tuned on the real days 2, 4, 6 and 8, with the offsets under stock.
PLANNER = (
    "planner:tight=0.01,end=-0.2,end_squared=0.055,load_planned=-0.15,rounds=1,under_stock=true"
)
EXPECTED_ORDERS = 1000  # the same for all days, so that the planner learns nothing from it

Row = dict[str, str]


@dataclass(frozen=True)
class Day:
    orders: list[Row]  # in the sequence of their placement
    restaurants: list[Row]
    couriers: list[Row]
    metres_a_minute: float
    pickup_minutes: float  # half of them come before the pickup, and half after
    dropoff_minutes: float

    @classmethod
    def read(cls, folder: Path) -> "Day":
        def rows(name: str) -> list[Row]:
            with (folder / f"{name}.txt").open(encoding="utf-8-sig", newline="") as file:
                return list(csv.DictReader(file, delimiter="\t"))

        orders = sorted(rows("orders"), key=lambda order: float(order["placement_time"]))
        names = "meters_per_minute", "pickup service minutes", "dropoff service minutes"
        values = (float(rows("instance_parameters")[0][name]) for name in names)
        return cls(orders, rows("restaurants"), rows("couriers"), *values)

    def minutes(self, origins: Any, targets: Any) -> Any:
        return np.ceil(cdist(origins, targets) / self.metres_a_minute)


class Solution(NamedTuple):
    """The rows of Grubhub's three files."""

    orders: list[tuple[Any, ...]]
    assignments: list[tuple[Any, ...]]
    couriers: list[tuple[Any, ...]]


HEADERS = (
    "order placement_time ready_time pickup_time dropoff_time courier",
    "assignment_time pickup_time courier orders",
    "courier departure_time origin destination",
)


class Score(NamedTuple):
    orders: int
    undelivered: int
    minutes_to_door: float  # the mean over the others


def places(rows: Sequence[Row]) -> Any:
    return np.array([[row["x"], row["y"]] for row in rows], float).reshape(-1, 2)


def shifts(day: Day) -> Iterator[dict[str, Any]]:
    """Each courier first goes to the nearest restaurant, unless that takes the whole shift."""
    drives = day.minutes(places(day.couriers), places(day.restaurants))
    for courier, minutes in zip(day.couriers, drives, strict=True):
        start = float(courier["on_time"]) + minutes.min()
        end = float(courier["off_time"]) - day.pickup_minutes / 2
        own = {"name": courier["courier"], "origin": int(minutes.argmin()), "shift": [start, end]}
        if start < end:
            yield own | {"shift_ends": "last_load"}


def order_rows(day: Day) -> Iterator[list[float]]:
    """Each is due at once, so that its delay is its time to the door."""
    numbers = {row["restaurant"]: number for number, row in enumerate(day.restaurants)}
    for order, (x, y) in zip(day.orders, places(day.orders), strict=True):
        placed = float(order["placement_time"])
        preparation = max(float(order["ready_time"]) - day.pickup_minutes / 2 - placed, 0)
        yield [placed, x, y, 0, 1, numbers[order["restaurant"]], preparation]


def zone_centres(restaurants: Any) -> Any:
    """The centres of the zones, by which the planner tells how central a restaurant is.

    A place that the travel table lacks counts from the table's nearest point, which could be a
    customer who has not ordered yet. So the centres become points of the table.
    """
    city = sdd_gym.Instance.load(locations=restaurants, units="m").city
    return 1000 * survey(city, ZONES)[1]


def play(day: Day, agent: str) -> Solution:
    fleet, restaurants = list(shifts(day)), places(day.restaurants)
    known = [restaurants, zone_centres(restaurants), places(day.orders)]
    points = np.unique(np.vstack(known), axis=0)
    rows: Any = list(order_rows(day))
    log = sdd_gym.replay(
        agent,
        orders=rows,
        fleet=fleet,
        depots=restaurants,
        units="m",
        travel_times={"points": points, "minutes": day.minutes(points, points)},
        stock="random",  # but every row names its own
        preemptive_returns=False,
        idle_at="nearest",
        loading_time=day.pickup_minutes,
        service_time=day.dropoff_minutes,
        # These would otherwise be fitted to the day's orders, and tell the planner of them.
        locations=restaurants,
        horizon=max(group["shift"][1] for group in fleet),
        expected_orders=EXPECTED_ORDERS,
        demand_profile=[1],
        deadline=0,
        preparation_time=0,
    ).day_log()
    solution, couriers = Solution([], [], []), {row["courier"]: row for row in day.couriers}
    for vehicle, visits in groupby(log.visits, lambda visit: visit.vehicle):
        add_tour(solution, day, couriers[fleet[vehicle]["name"]], list(visits))
    solution.assignments.sort(key=lambda row: row[0])
    return solution


def add_tour(solution: Solution, day: Day, courier: Row, visits: list[Any]) -> None:
    """Add a courier's rows. What it picks up after its off-time stays undelivered."""

    def name_of(visit: Any) -> str:
        if visit.order is None:
            return day.restaurants[int(visit.depot)]["restaurant"]
        return day.orders[int(visit.order)]["order"]

    name, pickup = courier["courier"], 0.0
    moves = [(name, float(courier["on_time"]), "0", name_of(visits[0]))]
    for here, there in pairwise(visits):
        stay = 0.0 if here.order is None else day.dropoff_minutes
        if here.order is None and there.order is not None:
            stay, pickup = day.pickup_minutes, here.start + day.pickup_minutes / 2
            if pickup > float(courier["off_time"]):
                return
            solution.assignments.append((here.start, pickup, name))
        if there.order is not None or there.depot != here.depot:
            moves.append((name, here.start + stay, name_of(here), name_of(there)))
        if there.order is not None:
            order, dropoff = day.orders[there.order], there.arrival + day.dropoff_minutes / 2
            times = float(order["placement_time"]), float(order["ready_time"]), pickup, dropoff
            solution.orders.append((order["order"], *times, name))
            solution.assignments[-1] += (order["order"],)
            solution.couriers.extend(moves)
            moves = []


def write(path: Path, header: str, rows: Iterable[tuple[Any, ...]]) -> None:
    lines = (" ".join(v if isinstance(v, str) else f"{v:.10g}" for v in row) for row in rows)
    draft = path.with_suffix(".draft")
    draft.write_text("\n".join([header, *lines]) + "\n", encoding="utf-8")
    draft.replace(path)


def solve(folder: Path, out: Path, agent: str) -> Score:
    day = Day.read(folder)
    solution = play(day, agent)
    (out / folder.name).mkdir(parents=True, exist_ok=True)
    for part, header, rows in zip(Solution._fields, HEADERS, solution, strict=True):
        write(out / folder.name / f"solution_info_{part}.txt", header, rows)
    to_door = [dropoff - placed for _, placed, _, _, dropoff, _ in solution.orders]
    return Score(len(day.orders), len(day.orders) - len(to_door), float(np.mean(to_door)))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("days", nargs="+", type=Path, metavar="DAY_FOLDER")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    parser.add_argument("--agent", default=PLANNER, help="by default %(default)s")
    parser.add_argument(
        "--jobs", type=int, default=os.cpu_count() or 1, help="by default all cores"
    )
    given = parser.parse_args()
    folders = [folder.resolve() for folder in given.days]
    for folder in folders:
        if not (folder / "orders.txt").is_file():
            parser.error(f"{folder} is no day's folder: it has no orders.txt")
    if len({folder.name for folder in folders}) < len(folders):
        parser.error("two days have the same name, so one solution would replace the other")

    scores = []
    with ProcessPoolExecutor(min(given.jobs, len(folders))) as pool:
        solved = pool.map(partial(solve, out=given.out, agent=given.agent), folders)
        for folder, score in zip(folders, solved, strict=True):
            _, undelivered, minutes = score
            print(f"{folder.name}: {minutes:.2f} minutes, {undelivered} undelivered")
            scores.append(score)
    orders, lost, means = np.transpose(scores)
    print(
        f"Mean of {len(scores)} days: {means.mean():.2f} minutes from order to door, with "
        f"{(lost / orders).mean():.2%} undelivered."
    )


if __name__ == "__main__":
    main()
