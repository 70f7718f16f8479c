"""A program written against a release keeps working."""

import dataclasses
import json
import pickle

import numpy as np
import pytest

import sdd_gym
from sdd_gym import InputError, Instance
from tests.helpers import ROOT, SMALL, assert_holds, make, play
from tests.public_names import public_names
from tests.public_values import public_values
from tests.roads.streets import town

# Of the two releases, one had `notes` in this position and the other `demand`. Both are taken.
EITHER = {("sdd_gym.Instance", "demand")}


def broken_calls(name, old, new):
    positions = [one for one, kind, _ in new if kind.startswith("POSITIONAL")]
    kinds, defaults = {kind for _, kind, _ in new}, {one: has for one, _, has in new}
    for position, (one, kind, had_default) in enumerate(old):
        if kind.startswith("VAR"):
            kept = kind in kinds
        elif kind == "KEYWORD_ONLY" or (name, one) in EITHER:
            kept = one in defaults or "VAR_KEYWORD" in kinds
        else:
            kept = positions[position : position + 1] == [one]
        if not kept or (had_default and not defaults.get(one, True)):
            yield f"{name} has lost {one}"
    for one, kind, has_default in new:
        if not (has_default or kind.startswith("VAR") or one in (known for known, *_ in old)):
            yield f"{name} now needs {one}"


@pytest.mark.parametrize("release", sorted(ROOT.glob("tests/stored/*/public_names.json")))
def test_the_names_and_arguments_of_a_release_are_still_there(release):
    released, today = json.loads(release.read_text()), public_names()
    assert released.keys() - today.keys() == set()
    assert [c for n, old in released.items() for c in broken_calls(n, old, today[n])] == []


@pytest.mark.filterwarnings("ignore::sdd_gym.errors.Notice")
@pytest.mark.parametrize("release", sorted(ROOT.glob("tests/stored/*/public_values.json")))
def test_public_methods_return_what_they_did_at_a_release(release):
    assert_holds(public_values(), json.loads(release.read_text()))


def test_the_factors_of_a_day_are_its_columns_7_to_9():
    instance = Instance.load(**SMALL, travel_spread=0.3, service_spread=0.3, preparation_time=5)
    env = make(config=instance)
    play(env, seed=1)
    assert instance.day_with_factors(1)[:, 7:10].tolist() == [*map(list, env.day_log().factors)]


def test_the_citation_has_the_packages_version():
    assert f"version: {sdd_gym.__version__}\n" in (ROOT / "CITATION.cff").read_text()


def days(instance):
    return sdd_gym.evaluate("anticipatory", 2, config=instance).days.tolist()


@pytest.mark.parametrize("source", [None, "roads", "order_log", "orders"])
def test_an_instance_is_built_from_the_parts_of_another(write, source):
    log = write("log.csv", "time,x,y\n9:00,1,1\n9:10,5,2\n9:20,3,6\n10:00,2,2")
    files = {"roads": write("town.osm", town(2)), "order_log": log, "orders": log}
    one = Instance.load(**SMALL, deadline=15, **{source: files[source]} if source else {})
    depots = one.depots[1:]
    built = Instance(one.scenario, one.city, one.frame, depots, one.logged, ["By hand."])
    expected = one.vary(depots=one.frame.from_km(depots).tolist())
    assert np.allclose(days(built), days(expected))
    assert days(built) == days(dataclasses.replace(one, depots=depots)) != days(one)
    varied = pickle.loads(pickle.dumps(built)).vary(vehicles=2)
    assert np.allclose(days(varied), days(expected.vary(vehicles=2)))
    assert varied.notes[0] == "By hand."
    assert len(built.vary(depots=1).depots) == 1


def test_an_instance_needs_a_depot():
    one = Instance.load()
    with pytest.raises(InputError, match=r"rows of \[x, y\]"):
        Instance(one.scenario, one.city, one.frame, np.zeros((0, 2)))
