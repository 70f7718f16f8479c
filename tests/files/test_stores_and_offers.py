"""Stores by name, and offers that the other columns bear out. The files are in faults/."""

from pathlib import Path

import pytest

import sdd_gym
from sdd_gym import InputError, Instance
from sdd_gym.arrays import STORE

FAULTS = Path(__file__).parent / "faults"


def offers(name, **keys):
    return [
        offer["settings"] for offer in sdd_gym.inspect(FAULTS / name, **keys).to_dict()["offers"]
    ]


@pytest.mark.parametrize("header", ["store", "restaurant", "branch", "shop", "store_id", "Filiale"])
def test_the_values_show_which_column_names_the_depots(write, header):
    write("stores.csv", f"name,{header},lat,lon\nB,Harbour,48.19,16.39\nA,mill,48.21,16.36\n")
    instance = Instance.load(orders=FAULTS / "store_log.csv", depots="stores.csv", stock="logged")
    assert instance.day(0)[:3, STORE].tolist() == [1, 0, 1]


def test_an_order_of_an_unknown_store_is_a_bad_row():
    keys = {"orders": FAULTS / "closed_store_log.csv", "stock": "logged"}
    with pytest.raises(InputError, match=r"(?s)row 4: .*Pop-up.*bad_rows=skip"):
        Instance.load(**keys, depots=FAULTS / "open_stores.csv")
    instance = Instance.load(**keys, depots=FAULTS / "open_stores.csv", bad_rows="skip")
    assert instance.logged.orders == 5
    assert "Skipped 1 row whose store is none of the depots" in " ".join(instance.notes)


@pytest.mark.parametrize("stock", ["everywhere", "logged"])
def test_rows_around_zero_are_no_town(stock):
    found = sdd_gym.inspect(FAULTS / "store_at_zero.csv", stock=stock).to_dict()
    assert (found["orders"], found["left_out"]) == (4, {"at 0, 0": 5})


def test_a_day_of_the_month_is_not_offered_as_the_delivery():
    (offer,) = (offer for offer in offers("day_as_delivered.csv") if "columns.delivered" in offer)
    days = {"columns.day": "Placed - Day of Month"}
    instance = Instance.load(orders=FAULTS / "day_as_delivered.csv", **offer, **days)
    assert {wait for day in instance.logged.delivered for wait in day} == {70}


def test_the_earliest_moment_is_offered_first_as_the_order_time():
    (question,) = sdd_gym.inspect(FAULTS / "started.csv").questions
    assert question.answers[0] == {"columns.time": "delivery_started"}


def test_one_odd_row_does_not_take_an_offer_away():
    assert {"columns.due": "expected_drop_off_time"} in offers("promise.csv")
