import csv
import json
from pathlib import Path

import pytest

import sdd_gym
from sdd_gym import InputError, studies
from sdd_gym.errors import Notice
from sdd_gym.studies.sizing.search import boundary

SHORT = {"expected_orders": 80, "horizon": 150, "days": 24}


def delay(agent="myopic", **keys):
    return sdd_gym.evaluate(agent, **SHORT | keys).delay_per_order


@pytest.mark.parametrize("guess", [0, 1, 7, 20, 50])
@pytest.mark.parametrize("truth", [1, 2, 13, 20, 21])
def test_the_search_finds_any_boundary_from_any_guess(truth, guess):
    tried = []
    assert boundary(lambda n: tried.append(n) or n >= truth, guess, 20) == truth
    assert {truth - 1, truth} - {0, 21} <= set(tried) <= set(range(1, 21))


@pytest.mark.parametrize("agent", ["myopic", "anticipatory"])
def test_a_fleet_is_confirmed_on_all_days_and_at_one_fewer(agent):
    (cell,) = studies.fleet(agent, **SHORT).cells
    assert cell["delay_per_order"] == delay(agent, vehicles=cell["vehicles"]) < 1
    assert cell["fewer_delay_per_order"] == delay(agent, vehicles=cell["vehicles"] - 1) >= 1
    result = sdd_gym.evaluate(agent, vehicles=cell["vehicles"], **SHORT)
    assert cell["working_time"] == pytest.approx(result.working_time)


def test_the_threshold_and_the_cap_are_settings():
    strict, lax = (studies.fleet(threshold=level, **SHORT).cells[0] for level in (0.2, 20))
    assert lax["vehicles"] < strict["vehicles"]
    capped = studies.fleet(threshold=0.2, cap=strict["vehicles"] - 1, **SHORT)
    assert (capped.cells[0]["vehicles"], capped.cells[0]["working_time"]) == (None, None)
    assert "Infeasible" in str(capped)


def test_a_cell_whose_interval_straddles_the_level_is_marked():
    level = delay(vehicles=6) + 1e-6
    study = studies.delay(grid={"deadline": [20, 60]}, vehicles=6, threshold=level, **SHORT)
    assert [cell["borderline"] for cell in study.cells] == [False, True]
    assert "*" in str(study).splitlines()[6]


def test_capacity_is_the_last_step_that_meets_the_level():
    (cell,) = studies.capacity(vehicles=8, deadline=90, **SHORT).cells
    most = cell["max_orders"]
    assert (most % 50, cell["orders_per_vehicle"]) == (0, most / 8)
    at = [delay(vehicles=8, deadline=90, expected_orders=orders) for orders in (most, most + 50)]
    assert at[0] < 1 <= at[1]
    assert studies.capacity(vehicles=1, deadline=5, **SHORT).cells[0]["max_orders"] is None


def test_delay_falls_with_the_deadline():
    cells = studies.delay(vehicles=3, **SHORT).cells
    assert [cell["deadline"] for cell in cells] == [30, 60, 90, 120, 180, 240]
    delays = [cell["delay_per_order"] for cell in cells]
    assert delays == sorted(delays, reverse=True)
    assert delays[2] == delay(vehicles=3, deadline=90)


def test_savings_add_up_the_cells_that_are_feasible_for_both():
    study = studies.fleet(["myopic", "anticipatory"], grid={"deadline": [5, 60]}, cap=20, **SHORT)
    saved = study.savings["anticipatory"]
    assert saved["cells"] == 1
    assert [saved["myopic_vehicles"], saved["vehicles"]] == [
        c["vehicles"] for c in study.cells[1::2]
    ]


def test_the_files_say_how_to_repeat_the_study():
    studies.fleet(grid={"deadline": [60, 120], "depots": [1, 2]}, seed=3, out="out", **SHORT)
    stored = json.loads(Path("out/fleet.json").read_text())
    assert (stored["format_version"], stored["version"]) == (1, sdd_gym.__version__)
    repeat = {key: stored[key] for key in ("grid", "days", "seed")}
    again = studies.fleet(**repeat, **stored["scenario"], **stored["settings"])
    assert again.cells == stored["cells"]
    rows = list(csv.DictReader(Path("out/fleet.csv").read_text().splitlines()))
    assert [int(row["vehicles"]) for row in rows] == [cell["vehicles"] for cell in again.cells]
    assert {path.name for path in Path("out").glob("*.png")} == {"fleet.png", "working_time.png"}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"grid": {"vehicles": [1, 2]}}, "this study finds vehicles"),
        ({"grid": {"deadlines": [1]}}, "Did you mean 'deadline'"),
        ({"grid": {"deadline": []}}, "no values"),
        ({"grid": {"deadline": [60, -1]}}, "deadline=-1"),
        ({"threshold": 0}, "threshold=0"),
    ],
)
def test_a_bad_study_is_explained(keys, message):
    with pytest.raises(InputError, match=message):
        studies.fleet(**keys)


@pytest.mark.parametrize("others", [{}, {"deadline": list(range(30, 100, 10))}])
def test_delay_over_a_grid_of_deadline_mixes(others):
    mixes = [[[30, 1], [60, 1]], [[120, 1], [240, 3]]]
    study = studies.delay(grid={"deadline_mix": mixes} | others, vehicles=3, out="out", **SHORT)
    delays = {cell["delay_per_order"] for cell in study.cells}
    assert delays == {delay(vehicles=3, deadline_mix=mix) for mix in mixes}
    assert "[[120, 1], [240, 3]]" in str(study)
    assert Path("out/delay.png").exists()


def test_a_users_function_is_not_taken_for_the_baseline():
    def myopic(observation):
        return 0

    with pytest.warns(Notice, match="shown as myopic-2"):
        study = studies.fleet([myopic, "weighted"], cap=3, **SHORT)
    assert [cell["agent"] for cell in study.cells] == ["myopic-2", "weighted"]
    assert study.savings == {}


def test_a_name_that_starts_with_an_underscore_is_in_the_legend(monkeypatch):
    figures = []
    monkeypatch.setattr(
        "sdd_gym.studies.output.figures.save_figure", lambda f, _: figures.append(f)
    )
    studies.delay({"_mine": "weighted", "myopic": "myopic"}, out="out", **SHORT)
    texts = [text.get_text() for text in figures[0].legends[0].get_texts()]
    assert texts == ["_mine", "myopic", "service level"]
