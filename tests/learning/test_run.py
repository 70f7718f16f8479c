import json
import signal
import subprocess
from pathlib import Path

import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import sdd_gym
from sdd_gym import InputError
from sdd_gym.learning import train
from sdd_gym.learning.evolution import EvolutionTrainer
from sdd_gym.learning.folder import load_checkpoint
from sdd_gym.learning.value.trainer import ValueTrainer
from sdd_gym.seeds import TEST_DAYS, VALIDATION_SEED
from sdd_gym.simulation.days.simulator import Simulator
from tests.helpers import SMALL, start_command, wait_until

# One set of settings serves every algorithm here.
pytestmark = pytest.mark.filterwarnings("ignore:.*not apply to algo")

POOR_PLANNER = "planner:load_planned=0.6,end=-0.3,moves=300,rounds=0"
BRIEF = SMALL | {"validations": 2, "validation_days": 4, "envs": 8, "rollout_steps": 16}
BRIEF |= {"steps": 600, "population": 4, "generation_days": 1}


def saved_state(folder):
    return {name: array.tolist() for name, array in load_checkpoint(Path(folder))[1].items()}


@pytest.mark.slow
def test_a_short_run_really_improves(cli):
    run = cli("train --algo ppo --steps 400000 --days 30 --set validations=2 --out run --json").json
    start = run["curve"][0]["change_from_myopic"]
    result = sdd_gym.evaluate("run", days=100, seed=VALIDATION_SEED + 5000)
    assert start > -0.3
    assert result.change_interval[1] < -0.5

    log = EventAccumulator("run/tensorboard").Reload()
    assert len(log.Scalars("validation/delay_per_order")) == 3
    assert Path("run/learning_curve.png").read_bytes().startswith(b"\x89PNG")
    manifest = json.loads(Path("run/manifest.json").read_text())
    assert manifest["command"].startswith("sdd-gym train --algo ppo --steps 400000")


@pytest.mark.slow
def test_evolution_really_improves():
    run = train(algo="es", steps=1_000_000, generation_days=4, validations=2, validation_days=30)
    assert run.change_from_myopic < run.curve[0]["change_from_myopic"] - 0.2


@pytest.mark.parametrize("algo", ["ppo", "value", "es", "planner"])
def test_a_seed_repeats_its_run_and_never_meets_a_test_day(algo, monkeypatch):
    """Every day that is played goes through `set_day`, and is known by its first order."""
    instance, played, start = sdd_gym.Instance.load(**SMALL), set(), Simulator.set_day
    test_days = {instance.day(seed)[:1, :3].tobytes() for seed in range(TEST_DAYS)}

    def watched(simulator, orders, *slot):
        played.add(orders[:1, :3].tobytes())
        start(simulator, orders, *slot)

    monkeypatch.setattr(Simulator, "set_day", watched)
    for out, seed in (("a", 0), ("b", 0), ("c", 1)):
        train(out=out, algo=algo, seed=seed, **BRIEF)
    a, b, c = map(saved_state, "abc")
    assert a == b != c
    assert len(played) > BRIEF["validation_days"] + 5
    assert not played & test_days


@pytest.mark.slow
def test_a_planners_cost_is_learned_from_a_poor_start():
    keys = {"vehicles": 6, "expected_orders": 70, "horizon": 150, "deadline": 50}
    keys |= {"algo": "planner", "start_from": POOR_PLANNER, "sigma": 0.5}
    run = train(steps=150_000, generation_days=6, validations=1, validation_days=40, **keys)
    assert run.delay_per_order < 0.8 * run.curve[0]["delay_per_order"]
    assert sdd_gym.load_agent(run.folder).effort.moves == 300


@pytest.mark.parametrize(("algo", "kind"), [("es", EvolutionTrainer), ("value", ValueTrainer)])
def test_an_interrupted_run_resumes_exactly(monkeypatch, algo, kind):
    monkeypatch.setattr("sdd_gym.learning.value.trainer.ROUND_STEPS", 100)
    whole, advance = train(out="whole", algo=algo, **BRIEF), kind.advance

    def interrupted(trainer):
        if trainer.steps > 400:
            raise KeyboardInterrupt
        return advance(trainer)

    with monkeypatch.context() as patch:
        patch.setattr(kind, "advance", interrupted)
        with pytest.raises(KeyboardInterrupt):
            train(out="parts", algo=algo, **BRIEF)
    assert 0 < load_checkpoint(Path("parts"))[0].steps < 600
    parts = train(out="parts", algo=algo, **BRIEF)
    assert [point | {"seconds": 0} for point in parts.curve] == [
        point | {"seconds": 0} for point in whole.curve
    ]
    assert saved_state("parts") == saved_state("whole")


@pytest.mark.slow
def test_a_killed_run_resumes_and_a_running_one_is_left_alone(cli):
    line = "train --steps 130000 --days 4 --set validations=8 --set vehicles=4 --out run"
    process = start_command(*line.split(), stderr=subprocess.DEVNULL)
    try:
        wait_until(lambda: (saved := load_checkpoint(Path("run"))) and saved[0].steps, process)
        process.send_signal(signal.SIGSTOP)  # it holds the folder, but cannot finish
        assert "another process is training" in cli(line, status=2).err
    finally:
        process.kill()
        process.wait()
    assert sdd_gym.load_agent("run").name == "run"
    before = load_checkpoint(Path("run"))[0]
    resumed = cli(f"{line} --json")
    assert f"resumes at step {before.steps:,}" in resumed.err
    assert resumed.json["curve"][: len(before.curve)] == before.curve
    assert resumed.json["steps"] >= 130_000


def test_no_run_overwrites_another(write):
    first = train(out="run", **BRIEF)
    files = {path: path.read_bytes() for path in Path("run").glob("*.*")}
    assert train(out="run", **BRIEF) == first
    with pytest.raises(InputError, match=r"holds another run \(seed was 0"):
        train(out="run", seed=1, **BRIEF)
    with pytest.raises(InputError, match="another scenario"):
        train(out="run", deadline=50, **BRIEF)
    assert files == {path: path.read_bytes() for path in files}
    write("mine/notes.txt", "keep")
    with pytest.raises(InputError, match="not empty"):
        train(out="mine", **BRIEF)


@pytest.mark.parametrize("algo", ["ppo", "es"])
def test_a_mix_on_a_users_city_from_a_shipped_agent(algo, write):
    write("city.csv", "x,y\n1,2\n6,3\n4,8\n9,9\n")
    text = 'locations = "city.csv"\n[[train.mix]]\nfleet = [0.5, 1]\ngrid.deadline = [40, 90]'
    run = train(write("mix.toml", text), algo=algo, start_from="anticipatory", **BRIEF)
    assert sdd_gym.load_agent(run.folder).network.first_bias.shape == (64,)
    manifest = json.loads((run.folder / "manifest.json").read_text())
    assert "--config anticipatory" in manifest["started_from"]["command"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"algo": "sac"}, "algo='sac'"),
        ({"stepz": 1}, "Did you mean 'steps'"),
        ({"hidden": [20, 32]}, "multiple of 32"),
        ({"start_from": "myopic"}, "not a learned agent"),
        ({"start_from": "ppo", "algo": "planner"}, "not one of the built-in planners"),
        ({"start_from": "ppo", "algo": "value"}, "like generalist"),
        ({"start_from": "generalist"}, "like ppo"),
        ({"without": ["slak"]}, "unknown feature 'slak'"),
    ],
)
def test_bad_settings_are_named_before_anything_is_written(keys, message):
    with pytest.raises(InputError, match=message):
        train(**BRIEF | keys)
    assert not list(Path().iterdir())
