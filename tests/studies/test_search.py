import numpy as np
import pytest

from sdd_gym import Instance
from sdd_gym.evaluation.playing import Played
from sdd_gym.studies.sizing import search


@pytest.mark.parametrize("days", [1, 200])
@pytest.mark.parametrize("guess", [3, 30, 50, 100])
@pytest.mark.parametrize(("best", "width"), [(40, 3), (12, 0), (70, 1), (25, 90)])
def test_the_least_fleet_is_found_though_larger_ones_are_worse(
    monkeypatch, best, width, guess, days
):
    def play(instance, _, seeds, *__):
        played, off = Played.empty(len(seeds)), instance.scenario.vehicles - best
        played.measures[:, :2] = 1, 0.95 + max(-off, (off - width) / 4, 0) / 4
        return played

    monkeypatch.setattr(search, "play_days", play)
    instance = Instance.load(expected_orders=40 * guess)
    least, tried = search.least_fleet(instance, None, range(days), search.ServiceLevel())
    assert least == best
    assert np.shape(tried[least - 1].measures)[0] == days
