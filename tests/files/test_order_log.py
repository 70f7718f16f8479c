import datetime

import numpy as np
import openpyxl
import pytest

from sdd_gym import InputError, Instance


@pytest.fixture
def read(write):
    """The days of a log with these cells before its coordinates."""

    def read_days(header, rows, **keys):
        lines = [f"{header};x;y", *(f"{row};{x};1" for x, row in enumerate(rows))]
        return Instance.load(orders=write("log.csv", "\n".join(lines)), **keys).logged

    return read_days


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("minute", ["310.5", "15"]),
        ("Minutes", ["310,5", "15"]),
        ("time", ["13:10:30", "8:15"]),
        ("Order Time", ["1:10:30 PM", "8:15 a.m."]),
        ("timestamp", ["2026-03-14T13:10:30Z", "2026-03-14T08:15:00Z"]),
        ("created_at", ["2026-03-14 13:10:30+01:00", "2026-03-14 08:15+01:00"]),
        ("placed", ["14.03.2026 13:10:30", "14.03.2026 08:15"]),
        ("date", ["3/14/26 1:10:30 PM", "3/14/26 8:15 AM"]),
        ("time", ["March 14, 2026 1:10:30 PM", "Sat 14 Mar 2026 8:15 AM"]),
        ("date;time", ["2026-03-14;13:10:30", "2026-03-14;08:15"]),
    ],
)
def test_times_in_any_form_and_order(read, header, rows):
    (day,) = read(header, rows).days
    assert day[:, :2].tolist() == [[15, 1], [310.5, 0]]


def test_noon_and_midnight(read):
    assert read("time", ["12:30 AM", "12:30 PM"]).days[0][:, 0].tolist() == [30, 750]


def test_the_opening_time_is_a_setting(read):
    assert read("time", ["08:15"]).opening == "08:00"
    assert read("time", ["08:15"], opening_time="7:30").days[0][0, 0] == 45


@pytest.mark.parametrize(
    ("order", "labels"),
    [("day-first", ("2026-02-01", "2026-02-03")), ("month-first", ("2026-01-02", "2026-03-02"))],
)
def test_a_setting_decides_ambiguous_dates(read, order, labels):
    assert read("time", ["03/02/2026 9:00", "01/02/2026 9:00"], date_order=order).labels == labels


def test_one_clear_date_decides_the_others(read):
    logged = read("time", ["01/02/2026 9:00", "13/02/2026 9:00", "01/02/2026 9:30"])
    assert logged.labels == ("2026-02-01", "2026-02-13")
    assert [len(day) for day in logged.days] == [2, 1]


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("time;deadline", ["09:00;45", "10:00;"]),
        ("time;due", ["09:00;09:45", "10:00;"]),
        ("time;Deadline", ["2026-03-14 09:00;2026-03-14 09:45", "2026-03-14 10:00;"]),
    ],
)
def test_an_order_may_have_its_own_deadline(read, header, rows):
    np.testing.assert_equal(read(header, rows).days[0][:, 3], [45, np.nan])


def test_a_workbooks_typed_times():
    book = openpyxl.Workbook()
    book.active.append(["date", "time", "x", "y"])
    book.active.append([datetime.date(2026, 2, 1), datetime.time(9, 20), 1, 2])
    book.save("log.xlsx")
    logged = Instance.load(orders="log.xlsx").logged
    assert (logged.labels, logged.days[0][0, 0]) == (("2026-02-01",), 20)


@pytest.mark.parametrize(
    ("header", "rows", "keys", "message"),
    [
        ("id", ["1"], {}, " has no column of order times"),
        ("time", [], {}, " holds no orders"),
        ("time,store", [], {"stock": "logged"}, " holds no orders"),
        ("time", ["01/02/2026 9:00"], {}, ", row 2: .*day-first or month-first; set date_order"),
        ("time", ["13/02/2026 9:00", "02/13/2026 9:00"], {}, ", row 3: .*not a day-first date"),
        ("time", ["31/02/2026 9:00"], {}, ", row 2: .*not a date"),
        ("time", ["9:00", ""], {}, ", row 3: time is empty"),
        ("time", ["9:00", "45:00"], {}, ", row 3: .*not a time of day"),
        ("time", ["9:00", "120"], {}, ", row 3: .*not a clock time"),
        ("time", ["9:00 AM", "1:00"], {}, ", row 3: .*no AM or PM"),
        ("time", ["2026-03-14 9:00", "9:00"], {}, ", row 3: .*has no date"),
        ("time", ["2026-03-14"], {}, ", row 2: .*no time of day"),
        ("time", ["2026-03-14T09:00Z", "2026-03-14T09:00"], {}, ", row 3: .*time zone"),
        ("time", ["7:00"], {"opening_time": "8:00"}, ", row 2: .*before the opening time"),
        ("time", ["40000"], {}, ", row 2: .*minutes after opening; set time_format"),
        ("time", ["9.5", "12.25", "17.75"], {}, ", row 2: .*like hours of the day"),
        ("time", [f"{m // 60}{m % 60:02}" for m in range(540, 800, 17)], {}, ", row 2: .*930"),
        ("time", ["9:00"], {"time_format": "%H.%M"}, ", row 2: .*does not fit the time_format"),
        ("time", ["2026-03-14 9:00"] * 2 + ["1970-01-01 0:00"], {}, ", row 4: .*decades"),
        ("time", ["9:00"], {"keep": {"city": "A"}}, ": in keep, unknown column 'city'"),
        ("time;city", ["9:00;B"], {"keep": {"city": "A"}}, ": no row has 'A'.* are 'B'"),
        ("time", ["9:00"], {"columns": {"time": "tme"}}, ": for time, .*Did you mean 'time'"),
        ("time;ready_at", ["9:50;9:10"], {}, ": which of 'ready_at' and 'time'"),
        ("time;weekday", ["9:00;Mon", "9:00;Tue"], {}, ": the order times have no dates"),
        ("time", ["0.35", "0.5"], {}, ", row 2: .*as a spreadsheet stores clock times"),
        ("time;due", ["9:00;8:00"], {}, ", row 2: .*before the order was placed"),
        ("time;due", ["540;9:30"], {}, ", row 2: due is a clock time, but"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(read, header, rows, keys, message):
    with pytest.raises(InputError, match=f"^log.csv{message}"):
        read(header, rows, **keys)
