"""Pooled runs, tables and figures, and scores that used to be wrong without a warning."""

import csv
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

import sdd_gym
from sdd_gym import InputError
from sdd_gym.errors import Notice
from sdd_gym.evaluation.playing import Played
from sdd_gym.seeds import VALIDATION_SEED
from tests.helpers import play
from tests.hooks.own import BUSY, late, may_enter

RUNS = ["weighted:weight=0.1", "weighted:weight=0.5", "ppo"]


def test_pooled_runs_have_their_mean_and_an_interval_for_runs_and_days():
    apart = sdd_gym.evaluate(RUNS, 12, measures=[late], **BUSY)
    result = sdd_gym.evaluate({"mine": RUNS, "twice": ["ppo"] * 2}, 12, measures=[late], **BUSY)
    each = np.array([apart[name].own_days["late"] for name in RUNS])
    margins = [
        np.ptp(stats.ttest_1samp(each.mean(axis=a), 0).confidence_interval()) for a in (0, 1)
    ]
    found = result["mine"].measures["late"]
    assert found.mean == pytest.approx(each.mean())
    assert np.ptp(found.interval) == pytest.approx(np.hypot(*margins))
    assert result["mine"].worst_delay == max(apart[name].worst_delay for name in RUNS)
    assert [run.delay_per_order for run in result["mine"].runs] == [
        apart[name].delay_per_order for name in RUNS
    ]
    for field in ("delay_interval", "difference_interval", "change_interval", "p95_delay"):
        assert getattr(result["twice"], field) == pytest.approx(getattr(apart["ppo"], field))
    assert "mine is the mean of 3 runs" in str(result)
    result.save("days.csv")
    rows = csv.DictReader(Path("days.csv").read_text().splitlines())
    assert [row["run"] for row in rows if row["agent"] == "mine"][::12] == ["0", "1", "2"]
    with pytest.raises(InputError, match="only evaluate can pool"):
        sdd_gym.replay({"mine": RUNS})


@pytest.mark.parametrize(("of_runs", "of_days"), [(1, 0.1), (0.3, 2), (0, 1)])
def test_the_pooled_interval_holds_a_known_truth_in_95_of_100(of_runs, of_days):
    rng, hits = np.random.default_rng(0), []
    for _ in range(600):
        values = (
            rng.normal(0, of_runs, (3, 1)) + rng.normal(0, of_days, 30) + rng.normal(size=(3, 30))
        )
        runs = [Played(one[:, None], np.zeros(30), np.zeros(1)) for one in values]
        low, high = Played.pooled(runs).estimate(0).interval
        hits.append(low < 0 < high)
    assert np.mean(hits) > 0.935


def test_a_table_and_a_figure_are_files_with_the_results(cli):
    result = sdd_gym.evaluate({"my_net & 5% |": "ppo"}, 5, measures={"late_count": late}, **BUSY)
    for name in ("table.tex", "table.md", "figure.pdf", "figure.png", "all"):
        result.save(name)
    tex, markdown = (Path(f"table.{kind}").read_text("utf-8") for kind in ("tex", "md"))
    assert r"my\_net \& 5\% \textbar{} &" in tex
    assert tex.isascii()
    row = markdown.splitlines()[3].replace(r"\|", "").split("|")
    shown = [float(row[column].split(" ±")[0]) for column in (2, 4, 6)]
    exact = [result.measures["late_count"].mean, result.delay_per_order, 100 * result.late_share]
    assert shown == pytest.approx(exact, rel=0.05)
    assert Path("figure.pdf").read_bytes().startswith(b"%PDF")
    assert Path("all/table.tex").read_text("utf-8") == tex
    cli("benchmark --task peaks --days 2 --agent ppo --jobs 1 --out suite.md")
    assert "| peaks | " in Path("suite.md").read_text("utf-8")


def test_a_files_name_never_becomes_a_folder(cli):
    with pytest.raises(InputError, match=r"name a file that ends in \.csv"):
        sdd_gym.evaluate("myopic", 1, **BUSY).save("table.xlsx")
    assert "name a folder" in cli("study delay --days 1 --out table.tex", status=2).err
    assert not list(Path().glob("table.*"))


def test_the_dispatcher_of_offers_expects_orders_and_not_requests():
    def delay_per_order(**keys):
        env = gym.make("SDDPSD-Offers-v0", **keys)
        prices = [1 / 3, 5 / 8, 5 / 12]
        infos = [play(env, lambda _: prices, VALIDATION_SEED + day)[2] for day in range(12)]
        return sum(one["total_delay"] for one in infos) / sum(one["orders"] for one in infos)

    by_itself = delay_per_order(dispatcher="generalist-2")
    assert by_itself < 0.6 * delay_per_order(dispatcher="myopic")
    assert by_itself < 1.2 * delay_per_order(dispatcher="generalist-2", dispatcher_expects=260)


def test_rounding_in_a_wrapper_does_not_stop_offers():
    env = gym.wrappers.RescaleAction(gym.make("SDDPSD-Offers-v0"), np.float32(0.1), np.float32(0.9))
    assert play(env, lambda _: env.action_space.high)[2]["orders"] == 0


def clock_and_load(day):
    return [day.time, len(day.orders)]


def km_and_number(day):
    return np.column_stack([day.candidates.km_change.clip(max=99), range(len(day.vehicles.km))])


FEATURES = {"features": clock_and_load, "vehicle_features": km_and_number}


def test_a_shortlist_shows_own_features_and_its_vehicles():
    env = sdd_gym.Shortlist(gym.make("SDDPSD-v0", **BUSY), **FEATURES)
    plain = sdd_gym.Shortlist(gym.make("SDDPSD-v0", **BUSY))
    env.reset(seed=3), plain.reset(seed=3)
    for step in range(1, 20):
        taker = env.vehicles[step % 3]
        seen, day = env.step(step % 3)[0], env.unwrapped.day
        assert day.orders.vehicle[-1] == taker
        assert seen[:36].tolist() == plain.step(step % 3)[0].tolist()
        assert seen[36:] == pytest.approx([day.time, step, *km_and_number(day)[env.vehicles].flat])
        assert seen in env.observation_space
    with pytest.raises(InputError, match=r"vehicle_features=clock_and_load.*each of the 4"):
        sdd_gym.Shortlist(gym.make("SDDPSD-v0", **BUSY), vehicle_features=clock_and_load)


@pytest.mark.parametrize("own", [{}, FEATURES])
def test_the_native_envs_of_a_shortlist_equal_single_ones(own):
    from stable_baselines3.common.env_util import make_vec_env

    keys = BUSY | {"allowed": may_enter, "objective": late}
    native = sdd_gym.learning.ShortlistVecEnv(3, **own, **keys)
    singles = make_vec_env(lambda: sdd_gym.Shortlist(gym.make("SDDPSD-v0", **keys), **own), 3)
    vector = sdd_gym.Shortlist(
        gym.make_vec("SDDPSD-v0", 3, autoreset_mode="SameStep", **keys), **own
    )
    native.seed(4), singles.seed(4)
    assert native.observation_space == singles.observation_space
    assert native.reset().tolist() == singles.reset().tolist() == vector.reset(seed=4)[0].tolist()
    for ranks in np.random.default_rng(0).integers(3, size=(160, 3)):
        ours, theirs = native.step(ranks), singles.step(ranks)
        assert ours[0].tolist() == theirs[0].tolist() == vector.step(ranks)[0].tolist()
        assert ours[1] == pytest.approx(theirs[1])
        assert native.vehicles.tolist() == vector.vehicles.tolist()
        for day in np.flatnonzero(ours[2]):
            last, other = ours[3][day], theirs[3][day]
            assert last["terminal_observation"].tolist() == other["terminal_observation"].tolist()
            assert last["episode"]["r"] == -last["late_orders"]
            assert len(native.env_method("day_log", indices=int(day))[0].orders) == last["orders"]


@pytest.mark.slow
@pytest.mark.parametrize("native", [False, True])
def test_a_model_is_scored_in_the_scenario_that_it_was_trained_in(native):
    from stable_baselines3 import PPO

    def single(**own):
        return sdd_gym.Shortlist(gym.make("SDDPSD-v0", **BUSY), **own)

    for own in (FEATURES, {}):
        env = sdd_gym.learning.ShortlistVecEnv(2, **own, **BUSY) if native else single(**own)
        model = PPO("MlpPolicy", env, seed=10**8)

        def act(seen, model=model):
            return model.predict(seen, deterministic=True)[0]

        expected = play(single(**own), act)[2]["total_delay"]
        assert sdd_gym.evaluate(model, 1, batched=False).days[0, 1] == expected
        assert sdd_gym.replay(model).to_dict()["agents"]["PPO"]["total_delay"] == expected
    assert sdd_gym.evaluate(model, 1, vehicles=7).instance.scenario.deadline == 35
    assert sdd_gym.evaluate(model, 1, config="default").instance.scenario.vehicles == 10
    model.save("model.zip")
    with pytest.warns(Notice, match="trained with vehicles=4, .*deadline=35.* scored without"):
        sdd_gym.evaluate("model.zip", 1)
    other = PPO("MlpPolicy", sdd_gym.Shortlist(gym.make("SDDPSD-v0")))
    with pytest.raises(InputError, match="trained in different scenarios"):
        sdd_gym.evaluate({"PPO": [model, other]}, 1)


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["PPO", "SAC"])
def test_a_model_with_state_dependent_noise_loads(algorithm):
    import stable_baselines3

    from sdd_gym.policies.adapters.model import load_model

    env = gym.make("SDDPSD-Offers-v0")
    model = getattr(stable_baselines3, algorithm)("MlpPolicy", env, use_sde=True)
    model.save("model.zip")
    seen = env.reset(seed=0)[0]
    ours, theirs = (
        one.predict(seen, deterministic=True)[0] for one in (load_model(Path("model.zip")), model)
    )
    assert ours.tolist() == theirs.tolist()
