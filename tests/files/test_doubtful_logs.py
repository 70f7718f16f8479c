"""What is inferred about a log is checked against the rest of it."""

import datetime
import shlex
import shutil
import uuid
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

import sdd_gym
from sdd_gym import InputError, Instance
from sdd_gym.cli.options import parse_assignments
from sdd_gym.errors import Notice
from tests.helpers import ROOT, make


@pytest.fixture(autouse=True)
def _logs(tmp_path):
    shutil.copytree(ROOT / "tests" / "logs", tmp_path, dirs_exist_ok=True)


def notes(file, **keys):
    return "\n".join(Instance.load(orders=file, **keys).notes)


def offered(text, about):
    """The settings at the end of the line that has these words."""
    (line,) = (line for line in text.splitlines() if about in line)
    return parse_assignments(shlex.split(line[line.index("--set") :])[1::2], "--set")


def answers(file, **keys):
    return sdd_gym.inspect(file, **keys).questions[0].answers


def volumes(file, **keys):
    return [len(day) for day in Instance.load(orders=file, **keys).logged.days]


def test_a_length_of_time_is_not_the_time_of_ordering():
    found = sdd_gym.inspect("duration_as_time.csv").to_dict()
    assert (found["first_order"], found["last_order"]) == ("10:00:00", "19:13:00")
    named = notes("duration_as_time.csv", columns={"time": "time_to_order"})
    assert "A whole day's orders fall within" in named


def test_orders_in_the_small_hours_keep_their_time(write):
    rows = [f"0{n // 6}:{n % 6}0,0{n // 6}:{n % 6}9,{n},1" for n in range(12)]
    log = write("night.csv", "\n".join(["order_time,dispatched,x,y", *rows]))
    assert sdd_gym.inspect(log).settings["columns"]["time"] == "order_time"


def test_days_of_the_month_are_told_apart_by_their_weekdays(write):
    file = "months_merged.csv"
    assert volumes(file, **answers(file)[0]) == [4] * 6
    merged = notes(file, columns={"day": "Order day of month"})
    assert volumes(file, **offered(merged, "shows that they are 6")) == [4] * 6
    as_date = {"columns": {"date": "Order day of month"}}
    assert volumes(file, **as_date, **answers(file, **as_date)[0]) == [4] * 6
    assert volumes(file, config=write("saved.toml", sdd_gym.inspect(file).config)) == [4] * 6

    guessed = write("day.csv", Path(file).read_text().replace("Order day of month", "day"))
    with pytest.raises(InputError, match="gives 2 days, but 'Order weekday' shows"):
        volumes(guessed)


def test_a_town_stays_or_goes_whole(write):
    own = write("own.csv", "\n".join(Path("second_town.csv").read_text().splitlines()[:201]))
    result = sdd_gym.evaluate("myopic", orders="second_town.csv", bad_rows="skip")
    assert result.instance.fingerprint == Instance.load(orders=own).fingerprint
    assert result.delay_per_order == pytest.approx(11.59, abs=0.005)


def test_two_towns_that_count_as_one_are_mentioned(write):
    both = write("both.csv", "\n".join(Path("second_town.csv").read_text().splitlines()[:221]))
    assert volumes(both) == [220]
    assert volumes(both, **offered(notes(both), "2 towns (200, 20 rows)")) == [200]


def test_each_town_has_a_setting_that_picks_it():
    file = "three_towns.csv"
    assert [volumes(file, **answer) for answer in answers(file)] == [[12], [10], [10]]
    modelled = Instance.load(order_log=file, orders=file, **answers(file)[1])
    assert (modelled.scenario.expected_orders, modelled.mean_orders) == (10, 10)
    with pytest.raises(InputError, match=r"no place within 50 km .* \[longitude, latitude\]"):
        volumes(file, near=[47, 11])


@pytest.mark.parametrize("header", ["expected_drop_off_time", "eta", "handover"])
def test_an_unused_promise_is_offered_where_the_default_deadline_stands_in(write, header):
    text = Path("promise_unused.csv").read_text().replace("expected_drop_off_time", header)
    log = write("log.csv", text)
    answer = offered(notes(log), "typically 25 minutes")
    assert answer == offered(str(sdd_gym.inspect(log)), "promised") == {"columns": {"due": header}}
    assert Instance.load(orders=log, **answer).day(0)[:, 3] == pytest.approx(25)
    assert "columns.due" not in notes(log, deadline=30) + notes(log, **answer)
    with pytest.warns(Notice, match="columns.due"):
        make(order_log=log)


@pytest.mark.parametrize(
    ("cell", "minutes"), [("1 days 00:00:00", 1440), ("PT1H30M", 90), ("45 min", 45)]
)
def test_a_deadline_may_be_a_written_length_of_time(write, cell, minutes):
    log = write("log.csv", f"time,x,y,deadline\n9:00,1,1,{cell}\n13:33,2,2,{cell}\n")
    assert Instance.load(orders=log).day(0)[:, 3].tolist() == [minutes] * 2


SOUND = {
    "time": ["2031-05-12 09:00", "2031-05-12 10:30", "2031-05-12 13:33", "2031-05-12 13:40"],
    "lat": [47.0, 47.01, 47.02, 47.0],
    "lon": [11.0, 11.02, 11.01, 11.03],
}
IDS = [uuid.UUID(int=2**127 + n).bytes for n in range(4)]


def from_parquet(**columns):
    parquet.write_table(pa.table(SOUND | columns), "log.parquet", row_group_size=2)
    return Instance.load(orders="log.parquet").day(0)


@pytest.mark.parametrize(
    "columns",
    [
        {"address": [{"street": name} for name in "abcd"]},
        {"items": [[name, "bag"] for name in "abcd"]},
        {"order_id": pa.array(IDS, pa.binary(16))},
        {"order_id": pa.ExtensionArray.from_storage(pa.uuid(), pa.array(IDS, pa.binary(16)))},
        {"waited": pa.array([1, 2, 3, 10**12 + 1], pa.duration("ns"))},
        {"history": pa.array([[1], [2], [3], [4]], pa.list_(pa.duration("ns")))},
        {"time": [text.encode() for text in SOUND["time"]]},
    ],
)
def test_no_column_stops_a_parquet_file(columns):
    assert from_parquet(**columns)[:, 0].tolist() == [0, 90, 273, 280]


@pytest.mark.parametrize("hours", [0.5, 24, 120])
def test_a_typed_duration_is_the_time_allowed(hours):
    deadlines = {"deadline": [datetime.timedelta(hours=hours)] * 4}
    for day in (from_parquet(**deadlines), Instance.load(orders=SOUND | deadlines).day(0)):
        assert day[:, 3].tolist() == [60 * hours] * 4


def test_an_arrow_table_in_code_is_read_by_its_names():
    columns = {name: SOUND[name] for name in ("lat", "lon")}
    arrow, plain = (
        Instance.load(locations=c, units="degrees") for c in (pa.table(columns), columns)
    )
    assert arrow.frame == plain.frame
    assert np.array_equal(arrow.city.points, plain.city.points)
