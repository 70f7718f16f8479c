import csv
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers import RecordVideo
from PIL import Image, ImageColor

import sdd_gym
from sdd_gym.plotting.scene import scene_at
from sdd_gym.plotting.viewer import LOOKS
from sdd_gym.simulation.days.state import Itineraries
from tests.helpers import SMALL, make, play, python


def test_a_scene_shows_where_everything_is():
    env = make(depots=[[0, 0]], vehicles=1, speed=60, detour_factor=1, deadline=25)
    env.reset(options={"orders": [[0, 10, 0], [1, 0, 3], [2, 0, 0.5], [99, 1, 1]]})
    env.step(0)
    scene = scene_at(Itineraries.of(env._simulator), 15)
    assert (scene.vehicles, scene.loaded, scene.late, scene.delay) == ([(5, 0)], [(10, 0)], [], 0)
    env.step(0)
    scene = scene_at(Itineraries.of(env._simulator), 30)
    assert (scene.loaded, scene.late, scene.delay) == ([], [(0, 3)], 4)


def test_frames_show_each_kind_of_thing_and_change_no_result():
    keys = {"vehicles": 8}
    env, agent = make(render_mode="rgb_array", **keys), sdd_gym.load_agent("myopic")
    observation, _ = env.reset(seed=0)
    first = env.render()
    for _ in range(150):
        observation = env.step(agent.act(observation))[0]
    frame = env.render()
    assert (frame.shape, frame.dtype) == (first.shape, np.uint8)
    for kind in ("loaded", "late", "new_order", "vehicles"):
        colour = ImageColor.getrgb(LOOKS[kind]["color"])
        assert (frame[:-50] == colour).all(axis=2).any(), kind  # above the legend
    assert not np.shares_memory(first, frame)
    assert (observation == play(make(**keys))[0][150]).all()


def test_the_kinds_differ_without_colour():
    looks = {(look["marker"], look["color"] == "white") for look in LOOKS.values()}
    assert len(looks) == len(LOOKS)


def test_record_video_works_without_a_screen():
    env = gym.make("SDDPSD-v0", render_mode="rgb_array", **SMALL | {"expected_orders": 5})
    env = RecordVideo(env, "videos")
    play(env)
    env.close()
    assert next(Path("videos").glob("*.mp4")).stat().st_size > 1000


def test_a_vector_env_renders_each_day():
    envs = gym.make_vec("SDDPSD-v0", 2, render_mode="rgb_array", **SMALL)
    envs.reset(seed=0)
    single = make(render_mode="rgb_array", **SMALL)
    single.reset(seed=1)
    assert (envs.render()[1] == single.render()).all()


@pytest.mark.slow
def test_human_mode_without_a_screen_says_so():
    code = """
import gymnasium as gym
env = gym.make("sdd_gym:SDDPSD-v0", render_mode="human")
env.reset(seed=0), env.step(0)
assert env.render() is None
env.close()
"""
    assert "found no screen" in python(code, MPLBACKEND="agg").stderr


def test_replay_writes_each_kind_of_file():
    day = sdd_gym.replay({"myopic": "myopic", r"$\odd$": "ppo"}, seed=2, **SMALL)
    for suffix in ("gif", "png", "svg", "pdf", "csv"):
        day.save(f"day.{suffix}", frames=6)
    with Image.open("day.gif") as film:
        assert film.n_frames == 6
        assert film.width > film.height
        colours = {colour for _, colour in film.convert("RGB").getcolors()}
    assert {ImageColor.getrgb(look["color"]) for look in LOOKS.values()} <= colours
    rows = list(csv.DictReader(Path("day.csv").read_text().splitlines()))
    delays = [float(r["delay"]) for r in rows if (r["agent"], r["kind"]) == ("myopic", "customer")]
    info = play(make(**SMALL), seed=2)[2]
    assert (len(delays), sum(delays)) == (info["orders"], pytest.approx(info["total_delay"]))


def test_a_day_without_orders_can_be_drawn():
    day = sdd_gym.replay(expected_orders=0)
    for name in ("day.png", "day.gif"):
        day.save(name, frames=2)
        with Image.open(name) as picture:
            assert picture.width > 300


@pytest.mark.parametrize("has_fonts", [True, False])
def test_japanese_names_never_become_boxes(monkeypatch, recwarn, has_fonts):
    if not has_fonts:
        monkeypatch.setattr("sdd_gym.plotting.fonts._family_with", lambda _: None)
    day = sdd_gym.replay(fleet=[{"name": "自転車", "count": 2}], expected_orders=5)
    day.save("day.png")
    warned = [str(one.message) for one in recwarn]
    assert not any("Glyph" in text for text in warned)
    assert has_fonts or any("[1] is 自転車" in text for text in warned)
