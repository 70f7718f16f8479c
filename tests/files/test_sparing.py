"""No command or function writes over a file that it read, however the path is spelled."""

import os
import time
from pathlib import Path

import pytest

import sdd_gym
from sdd_gym import InputError
from sdd_gym.support.storage import STALE_SECONDS, write_json

LOG = "minute,x,y\n10,1,1\n20,2,3\n30,4,1\n"
FLEET = "name,count\nvan,2\n"
CONFIG = "vehicles = 2\n[study]\nthreshold = 2\n"


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*.*") if path.is_file()}


@pytest.fixture(autouse=True)
def _inputs(write):
    for name in ("a.csv", "days.csv", "delay.csv", "log.html"):
        write(name, LOG)
    write("fleet.csv", FLEET)
    write("c.toml", CONFIG)
    write("config.toml", CONFIG)
    write("names_a_log.toml", 'order_log = "a.csv"')
    write("places.json", [[1, 1], [2, 3], [4, 1]])


@pytest.mark.parametrize(
    "line",
    [
        "study fleet --set fleet=fleet.csv --out .",
        "study delay --orders delay.csv --out .",
        "study fleet --grid fleet=fleet.csv --out .",
        "benchmark --orders a.csv --out a.csv",
        "benchmark --demand a.csv --out new/../a.csv",
        "benchmark --orders days.csv --out .",
        "benchmark --config names_a_log.toml --out a.csv",
        "benchmark --set locations=places.json --out places.json",
        "replay --orders a.csv --out a.csv",
        "calibrate a.csv --config c.toml --out c.toml",
        "inspect places.json --out places.json",
        "inspect a.csv --config config.toml --out .",
        "report --orders log.html --out log.html",
    ],
)
def test_a_command_refuses_before_it_starts(cli, line):
    before = contents()
    assert "is an input" in cli(line, status=2).err
    assert contents() == before


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_a_link_is_the_same_file(cli, link):
    link("a.csv", "b.csv")
    assert "is an input" in cli("benchmark --orders a.csv --out b.csv", status=2).err


def test_functions_refuse_too():
    before, absolute = contents(), Path("a.csv").absolute()
    calls = [
        lambda: sdd_gym.evaluate("myopic", orders="a.csv").save(absolute),
        lambda: sdd_gym.replay(orders=absolute).save("a.csv"),
        lambda: sdd_gym.studies.fleet(fleet="fleet.csv", out="."),
        lambda: sdd_gym.studies.delay(orders="delay.csv").save("."),
        lambda: sdd_gym.calibrate("a.csv", "c.toml", config="c.toml"),
        lambda: sdd_gym.inspect("a.csv", config="c.toml").save("c.toml"),
    ]
    for call in calls:
        with pytest.raises(InputError, match="is an input"):
            call()
    assert contents() == before


def test_an_earlier_result_is_replaced(cli, write):
    cli(f"benchmark --agent myopic --orders a.csv --out {write('result.csv', 'old')}")
    assert "myopic" in Path("result.csv").read_text()


def test_only_our_own_stale_drafts_are_cleared(write):
    stale, theirs, recent = ".0123abcd.draft.csv", "thesis.draft", ".89abcdef.draft.csv"
    long_ago = time.time() - 2 * STALE_SECONDS
    for name in (stale, theirs):
        os.utime(write(name, ""), (long_ago, long_ago))
    write(recent, "")
    write_json("result.json", {})
    assert [Path(name).exists() for name in (stale, theirs, recent)] == [False, True, True]


def test_a_billion_selection_days_are_refused():
    with pytest.raises(InputError, match=r"selection_days.*100,?000"):
        sdd_gym.studies.roster(selection_days=10**9)
