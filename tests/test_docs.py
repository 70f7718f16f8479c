"""The README and the guides run as written, and the reference pages leave nothing out."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import sdd_gym
from sdd_gym.engine.observations.outlines import GROUPS
from sdd_gym.envs.observation import ORDER_NAMES, ROUTE_V1_COLUMNS, VEHICLE_NAMES
from sdd_gym.evaluation.suite import TASKS
from sdd_gym.learning.settings import TrainSettings
from sdd_gym.policies.loading import shipped_agents
from sdd_gym.policies.local_search import FixedCost
from sdd_gym.policies.rollout import Budget
from sdd_gym.scenario.keys import Problem
from sdd_gym.scenario.reading import ROLES, Reading
from sdd_gym.studies.grids.setup import StudySettings
from tests.helpers import ROOT, code_blocks
from tests.roads.streets import town

RUNNABLE = [ROOT / "README.md", ROOT / "docs/offers.md", *sorted(ROOT.glob("docs/guides/*.md"))]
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
        ("model", Problem.model_fields),
        ("data", [*Reading.model_fields, *ROLES]),
        ("planners", FixedCost.model_fields),
        ("studies", StudySettings.model_fields),
        ("training", TrainSettings.model_fields),
    ],
)
def test_every_name_is_documented(page, names):
    text = (ROOT / "docs" / f"{page}.md").read_text()
    assert [name for name in names if f"`{name}`" not in text] == []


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
