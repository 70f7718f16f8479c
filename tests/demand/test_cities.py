import numpy as np
import pytest

import sdd_gym
from sdd_gym import InputError, Instance
from sdd_gym.seeds import VALIDATION_SEED

CENTRES = np.array([[40.0, 40], [48, 40], [40, 52]])
POINTS = np.random.default_rng(0).normal(np.repeat(CENTRES, [600, 200, 200], axis=0), [0.3, 0.6])


def test_a_users_city_gets_three_depots_in_it_the_most_central_first():
    instance = Instance.load(locations=POINTS)
    assert instance.depots == pytest.approx(CENTRES, abs=0.1)
    assert (Instance.load(locations=POINTS.copy()).depots == instance.depots).all()
    assert "No depots were given" in instance.notes[0]


def test_the_built_in_city_has_the_models_depots():
    assert Instance.load().depots.tolist() == [[6.79, 5.33], [11.76, 4.85], [4.98, 9.37]]


def test_a_fitted_city_recovers_its_districts_and_can_be_saved():
    city = sdd_gym.fit_city(POINTS, components=3)
    assert city.weights == pytest.approx([0.6, 0.2, 0.2], abs=0.01)
    assert city.means == pytest.approx(CENTRES, abs=0.1)
    assert city.covariances[0] == pytest.approx(np.diag([0.09, 0.36]), abs=0.04)
    city.save("city.json")
    saved, given = (Instance.load(locations=source).day(0) for source in ("city.json", city))
    assert (saved[:, :3] == given[:, :3]).all()
    assert np.cov(city.sample.T) == pytest.approx(np.cov(POINTS.T), rel=0.1)


@pytest.mark.parametrize(
    "damage", [{"weights": [1]}, {"km_per_unit": np.nan}, {"km_per_unit": 0}, {"origin": []}]
)
def test_a_damaged_fitted_city_is_refused(write, damage):
    stored = sdd_gym.fit_city(POINTS, components=2).to_dict()
    with pytest.raises(InputError, match="not a valid fitted city"):
        Instance.load(locations=write("city.json", stored | damage))


def test_the_built_in_city_is_within_five_percent_of_the_file(data):
    city = data / "iowa_city" / "customers.json"
    fitted, real = (
        sdd_gym.evaluate("myopic", 1000, VALIDATION_SEED, config="default", **keys).delay_per_order
        for keys in ({}, {"locations": city})
    )
    assert fitted == pytest.approx(real, rel=0.05)
