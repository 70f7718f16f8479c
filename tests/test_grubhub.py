"""benchmarks/grubhub.py, with its solutions checked against Grubhub's rules."""

import csv
import dataclasses
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import sdd_gym
from benchmarks import grubhub
from tests.helpers import ROOT

SPEED = 320


def write_day(folder, orders=80, restaurants=8):
    rng, folder = np.random.default_rng(0), Path(folder)
    folder.mkdir()

    def places(count):
        return rng.integers(0, 4000, (count, 2)).tolist()

    placed = np.sort(rng.integers(0, 200, 80))
    later = zip(places(80), placed, rng.integers(8, size=80), rng.integers(0, 25, 80), strict=True)
    tables = {
        "restaurants": [
            "restaurant x y",
            *((f"r{n}", *p) for n, p in enumerate(places(restaurants))),
        ],
        "couriers": [
            "courier x y on_time off_time",
            *((f"c{n}", *p, 10 * n, 10 * n + 90) for n, p in enumerate(places(16))),
        ],
        "orders": [
            "order x y placement_time restaurant ready_time",
            *((f"o{n}", *p, t, f"r{r}", t + m) for n, (p, t, r, m) in enumerate(later)),
        ][: 1 + orders],
        "instance_parameters": [
            ("meters_per_minute", "pickup service minutes", "dropoff service minutes"),
            (SPEED, 4, 4),
        ],
    }
    for name, rows in tables.items():
        cells = (row.split() if isinstance(row, str) else map(str, row) for row in rows)
        (folder / f"{name}.txt").write_text("".join("\t".join(row) + "\n" for row in cells))
    return folder


def checked_minutes_to_door(folder, out):
    """Follows each courier through its moves, by the rules alone."""
    known = {}
    for name in ("orders", "restaurants", "couriers"):
        with (folder / f"{name}.txt").open() as file:
            known |= {row[name[:-1]]: row for row in csv.DictReader(file, delimiter="\t")}
    speed = float((folder / "instance_parameters.txt").read_text().splitlines()[1].split()[0])
    orders, assignments, moves = (
        [
            line.split(" ")
            for line in (out / f"solution_info_{part}.txt").read_text().splitlines()[1:]
        ]
        for part in ("orders", "assignments", "couriers")
    )
    stays, at = {}, {}  # by courier: each place with its arrival and departure
    for courier, departure, origin, target in moves:
        place, arrival = at.get(courier, ("0", float(known[courier]["on_time"])))
        assert (origin, float(departure) >= arrival) == (place, True)
        stays.setdefault(courier, []).append((place, arrival, float(departure)))
        ends = (known[courier if one == "0" else one] for one in (origin, target))
        metres = math.dist(*((float(end["x"]), float(end["y"])) for end in ends))
        at[courier] = target, float(departure) + math.ceil(metres / speed)
    times = {row[0]: [*map(float, row[1:5])] for row in orders}
    assert sorted(times) == sorted(o for row in assignments for o in row[3:])
    for assigned, pickup, courier, *bundle in assignments:
        tour, pickup = [*stays[courier], (*at[courier], math.inf)], float(pickup)
        (index,) = (n for n, (_, come, go) in enumerate(tour) if come + 2 <= pickup <= go - 2)
        assert pickup <= float(known[courier]["off_time"])
        for order, (place, come, go) in zip(bundle, tour[index + 1 :], strict=False):
            placed, ready = (float(known[order][key]) for key in ("placement_time", "ready_time"))
            assert (tour[index][0], place) == (known[order]["restaurant"], order)
            assert times[order] == [placed, ready, pickup, come + 2]
            assert placed <= float(assigned) <= pickup >= ready
            assert go >= come + 4
    return [dropoff - placed for placed, _, _, dropoff in times.values()]


@pytest.mark.slow
def test_the_script_writes_a_legal_solution_and_prints_its_score():
    command = [sys.executable, ROOT / "benchmarks/grubhub.py", write_day("day"), "--out", "out"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    minutes = checked_minutes_to_door(Path("day"), Path("out/day"))
    assert f"{np.mean(minutes):.2f} minutes from order to door" in printed
    assert len(minutes) > 75


def test_the_planner_knows_nothing_of_the_orders_to_come():
    days = [grubhub.Day.read(write_day(f"day{count}", count)) for count in (80, 40)]
    now = float(days[0].orders[40]["placement_time"])
    whole, half = (
        [row for row in grubhub.play(day, grubhub.PLANNER).assignments if row[0] < now]
        for day in days
    )
    assert whole == half
    assert len(whole) > 15


def test_a_real_day_of_a_tuning_city(data):
    folder = data / "grubhub" / "2o50t100s1p100"
    score = grubhub.solve(folder, Path("out"), grubhub.PLANNER)
    minutes = checked_minutes_to_door(folder, Path("out") / folder.name)
    assert np.mean(minutes) == pytest.approx(score.minutes_to_door)
    assert score.minutes_to_door < 32


def test_where_later_customers_live_changes_no_earlier_assignment(data):
    day, now = grubhub.Day.read(data / "grubhub" / "5o50t100s1p100"), 400
    moved = [
        order | {"x": float(order["x"]) + 700, "y": float(order["y"]) - 400}
        if float(order["placement_time"]) > now
        else order
        for order in day.orders
    ]
    real, other = (
        [row for row in grubhub.play(one, grubhub.PLANNER).assignments if row[0] < now]
        for one in (day, dataclasses.replace(day, orders=moved))
    )
    assert real == other
    assert len(real) > 50


def test_no_customers_place_shapes_what_the_planner_is_told_of_the_city(monkeypatch):
    day, told, replay = grubhub.Day.read(write_day("day", restaurants=40)), [], sdd_gym.replay

    def watched(*arguments, **keys):
        played = replay(*arguments, **keys)
        told.append(played.instance.depot_records["remoteness"].tolist())
        return played

    monkeypatch.setattr(sdd_gym, "replay", watched)
    for orders in (day.orders, day.orders[:5]):
        grubhub.play(dataclasses.replace(day, orders=orders), grubhub.PLANNER)
    assert told[0] == told[1]
