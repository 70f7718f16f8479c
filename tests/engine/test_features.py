import numpy as np
import pytest

import sdd_gym
from tests.helpers import SMALL, make, play
from tests.twin import Twin


def tightness(slack, trip):
    return np.clip(1 - slack / (1.5 * trip), 0, 1) ** 2


@pytest.mark.parametrize("idle_at", ["first", "nearest"])
def test_route_features_mean_what_the_docs_say(idle_at):
    keys = {"vehicles": 4, "idle_at": idle_at, "horizon": 150}
    env = make(expected_orders=60, **keys)
    twin, rules = Twin(env.instance.depots.tolist(), **keys), env.instance.rules[0]
    trip, window = rules["trip"], rules["window"]
    observation, over = env.reset(seed=3)[0], False
    while not over:
        order = env.state.order
        now, rows = order.placed, sdd_gym.view(observation).vehicles
        twin.receive(now, order.x, order.y)
        for row, old, new in zip(rows, twin.routes, twin.candidates, strict=True):
            slacks, before = ([s.due - s.arrival for s in r if s.due] for r in (new, old))
            load = next(i for i, stop in enumerate(new) if stop.is_depot)
            own = next(stop for stop in new if stop.due == order.due)
            tight, tight_before = (tightness(np.array(s), trip).sum() for s in (slacks, before))
            expected = {
                "distance": twin.travel(old[0], own) / trip,
                "idle": len(old) == 1 and old[0].arrival <= now,
                "order_slack": (own.due - own.arrival) / window,
                "least_slack": min(slacks) / window,
                "least_slack_before": min([window, *before]) / window,
                "slack_after_depot": min(slacks[load:]) / trip,
                "tight": tight / 2,
                "tight_change": tight - tight_before,
                "ends_in": (new[-1].arrival - now) / window,
                "depot_in": (new[load].arrival - now) / trip,
                "stops": len(slacks) / 5,
                "unloaded": sum(not (stop.loaded or stop.is_depot) for stop in new) / 5,
                "carried_past_depot": sum(stop.loaded for stop in new[load:]) / 5,
                "new_load": all(stop.loaded or stop.is_depot for stop in old),
                "depot_is_next": load == 0,
                "depot_to_order": twin.travel(new[load], own) / trip,
                "free_in": (new[-2].arrival + twin.service_time - now) / window,
                "free_x": (new[-2].place[0] - rules["centre_x"]) / rules["radius"],
                "free_to_depot": min(twin.travel(new[-2], d) for d in twin.depots) / trip,
            }
            for name, value in expected.items():
                assert row[name] == pytest.approx(np.clip(value, -8, 8), abs=1e-5), name
        twin.act(action := twin.myopic(), now)
        observation, _, over, _, _ = env.step(action)


def test_features_do_not_depend_on_the_units_of_space_and_time():
    points = np.random.default_rng(0).uniform(0, 10, (200, 2))
    times = {"horizon": 100, "deadline": 40, "service_time": 2, "loading_time": 10}
    keys = {"vehicles": 3, "expected_orders": 30}
    plain = make(locations=points, **keys, **times)
    scaled = make(locations=4 * points + 30, speed=50, **keys, **{k: 2 * times[k] for k in times})
    np.testing.assert_allclose(play(plain)[0], play(scaled)[0], atol=1e-4)


def test_only_the_vehicle_that_covers_the_city_has_a_cover_loss():
    env = make(**SMALL | {"vehicles": 2})
    env.reset(options={"orders": [[0, 12, 5], [1, 7, 5]]})
    busy, idle = sdd_gym.view(env.step(0)[0]).vehicles.cover_loss
    assert busy == 0
    assert idle > 0.5


def test_views_name_a_batch_without_copying():
    batch = play(make(**SMALL))[0]
    seen = sdd_gym.view(batch)
    assert seen.vehicles.delay_change.shape == (len(batch), 3)
    assert np.shares_memory(seen.vehicles, batch)
    assert (np.diff(seen.order.time_of_day) >= 0).all()
    with pytest.raises(sdd_gym.InputError, match=r"shape \(50,\)"):
        sdd_gym.view(np.zeros(50))
