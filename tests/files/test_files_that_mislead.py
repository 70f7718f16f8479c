"""Files that have a plausible wrong reading, each with the right one."""

import datetime
import shutil
from pathlib import Path

import numpy as np
import pytest

import sdd_gym
from sdd_gym import InputError, Instance
from tests.helpers import ROOT

BY_ID = {"locations": "customers_by_id.csv", "depots": "stores_by_id.csv", "stock": "logged"}


@pytest.fixture(autouse=True)
def _faults(tmp_path):
    shutil.copytree(ROOT / "tests" / "files" / "faults", tmp_path, dirs_exist_ok=True)


def notes_of(instance):
    return "\n".join(instance.notes)


def test_a_shift_of_no_length_is_a_counted_row():
    instance = Instance.load(fleet="shift_of_no_length.csv", opening_time="09:00")
    assert (instance.staffing.vehicles, instance.staffing.paid_hours) == (2, 8)
    assert "1 row whose shift has no length" in notes_of(instance)


def test_equal_ends_on_the_hour_are_a_question(write):
    keys = {"fleet": write("f.csv", "start,end\n09:00,17:00\n09:00,09:00"), "opening_time": "09:00"}
    with pytest.raises(InputError, match=r"(?s)round the clock.*equal_ends=no-shift"):
        Instance.load(**keys)
    staffings = (Instance.load(**keys, equal_ends=one).staffing for one in ("no-shift", "all-day"))
    assert [one.paid_hours for one in staffings] == [8, 32]


def test_pairs_that_would_lie_in_the_arctic_are_a_question():
    for keys in ({"orders": "latitude_first.csv"}, {"depots": "latitude_first_stores.json"}):
        with pytest.raises(InputError, match="pair_order=latitude-first"):
            Instance.load(**{"orders": "latitude_named.csv"} | keys)
    told = Instance.load(orders="latitude_first.csv", pair_order="latitude-first")
    np.testing.assert_array_equal(told.day(0), Instance.load(orders="latitude_named.csv").day(0))


def test_dated_couriers_are_the_fleet_of_one_day():
    assert "3 vehicles and 15 paid hours" in repr(sdd_gym.inspect("dated_couriers.csv"))
    staffing = Instance.load(orders="one_day.csv", fleet="dated_couriers.csv").staffing
    assert (staffing.vehicles, staffing.paid_hours) == (3, 15)


def test_orders_just_outside_the_hours_get_the_settings_for_those():
    log = "just_outside_the_hour.csv"
    assert "from 13:00 to 23:00" in notes_of(Instance.load(orders=log))
    for text in (notes_of(Instance.load(orders=log)), repr(sdd_gym.inspect(log))):
        assert "hours 14:00 to 22:00, add 2 paid hours" in text
        assert "--set horizon=480 --set bad_rows=skip" in text
    instance = Instance.load(orders=log, opening_time="14:00", horizon=480, bad_rows="skip")
    assert instance.staffing.paid_hours == 80
    assert "just outside" not in notes_of(instance)


def test_shifts_across_the_end_of_the_day_count_once_and_share_a_note():
    result = sdd_gym.evaluate("myopic", orders="midnight_orders.csv", fleet="midnight_couriers.csv")
    assert "30 vehicles, 3 depots" in repr(result)
    assert repr(result).count("runs into the next day") == 1


def test_each_column_of_a_kind_is_read_or_offered_in_its_role():
    instance = Instance.load(fleet="vehicle_kinds.csv", speed=20)
    assert [one.speed_factor for one in instance.fleet] == [0.2, 1.5]
    assert "columns.fleet.capacity=max_payload_kg" in notes_of(instance)
    assert "columns.fleet.cost_per_shift=fixed_fee" in notes_of(instance)
    assert "columns.fleet.count" not in notes_of(instance)


def test_speeds_that_look_like_factors_are_a_question(write):
    with pytest.raises(InputError, match="a factor on the scenario's speed, or in km/h"):
        Instance.load(fleet=write("f.csv", "name,count,speed\nvan,2,1\nbicycle,3,0.7"))


def test_times_and_distances_are_not_offered_as_places():
    assert "columns.x" not in repr(sdd_gym.inspect("hours_without_places.csv"))


def test_a_log_is_joined_to_its_customers_and_stores_by_id():
    instance = Instance.load(orders="orders_by_id.csv", **BY_ID)
    customers, stores, orders = (
        [line.split(",") for line in Path(name).read_text().splitlines()[1:]]
        for name in ("customers_by_id.csv", "stores_by_id.csv", "orders_by_id.csv")
    )
    places = {name: ",".join(place) for name, *place in customers}
    rows = (f"{time},{places[customer]},{store}" for _, time, customer, store in orders)
    Path("joined.csv").write_text("\n".join(["placed_at,lat,lon,store_id", *rows]))
    by_hand = Instance.load(orders="joined.csv", depots="stores_by_id.csv", stock="logged")
    assert (len(instance.day(0)), len(instance.depots)) == (16, len(stores))
    ours, theirs = (sdd_gym.evaluate("myopic", config=one) for one in (instance, by_hand))
    assert ours.order_to_door == pytest.approx(theirs.order_to_door, rel=1e-3)


def test_an_unknown_id_is_a_bad_row(write):
    log = write("log.csv", Path("orders_by_id.csv").read_text().replace("C5", "C99", 1))
    with pytest.raises(InputError, match=r"row 2.*C99.*is not in customers_by_id\.csv"):
        Instance.load(orders=log, **BY_ID)
    assert len(Instance.load(orders=log, bad_rows="skip", **BY_ID).day(0)) == 15


def test_a_missing_number_in_a_fleet_gets_a_note(write):
    instance = Instance.load(fleet=write("f.csv", "name,count,cost_per_hour\na,n/a,9\nb,2,n/a"))
    assert "'count' is 'n/a' in 1 row" in notes_of(instance)
    assert "'cost_per_hour' is 'n/a' in 1 row" in notes_of(instance)


def test_a_fleet_past_the_limit_is_refused_before_its_rows_are_read(write):
    rows = "".join(f"c{number},9,17\n" for number in range(10_001))
    with pytest.raises(InputError, match="has 10,001 vehicles"):
        Instance.load(fleet=write("f.csv", f"name,start,end\n{rows}"))


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gbk", ["北京朝阳店", "海淀仓库"]),
        ("shift_jis", ["新宿店", "しぶやセンター"]),
        ("cp1252", ["Café Müller", "Zürich Süd"]),
        ("cp1252", ["Ærø", "Bräu\N{RIGHT SINGLE QUOTATION MARK}s"]),
    ],
)
def test_names_in_older_encodings_stay_whole(write, encoding, names):
    text = "name,x,y\n{},3,4\n{},8,5\n".format(*names)
    assert list(Instance.load(depots=write("d.csv", text.encode(encoding))).depot_names) == names


def test_zoned_times_in_parquet_need_no_database_of_pyarrows(monkeypatch):
    import pyarrow as pa
    import pyarrow.compute
    import pyarrow.parquet

    cast = pyarrow.compute.cast

    def as_on_windows(values, target=None, *others, **keys):
        if getattr(values.type, "tz", None) and target == pa.string():
            raise pa.ArrowInvalid("Cannot locate timezone")
        return cast(values, target, *others, **keys)

    monkeypatch.setattr(pyarrow.compute, "cast", as_on_windows)
    moments = [datetime.datetime(2031, 7, 1, 8, m, tzinfo=datetime.UTC) for m in (10, 25)]
    placed = pa.array(moments, pa.timestamp("ms", "Europe/Berlin"))
    table = pa.table({"placed_at": placed, "x": [1, 2], "y": [3, 1]})
    pyarrow.parquet.write_table(table, "log.parquet")
    instance = Instance.load(orders="log.parquet", depots=1)
    assert instance.scenario.opening_time == datetime.time(10)
    assert instance.day(0)[:, 0].tolist() == [10, 25]


def test_a_row_of_totals_is_no_place_but_a_shop_of_that_name_is(write):
    text = "name,x,y\nLibrary,6,5\nMall,4,3\nTotal,{}\n"
    with pytest.raises(InputError, match="row 4: it is the total of the other rows"):
        Instance.load(pickup_points=write("a.csv", text.format("10,8")))
    assert len(Instance.load(pickup_points=write("b.csv", text.format("9,2"))).pickup_points) == 3
