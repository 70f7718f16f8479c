import numpy as np
import pytest

import sdd_gym
from sdd_gym import InputError, Instance

POINTS = [[8.0, 50.0], [8.03, 50.0], [8.0, 50.02]]
MINUTES = [[0, 5, 6], [7, 0, 8], [4, 9, 0]]
PAIRS = [(i, j) for i in range(3) for j in range(3) if i != j]


def osrm(**changes):
    ends = [{"location": point} for point in POINTS]
    seconds = (60 * np.array(MINUTES)).tolist()
    return {"code": "Ok", "durations": seconds, "sources": ends, "destinations": ends} | changes


def rows(header, per_minute=1, pairs=PAIRS):
    lines = ([*POINTS[i][::-1], *POINTS[j][::-1], MINUTES[i][j] * per_minute] for i, j in pairs)
    return "\n".join([header, *(",".join(map(str, line)) for line in lines)])


FROM_TO = "from_lat,from_lon,to_lat,to_lon"


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("mapping.json", {"points": POINTS, "minutes": MINUTES}),
        ("osrm.json", osrm()),
        ("minutes.csv", rows(f"{FROM_TO},minutes")),
        ("seconds.csv", rows("origin_lat,origin_lng,dest_lat,dest_lng,duration_s", 60)),
        ("bare.csv", rows(f"{FROM_TO},time", 60)),
    ],
    ids=lambda value: value if str(value).endswith((".csv", ".json")) else "",
)
def test_every_form_gives_the_same_times_and_its_points_are_the_city(write, name, content):
    city = Instance.load(travel_times=write(name, content), units="degrees", depots=1)
    assert city.travel_minutes(POINTS) == pytest.approx(np.array(MINUTES), abs=1e-6)
    assert sorted(city.frame.from_km(city.city.points).round(6).tolist()) == sorted(POINTS)
    notes = " ".join(city.notes)
    assert "distance is an estimate" in notes
    assert ("Guessed that 'time' is in seconds" in notes) == (name == "bare.csv")


def test_targets_may_come_first(write):
    table = write("t.csv", rows("to_lat,to_lon,from_lat,from_lon,minutes"))
    minutes = Instance.load(travel_times=table, depots=1).travel_minutes(POINTS)
    assert minutes == pytest.approx(np.transpose(MINUTES), abs=1e-6)


def test_a_tables_own_distances_are_used(write):
    table = write("t.json", osrm(distances=[[0, 3000, 1], [4000, 0, 1], [1, 1, 0]]))
    log = write("log.csv", "time,lon,lat\n0,8.03,50.0\n")
    result = sdd_gym.evaluate("myopic", travel_times=table, orders=log, depots=POINTS[:1])
    assert result["myopic"].distance == pytest.approx(7)
    assert "estimate" not in str(result)


def test_a_place_drives_straight_to_its_point():
    table = {"points": [[0, 0], [10, 0]], "minutes": [[0, 30], [2, 0]]}
    city = Instance.load(travel_times=table, depots=1, speed=60, detour_factor=2, traffic=3)
    assert city.travel_minutes([[0, 1], [10, 2]], [[0, 4], [10, 0]]).tolist() == [[6, 32], [14, 4]]
    assert Instance.load(speed=60).travel_minutes([[0, 0]], [[3, 4]]).tolist() == [[7]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (osrm(durations=[[0, None, 1], [1, 0, 1], [1, 1, 0]]), r"null: \[0\]\[1\], from \[8.0, 50"),
        (
            osrm(durations=[[0, 1, 1], [1, 0, -1], [-1, 1, 0]]),
            r"2 entries are negative: \[1\]\[2\]",
        ),
        (osrm(durations=[[0, 1, 1], [1, 0], [1, 1, 0]]), r"durations\[1\] must have 3 entries"),
        (osrm(destinations=[{"location": POINTS[0]}]), "must be the same points"),
        (osrm(sources=[{"location": [None, 50]}] * 3), r"t\.json: points"),
        (osrm(durations=[[0, 1, [1]]] * 3), "3 rows of 3 numbers"),
        ({"code": "TooBig", "message": "Too many"}, "OSRM's error 'TooBig'"),
        ({"points": POINTS, "seconds": MINUTES}, "must have points, minutes"),
        (rows(f"{FROM_TO},minutes", pairs=PAIRS[1:]), r"1 entry is missing.*to \[8.03, 50.0\]"),
        (rows(f"{FROM_TO},minutes", -1), "is negative"),
        (rows(f"{FROM_TO},minutes") + "\n50.0,8.0,50.0,8.03,99", "another value"),
        ("lat,lon,minutes\n50,8,1", "two pairs of coordinates"),
    ],
    ids=lambda value: "",
)
def test_a_faulty_table_is_refused_with_the_entry(write, content, message):
    with pytest.raises(InputError, match=message):
        Instance.load(
            travel_times=write("t.csv" if isinstance(content, str) else "t.json", content)
        )


KM = [[0, 3, 4], [3, 0, 5], [4, 5, 0]]


def valhalla(concise):
    ends = [{"lon": lon, "lat": lat} for lon, lat in POINTS]
    legs = [
        [{"time": 60 * MINUTES[i][j], "distance": KM[i][j]} for j in range(3)] for i in range(3)
    ]
    legs = {"durations": osrm()["durations"], "distances": KM} if concise else legs
    return {"sources_to_targets": legs, "sources": ends, "targets": [ends], "units": "kilometers"}


def in_unit(unit, km):
    said = {"metadata": {"query": {"units": unit}}} if unit else {}
    return osrm(distances=(np.array(KM) / km).tolist(), **said)


@pytest.mark.parametrize(
    "reply",
    [
        *(in_unit(*unit) for unit in (("km", 1), ("mi", 1.609344), (None, 0.001), (None, 1))),
        *map(valhalla, (False, True)),
    ],
)
def test_a_routers_reply_is_read_in_its_own_unit(write, reply):
    table = Instance.load(travel_times=write("reply.json", reply), depots=1).travel_model
    assert table.minutes == pytest.approx(np.array(MINUTES))
    assert table.km == pytest.approx(np.array(KM))


@pytest.mark.parametrize("header", ["time_ms", "time"])
def test_milliseconds(write, header):
    table = write("t.csv", rows(f"{FROM_TO},{header}", 60_000))
    minutes = Instance.load(travel_times=table, depots=1).travel_minutes(POINTS)
    assert minutes == pytest.approx(np.array(MINUTES), abs=1e-6)


def test_times_that_make_no_sense_are_refused_or_questioned(write):
    with pytest.raises(InputError, match="no unit of 'time' gives a sensible speed"):
        Instance.load(travel_times=write("t.csv", rows(f"{FROM_TO},time", 6e7)), depots=1)
    named = Instance.load(travel_times=write("t.csv", rows(f"{FROM_TO},minutes", 60)), depots=1)
    assert "Is that right?" in "".join(named.notes)


def test_osrms_own_estimates_are_mentioned(write):
    reply = write("reply.json", osrm(fallback_speed_cells=[[0, 1], [1, 0]]))
    assert "no way for 2 of the entries" in "".join(Instance.load(travel_times=reply).notes)
