"""The README and the guides run as written, and the reference pages leave nothing out."""

import doctest
import os
import re
import shutil
import subprocess
import sys
from operator import attrgetter
from pathlib import Path

import gymnasium as gym
import pytest

import sdd_gym
from sdd_gym.engine.observations.acceptance import Candidate, Request
from sdd_gym.engine.observations.outlines import GROUPS
from sdd_gym.envs.observation import ORDER_NAMES, ROUTE_V1_COLUMNS, VEHICLE_NAMES
from sdd_gym.evaluation.suite import ACCEPT_TASKS, TASKS
from sdd_gym.learning.settings import TrainSettings
from sdd_gym.policies.loading import shipped_agents
from sdd_gym.policies.local_search import FixedCost, StockOffsets
from sdd_gym.policies.rollout import Budget
from sdd_gym.scenario.keys import Group, Problem
from sdd_gym.scenario.reading import ROLES, Reading
from sdd_gym.studies.grids.setup import StudySettings
from tests.helpers import ROOT, code_blocks
from tests.roads.streets import town

RUNNABLE = [
    ROOT / "README.md",
    ROOT / "docs/accept.md",
    ROOT / "docs/offers.md",
    ROOT / "docs/reference.md",
    *sorted(ROOT.glob("docs/guides/*.md")),
]
ROUTE_NAMES = [
    re.sub(f"^({'|'.join(GROUPS)})_", "", name)
    for names in ROUTE_V1_COLUMNS.values()
    for name in names
]
PAGES = sorted({*RUNNABLE, *ROOT.glob("docs/*.md")})


@pytest.mark.slow
@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.stem)
def test_the_code_runs(page):
    """A block that starts with a file name is saved. `sh` blocks are what CI itself does."""
    shutil.copytree(ROOT / "docs" / "guides", "docs/guides")
    Path("city.osm.pbf").write_text(town())  # an extract is known by its content
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    blocks = code_blocks(page)
    assert blocks
    for language, code in blocks:
        if name := re.match(r"# (\w+\.\w+)\n", code):
            Path(name[1]).write_text(code[name.end() :])
            continue
        command = {"python": [sys.executable, "-c"], "bash": ["bash", "-ec"]}[language]
        done = subprocess.run(
            [*command, code], env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
        assert done.returncode == 0, f"{code}\n{done.stderr}"


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("environment", ORDER_NAMES + VEHICLE_NAMES),
        ("routes", [*ROUTE_V1_COLUMNS, *GROUPS, *ROUTE_NAMES]),
        ("agents", [*Budget.model_fields, *shipped_agents()]),
        ("evaluation", TASKS),
        ("accept", [*ACCEPT_TASKS, *(c.name.lower() for c in (*Request, *Candidate))]),
        ("model", [*Problem.model_fields, *Group.model_fields]),
        ("data", [*Reading.model_fields, *ROLES]),
        ("planners", [*FixedCost.model_fields, *StockOffsets.model_fields]),
        ("studies", StudySettings.model_fields),
        ("training", TrainSettings.model_fields),
    ],
)
def test_every_name_is_documented(page, names):
    text = (ROOT / "docs" / f"{page}.md").read_text()
    assert [name for name in names if f"`{name}`" not in text] == []


WITH_EXAMPLES = ["evaluate", "evaluate_suite", "replay", "audit", "load_agent", "as_agent", "view"]
WITH_EXAMPLES += ["save_agent", "Agent", "Shortlist", "Instance", "fit_city", "inspect", "report"]
WITH_EXAMPLES += ["calibrate", "studies.fleet", "learning.train", "envs.env.SddpsdEnv"]
WITH_EXAMPLES += ["simulation.days.view.DayView", "envs.accept.AcceptEnv"]


@pytest.mark.slow
@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_examples_of_the_docstrings_run(name):
    shutil.copytree(ROOT / "docs" / "guides", "docs/guides")
    text, names = attrgetter(name)(sdd_gym).__doc__, {"gym": gym, "sdd_gym": sdd_gym}
    examples = doctest.DocTestParser().get_doctest(text, names, name, None, None)
    failed, tried = doctest.DocTestRunner().run(examples)
    assert (failed, tried > 0) == (0, True)


def test_the_docs_state_the_offsets_under_stock_and_the_size_of_results():
    rows = re.findall(r"^\| `(\w+)` \| (\S+) \| [×A]", read_page("planners"), re.M)  # noqa: RUF001
    stated = {name: float(offset.replace("\N{MINUS SIGN}", "-")) for name, offset in rows}
    assert stated == StockOffsets().model_dump()
    kept = sdd_gym.evaluate("myopic", 1, expected_orders=5).days.base.nbytes
    assert f"keep {kept} bytes" in read_page("performance")


def test_each_example_of_changing_the_problem_has_at_most_15_lines():
    blocks = code_blocks(ROOT / "docs/guides/change-the-problem.md")
    assert max(len(code.splitlines()) for _, code in blocks) <= 15


def read_page(name):
    return (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")


def test_the_reference_has_every_public_name():
    listed = re.findall(r"^::: sdd_gym\.(.*)", (ROOT / "docs/api.md").read_text(), re.M)
    public = {*sdd_gym.__all__, *(f"studies.{name}" for name in sdd_gym.studies.__all__)}
    assert public - {*listed} == {"studies"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", file.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]
