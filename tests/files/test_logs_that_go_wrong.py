"""Small logs in the shapes of real exports, each with its right reading."""

import shlex
import shutil

import numpy as np
import pytest

import sdd_gym
from sdd_gym import InputError, Instance
from sdd_gym.cli.options import parse_assignments
from tests.helpers import ROOT

MAY = ("2026-05-04", "2026-05-05", "2026-05-06")
ONE = ("day 1",)
NONE = [np.nan]


@pytest.fixture(autouse=True)
def _logs(tmp_path):
    shutil.copytree(ROOT / "tests" / "logs", tmp_path, dirs_exist_ok=True)


# The file, its keys, and then: the days, the opening, each day's minutes, and the deadlines.
READINGS = [
    ("two_blocks.xlsx", {}, MAY[:2], "11:00", [[10, 20, 30], [10]], NONE),
    ("concat.tsv", {"units": "m"}, ("day 1", "day 2"), None, [[10, 25, 40], [15]], NONE),
    ("delivery_date.csv", {}, MAY, "11:00", [[10], [15], [20]], NONE),
    (
        "month_day.csv",
        {},
        ("2026-04-05", "2026-05-05", "2026-06-05"),
        "11:00",
        [[10], [15], [20]],
        NONE,
    ),
    ("prep_time.csv", {}, MAY[:2], "11:00", [[10, 210], [465]], NONE),
    ("picked_up.csv", {}, MAY[:2], "11:00", [[10, 210], [465]], NONE),
    ("promised.csv", {}, ONE, "11:00", [[10, 20, 30]], [15]),
    ("deadline_s.csv", {}, ONE, "11:00", [[10, 20, 30]], [30, 45, 30]),
    ("deadline_abs.csv", {}, ONE, None, [[300, 400, 410]], [360, 460, 470]),
    ("deadline_abs.csv", {"columns": {"due": "deadline"}}, ONE, None, [[300, 400, 410]], [60]),
    ("zone_due.csv", {}, MAY[:1], "09:00", [[10, 30]], [60]),
    ("hours.csv", {}, ONE, "09:00", [[30, 195, 525]], NONE),
    ("hhmm.csv", {}, ONE, "09:00", [[30, 65, 295]], NONE),
    ("dotted.csv", {}, ONE, "09:00", [[30, 195, 525]], NONE),
    ("minofday.csv", {}, ONE, None, [[600, 640, 700]], NONE),
    ("minofday.csv", {"time_format": "minute-of-day"}, ONE, "10:00", [[0, 40, 100]], NONE),
    ("utc.csv", {}, MAY[:1], "18:00", [[10, 350, 370, 510]], NONE),
    ("utc.csv", {"timezone": "America/Los_Angeles"}, MAY[:1], "11:00", [[10, 350, 370, 510]], NONE),
    ("utc.csv", {"day_starts": "00:00"}, MAY[:2], "00:00", [[1090, 1430], [10, 150]], NONE),
    ("night_ts.csv", {}, MAY[:1], "22:00", [[10, 110, 140]], NONE),
    ("lineitems.csv", {}, ONE, "11:00", [[10, 20]], NONE),
    ("lineitems.csv", {"drop": {"status": ["Cancelled"]}}, ONE, "11:00", [[10]], NONE),
    ("lineitems.csv", {"columns": {"id": ""}}, ONE, "11:00", [[10, 10, 10, 20]], NONE),
    ("items.csv", {}, ONE, "11:00", [[10, 20]], NONE),
    ("blank.csv", {"bad_rows": "skip"}, ONE, "11:00", [[10, 20]], NONE),
    ("zero.csv", {"bad_rows": "skip"}, ONE, "11:00", [[10, 20, 25]], NONE),
    ("totals.csv", {"bad_rows": "skip"}, ONE, "11:00", [[10, 20]], NONE),
    ("night25.csv", {}, MAY[:1], "22:00", [[10, 140]], NONE),
    ("night_due.csv", {}, ONE, "23:00", [[10, 40]], [45]),
    ("dst_same.csv", {}, ("2026-03-08",), "00:00", [[40, 550]], NONE),
    ("dst_same.csv", {"timezone": "America/New_York"}, ("2026-03-08",), "00:00", [[40, 550]], NONE),
    ("epoch.csv", {}, MAY[:1], "11:00", [[10, 70]], NONE),
    ("epoch.csv", {"timezone": "Europe/Berlin"}, MAY[:1], "13:00", [[10, 70]], NONE),
    ("serial.csv", {}, MAY[:1], "11:00", [[9.6, 88.8]], NONE),
    ("yearless.csv", {}, ("05-04", "05-15"), "11:00", [[10], [20]], NONE),
    ("orders.jsonl", {}, ONE, "11:00", [[10, 20]], NONE),
]


@pytest.mark.parametrize(("file", "keys", "labels", "opening", "minutes", "allowed"), READINGS)
def test_times_days_and_deadlines(write, file, keys, labels, opening, minutes, allowed):
    saved = write("saved.toml", sdd_gym.inspect(file, **keys).config)
    for instance in (Instance.load(orders=file, **keys), Instance.load(saved, orders=file)):
        logged = instance.logged
        assert (logged.labels, logged.opening) == (labels, opening)
        assert [day[:, 0].tolist() for day in logged.days] == [pytest.approx(m) for m in minutes]
        found = np.vstack(logged.days)[:, 3]
        np.testing.assert_allclose(found, np.broadcast_to(allowed, found.shape))
    assert "Guessed" not in "".join(instance.notes).replace("Guessed that the cust", "")


@pytest.mark.parametrize("file", ["store_pair.csv", "two_pairs.csv"])
def test_orders_are_at_the_drop_off(file):
    instance = Instance.load(orders=file)
    places = instance.frame.from_km(instance.day(0)[:, 1:3])
    assert places == pytest.approx(np.array([[9.88, 48.15], [9.72, 48.05], [9.74, 48.16]]))


def test_miles():
    assert Instance.load(orders="miles.csv").day(0)[1, 1] == pytest.approx(8.04672)


def test_a_weight_is_stated_and_can_be_turned_off():
    stated = Instance.load(locations="weight_kg.csv")
    assert stated.city.weights.tolist() == [0.5, 1, 250]
    assert "weight = 'Weight' (how often the place orders)" in stated.notes[0]
    assert Instance.load(locations="weight_kg.csv", columns={"weight": ""}).city.weights is None


def test_keyed_and_nested_json():
    assert len(Instance.load(locations="nested.json", depots="keyed.json").city.points) == 2
    keys = {"locations": "nested.json", "depots": 2, "expected_orders": 5, "days": 1}
    (cell,) = sdd_gym.studies.depots(candidates="keyed.json", **keys).cells
    assert sorted(cell["site_names"]) == ["North", "South"]


@pytest.mark.parametrize(
    ("file", "keys", "note"),
    [
        ("deadline_abs.csv", {}, "deadline = 'deadline' (minutes from the order)"),
        ("deadline_abs.csv", {}, "--set columns.due=deadline"),
        ("deadline_s.csv", {}, "(seconds from the order)"),
        ("minofday.csv", {}, "--set time_format=minute-of-day"),
        ("picked_up.csv", {}, "Not used: 'pickup_time'"),
        ("store_pair.csv", {}, "Not used: 'lat', 'lng'"),
        ("concat.tsv", {"units": "m"}, "The header is repeated in 1 row"),
        ("lineitems.csv", {}, "Merged 2 rows"),
        ("lineitems.csv", {}, "1 row with status 'cancelled'"),
        ("lineitems.csv", {"drop": {"status": "cancelled"}}, "Left out 1 row by drop"),
        ("utc.csv", {}, "so a day starts at 10:00"),
        ("zero.csv", {"bad_rows": "skip"}, "Skipped 1 row at 0, 0: row 3"),
        ("delivery_date.csv", {}, "Guessed that 'delivery_date' gives"),
    ],
)
def test_the_output_says_what_was_done(file, keys, note):
    assert note in str(sdd_gym.evaluate("myopic", orders=file, **keys))


@pytest.mark.parametrize("file", ["blank.csv", "zero.csv", "totals.csv"])
def test_a_refusal_has_its_answer_ready_to_paste(file):
    with pytest.raises(InputError, match=r"row \d") as refusal:
        Instance.load(orders=file)
    flag, answer = shlex.split(str(refusal.value).splitlines()[-1])
    assert parse_assignments([answer], flag) == {"bad_rows": "skip"}
