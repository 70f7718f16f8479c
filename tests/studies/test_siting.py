import itertools

import pytest

import sdd_gym
from sdd_gym import InputError, studies
from sdd_gym.seeds import SELECTION_SEED, TEST_DAYS
from tests.roads.streets import degrees, town

SITES = [[6.8, 5.3], [11.8, 4.9], [5.0, 9.4], [1.0, 1.0], [9.0, 7.0], [14.0, 12.0], [4.0, 4.0]]
SHORT = {"expected_orders": 60, "horizon": 120, "days": 20, "deadline": 45}


def test_enumeration_finds_the_best_layout_on_its_own_days():
    (cell,) = studies.depots(candidates=SITES[:4], depots=2, **SHORT).cells
    assert (cell["method"], cell["layouts_tried"]) == ("enumerate", 12)
    assert cell["selection_seed"] >= TEST_DAYS

    def rank(sites):
        (found,) = studies.fleet(depots=list(sites), seed=SELECTION_SEED, **SHORT).cells
        return found["vehicles"] or 101, found["delay_per_order"] or 0

    assert cell["sites"] == list(min(itertools.permutations(SITES[:4], 2), key=rank))
    (reported,) = studies.fleet(depots=cell["sites"], **SHORT).cells
    assert reported.items() <= cell.items()


@pytest.mark.parametrize("count", [1, 2, 3])
def test_the_search_by_swaps_finds_what_enumeration_does(count):
    swaps, every = (
        studies.depots(candidates=SITES, depots=count, method=method, **SHORT).cells[0]
        for method in ("swaps", "enumerate")
    )
    assert swaps["sites"] == every["sites"]


def test_without_a_list_it_draws_forty_sites_and_says_how_it_searched():
    study = studies.depots(depots=2, **SHORT)
    assert len(study.details["candidate_sites"]) == 40
    assert "search by swaps" in str(study)
    assert (study.to_dict()["scenario"]["depots"], study.to_dict()["notes"]) == (2, [])


def test_the_answer_is_in_the_users_coordinates_and_names(write, cli):
    write("city.csv", "lat,lon\n52.50,13.40\n52.51,13.42\n52.49,13.41\n")
    write("sites.csv", "name,lat,lon\nFar,52.58,13.5\n=[bold]Near,52.5,13.41\n")
    keys = "--set locations=city.csv --set depots=1 --set expected_orders=40 --days 5 --jobs 1"
    printed = cli(f"study depots --candidates sites.csv {keys} --out out").out
    assert printed.split("D1")[1].split()[:3] == ["=[bold]Near", "13.41", "52.5"]
    with open("out/depots.csv") as file:
        assert ",'=[bold]Near" in file.read()


def test_too_few_candidates_are_refused():
    with pytest.raises(InputError, match="cannot choose 3 depots from 2"):
        studies.depots(candidates=SITES[:2])


def test_drawn_candidates_lie_on_the_roads(write):
    spread = degrees(*itertools.product((-3, 1, 5), repeat=2))
    city = sdd_gym.fit_city(spread, 1, "degrees")
    keys = {"locations": city, "roads": write("town.osm", town(2)), "depots": 1, "cap": 2}
    study = studies.depots(expected_orders=5, days=2, selection_days=2, **keys)
    assert len(study.details["candidate_sites"]) == 40
    assert "the road is far away" in str(study)
