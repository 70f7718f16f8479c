"""One made-up set of orders, as different businesses would export it."""

import csv
import datetime
import gzip
import io
import json
import shlex
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pyarrow as pa
import pytest
from pyarrow import parquet

import sdd_gym
from sdd_gym import InputError, Instance
from sdd_gym.cli.options import parse_assignments
from sdd_gym.files.formats import delimited, text
from sdd_gym.files.times import written
from tests.helpers import python

RNG = np.random.default_rng(0)
COUNT = 120
START = datetime.datetime(2026, 3, 12, 10)
DAYS, MINUTES = np.arange(COUNT) // 40, np.sort(RNG.choice(600, (3, 40), replace=False)).ravel()
MINUTES[0] = 0
POINTS = RNG.normal((-104.99, 39.74), 0.02, (COUNT, 2)).round(5)
ALLOWED = RNG.choice([30, 45, 60], COUNT)


def rows(make):
    """`make(number, at, latitude, longitude, allowed)`, where `at(m)` is m minutes later."""
    made = []
    for i, (lon, lat) in enumerate(POINTS.tolist()):
        placed = START + datetime.timedelta(int(DAYS[i]), minutes=int(MINUTES[i]))

        def at(minutes=0, placed=placed):
            return placed + datetime.timedelta(minutes=minutes)

        made.append(make(i, at, lat, lon, int(ALLOWED[i])))
    return made


def as_csv(records, header=True, **options):
    out = io.StringIO()
    writer = csv.DictWriter(out, list(records[0]), lineterminator="\n", **options)
    writer.writerows([{key: key for key in records[0]}] * header + records)
    return out.getvalue()


def unix(moment):
    return int(moment.replace(tzinfo=datetime.UTC).timestamp())


def assert_read_right(file, deadlines=False, **keys):
    instance = Instance.load(orders=file, **keys)
    orders = np.vstack(instance.logged.days)
    assert [len(day) for day in instance.logged.days] == [40] * 3
    np.testing.assert_allclose(orders[:, 0], MINUTES, atol=1e-4)
    np.testing.assert_allclose(instance.frame.from_km(orders[:, 1:3]), POINTS, atol=1e-6)
    np.testing.assert_allclose(orders[:, 3], ALLOWED if deadlines else np.nan, atol=1e-4)
    return instance


EXPORTS = {
    "a food platform": lambda i, at, lat, lon, _: {
        "ID": f"0x{i:x}",
        "Delivery_person_Age": 30,
        "Restaurant_latitude": 39.7 + i % 9 / 100,
        "Restaurant_longitude": -105.01,
        "Delivery_location_latitude": lat,
        "Delivery_location_longitude": lon,
        "Order_Date": f"{at():%d-%m-%Y}",
        "Time_Orderd": f"{at():%H:%M:%S}",
        "Time_Order_picked": f"{at(10):%H:%M:%S}",
        "Time_taken(min)": 20 + i % 7,
        "multiple_deliveries": 1,
        "City": "Urban",
    },
    "a parcel firm": lambda i, at, lat, lon, _: {
        "order_id": i,
        "city": "Denver",
        "courier_id": i % 5,
        "lng": lon,
        "lat": lat,
        "accept_time": f"{at():%m-%d %H:%M:%S}",
        "accept_gps_time": f"{at():%m-%d %H:%M:%S}",
        "accept_gps_lng": -105 + i / 1e4,
        "accept_gps_lat": 39.7,
        "delivery_time": f"{at(50):%m-%d %H:%M:%S}",
        "delivery_gps_lng": lon + 1e-4,
        "delivery_gps_lat": lat,
        "ds": int(f"{at():%m%d}"),
    },
    "a courier firm": lambda i, at, lat, lon, _: {
        "Order No": f"No_{i}",
        "Placement - Day of Month": at().day,
        "Placement - Weekday (Mo = 1)": at().isoweekday(),
        "Placement - Time": f"{at():%-I:%M:%S %p}",
        "Confirmation - Day of Month": at().day,
        "Confirmation - Time": f"{at(2):%-I:%M:%S %p}",
        "Pickup - Time": f"{at(15):%-I:%M:%S %p}",
        "Pickup Lat": 39.7 + i / 1e4,
        "Pickup Long": -105.01,
        "Destination Lat": lat,
        "Destination Long": lon,
        "Time from Pickup to Arrival": 700 + i,
    },
    "epochs": lambda i, at, lat, lon, _: {
        "dt": f"{at():%Y%m%d}",
        "sender_lng": -105.0,
        "sender_lat": 39.7,
        "recipient_lng": lon,
        "recipient_lat": lat,
        "fetch_time": unix(at(9)),
        "platform_order_time": 1000 * unix(at()),
    },
    "names run together": lambda i, at, lat, lon, _: {
        "createdat": f"{at():%a %b %d %H:%M:%S %Y}",
        "droplat": lat,
        "droplng": lon,
    },
    "parts of a date": lambda i, at, lat, lon, _: {
        "year": 2026,
        "month": 3,
        "day": at().day,
        "hour": at().hour,
        "minute": at().minute,
        "lat": lat,
        "lon": lon,
    },
    "a point in one cell": lambda i, at, lat, lon, _: {
        "when": f"{at():%d.%m.%Y %H.%M}",
        "where": f"POINT ({lon} {lat})",
    },
    "a spreadsheet's dates": lambda i, at, lat, lon, _: {
        "Date": 46093 + at().day - 12,
        "Time": f"1899-12-30 {at():%H:%M}",
        "Lat/Lon": f"{lat}, {lon}",
    },
}
PROMISES = {
    "a shop": lambda i, at, lat, lon, allowed: {
        "order": i, "created_at": f"{at().isoformat()}-06:00", "confirmed_at": at(1),
        "ready_at": at(8), "promised_at": f"{at(allowed + 360).isoformat()}Z",
        "delivered_at": at(40), "lat": lat, "lon": lon, "amount_due": 12.5,
    },
    "hours": lambda i, at, lat, lon, allowed: {
        "timestamp": f"{at():%Y%m%d%H%M%S}", "SLA (h)": allowed / 60, "lat": lat, "lon": lon,
    },
    "a duration": lambda i, at, lat, lon, allowed: {
        "time": at(), "deadline": f"{allowed // 60}:{allowed % 60:02}", "lat": lat, "lon": lon,
    },
    "epochs": lambda i, at, lat, lon, allowed: {
        "placed": unix(at()), "deadline": unix(at(allowed)), "lat": lat, "lon": lon,
    },
    "promised minutes": lambda i, at, lat, lon, allowed: {
        "order_time": at(), "promised_minutes": allowed, "lat": lat, "lon": lon,
    },
}  # fmt: skip
PLAIN = rows(PROMISES["promised minutes"])


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_is_read_as_it_is(write, name):
    write("log.csv", as_csv(rows(EXPORTS[name])))
    # A day of the month might stand for several days, so that is asked.
    answers = first_answers("log.csv") if name == "a courier firm" else {}
    assert answers in ({}, {"columns": {"day": "Placement - Day of Month"}})
    assert_read_right("log.csv", **answers)


@pytest.mark.parametrize("name", PROMISES)
def test_promises_are_read_as_they_are(write, name):
    assert_read_right(write("log.csv", as_csv(rows(PROMISES[name]))), deadlines=True)


def first_answers(file, **keys):
    """The keys that a user gets by pasting the first answer to each question."""
    with pytest.raises(InputError) as refusal:
        Instance.load(orders=file, **keys)
    lines = [line for line in str(refusal.value).splitlines() if line.startswith("     --set")]
    return parse_assignments([word for line in lines for word in shlex.split(line)[1::2]], "--set")


def test_all_open_questions_come_at_once_each_with_its_answer(write):
    def odd(i, at, lat, lon, _):
        day = f"{at().day - 11:02}/03/2026"
        return {"Tag": day, "Zeit": f"{at():%H%M}", "Breite": lat, "Länge": lon, "Ort": "Denver"}

    records = rows(odd)
    records += [row | {"Breite": 41.88, "Länge": -87.63, "Ort": "Chicago"} for row in records[:30]]
    records.insert(7, records[0] | {"Breite": ""})
    answers = first_answers(write("log.csv", as_csv(records, delimiter=";")))
    assert answers == {
        "columns": {"latitude": "Breite", "longitude": "Länge", "time": "Zeit"},
        "keep": {"Ort": ["Denver"]},
        "date_order": "day-first",
        "bad_rows": "skip",
    }
    notes = "\n".join(assert_read_right("log.csv", **answers).notes)
    assert "Left out 30 rows by keep on 'Ort'" in notes
    assert "Skipped 1 row whose Breite is empty: row 9" in notes


@pytest.mark.parametrize("first", [0, 1])
def test_a_file_without_a_header(write, first):
    write("log.csv", as_csv(PLAIN, header=False))
    roles = ("time", "deadline", "latitude", "longitude")
    assert_read_right("log.csv", True, columns={r: i for i, r in enumerate(roles, first)})
    assert_read_right("log.csv", **first_answers("log.csv"))


def test_a_logs_columns_are_not_forced_on_the_depots(write, cli):
    write("log.csv", as_csv(rows(lambda i, at, lat, lon, _: {"t": at(), "a": lat, "b": lon})))
    write("depots.csv", "a,lat,lon\n7,39.7,-105\n")
    write("odd.csv", "north,east\n39.7,-105\n")
    write("log.toml", 'columns = {latitude = "a", longitude = "a"}')
    line = (
        "benchmark --agent myopic --json --orders log.csv --config log.toml --set "
        "columns.longitude=b"
    )
    own = "--set columns.depots.latitude=north --set columns.depots.longitude=east"
    for depots in ("depots.csv", f"odd.csv {own}"):
        found = cli(f"{line} --set depots={depots}").json["scenario"]["depots"]
        assert found == [pytest.approx([-105, 39.7])]


def test_a_grid_can_go_through_the_cities_of_a_log(write):
    records = [row | {"city": "AB"[i % 4 > 0]} for i, row in enumerate(PLAIN)]
    log = write("log.csv", as_csv(records))
    study = sdd_gym.studies.fleet(order_log=log, grid={"keep.city": ["A", "B"]}, days=2)
    assert [(c["keep.city"], c["expected_orders"]) for c in study.cells] == [
        (["A"], 10),
        (["B"], 30),
    ]


@pytest.mark.parametrize(
    "date_of", [lambda at: at(600), lambda at: at()], ids=["calendar", "shift"]
)
def test_a_night_shift_with_its_date_in_a_column_of_its_own(write, date_of):
    def night(i, at, lat, lon, _):
        return {"date": date_of(at).date(), "time": at(600).time(), "lat": lat, "lon": lon}

    assert assert_read_right(write("log.csv", as_csv(rows(night)))).logged.opening == "20:00"


def test_a_second_export_with_its_columns_in_another_order(write):
    flipped = [dict(reversed(row.items())) for row in PLAIN[50:]]
    assert_read_right(write("log.csv", as_csv(PLAIN[:50]) + "\n" + as_csv(flipped)), deadlines=True)


def zipped(**files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name.replace("_", "."), content)
    return data.getvalue()


def as_parquet(records):
    data = io.BytesIO()
    parquet.write_table(pa.Table.from_pylist(records), data)
    return data.getvalue()


def as_workbook(**sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for title, records in sheets.items():
        sheet = book.create_sheet(title)
        for row in (records[0], *(record.values() for record in records)):
            sheet.append(list(row))
    book.save(data)
    return data.getvalue()


NESTED = rows(
    lambda i, at, lat, lon, allowed: {
        "times": {"placed": at(), "due": at(allowed)},
        "store": {"lat": 39.7, "lon": -105.0},
        "customer": {"position": {"lat": lat, "lon": lon}},
        "items": [{"sku": i}],
    }
)
FORMATS = {
    "log.csv.gz": lambda: gzip.compress(as_csv(PLAIN).encode()),
    "log.zip": lambda: zipped(orders_csv=as_csv(PLAIN), README_md="Orders"),
    "log.parquet": lambda: as_parquet(PLAIN),
    "nested.parquet": lambda: as_parquet(NESTED),
    "log.jsonl.gz": lambda: gzip.compress(
        "\n".join(json.dumps(r, default=str) for r in NESTED).encode()
    ),
    "wrapped.json": lambda: json.dumps(
        {"meta": {"page": 1}, "data": {"orders": NESTED}}, default=str
    ),
    "keyed.json": lambda: json.dumps(dict(enumerate(NESTED)), default=str),
    "log.xlsx": lambda: as_workbook(orders=PLAIN),
}


@pytest.mark.parametrize("name", FORMATS)
def test_formats(write, name):
    assert_read_right(write(name, FORMATS[name]()), deadlines=True)


@pytest.mark.parametrize(
    "content",
    [
        lambda: as_workbook(old=PLAIN[:9], new=PLAIN),
        lambda: zipped(a_csv=as_csv(PLAIN), b_csv=as_csv(PLAIN[:9])),
        lambda: json.dumps({"a": PLAIN, "b": PLAIN[:9]}, default=str),
    ],
)
def test_of_several_tables_in_a_file_sheet_names_one(write, content):
    answers = first_answers(write("log", content()))
    assert list(answers) == ["sheet"]
    assert_read_right("log", deadlines=True, **answers)


@pytest.mark.parametrize("name", ["log.csv.gz", "log.zip", "log.xlsx", "log.parquet"])
def test_a_damaged_file_is_named(write, name):
    with pytest.raises(InputError, match=name):
        Instance.load(orders=write(name, FORMATS[name]()[:-40]))


@pytest.mark.parametrize("name", ["log.csv.gz", "log.zip", "log.xlsx"])
def test_the_limit_is_for_the_unpacked_size(write, monkeypatch, name):
    monkeypatch.setattr(text, "MAX_FILE_BYTES", Path(write(name, FORMATS[name]())).stat().st_size)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        Instance.load(orders=name)


@pytest.mark.slow
def test_a_bomb_is_refused_under_a_memory_cap():
    Path("bomb.gz").write_bytes(gzip.compress(bytes(50_000_000), 1) * 100)
    python("""
import psutil, resource, sdd_gym
sdd_gym.Instance.load()
cap = psutil.Process().memory_info().vms + 100_000_000
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
try:
    sdd_gym.Instance.load(orders="bomb.gz")
except sdd_gym.InputError as error:
    assert "unpacks to more than" in str(error)
else:
    raise SystemExit("it was read")
""")


@pytest.mark.parametrize(
    "edit",
    [
        lambda lines: lines,
        lambda lines: [*lines[:9], "", ",,,,,,,,", *lines[9:], ""],
        lambda lines: [*lines[:9], lines[0], *lines[9:]],
        lambda lines: [*lines[:9], lines[9] + ",1", "Total,,,,,,,,", *lines[9:]],
        lambda lines: [*lines[:9], '"two\nlines"' + lines[9][1:], ",,,,,,1,2,", *lines[10:]],
        lambda lines: [*lines[:9], lines[9].replace("2026-03-12T", "2026-13-12T"), *lines[10:]],
        lambda lines: ["Title", *(line.replace(",", " , ") for line in lines), ",,,,,,0,0,"],
    ],
)
def test_the_paths_for_large_files_read_what_the_others_do(write, monkeypatch, edit):
    write("log.csv", "\n".join(edit(as_csv(rows(PROMISES["a shop"])).splitlines())))
    usual = Instance.load(orders="log.csv", bad_rows="skip")
    monkeypatch.setattr(delimited, "LARGE_TEXT", 0)
    monkeypatch.setattr(written, "MANY", 1)
    quick = Instance.load(orders="log.csv", bad_rows="skip")
    assert (quick.fingerprint, quick.notes) == (usual.fingerprint, usual.notes)


def test_inspect_shows_a_file_that_would_be_refused(write, cli):
    records = [row | {"status": "done"} for row in rows(PROMISES["a shop"])]
    records[3] |= {"lat": 0, "lon": 0}
    write("log.csv", as_csv(records))
    found = cli("inspect log.csv --json --out look.png").json
    assert [q["flags"] for q in found["questions"]] == [["--set bad_rows=skip"]]
    assert (found["orders"], found["days"], found["opening_time"]) == (119, 3, "10:00")
    assert found["first_orders"][0] == {
        "day": "2026-03-12", "time": "10:00:00", "minute": 0,
        "longitude": POINTS[0, 0], "latitude": POINTS[0, 1], "deadline": ALLOWED[0],
    }  # fmt: skip
    assert found["left_out"] == {"at 0, 0": 1}
    roles = {column["name"]: column["role"] or column["unused_as"] for column in found["columns"]}
    assert (roles["promised_at"], roles["ready_at"], roles["status"]) == ("due", "time", "status")
    assert Path("look.png").read_bytes().startswith(b"\x89PNG")
    printed = cli("inspect log.csv").out
    assert "would be refused" in printed
    assert found["config"] in printed
    assert not sdd_gym.inspect("log.csv", write("saved.toml", found["config"])).questions


def test_inspect_takes_places_too_and_lists_the_columns_of_any_table(write, cli):
    write("a.csv", "x,y\n1,2\n4,6")
    assert cli("inspect a.csv --json").json["extent"]["height_km"] == 4
    found = sdd_gym.inspect(write("b.csv", "name,street\nAda,Main St")).to_dict()
    assert (found["kind"], [c["name"] for c in found["columns"]]) == (None, ["name", "street"])
    assert "cannot read missing.csv" in cli("inspect missing.csv", status=2).err
