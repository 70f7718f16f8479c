"""Orders that belong to a store, and what really happened to a log's orders."""

import numpy as np
import pytest

import sdd_gym
from sdd_gym import IllegalPlanError, InputError, Instance, studies
from sdd_gym.errors import Notice
from tests.helpers import make, play
from tests.roads.streets import degrees, town

STORES = {"North": (0.5, 2), "South": (1.5, 0), "West": (0, 1)}
HEADER = "order_time,shop,shop_lon,shop_lat,lon,lat,delivered_at"


@pytest.fixture
def log(write):
    """Each store has its own customers. North is the busiest, and its position wavers."""
    rows = []
    for n in range(40):
        name = [*STORES, "North"][n % 4]
        (x, y), minute = STORES[name], 540 + 5 * n
        places = degrees((x + 0.003 * (n % 8 == 3), y), (x + n / 100, 1.2))
        times = [
            f"2031-05-1{n % 2} {m // 60}:{m % 60:02}" for m in (minute, minute + 50 + n % 2 * 20)
        ]
        rows.append(",".join(map(str, [times[0], name, *places[0], *places[1], times[1]])))
    return write("log.csv", "\n".join([HEADER, *rows]))


def stores_of(instance, seed=0):
    """Each order's customer, with the place of its depot."""
    day = instance.day(seed)
    places = np.hstack([day[:, 1:3], instance.depots[day[:, 5].astype(int)]])
    return {tuple(row) for row in places.round(6).tolist()}


def test_a_logs_pickup_points_become_the_depots(log):
    instance = Instance.load(orders=log, stock="logged")
    depots = instance.frame.from_km(instance.depots)
    assert depots[0] == pytest.approx(degrees(STORES["North"])[0])
    assert np.bincount(np.vstack(instance.logged.days)[:, 5].astype(int)).tolist() == [20, 10, 10]
    assert "3 stores, and the first, 'North', is the busiest" in "".join(instance.notes)
    assert "They stand for 4 points" in "".join(instance.notes)


def test_stores_may_be_names_in_the_depots_file(log, write):
    rows = (
        f"{name.upper()},{','.join(map(str, *degrees(place)))}" for name, place in STORES.items()
    )
    keys = {"orders": log, "stock": "logged", "columns": {"store": "shop"}}
    named = Instance.load(depots=write("depots.csv", "\n".join(["name,lon,lat", *rows])), **keys)
    assert stores_of(named) == stores_of(Instance.load(orders=log, stock="logged"))
    with pytest.raises(InputError, match="unknown depot 'South'"):
        named.vary(depots=write("one.csv", "name,lon,lat\nNorth,10,0"))
    with pytest.raises(InputError, match="depots must be a file"):
        Instance.load(**keys)


def test_a_customer_is_drawn_together_with_its_store(log):
    drawn, replayed = (
        Instance.load(stock="logged", **{use: log}) for use in ("order_log", "orders")
    )
    assert stores_of(drawn, 5) <= stores_of(replayed, 0) | stores_of(replayed, 1)
    plain = Instance.load(order_log=log).day(5)
    assert np.array_equal(drawn.day(5)[:, :4], plain, equal_nan=True)
    env = make(config=drawn)
    env.reset(seed=5)
    assert env.state.order.depot == drawn.day(5)[0, 5]
    play(env, orders=log)
    assert [order.depot for order in env.day_log().orders] == replayed.day(0)[:, 5].tolist()


def test_every_agent_serves_logged_stores_on_roads(log, write):
    agents = ["rollout:futures=2", "attention", "generalist", "planner", "hindsight:moves=100000"]
    keys = {"order_log": log, "stock": "logged", "roads": write("town.osm", town(2)), "vehicles": 2}
    day = sdd_gym.replay(agents, **keys)
    assert [sdd_gym.audit(day.day_log(name)) for name in agents] == [[]] * len(agents)
    with pytest.raises(InputError, match="no sites to choose"):
        studies.depots(days=1, **keys)


def test_pickup_points_that_are_ignored_get_a_note(log):
    for text in map(str, (sdd_gym.inspect(log), sdd_gym.evaluate("myopic", orders=log))):
        assert "the fleet may be far too small" in text
        assert "--set stock=logged" in text
    with pytest.warns(Notice, match="stock=logged"):
        make(order_log=log)
    for stock in ("logged", "everywhere"):
        assert "far too small" not in "".join(Instance.load(orders=log, stock=stock).notes)


def test_random_stores_are_even_and_nearest_ones_are_near():
    depots = Instance.load(stock="random", expected_orders=9000).day(0)[:, 5].astype(int)
    assert np.bincount(depots) == pytest.approx([3000] * 3, rel=0.07)
    env = make(stock="nearest", depots=[[0, 0], [9, 0]])
    play(env, orders=[[0, 1, 1, 60, 1, np.nan], [1, 8, 1, 60, 1, np.nan], [2, 8, 1, 60, 1, -1]])
    assert [order.depot for order in env.day_log().orders] == [0, 1, None]


@pytest.mark.parametrize(
    ("stock", "row", "message"),
    [
        ("random", [0, 1, 1, 60, 1, 3], "a depot from 0 to 2, or -1"),
        ("random", [0, 1, 1, 60, 1, 0.5], "a depot from 0 to 2, or -1"),
        ("everywhere", [0, 1, 1, 60, 1, 1], "unless the key stock is set"),
        ("logged", [0, 1, 1], "its sixth value"),
        ("logged", None, "needs a log"),
    ],
)
def test_a_store_that_is_unknown_is_refused(stock, row, message):
    with pytest.raises(InputError, match=message):
        make(stock=stock).reset(options=row and {"orders": [row]})


def test_a_plan_must_fetch_an_order_from_its_store():
    env = make(stock="random", vehicles=1)
    env.reset(options={"orders": [[0, 5, 5, 60, 1, 2]]})
    (first,), order, depots = env.state.routes[0], env.state.order, env.travel.depots
    with pytest.raises(IllegalPlanError, match=r"must visit D3 before it$"):
        env.replan([[first, depots[1], order, depots[0]]])
    env.replan([[first, depots[1], depots[2], order, depots[0]]])
    visits = env.day_log().visits
    assert visits[2].arrival == pytest.approx(env.travel(*depots[:2]) + env.travel(*depots[1:]))


def test_planners_gain_most_of_the_delay_under_stock():
    keys = {"stock": "random", "idle_at": "nearest", "vehicles": 13}
    assert sdd_gym.evaluate("planner", 4, 1_000_000, **keys).change_from_myopic < -0.7


@pytest.mark.parametrize("form", ["moment", "clock", "minutes", "duration"])
def test_what_really_happened_stands_beside_the_agents(write, form):
    taken = [50, 70, 90, None]
    cell = {
        "moment": lambda n, m: f"2031-05-12 {n + m // 60}:{m % 60:02}",
        "clock": lambda n, m: f"{n + m // 60}:{m % 60:02}",
        "minutes": lambda n, m: str(m),
        "duration": lambda n, m: f"0{m // 60}:{m % 60:02}:00",
    }[form]
    rows = [f"2031-05-12 {n}:00,{n},1,{cell(n, m) if m else ''}" for n, m in enumerate(taken, 9)]
    log = write("log.csv", "\n".join(["order_time,x,y,delivery_time", *rows]))
    plain = sdd_gym.evaluate("myopic", orders=log)
    assert plain.log is None
    assert "--set columns.delivered=delivery_time" in str(plain)
    result = sdd_gym.evaluate("myopic", orders=log, columns={"delivered": "delivery_time"})
    expected = {"orders": 3, "delay_per_order": 40 / 3, "late_share": 2 / 3, "order_to_door": 70}
    real = result.to_dict()["log"]
    assert real.pop("door_percentiles") == pytest.approx([54, 70, 86])
    assert real == pytest.approx(expected | {"delay_interval": None})
    assert "(the log)" in str(result)
    assert result.instance.fingerprint == plain.instance.fingerprint
    trace = sdd_gym.replay(orders=log).visit_rows()
    waits = [row["arrival"] - row["placed"] for row in trace if row["kind"] == "customer"]
    assert result.order_to_door == pytest.approx(np.mean(waits))
    assert result.door_percentiles == pytest.approx(np.percentile(waits[:3], [10, 50, 90]))
