import csv
from pathlib import Path

import pytest

import sdd_gym
from sdd_gym.cli.options import parse_assignments

LOG = """Date;Time;Latitude;Longitude
13.04.2026;8:20 AM;52,50;13,40
13.04.2026;1:05 PM;52,52;13,43
14.04.2026;9:00 AM;52,49;13,37
"""


def test_benchmark_prints_a_table_of_the_shipped_agents(cli):
    result = cli("benchmark --days 3 --jobs 1")
    names = [line.split()[0] for line in result.out.splitlines()[5:16]]
    assert names[:6] == ["myopic", "random", "nearest", "weighted", "anticipatory", "ppo"]
    assert names[6:] == ["attention", "generalist", "generalist-2", "planner", "planner-learned"]
    assert "Playing days" in result.err


def test_benchmark_json_equals_the_python_result(cli):
    line = "benchmark --agent weighted --set deadline=45 --days 4 --seed 9 --jobs 1 --out days.csv"
    agents = cli(f"{line} --json").json["agents"]
    expected = sdd_gym.evaluate("weighted", 4, 9, deadline=45)
    assert agents["weighted"]["delay_per_order"] == expected.delay_per_order
    assert len(Path("days.csv").read_text().splitlines()) == 1 + 2 * 4


def test_study_fleet_answers_for_the_scenario_at_hand(cli):
    (cell,) = cli("study fleet --set deadline=90 --days 5 --json").json["cells"]
    label = {"agent": "myopic", "expected_orders": 400, "depots": 3, "deadline": 90}
    assert label.items() <= cell.items()
    assert cell["working_time"] > 420 * cell["vehicles"] > 0


def test_a_grid_comes_from_a_config_or_the_command_line(cli, write):
    write("my.toml", "expected_orders = 50\n[grid]\ndeadline = [60, 90]\n[study]\nthreshold = 2")
    flags = "--set expected_orders=50 --grid deadline=60,90 --threshold 2"
    one, other = (
        cli(f"study fleet {given} --days 3 --jobs 1 --json").json
        for given in ("--config my.toml", flags)
    )
    assert one == other


@pytest.mark.parametrize(
    "command",
    [
        "benchmark --orders",
        "benchmark --days 3 --demand",
        "study fleet --orders",
        "study delay --orders",
        "study capacity --days 3 --demand",
        "study depots --set depots=1 --orders",
        "train --steps 100 --days 2 --set envs=4 --orders",
    ],
)
def test_every_command_takes_an_order_log_and_states_its_opening_time(cli, write, command):
    result = cli(f"{command} {write('log.csv', LOG)} --set vehicles=2 --jobs 1")
    assert "3 orders on 2 days. The day opens at 08:00" in result.out + result.err


def test_replay_gives_the_visits_of_a_logged_day_in_degrees(cli, write):
    cli(f"replay --orders {write('log.csv', LOG)} --day 2026-04-14 --out day.csv")
    rows = csv.DictReader(Path("day.csv").read_text().splitlines())
    (visit,) = (row for row in rows if row["kind"] == "customer")
    assert (visit["longitude"], visit["latitude"], visit["placed"]) == ("13.37", "52.49", "60.0")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("benchmark --set vehicles", "write KEY=VALUE"),
        ("benchmark --set vehicles=0", "vehicles=0"),
        ("benchmark --set days=3", "unknown key 'days'"),
        ("benchmark --set locations=missing.csv", "cannot read missing.csv"),
        ("benchmark --config missing", "unknown config 'missing'"),
        ("benchmark --agent missing", "unknown agent 'missing'"),
        ("benchmark --days 0", "days=0"),
        ("benchmark --out file/results", "file is a file"),
        ("study fleet --set seed=1", "unknown key 'seed'"),
        ("study fleet --candidates file", "is for study depots"),
        ("study paper --grid deadline=60", "the paper's own grids"),
        ("replay --out day.mp3", "unknown file type '.mp3'"),
        ("replay --day 2026-01-01", "needs an order log"),
        ("train --set learning_rte=1", "Did you mean 'learning_rate'"),
        ("benchmark --set learning_rte=1", "unknown key 'learning_rte'. Allowed"),
        ("train --algo sac", "algo='sac'"),
    ],
)
def test_bad_input_exits_with_2_and_a_plain_message(cli, write, line, message):
    write("file", "")
    result = cli(line, status=2)
    assert message in result.err
    assert result.out == ""


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("deadline=90", 90),
        ("idle_at=nearest", "nearest"),
        ("depots=[[1, 2.5]]", [[1, 2.5]]),
        ("locations=C:\\data\\a=b.csv", "C:\\data\\a=b.csv"),
        ("opening_time=8:30", "8:30"),
        ("demand_profile=1,2,1", [1, 2, 1]),
    ],
)
def test_values_of_set(text, value):
    assert list(parse_assignments([text], "--set").values()) == [value]
