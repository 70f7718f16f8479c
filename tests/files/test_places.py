import numpy as np
import openpyxl
import pytest

from sdd_gym import InputError, Instance
from sdd_gym.files.formats import sheets, text
from sdd_gym.files.places.coordinates import EARTH_RADIUS, Frame

CLEAN = "name,lat,lon,weight\nCafé,52.52,13.405,1\nZoo,52.508,13.337,2.5\nOst,52.51,13.435,3\n"
POINTS = [[13.405, 52.52], [13.337, 52.508], [13.435, 52.51]]
WEIGHTS = [1, 2.5, 3]
RECORDS = [{"Lng": x, "LAT": y, "weight": w} for (x, y), w in zip(POINTS, WEIGHTS, strict=True)]
FEATURES = [
    {
        "type": "Feature",
        "geometry": {"type": "Point", "coordinates": p},
        "properties": {"weight": w},
    }
    for p, w in zip(POINTS, WEIGHTS, strict=True)
]
SAVED = {
    "clean.csv": CLEAN,
    "bom.csv": CLEAN.encode("utf-8-sig"),
    "utf16.txt": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf16-without-mark.csv": CLEAN.encode("utf-16-be"),
    "windows.csv": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "mac.csv": CLEAN.replace("\n", "\r"),
    "german.csv": CLEAN.replace(",", ";").replace(".", ","),
    "sep.csv": "sep=;\n" + CLEAN.replace(",", ";"),
    "tabs.tsv": CLEAN.replace(",", "\t"),
    "title.csv": "Customers by latitude, longitude\n\n" + CLEAN,
    "blanks.csv": CLEAN.replace("\n", "\n\n,,,\n"),
    "spaces.csv": CLEAN.replace(",", " , "),
    "quoted.csv": CLEAN.replace("52.52", '"52.52"').replace("Zoo", '"Zoo, ""West"""'),
    "headers.csv": CLEAN.replace("lat,lon", "Latitude (°N),customerLongitude"),
    "records.json": RECORDS,
    "wrapped.json": {"customers": RECORDS},
    "columns.json": {key: [record[key] for record in RECORDS] for key in RECORDS[0]},
    "points.geojson": {"type": "FeatureCollection", "features": FEATURES},
}


def assert_is_the_clean_city(path):
    instance = Instance.load(locations=path, depots=path)
    assert instance.frame.from_km(instance.city.points) == pytest.approx(np.array(POINTS), abs=1e-9)
    assert instance.city.weights.tolist() == WEIGHTS
    assert (instance.depots == instance.city.points).all()


@pytest.mark.parametrize("name", SAVED)
def test_files_as_people_save_them(write, name):
    assert_is_the_clean_city(write(name, SAVED[name]))


def test_a_workbook_with_a_cover_sheet_and_a_title():
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Data")
    for row in (["Customers"], [], [None, *RECORDS[0]], *([None, *r.values()] for r in RECORDS)):
        sheet.append(row)
    book.save("city.xlsx")
    assert_is_the_clean_city("city.xlsx")


@pytest.mark.parametrize(
    ("content", "units"),
    [
        ("Y,id,X\n2,a,1.5\n4,b,3\n", None),
        ("[[1.5, 2], [3, 4]]", None),
        ("x,y\n1500,2000\n3000,4000\n", "m"),
        ("x (m),y (m)\n1500,2000\n3000,4000\n", None),
        ('x,y\n"1,500.0","2,000.0"\n3000,4000\n', "m"),
    ],
)
def test_planar_places_become_kilometres(write, content, units):
    instance = Instance.load(locations=write("city.txt", content), units=units)
    assert instance.city.points.tolist() == [[1.5, 2], [3, 4]]


def test_depots_come_back_in_the_users_metres():
    instance = Instance.load(locations=[[1500, 2000], [3000, 4000]], depots=[[900, 0]], units="m")
    assert instance.depots.tolist() == [[0.9, 0]]
    assert instance.describe()["depots"] == [[900, 0]]


@pytest.mark.parametrize("centre", [(-87.7, 41.8), (18.9, 69.6), (151.2, -33.9), (179.95, -17)])
def test_the_projection_keeps_great_circle_distances(centre):
    points = np.random.default_rng(0).uniform(-0.4, 0.4, (200, 2)) + centre
    points[:, 0] = (points[:, 0] + 180) % 360 - 180
    frame = Frame.around(points)
    km = frame.to_km(points)
    (lon, lat), (lon2, lat2) = np.radians(points[:100].T), np.radians(points[100:].T)
    half = (
        np.sin((lat2 - lat) / 2) ** 2 + np.cos(lat) * np.cos(lat2) * np.sin((lon2 - lon) / 2) ** 2
    )
    great_circle = 2 * EARTH_RADIUS * np.arcsin(np.sqrt(half))
    assert np.linalg.norm(km[:100] - km[100:], axis=1) == pytest.approx(great_circle, rel=1e-4)
    assert frame.from_km(km) == pytest.approx(points)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", " is empty"),
        ("x,y\n", " holds no places"),
        ("a,b\n1,2\n", ": found no header"),
        (b"\x89PNG\r\n\x1a\n\0\0", " is not a text file"),
        (b"PK\x03\x04 broken", " is not a readable workbook"),
        ('{"x": [1,', " is not valid JSON"),
        ("Title\n\nx,y\n1,2\n\n3,\n", ", row 6: y is empty"),
        ("x,y\n1,2\n3,n/a\n", ", row 3: y 'n/a' is not a number"),
        ("x,y\n1,2\n3,nan\n", ", row 3: y 'nan' is not a number"),
        ("x,y\n1,5,2,5\n", ", row 2: 4 cells under 2 column names"),
        ('x,y\n1,2\n"3,4\n5,6\n', ", row 3: a quotation mark"),
        ("x;y\n1,5;2\n3.25;4\n", ", row 3: .*mixes decimal points and commas"),
        ('x,y\n"1,500",2\n', ", row 2: .*decimals or thousands"),
        ("x,y,weight\n1,2,-1\n", ", row 2: weight -1 is negative"),
        ("a_x,a_y,b_x,b_y\n1,2,3,4\n", ": the columns 'a_x' and 'b_x'"),
        ("lat,lon\n52,13\n95,13\n", ", row 3: latitude 95 is outside"),
        ("lat,lon\n52,13\n0,0\n52.1,13\n", ", row 3: .*missing position"),
        ("lat,lon\n52,13\n13,52\n52.1,13\n", ", row 3: .*look swapped"),
        ("x,y\n1000,2000\n9000,4000\n", ", row 2: .*units='m'"),
        ("x,y\n-87.6,41.8\n-87.7,41.9\n-87.65,41.7\n", ", row 2: .*look like degrees"),
        ("x,y\n1,2\n5,6\n-87.6,41.8\n", ", row 4: .*degrees mixed with kilometres"),
        ("[[1, 2], [3]]", r", row 2: \[3\] is not"),
        ('[{"x": 1, "y": 2}, {}]', ", row 2: x is empty"),
        ('{"type": "Feature", "geometry": {"type": "Polygon"}}', ", feature 1 is not a point"),
    ],
)
def test_what_is_wrong_is_named_with_file_and_row(write, content, message):
    with pytest.raises(InputError, match=f"^city.txt{message}"):
        Instance.load(locations=write("city.txt", content))


@pytest.mark.parametrize(
    ("city", "depots", "message"),
    [
        (CLEAN, "x,y\n1,2\n", "degrees cannot be mixed"),
        ("x,y\n1,2\n", CLEAN, "degrees cannot be mixed"),
        (CLEAN, "[[52.52, 13.405]]", r"Pairs are \[longitude, latitude\]"),
        ("x,y\n1,2\n", "x,y\n1000,2000\n", "km outside the city"),
    ],
)
def test_depots_must_fit_their_city(write, city, depots, message):
    with pytest.raises(InputError, match=f"^depots.txt, row .*{message}"):
        Instance.load(locations=write("city.txt", city), depots=write("depots.txt", depots))


def test_files_beyond_the_limits_are_refused(write, monkeypatch):
    write("city.csv", CLEAN)
    monkeypatch.setattr(sheets, "MAX_ROWS", 2)
    with pytest.raises(InputError, match="more than 2 rows"):
        Instance.load(locations="city.csv")
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 10)
    with pytest.raises(InputError, match="the limit is"):
        Instance.load(locations="city.csv")
