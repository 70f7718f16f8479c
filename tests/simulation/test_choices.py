"""A key means the same however it is passed, and none is ignored without a word."""

import json
import pickle
import shutil
import warnings
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import sdd_gym
from sdd_gym import Instance, Scenario, studies
from sdd_gym.cli.options import parse_assignments
from sdd_gym.errors import Notice
from sdd_gym.learning.mix import build_mix
from sdd_gym.learning.settings import MixPart
from sdd_gym.scenario.keys import rivals
from sdd_gym.studies.grids.setup import Setup
from tests.helpers import ACCEPT, ROOT, make, play
from tests.roads.streets import degrees, town

VALUES = {
    "vehicles": [2, 5],
    "deadline": [20, 45],
    "expected_orders": [11, 30],
    "horizon": [100, 240],
    "service_time": [1, 7],
    "loading_time": [3, 15],
    "speed": [12, 40],
    "detour_factor": [1.1, 2],
    "locations": ["town.csv", "synthetic:3"],
    "depots": [1, 2, [[3, 3]]],
    "idle_at": ["nearest"],
    "demand_profile": [[1, 3], [5, 1, 1]],
    "deadline_mix": [[[15, 1], [120, 1]], [[25, 1], [35, 2]]],
    "order_log": ["a.csv", "b.csv"],
    "volumes": ["logged"],
    "road_profile": ["bicycle"],
    "travel_times": [{"points": [[1, 1], [8, 7]], "minutes": [[0, 30], [9, 0]]}],
    "traffic": [[1, 2], [1.5]],
    "capacity": [1, 2],
    "fleet": [[{"count": 2}, {"shift": [0, 70], "capacity": 2}], [{"count": 4, "speed_factor": 2}]],
    "travel_spread": [0.3],
    "service_spread": [2],
    "stock": ["random"],
    "cost_per_hour": [20],
    "cost_per_km": [0.5],
    "cost_per_shift": [9],
    "preparation_time": [25],
    "preparation_spread": [1.5],
    "preemptive_returns": [False],
    "cost_per_delivery": [3],
    "hard_deadlines": [True],
    "pickup_points": [2, [[3, 3]]],
    "pickup_radius": [4],
    "pickup_share": [1],
    "fleet_day": ["Mon"],
    "clock_hours": [12],
    "pair_order": ["latitude-first"],
    "equal_ends": ["no-shift"],
    "units": ["km"],
    "opening_time": ["07:00", "08:30"],
    "date_order": ["day-first"],
    "columns": [{"x": "y", "y": "x"}],
    "keep": [{"kind": ["0", "1"]}],
    "drop": [{"kind": ["1"]}],
    "bad_rows": ["skip"],
    "time_format": ["%Y-%m-%d %H:%M"],
    "timezone": ["Europe/Berlin"],
    "day_starts": ["04:00"],
    "decimal_mark": ["."],
    "sheet": ["Orders"],
    "near": [[3, 3]],
}
AS_THE_FILES_READ = {  # these apply, and say what holds anyway
    *("units", "date_order", "time_format", "decimal_mark", "bad_rows", "timezone", "day_starts"),
    "near",
}
PATHS = {"locations": None, "order_log": None}  # a config makes them absolute


@pytest.fixture(autouse=True)
def _files(write):
    rng = np.random.default_rng(0)
    for name, count, hours, deadlines in (("a", 30, 3, [30, 50]), ("b", 50, 6, [25])):
        rows = [
            f"2026-05-0{4 + row % 2} {9 + rng.integers(hours):02}:{rng.integers(60):02},"
            f"{rng.uniform(0, 9):.2f},{rng.uniform(0, 9):.2f},{rng.choice(deadlines)},{row % 3}"
            for row in range(count)
        ]
        write(f"{name}.csv", "\n".join(["time,x,y,deadline,kind", *rows]))
    write("town.csv", "x,y,kind\n1,2,0\n6,3,1\n4,8,2\n9,9,0\n")


def as_toml(value):
    return json.dumps(value, separators=(", ", " = "))


def toml(keys, table=""):
    path = Path(f"{len(list(Path().glob('*.toml')))}.toml")
    lines = (f"{key} = {as_toml(value)}" for key, value in keys.items())
    path.write_text("\n".join(["format_version = 1", table, *lines]))
    return str(path)


def only_cell(**arguments):
    (point,) = Setup.make(**arguments).points()
    return point.instance


def every_way(earlier, later, orders):
    """The instance of `earlier` with `later` on top, as each way of passing keys gives it."""
    base, lists = Instance.load(None, orders, **earlier), {k: [v] for k, v in later.items()}
    sets = parse_assignments([f"{k}={as_toml(v)}" for k, v in later.items()], "--set")
    ways = {
        "configs": Instance.load([toml(earlier), toml(later)], orders),
        "keywords": Instance.load(toml(earlier), orders, **later),
        "--set": Instance.load([toml(earlier)], orders, **sets),
        "a Scenario": Instance.load(Scenario(**earlier), orders, **later),
        "Scenario.replace": Instance.load(Scenario(**earlier).replace(**later), orders),
        "vary": base.vary(**later),
        "a pickled Instance": Instance.load(pickle.loads(pickle.dumps(base)), **later),
        "an Instance, then orders": Instance.load(Instance.load(**earlier), orders, **later),
        "a grid": only_cell(orders=orders, grid=lists, **earlier),
        "a config's grid": only_cell(config=[toml(earlier), toml(lists, "[grid]")], orders=orders),
    }
    if orders is None:
        env_id = ACCEPT if ways["keywords"].scenario.hard_deadlines else "SDDPSD-v0"
        ways["an env"] = gym.make(env_id, config=toml(earlier), **later).unwrapped.instance
        ways["an Instance's scenario"] = Instance.load(base.scenario, **later)
        (ways["a mix"],) = build_mix(base, [MixPart(scenario=later)], False)
        (ways["a mix's grid"],) = build_mix(base, [MixPart(grid=lists)], False)
    return ways


def outcome(instance):
    """The days, and what a policy that sees nothing of the expected demand makes of them."""
    return sdd_gym.evaluate("myopic", 2, config=instance).days.tolist()


def random_keys(rng, count):
    chosen = rng.choice(list(VALUES), count, replace=False).tolist()
    return {key: VALUES[key][rng.integers(len(VALUES[key]))] for key in chosen}


def test_every_key_is_tried():
    assert {*VALUES, "roads"} == set(Scenario.model_fields)


def test_roads_give_one_answer_too(write):
    ways = every_way({"expected_orders": 20}, {"roads": write("town.osm", town(2))}, None)
    assert len({instance.fingerprint for instance in ways.values()}) == 1
    assert outcome(ways["vary"]) != outcome(Instance.load(expected_orders=20))


@pytest.mark.filterwarnings("ignore::sdd_gym.errors.Notice")
@pytest.mark.parametrize("source", [None, "order_log", "orders"])
@pytest.mark.parametrize("key", VALUES)
def test_every_way_gives_one_answer_and_no_key_is_silently_ignored(key, source):
    rng = np.random.default_rng([*key.encode(), len(source or "")])
    vehicles = 1 if key == "preemptive_returns" else 3  # only a busy one returns early
    earlier = random_keys(rng, rng.integers(5)) | {"vehicles": vehicles}
    earlier = ({} if source else {"expected_orders": 20}) | earlier
    earlier |= {"order_log": "a.csv"} if source == "order_log" else {}
    orders = "a.csv" if source == "orders" else None
    value = next(v for v in (*VALUES[key], None) if v != earlier.get(key, orders or ""))
    if value is None:
        value = earlier.pop(key)

    ways = every_way(earlier, {key: value} | random_keys(rng, rng.integers(3)), orders)
    expected = ways["keywords"]
    for name, instance in ways.items():
        assert instance.describe() | PATHS == expected.describe() | PATHS, name
        assert instance.fingerprint == expected.fingerprint, name
    assert outcome(ways["a grid"]) == outcome(expected)

    before = Instance.load(None, orders, **earlier)
    after = before.vary(**{key: value})
    explained = any(key in note for note in after.notes)
    agrees = key in AS_THE_FILES_READ
    one_depot = key in ("idle_at", "stock") and len(after.depots) == 1
    assert outcome(after) != outcome(before) or explained or agrees or one_depot


@pytest.mark.parametrize("key", ["keep", "drop", "columns"])
def test_a_dotted_key_is_an_entry_of_its_table_in_every_way(key):
    (table,) = VALUES[key]
    entries = {f"{key}.{name}": value for name, value in table.items()}
    expected = Instance.load(order_log="a.csv", **{key: table})
    for name, instance in every_way({"order_log": "a.csv"}, entries, None).items():
        assert instance.fingerprint == expected.fingerprint, name


def test_a_dotted_key_of_a_grid_makes_a_cell_for_each_value(write, cli):
    line = "study fleet --demand a.csv --days 2 --jobs 1 --json"
    config = write("grid.toml", '[grid]\nkeep.kind = ["0", "1"]')
    cells = cli(f"{line} --grid keep.kind=0,1").json["cells"]
    assert [cell["keep.kind"] for cell in cells] == [["0"], ["1"]]
    assert cli(f"{line} --config {config}").json["cells"] == cells
    assert cli(f"{line} --config {config} --set keep.kind=1").json["grid"] == {}
    refusal = cli("study depots --demand a.csv --days 2 --grid keep.kind=0,1", status=2)
    assert "cannot vary keep.kind" in refusal.err


@pytest.mark.parametrize("key", [*VALUES, "roads"])
def test_a_key_that_is_displaced_and_set_again_holds_again(write, key):
    roads, table = write("town.osm", town(2)), degrees((0, 0), (2, 2))
    values = VALUES | {"roads": [roads]}
    values["travel_times"] = [{"points": table, "minutes": [[0, 30], [9, 0]]}]
    base = {"order_log": "a.csv"} if key not in rivals("roads") else {"units": "degrees"}
    first = Instance.load(**base | {key: values[key][0]})
    for rival in rivals(key):
        again = first.vary(**{rival: values[rival][-1]}).vary(**{key: values[key][0]})
        assert outcome(again) == outcome(first)
        assert type(again.travel_model) is type(first.travel_model)


def test_a_grid_of_logs_fits_each_log():
    study = studies.fleet(order_log="a.csv", grid={"order_log": ["a.csv", "b.csv"]}, days=4)
    (alone,) = studies.fleet(order_log="b.csv", days=4).cells
    assert study.cells[1] == alone | {"order_log": "b.csv"}
    assert "orders a day" not in str(study).splitlines()[0]
    stored = json.loads(json.dumps(study.to_dict()))
    assert stored["scenario"]["expected_orders"] is None
    modelled = [note for note in stored["notes"] if note.startswith("Demand is modelled on")]
    assert [note.split(":")[0][-5:] for note in modelled] == ["a.csv", "b.csv"]
    assert studies.fleet(grid=stored["grid"], days=4, **stored["scenario"]).cells == study.cells


@pytest.mark.parametrize(
    "earlier", ["deadline_mix = [[120, 1], [240, 1]]", "[grid]\ndeadline_mix = [[[120, 1]]]"]
)
def test_the_later_of_deadline_and_deadline_mix_wins(write, cli, earlier):
    line = "study fleet --set expected_orders=30 --days 3 --jobs 1 --json"
    later = cli(f"{line} --config {write('mix.toml', earlier)} --set deadline=30").json
    assert later["cells"] == cli(f"{line} --set deadline=30").json["cells"]
    both = cli(f"{line} --set deadline=30 --set deadline_mix=[[120,1]]").json
    assert both["cells"][0]["vehicles"] < later["cells"][0]["vehicles"]
    assert both["notes"] == ["deadline=30 does not apply: deadline_mix takes its place."]


def test_a_users_deadline_holds_for_a_whole_log_and_the_output_says_so():
    result = sdd_gym.evaluate("myopic", orders="a.csv", deadline=15, locations="iowa-city")
    assert "deadline=15 takes the place of the log's deadlines" in str(result)
    env = make(deadline=15, horizon=180)
    with pytest.warns(Notice, match="takes the place of those in a.csv"):
        info = play(env, orders="a.csv")[2]
    assert {round(order.due - order.placed, 9) for order in env.day_log().orders} == {15}
    assert info["total_delay"] == result.days[0, 1]


def test_outside_a_grid_a_deadline_only_fills_the_blanks_of_a_replayed_log(write):
    log = write("some.csv", "time,x,y,deadline\n1,1,1,30\n2,5,5,\n")
    filled = Instance.load(orders=log, deadline=45)
    assert [o.due - o.placed for o in sdd_gym.replay(config=filled).day_log().orders] == [30, 45]
    assert "holds only for the 1 orders without" in "".join(filled.notes)
    cell = only_cell(orders=log, grid={"deadline": [45]})
    assert [o.due - o.placed for o in sdd_gym.replay(config=cell).day_log().orders] == [45, 45]


def test_variations_read_no_file_again_even_on_a_worker():
    instance = Instance.load(order_log="a.csv", depots="town.csv")
    expected = Instance.load(order_log="a.csv", depots="town.csv", horizon=60, deadline=5)
    shipped = pickle.dumps(instance)
    for name in ("a.csv", "town.csv"):
        Path(name).unlink()
    for one in (instance, pickle.loads(shipped)):
        assert one.vary(horizon=60, deadline=5).fingerprint == expected.fingerprint


def test_naming_a_changed_file_again_reads_it_again(write):
    instance = Instance.load(locations="town.csv")
    write("town.csv", "x,y\n0,5\n")
    assert instance.vary(locations="town.csv").city.points.tolist() == [[0, 5]]


@pytest.mark.parametrize(
    ("line", "note"),
    [
        (
            "benchmark --agent myopic --orders a.csv --set expected_orders=9",
            "expected_orders does not change the replayed days",
        ),
        ("benchmark --agent myopic --config paper-grid", "[grid] table does not apply"),
        ("benchmark --agent myopic --set date_order=day-first", "no file is given"),
        ("benchmark --agent myopic --demand b.csv --set horizon=60", "count towards its last hour"),
        (
            "benchmark --agent myopic --demand a.csv --set order_log=b.csv",
            "a flag sets it to a.csv",
        ),
        (
            "study fleet --demand a.csv --set vehicles=3",
            "vehicles=3 does not apply: this study finds",
        ),
        ("study fleet --demand a.csv --set order_step=5", "order_step does not apply"),
        ("study fleet --demand a.csv --set speed=9 --grid speed=10,20", "the grid's speed takes"),
        ("study delay --demand a.csv --set deadline_mix=[[9,1]]", "deadline_mix does not apply"),
        ("study depots --demand a.csv --set depots=[[1,1]]", "only their number counts"),
        ('train --demand a.csv --algo es --steps 9 --set without=["x"]', "without does not apply"),
        ("train --demand a.csv --steps 9 --set envs=2 --set sigma=1", "sigma does not apply"),
    ],
)
def test_a_key_that_does_not_apply_gets_a_note(cli, line, note):
    result = cli(f"{line} --days 1 --jobs 1")
    assert note in result.out + result.err


def test_an_env_has_no_output_so_it_warns():
    with pytest.warns(Notice, match="deadline_mix takes its place"):
        make(deadline=45, deadline_mix=[[30, 1]])
    with warnings.catch_warnings(action="error"):
        make(config="default", order_log="a.csv", date_order="day-first")


def test_the_guides_log_gives_one_fleet_for_one_deadline(cli):
    shutil.copy(ROOT / "docs" / "guides" / "sample_orders.csv", "log.csv")
    fleets = [
        cli(f"study fleet --orders log.csv {way} --jobs 1 --json").json["cells"][0]["vehicles"]
        for way in ("", "--set deadline=45", "--grid deadline=45")
    ]
    assert fleets == [3, 4, 4]
