"""One fault in a clean log changes no setting. The log's least fleet is 7."""

import csv
import datetime

import pytest

import sdd_gym
from sdd_gym import InputError
from tests.helpers import ROOT

COLUMNS = {"ready": "ready_at", "picked_up": "picked_up_at", "delivered": "delivered_at"}
KEYS = {"stock": "logged", "deadline": 50, "units": "km", "idle_at": "nearest", "vehicles": 8}
TRUTH = {"speed": 20, "preparation_time": 12, "preparation_spread": 0.3, "loading_time": 3}
# With these given there is little left to fit, which keeps the tests short.
KNOWN = {"preemptive_returns": True, "capacity": None, "service_time": 3, "service_spread": 0}


def dirty_log(column, change, rows=slice(None)):
    with (ROOT / "tests" / "files" / "faults" / "clean_log.csv").open(newline="") as file:
        table = list(csv.DictReader(file))
    for row in table[rows]:
        row[column] = change(row, column)
    with open("log.csv", "w", newline="") as file:
        writer = csv.DictWriter(file, table[0])
        writer.writeheader()
        writer.writerows(table)
    return "log.csv"


def later_by(hours):
    def change(row, column):
        return datetime.datetime.fromisoformat(row[column]) + datetime.timedelta(hours=hours)

    return change


def blank(row, column):
    return ""


def as_ordered(row, column):
    return row["ordered_at"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "note"),
    [
        (("ready_at", later_by(10), slice(40, 41)), "Set aside 'ready_at' in 1 row (row 42)"),
        (("delivered_at", later_by(22), slice(40, 41)), "'delivered_at' in 1 row (row 42)"),
        (("ready_at", blank, slice(None, None, 2)), "'ready_at' is blank in"),
        (("delivered_at", blank, slice(None, None, 4)), "'delivered_at' is blank in"),
    ],
)
def test_a_fault_is_counted_and_named_and_sets_no_value(fault, note):
    result = sdd_gym.calibrate(dirty_log(*fault), "fitted.toml", columns=COLUMNS, **KEYS | KNOWN)
    assert result.holds
    assert note in repr(result)
    assert {key: result.settings[key] for key in TRUTH} == pytest.approx(TRUTH, rel=0.1)
    check_the_fleet(result)


@pytest.mark.slow
def test_ready_times_that_copy_the_orders_are_set_aside_and_then_fitted():
    log = dirty_log("ready_at", as_ordered)
    result = sdd_gym.calibrate(log, "fitted.toml", columns=COLUMNS, **KEYS | KNOWN)
    assert "'ready_at' is the order's own time in every row" in repr(result)
    in_the_store = result.settings["preparation_time"] + result.settings["loading_time"]
    assert in_the_store == pytest.approx(15, rel=0.1)
    check_the_fleet(result)


def check_the_fleet(result):
    (cell,) = sdd_gym.studies.fleet(config="fitted.toml", orders="log.csv").cells
    assert result.fleet_range[0] <= 7 <= result.fleet_range[1]
    assert abs(cell["vehicles"] - 7) <= 1


def test_an_outlier_does_not_set_the_spread_of_drawn_days():
    log = dirty_log("ready_at", later_by(10), slice(40, 41))
    instance = sdd_gym.Instance.load(order_log=log, columns=COLUMNS, **KEYS)
    assert max(instance.day(seed)[:, 6].max() for seed in range(10**6, 10**6 + 60)) < 60


def test_deliveries_at_the_moment_of_the_order_are_refused_with_the_cause():
    with pytest.raises(InputError, match="'delivered_at' is the order's own time in every row"):
        sdd_gym.calibrate(dirty_log("delivered_at", as_ordered), columns=COLUMNS, **KEYS)
