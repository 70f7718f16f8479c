import pytest

from sdd_gym import InputError, Instance
from sdd_gym.files.config import load_config, shipped_configs
from sdd_gym.learning.settings import TrainSettings
from sdd_gym.studies.grids.cells import checked_grid

TEXT = "# Köln\nvehicles = 4\n\n[scenario]\ndeadline = 90\n"


@pytest.mark.parametrize("name", shipped_configs())
def test_shipped_configs_are_valid_and_versioned(name):
    config = load_config(name)
    assert TrainSettings(**config.train)
    assert checked_grid(config.grid) == config.grid
    assert "\nformat_version = 1\n" in shipped_configs()[name].read_text()


def test_the_default_config_spells_out_the_defaults():
    assert Instance.load("default").fingerprint == Instance.load().fingerprint


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_ending(write, encoding, newline):
    path = write("my.toml", TEXT.replace("\n", newline).encode(encoding))
    assert load_config(path).scenario == {"vehicles": 4, "deadline": 90}


def test_no_break_spaces_count_only_in_strings(write):
    path = write("my.toml", "vehicles\u00a0=\u00a04\nlocations = 'a\u00a0b.csv'")
    scenario = load_config(path).scenario
    assert (scenario["vehicles"], scenario["locations"][-7:]) == (4, "a\u00a0b.csv")


def test_later_configs_and_then_keys_win(write):
    scenario = Instance.load(["paper-calibrated", write("my.toml", TEXT)], vehicles=6).scenario
    assert (scenario.idle_at, scenario.deadline, scenario.vehicles) == ("nearest", 90, 6)


def test_paths_are_relative_to_the_config(write):
    write("project/data/places.csv", "x,y\n1,2\n")
    config = write("project/my.toml", "locations = 'data\\places.csv'")
    assert Instance.load(config).city.points.tolist() == [[1, 2]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("speed = 18,5", "line 1.*decimals with a point"),
        ('locations = "C:\\data\\x.csv"', "Windows path"),
        ("vehicels = 3", "my.toml: unknown key 'vehicels'"),
        ("format_version = 2", "upgrade sdd-gym"),
        ("\n", "my.toml is empty"),
        ("grid = 3", r"written \[grid\]"),
        ("speed = 1\n[scenario]\nspeed = 2", "both at the top"),
    ],
)
def test_a_bad_config_is_explained(write, text, message):
    with pytest.raises(InputError, match=message):
        load_config(write("my.toml", text))


def test_an_unknown_name_lists_the_shipped_ones():
    with pytest.raises(InputError, match="Did you mean 'paper'"):
        load_config("papr")


def test_a_shipped_agent_with_parameters_is_no_path():
    assert load_config("planner-learned").train["start_from"] == "planner:rounds=0"
