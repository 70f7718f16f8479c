"""Stores by name, and offers that the other columns bear out. The files are in faults/."""

from pathlib import Path

import pytest

import sdd_gym
from sdd_gym import InputError, Instance
from sdd_gym.support.arrays import STORE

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


STORES = "id,name,town,lat,lon\n1,Mill,Wien,48.21,16.36\n2,Harbour,Wien,48.19,16.39\n"


def log_with(write, header, first, second):
    rows = f"10:00,48.2,16.37,Wien,{first}\n10:30,48.22,16.38,Wien,{second}\n"
    return write("log.csv", f"time,lat,lon,town,{header}\n{rows}")


@pytest.mark.parametrize(
    "column",
    [
        ("Standort", "harbour", "MILL"),
        ("outlet", "2", "1"),
        ("store_no", "002", "001"),
        ("hub,shop", "East,Harbour", "West,Mill"),
    ],
)
def test_the_depots_show_which_column_of_the_log_names_them(write, column):
    keys = {"depots": write("stores.csv", STORES), "stock": "logged"}
    assert Instance.load(orders=log_with(write, *column), **keys).day(0)[:, STORE].tolist() == [
        1,
        0,
    ]


def test_numbers_that_may_match_the_depots_by_chance_are_only_offered(write):
    keys = {"depots": write("stores.csv", STORES), "stock": "logged"}
    with pytest.raises(InputError, match=r"columns\.store=items"):
        Instance.load(orders=log_with(write, "items", 2, 1), **keys)


def test_offers_in_unix_time_are_checked_against_the_order_time(write):
    header = "order_time,estimate_prepare_time,fetch_time,estimate_arrived_time,pickup_slot,lat,lon"
    moments = (1_772_445_600 + 600 * row for row in range(8))
    rows = (f"{t},{t + 700},{t + 900},{t + 2700},{t - 60},48.2,16.3{t % 7}" for t in moments)
    assert offers(Path(write("log.csv", "\n".join([header, *rows]))).absolute()) == [
        {"columns.due": "estimate_arrived_time"},
        {"columns.ready": "estimate_prepare_time"},
        {"columns.picked_up": "fetch_time"},
    ]
