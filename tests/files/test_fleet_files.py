"""Fleet files as people keep them. Those in faults/ each stand for a kind."""

from pathlib import Path

import pytest

import sdd_gym
from sdd_gym import InputError, Instance

FAULTS = Path(__file__).parent / "faults"
DAY = {"opening_time": "09:00", "horizon": 480, "expected_orders": 30}
NINE_TO_FIVE, LUNCH = (0, 480), (120, 360)


def fault(name):
    return str(FAULTS / name) if name.startswith(("fleet_", "round")) else name


def shifts(name, **keys):
    return [vehicle.shift for vehicle in Instance.load(fleet=fault(name), **DAY | keys).fleet]


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("fleet_plain.csv", {}),
        ("fleet_hhmm.csv", {}),
        ("fleet_nine_to_five.csv", {"clock_hours": 12}),
    ],
)
def test_the_same_fleet_gives_the_same_figures(name, keys):
    result = sdd_gym.evaluate("myopic", 3, fleet=fault(name), **DAY, **keys)
    assert (result.delay_per_order, result.cost_per_day) == pytest.approx((1.18, 344.89), abs=0.005)
    assert "is 2 vehicles and 16 paid hours, from 09:00 to 17:00." in str(result)


@pytest.mark.parametrize(
    ("name", "keys", "expected"),
    [
        ("fleet_11_3pm.csv", {}, [NINE_TO_FIVE, LUNCH]),
        ("fleet_week.csv", {}, [NINE_TO_FIVE] * 2),
        ("fleet_weekdays.csv", {"fleet_day": "monday"}, [NINE_TO_FIVE, LUNCH]),
        ("fleet_vans.csv", {}, [NINE_TO_FIVE] * 4 + [LUNCH] * 2),
        ("fleet_on_off.csv", {}, [NINE_TO_FIVE, LUNCH]),
        ("fleet_dated.csv", {}, [NINE_TO_FIVE]),
        ("fleet_durations.xlsx", {}, [NINE_TO_FIVE, LUNCH]),
        ("fleet_ends_2400.xlsx", {}, [(0, 900), LUNCH]),
    ],
)
def test_shifts_are_read_as_they_were_meant(name, keys, expected):
    assert shifts(name, **keys) == expected


@pytest.mark.parametrize(
    ("name", "keys"), [("fleet_day_off.csv", {}), ("fleet_weekdays.csv", {"fleet_day": "Tue"})]
)
def test_a_day_off_is_no_vehicle_and_is_counted(name, keys):
    with pytest.warns(UserWarning, match="1 row whose shift is a day off"):
        Instance.load(fleet=fault(name), **DAY, **keys).warn_of_idle_keys()
    assert shifts(name, **keys) == [NINE_TO_FIVE]


@pytest.mark.parametrize(
    ("text", "answer"),
    [
        ("fleet_nine_to_five.csv", "clock_hours=12"),
        ("fleet_weekdays.csv", "fleet_day=Mon"),
        ("start,end\n9,17\n", "time_format.shift=hours"),
        ("start,end\n900,1700\n", "time_format.shift=hhmm"),
        ("start,end\n540,1020\n", "time_format.shift=minute-of-day"),
        ("van,tw_start,tw_end\nA,32400,61200\n", "time_format.shift=seconds"),
        ("shift\n9.00-17.00\n11:00-15:00\n", "time_format.shift=hours"),
        ("shift\n900-1700\n11:00-15:00\n", "time_format.shift=hhmm"),
        ("start,hours\n9,8\n", "time_format.shift=hours"),
        ("days,shift\nMon-Fri,09:00-17:00\nweekends,10:00-17:00\n", "fleet_day=Mon"),
        ("driver,a,b\nAnn,09:00,17:00\n", "columns.fleet.start=a --set columns.fleet.end=b"),
        ("team,tuktuks,shift\nA,3,09:00-17:00\n", "columns.fleet.count=tuktuks"),
    ],
)
def test_a_doubt_is_a_question_whose_first_answer_is_right(write, text, answer):
    file = write("fleet.csv", text) if "\n" in text else fault(text)
    with pytest.raises(InputError, match=answer):
        shifts(file)
    found = sdd_gym.inspect(file, **DAY)
    assert (found.to_dict()["kind"], found.to_dict()["refused"]) == ("fleet", True)
    write("config.toml", found.config)
    assert Instance.load("config.toml", fleet=file, **DAY).fleet[0].shift == NINE_TO_FIVE


@pytest.mark.parametrize(
    "text",
    [
        "fleet_euro.csv",
        "count,cost_per_hour\n2,$24.50\n",
        "count,cost_per_hour (EUR)\n2,24.5\n",
        "count,Wage per hour\n2,24.50 EUR/h\n",
    ],
)
def test_money_may_name_its_currency(write, text):
    file = write("fleet.csv", text) if "\n" in text else fault(text)
    assert [vehicle.cost_per_hour for vehicle in Instance.load(fleet=file).fleet] == [24.5] * 2


def test_a_file_of_shifts_alone_is_a_fleet(write, cli):
    file = write("fleet.csv", "shift\n09:00-17:00\n11:00-15:00\n")
    assert shifts(file) == [NINE_TO_FIVE, LUNCH]
    assert "2 vehicles and 12 paid hours, from 09:00 to 17:00" in cli("inspect fleet.csv").out


def test_couriers_with_places_are_a_fleet_and_orders_with_couriers_are_not(write):
    write("couriers.txt", "courier\tx\ty\ton_time\toff_time\nc1\t1\t2\t0\t240\nc2\t2\t2\t60\t420\n")
    assert sdd_gym.inspect("couriers.txt").to_dict()["paid_hours"] == 10
    write("log.csv", "order,courier,start,end,x,y\n1,c1,10:00,10:30,1,2\n")
    assert sdd_gym.inspect("log.csv").to_dict()["kind"] != "fleet"


def test_a_night_shift_works_the_small_hours_and_is_paid_once():
    keys = {"orders": fault("round_the_clock.csv"), "cost_per_hour": 1, "cost_per_shift": 100}
    result = sdd_gym.evaluate("myopic", fleet=fault("fleet_night.csv"), **keys)
    assert result.delay_per_order == 0
    assert result.cost_per_day == pytest.approx(324, abs=1)
    assert "3 shifts (at most 1 vehicle at once) and 24 paid hours" in str(result)


def test_a_night_shift_that_ends_in_the_morning_works_until_then():
    fleet = [{"shift": "22:00-11:00"}, {}]
    assert Instance.load(fleet=fleet, **DAY).fleet[0].shift == (-660, 120)


@pytest.mark.parametrize(("profile", "is_named"), [([1, 1, 1, 1], True), ([1, 0, 1, 1], False)])
def test_hours_with_orders_and_nobody_at_work_are_named(profile, is_named):
    fleet = [{"shift": "09:00-11:00"}, {"shift": "13:00-17:00"}]
    notes = " ".join(Instance.load(fleet=fleet, demand_profile=profile, **DAY).notes)
    assert ("Nobody works from 11:00 to 13:00" in notes) == is_named


def test_an_odd_shift_in_code_gets_a_warning():
    with pytest.warns(UserWarning, match="lasts 20 hours"):
        Instance.load(fleet=[{"shift": ["9:00", "5:00"]}], **DAY).warn_of_idle_keys()


@pytest.mark.parametrize("planner", ["planner", "planner-learned"])
def test_planners_take_the_cheaper_vehicle_whatever_its_row(planner):
    dear, cheap = (
        sdd_gym.evaluate(["myopic", planner], 3, fleet=fault(f"fleet_{first}_first.csv"), **DAY)
        for first in ("dear", "cheap")
    )
    assert "ignore costs" in str(dear)
    assert dear.agents["myopic"].cost_per_day > 400
    assert max(one.agents[planner].cost_per_day for one in (dear, cheap)) < 150
    assert dear.agents[planner].delay_per_order < 0.1


def test_a_row_of_units_is_no_vehicle():
    rows = "name,count,cost_per_hour\n{}van,4,2.45E+01\n"
    Path("fleet.csv").write_text(rows.format(",-,$\n"))
    with pytest.raises(sdd_gym.InputError, match="row 2: it has only signs"):
        sdd_gym.Instance.load(fleet="fleet.csv")
    Path("fleet.csv").write_text(rows.format(""))
    assert [v.cost_per_hour for v in sdd_gym.Instance.load(fleet="fleet.csv").fleet] == [24.5] * 4


@pytest.mark.parametrize(
    "text",
    [
        "shift\n9a-5p\n11A-3P\n",
        "shift\n0-480\n11:00-15:00\n",
        "start,hours\n09:00,8\n11:00,4\n",
        "start,duration\n0,480\n120,240\n",
        "start,shift length (min)\n9am,480\n11am,240\n",
        "start,duration\n09:00,8:00\noff,\n11:00,4h 0m\n12:00,0\n",
        "start,end,hours\n09:00,17:00,7.5\n11:00,15:00,4\n",
    ],
)
def test_a_shift_may_have_a_length_and_rows_may_differ_in_form(write, text):
    assert shifts(write("fleet.csv", text)) == [NINE_TO_FIVE, LUNCH]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("start,hours\n09:00,8\n11:00,\n", "row 3: hours is empty"),
        ("start,hours\n09:00,8\n,4\n", "row 3: start is empty"),
        ("start,hours\n09:00,8\n11:00,40\n", "row 3: hours 40 is no length"),
        ('shift\n"09:00-12:00, 14:00-17:00"\n', "give each part a row"),
    ],
)
def test_half_a_shift_is_refused(write, text, cause):
    with pytest.raises(InputError, match=cause):
        shifts(write("fleet.csv", text))


@pytest.mark.parametrize(
    ("day", "names"), [("Mon", "AC"), ("wednesday", "AB"), ("Samstag", "BC"), ("Sun", "C")]
)
def test_a_row_may_hold_for_several_days(write, day, names):
    rows = 'A,Monday to Friday\nB,"Wed, Sat"\nC,Sat-Mon\n'.replace("\n", ",09:00-17:00\n")
    file = write("fleet.csv", f"name,works,shift\n{rows}")
    fleet = Instance.load(fleet=file, fleet_day=day, **DAY).fleet
    assert "".join(vehicle.name for vehicle in fleet) == names


def test_one_driver_twice_in_one_shift_is_pointed_out(write):
    file = write("fleet.csv", "courier_id,dia,shift\n7,seg,09:00-17:00\n7,ter,09:00-17:00\n")
    assert "'7' has the same shift in 2 rows" in " ".join(Instance.load(fleet=file, **DAY).notes)
    assert len(shifts(file, columns={"fleet": {"day": "dia"}})) == 1


def test_no_offer_goes_against_a_columns_name(write):
    file = write("fleet.csv", "count,monthly cost,cost_per_day\n3,3000,160\n")
    notes = " ".join(Instance.load(fleet=file).notes)
    assert "cost_per_shift=cost_per_day" in notes
    assert "cost_per_hour" not in notes
    with pytest.raises(InputError, match="start=start1") as error:
        shifts(write("split.csv", "start1,end1,start2,end2\n09:00,12:00,14:00,17:00\n"))
    assert "start=end1" not in str(error.value)
