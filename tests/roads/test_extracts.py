"""From a street file to travel times."""

import gzip
import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import sdd_gym
from sdd_gym import InputError, Instance
from sdd_gym.roads import cache, fastest, network
from sdd_gym.roads.streets import CUSTOMER_SPACING
from tests.roads.streets import degrees, osm, town

FILES = Path(__file__).parent / "files"
A, B = (0, 0), (1, 0)
STREET = {"highway": "residential"}  # 25 km/h, so 2.4 minutes a kilometre
AROUND = [A, (0, 1), (1, 1), B], STREET
DIRECT, LONG_WAY = 2.4, 7.2


@pytest.fixture(autouse=True)
def _nothing_in_memory():
    cache._recent.clear()


def there_and_back(write, *ways, barriers=(), **keys):
    city = Instance.load(roads=write("city.osm", osm(*ways, barriers=barriers)), depots=1, **keys)
    minutes = city.travel_minutes(degrees(A, B))
    return pytest.approx((minutes[0, 1], minutes[1, 0]), rel=1e-3)


@pytest.mark.parametrize(
    ("tags", "by_car", "by_bicycle"),
    [
        ({}, (DIRECT, DIRECT), (3.75, 3.75)),
        ({"oneway": "yes"}, (DIRECT, LONG_WAY), (3.75, 11.25)),
        ({"oneway": "-1"}, (LONG_WAY, DIRECT), (11.25, 3.75)),
        ({"oneway": "yes", "oneway:bicycle": "no"}, (DIRECT, LONG_WAY), (3.75, 3.75)),
        ({"junction": "roundabout"}, (DIRECT, LONG_WAY), (3.75, 11.25)),
        ({"access": "private"}, (LONG_WAY, LONG_WAY), (11.25, 11.25)),
        ({"access": "no", "bicycle": "yes"}, (LONG_WAY, LONG_WAY), (3.75, 3.75)),
        ({"access": "no", "motorcar": "delivery"}, (DIRECT, DIRECT), (11.25, 11.25)),
        ({"highway": "cycleway"}, (LONG_WAY, LONG_WAY), (3.75, 3.75)),
        ({"highway": "motorway"}, (60 / 90, LONG_WAY), (11.25, 11.25)),
        ({"motor_vehicle": "bus"}, (LONG_WAY, LONG_WAY), (3.75, 3.75)),
        ({"motor_vehicle": "taxi"}, (LONG_WAY, LONG_WAY), (3.75, 3.75)),
        ({"motor_vehicle": "agricultural;forestry"}, (LONG_WAY, LONG_WAY), (3.75, 3.75)),
        ({"motor_vehicle": "bus;delivery"}, (DIRECT, DIRECT), (3.75, 3.75)),
        ({"service": "emergency_access"}, (LONG_WAY, LONG_WAY), (3.75, 3.75)),
        ({"impassable": "yes"}, (LONG_WAY, LONG_WAY), (11.25, 11.25)),
        ({"construction": "yes"}, (LONG_WAY, LONG_WAY), (11.25, 11.25)),
        ({"construction": "minor"}, (DIRECT, DIRECT), (3.75, 3.75)),
        ({"motor_vehicle:backward": "no"}, (DIRECT, LONG_WAY), (3.75, 3.75)),
        ({"vehicle:forward": "no"}, (LONG_WAY, DIRECT), (11.25, 3.75)),
        ({"oneway:motor_vehicle": "yes"}, (DIRECT, LONG_WAY), (3.75, 3.75)),
        ({"highway": "track", "motor_vehicle": "yes"}, (6, 6), (5, 5)),
        ({"highway": "pedestrian", "motor_vehicle": "delivery"}, (6, 6), (11.25, 11.25)),
        ({"oneway": "yes", "cycleway:left": "opposite_lane"}, (DIRECT, LONG_WAY), (3.75, 3.75)),
        ({"motorroad": "yes"}, (DIRECT, DIRECT), (11.25, 11.25)),
        ({"bicycle": "use_sidepath"}, (DIRECT, DIRECT), (11.25, 11.25)),
        ({"maxspeed": "DE:zone20"}, (3.75, 3.75), (3.75, 3.75)),
        ({"maxspeed:type": "DE:urban"}, (1.5, 1.5), (3.75, 3.75)),
        ({"maxspeed": "50"}, (1.5, 1.5), (3.75, 3.75)),
        ({"maxspeed": "10 mph"}, (4.660, 4.660), (3.75, 3.75)),
    ],
)
def test_the_tags_of_a_street_decide_who_drives_it_and_how_fast(write, tags, by_car, by_bicycle):
    ways = ([A, B], STREET | tags), AROUND
    assert by_car == there_and_back(write, *ways)
    assert by_bicycle == there_and_back(write, *ways, road_profile="bicycle")


def test_a_bollard_stops_only_cars(write):
    ways, bollard = (([A, (0.5, 0), B], STREET), AROUND), [(0.5, 0)]
    assert there_and_back(write, *ways, barriers=bollard) == (LONG_WAY, LONG_WAY)
    assert there_and_back(write, *ways, barriers=bollard, road_profile="bicycle") == (3.75, 3.75)


@pytest.mark.parametrize("barrier", ["wall", "fence", "stile", "turnstile"])
@pytest.mark.parametrize("profile", ["car", "bicycle"])
def test_a_barrier_closes_only_the_passage(write, barrier, profile):
    streets = osm(([A, (0.8, 0), B], STREET), AROUND, barriers=[(0.8, 0)], barrier=barrier)
    city = Instance.load(roads=write("city.osm", streets), depots=1, road_profile=profile)
    minutes = city.travel_minutes(degrees(A), degrees((0.79, 0), (0.81, 0), B))[0]
    per_km = DIRECT if profile == "car" else 3.75
    assert minutes / per_km == pytest.approx([0.8, 3.2, 3], abs=0.02)


def example(name, **keys):
    return Instance.load(roads=FILES / f"{name}.osm", depots=1, **keys)


@pytest.mark.parametrize(
    ("name", "minutes"),
    [
        *[(name, 4.8) for name in ("plain", "new_link", "all_new", "inline_geometry")],
        *[(name, 14.4) for name in ("deleted_way", "ferry")],
    ],
)
def test_edits_and_inline_positions_are_followed(name, minutes):
    city = example(name, locations=FILES / "a_and_b.csv")
    assert city.travel_minutes(FILES / "a_and_b.csv")[0, 1] == pytest.approx(minutes, abs=0.01)
    assert ("Ferries are left out" in "".join(city.notes)) == (name == "ferry")


def test_streets_that_are_cut_off_are_mentioned():
    assert "50% of the streets are cut off" in "".join(example("island").notes)
    with pytest.raises(InputError, match="its road is cut off from the rest"):
        example("island", locations=FILES / "a_and_b.csv")


def test_ways_without_nodes_say_how_to_export(write):
    lines = (line for line in town(1).splitlines() if not line.startswith("<node"))
    with pytest.raises(InputError, match="has roads, but not their nodes"):
        Instance.load(roads=write("ways.osm", "\n".join(lines)))


def test_a_cache_with_other_numbers_is_built_anew(write):
    def minutes():
        cache._recent.clear()
        return (
            Instance.load(roads=write("city.osm", town(2))).travel_minutes(degrees(A, B)).tolist()
        )

    expected = minutes()
    for path in Path(".cache/roads").glob("*.npz"):
        with np.load(path) as stored:
            arrays = dict(stored)
        np.savez(
            path, **arrays | ({"minutes": 2 * arrays["minutes"]} if "minutes" in arrays else {})
        )
    assert minutes() == expected


def test_of_parallel_streets_the_faster_counts(write):
    near = (0.05, 0)  # longer streets are cut into pieces, which are not parallel
    ways = ([A, near], STREET), ([A, near], STREET | {"maxspeed": "50"}), ([near, B], STREET)
    assert there_and_back(write, *ways) == (0.05 * 1.5 + 0.95 * DIRECT,) * 2


def test_nobody_lives_where_no_street_leads_back(write):
    trap, island = ([B, (3, 0)], STREET | {"oneway": "yes"}), ([(0, 3), (1, 3)], STREET)
    city = Instance.load(roads=write("city.osm", osm(AROUND, trap, island)), depots=1)
    assert np.ptp(city.city.points, axis=0) == pytest.approx([1, 1], abs=CUSTOMER_SPACING)


def test_distance_is_along_the_roads(write):
    roads = write("city.osm", osm(([A, B], STREET | {"oneway": "yes"}), AROUND))
    log = write("log.csv", "time,lon,lat\n0,{},{}\n".format(*degrees(B)[0]))
    result = sdd_gym.evaluate("myopic", roads=roads, orders=log, depots=degrees(A), deadline=0)
    day = result["myopic"]
    assert (day.distance, day.delay_per_order) == pytest.approx((1 + 3, 10 + DIRECT), rel=1e-3)
    assert "free-flow; to slow them" in str(result)


def test_fewer_points_than_nodes_cost_little_accuracy(write, monkeypatch):
    exact = Instance.load(roads=write("town.osm", town()))
    monkeypatch.setattr(fastest, "POINTS", 200)
    monkeypatch.setenv("SDD_GYM_CACHE", "other")
    cache._recent.clear()
    coarse, places = Instance.load(roads="town.osm"), exact.city.points[::13]
    assert len(coarse.travel_model.points) <= 200 < len(exact.travel_model.points)
    errors = np.abs(coarse.drives(places, places) - exact.drives(places, places))
    assert np.median(errors) < 0.04 * exact.drives(places, places).mean()


def test_the_cache_is_keyed_by_content_and_survives_damage(write, monkeypatch):
    first = Instance.load(roads=write("a.osm", town(2)))
    with monkeypatch.context() as patch:
        for name in ("read_segments", "fastest_ways"):
            patch.setattr(network, name, None)
        cache._recent.clear()
        assert Instance.load(roads=write("b.osm", town(2))).fingerprint == first.fingerprint
        on_a_worker = pickle.loads(pickle.dumps(first))
        assert (on_a_worker.travel_model.minutes == first.travel_model.minutes).all()
    assert Instance.load(roads=write("a.osm", town(3))).fingerprint != first.fingerprint
    for path in Path(".cache").rglob("*.npz"):
        path.write_bytes(path.read_bytes()[:-200])
    cache._recent.clear()
    zipped = write("b.osm.gz", gzip.compress(town(2).encode()))
    assert (Instance.load(roads=zipped).travel_model.minutes == first.travel_model.minutes).all()


def test_of_a_whole_state_only_the_surroundings_are_kept(write):
    roads = write("state.osm", osm(AROUND, ([B, (5, 0), (200, 0), (900, 0)], STREET)))
    with pytest.raises(InputError, match=r"900 km across.*Give locations"):
        Instance.load(roads=roads)
    city = Instance.load(roads=roads, locations=degrees(A, B), units="degrees", depots=1)
    assert np.ptp(city.travel_model.nodes[:, 0]) == pytest.approx(5, abs=0.01)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (town()[:900], "is damaged"),
        (b"\0\0\0\rOSMHeader and no more", "is damaged"),
        ("lat,lon\n1,2\n", "no OpenStreetMap extract"),
        (osm(([A, B], {"highway": "footway"}), ([A, B], {"waterway": "river"})), "holds no roads"),
        (osm(([A, B], STREET | {"oneway": "yes"})), "get back to its start"),
    ],
    ids=["cut", "pbf", "csv", "paths", "one-way"],
)
def test_a_bad_extract_is_refused_with_the_cause(write, content, message):
    with pytest.raises(InputError, match=message):
        Instance.load(roads=write("city.osm", content))


def test_places_off_the_roads_are_named_or_skipped(write):
    roads, rows = write("town.osm", town()), degrees(A, B, (2, 2), (9, 2), (4, 4))
    places = write("places.csv", "lon,lat\n" + "".join(f"{x},{y}\n" for x, y in rows))
    with pytest.raises(InputError, match=r"(?s)row 5.*5\.0 km from"):
        Instance.load(roads=roads, locations=places)
    with pytest.raises(InputError, match="km from"):
        Instance.load(roads=roads, depots=rows[3:])
    assert len(Instance.load(roads=roads, locations=places, bad_rows="skip").city.points) == 4
    with pytest.raises(InputError, match="is it their region"):
        Instance.load(roads=roads, locations=[[-91.5, 41.6]], units="degrees")
    with pytest.raises(InputError, match="latitude and longitude"):
        Instance.load(roads=roads, locations="synthetic:1")


@pytest.mark.slow
def test_columbus_agrees_with_osrm(data):
    osrm = json.loads((data / "roads" / "columbus_osrm.json").read_text())
    places, theirs = [point["location"] for point in osrm["sources"]], np.array(osrm["durations"])
    ours = Instance.load(roads=data / "roads" / "columbus.osm.pbf").travel_minutes(places)
    ratios = ours[theirs > 0] / theirs[theirs > 0]
    median, tail = np.quantile(np.abs(ratios / np.median(ratios) - 1), [0.5, 0.9])
    assert median < 0.04
    assert tail < 0.10
