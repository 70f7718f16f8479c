import datetime
import json
from pathlib import Path

import numpy as np
import pytest

import sdd_gym
from tests.roads.streets import degrees, town


def test_trips_follow_the_streets_in_time(write, cli):
    (east, north), (x, y) = degrees((2, 1), (0, 0))
    log = write("log.csv", f"time,lon,lat\n2031-05-12 09:30,{east},{north}\n")
    keys = f"--set roads={write('town.osm', town(2))} --set depots=[[{x},{y}]] --orders {log}"
    cli(f"replay {keys} --set timezone=Europe/Berlin --out day.geojson --out day.csv")
    (trip,) = json.loads(Path("day.geojson").read_text())["features"]
    line = np.array(trip["geometry"]["coordinates"])
    placed = datetime.datetime(2031, 5, 12, 7, 30, tzinfo=datetime.UTC).timestamp()
    assert line[[0, 1]].tolist() == [[x, y, 0, placed], [x, y, 0, placed + 600]]
    assert (np.diff(line[:, 3]) >= 0).all()
    steps = np.abs(np.diff(line[:, :2], axis=0))
    assert steps.min(axis=1).max() < 1e-5  # never across a block
    at_door = line[np.isclose(line[:, :2], [east, north], rtol=0, atol=1e-6).all(axis=1), 3]
    assert at_door.max() - at_door.min() == 120


def test_trips_need_degrees():
    with pytest.raises(sdd_gym.InputError, match="longitude and latitude"):
        sdd_gym.replay(expected_orders=5).save("day.geojson")
